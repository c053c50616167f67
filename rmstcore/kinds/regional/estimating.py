"""The `estimate` stage: each region's arms and difference by every method, with their covariance and curves."""

from collections.abc import Iterator

import numpy as np

from rmstcore.analyses.contrasts import Arms, Rows, curve_frames, detail_frames, require_support
from rmstcore.analyses.job import Job
from rmstcore.analyses.small_samples import warn_of_few_df, warn_of_small_arms
from rmstcore.errors import listing
from rmstcore.frames import Factor, Frame
from rmstcore.kinds.regional.fitting import estimators_named
from rmstcore.kinds.regional.methods import VARIANCES, WEIGHTINGS
from rmstcore.kinds.regional.plan import Regional
from rmstcore.kinds.regional.population import outcome_columns, population, trial_of
from rmstcore.kinds.regional.refusals import explained
from rmstcore.kinds.regional.state import WeightedOn
from rmstcore.kinds.regional.subject_weights import propensity, stored_weighting
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.regional.estimators import fit_estimators
from rmstcore.statistics.regional.outcome import FollowUp, fit_outcome_models, follow_up
from rmstcore.statistics.regional.trial import RegionalTrial
from rmstcore.statistics.regional.variance import TERMS, Estimates, naive
from rmstcore.statistics.times import Floats

_MATERIAL = 0.1  # of a standard error

Terms = dict[str, Estimates]  # of one method at one horizon


@explained()
def estimate(job: Job[Regional]) -> Output:
    entry, output, trial = job.entry, job.output(), trial_of(job)
    curves = _curves(trial)
    require_support({region.where(): curves[region.name] for region in trial.regions}, entry.horizons, job.unit)
    covariates = job.done["weights"].kept(WeightedOn).covariates
    people = population(job, trial, covariates)
    weightings = {name: stored_weighting(job, name, trial, people) for name in entry.weightings}
    varying = propensity(job, trial, people)
    columns = outcome_columns(job, trial, people)
    variance = VARIANCES[entry.variance].function
    found: dict[tuple[str, float], Terms] = {}
    for horizon in entry.horizons:
        followup = follow_up(trial, horizon, entry.censoring_ties)
        models = fit_outcome_models(followup, columns, entry.link) if entry.has_outcome_model else None
        for name, weighting in weightings.items():
            fit = fit_estimators(followup, weighting, estimators_named(entry.estimators), models, varying)
            terms = {term: variance(fit, term) for term in TERMS}
            for estimator in entry.estimators:
                found[f"{name}.{estimator}", horizon] = {term: terms[term][estimator] for term in TERMS}
        found["naive", horizon] = {term: naive(followup, term) for term in TERMS}
        if entry.censoring_ties == "survrm2" and entry.reads("censoring_ties"):
            _warn_of_ties(output, followup, found["naive", horizon], horizon, job.unit)
    _warn_of_small_regions(job, output, curves, found)
    for (method, horizon), estimates in found.items():
        if job.small_sample:
            estimates = {term: one.for_small_samples() for term, one in estimates.items()}
        for at, (region, pair) in enumerate(curves.items()):
            _write(job.rows(output, method, horizon, region), pair, estimates, at)
        _warn_of_estimates(output, method, horizon, list(curves), estimates)
    output.frames["covariance"] = _covariance_frame(found, list(curves))
    output.frames["curves"], output.frames["at_risk"] = curve_frames(curves, job.ticks)
    output.frames.update(detail_frames(curves, job.plan))
    for name, weighting in weightings.items():
        pq = weighting.p / varying.own if varying else weighting.p
        output.frames[f"curves_{name}"] = curve_frames(_curves(trial, pq))[0]
    return output


def _curves(trial: RegionalTrial, weights: Floats | None = None) -> dict[str, Arms]:
    """Over all follow-up."""
    curves = {}
    for region in trial.regions:
        time, event = trial.time[region.rows], trial.event[region.rows]
        experimental, control = (
            kaplan_meier(time[arm], event[arm], None if weights is None else weights[region.rows][arm])
            for arm in region.arms
        )
        curves[region.name] = experimental, control
    return curves


def _write(rows: Rows, curves: Arms, estimates: Terms, at: int) -> None:
    rows.counts(curves)
    note = "" if rows.method == "naive" else WEIGHTINGS[rows.method.partition(".")[0]].note
    for term, found in estimates.items():
        bound = rows.horizon if term in ARMS else None
        rows.inference(term, found.inference(at, rows.level, bound), test=term not in ARMS, note=note)


def _warn_of_small_regions(
    job: Job[Regional], output: Output, curves: dict[str, Arms], found: dict[tuple[str, float], Terms]
) -> None:
    """The degrees of freedom are the primary method's least, over the horizons."""
    places = [f"region '{name}'" for name in curves]
    sizes = [(int(first.at_risk[0]), int(second.at_risk[0])) for first, second in curves.values()]
    warn_of_small_arms(output, dict(zip(places, sizes, strict=True)))
    primary = [found[job.entry.methods[0], horizon]["difference"] for horizon in job.entry.horizons]
    if not job.small_sample and (df := [one.small_df for one in primary if one.small_df is not None]):
        warn_of_few_df(output, dict(zip(places, np.fmin.reduce(df), strict=True)))


def _warn_of_estimates(output: Output, method: str, horizon: float, regions: list[str], estimates: Terms) -> None:
    arms = np.array([estimates[arm].values for arm in ARMS])
    if outside := [regions[at] for at in np.flatnonzero(((arms < 0) | (arms > horizon * (1 + 1e-9))).any(axis=0))]:
        weighting, _, estimator = method.partition(".")
        message = (
            f"With {weighting} weights and the {estimator} estimator, an arm's restricted mean in {listing(outside)} "
            f"is below 0 or beyond the horizon of {exact(horizon)}, because the outcome model extrapolates."
        )
        output.warn("impossible_mean", message, method, horizon)
    silent = [regions[at] for at in np.flatnonzero((arms == horizon).any(axis=0))]
    if method == "naive" and silent:
        message = (
            f"An arm has no event before the horizon of {exact(horizon)} in {listing(silent)}. It adds no variance, so "
            "intervals and tests that involve it may be too confident."
        )
        output.warn("arm_without_events", message, horizon=horizon)


def _warn_of_ties(output: Output, followup: FollowUp, unweighted: Terms, horizon: float, unit: str) -> None:
    """Under `events_first` the mean weighted for censoring alone is the Kaplan-Meier area, so any gap is the rule's."""

    def shifts() -> Iterator[float]:
        for pair in followup.arms:
            for arm in pair:
                area, at = unweighted[ARMS[arm.index]], arm.region.index
                shift = abs(horizon + np.average(arm.y, weights=arm.censoring.weights) - area.values[at])
                if shift > _MATERIAL * area.se[at] > 0:
                    yield shift

    if largest := max(shifts(), default=0):
        message = (
            f"At the horizon of {exact(horizon)} {unit}, tied times bias the censoring rule survrm2: it moves an arm's "
            f"mean by up to {largest:.3g} {unit} from the Kaplan-Meier area, which the rule events_first reproduces."
        )
        output.warn("censoring_ties", message, horizon=horizon)


def _covariance_frame(found: dict[tuple[str, float], Terms], regions: list[str]) -> Frame:
    """Each method's V at each horizon, row by row."""
    cells = [(*key, row, column) for key in found for row in regions for column in regions]
    methods, horizons, rows, columns = zip(*cells, strict=True)
    return {
        "method": Factor.of(methods),
        "horizon": np.array(horizons),
        "region": Factor.of(rows),
        "other_region": Factor.of(columns),
        "covariance": np.concatenate([estimates["difference"].covariance.ravel() for estimates in found.values()]),
    }
