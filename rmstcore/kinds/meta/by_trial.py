"""Each trial's own estimates: as result rows, and as the frame `effects_<method>` from which they are pooled."""

import math
from typing import NamedTuple

import numpy as np

from rmstcore.analyses.contrasts import Arms, Rows
from rmstcore.analyses.job import Job
from rmstcore.frames import Factor, Frame
from rmstcore.kinds.meta import curve
from rmstcore.kinds.meta.methods import TAILS, MetaMethod
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.selection import TrialSelection
from rmstcore.kinds.meta.sources import Sources, named
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import Inference, infer, log_ratio
from rmstcore.statistics.meta.hazards import proportional_hazards
from rmstcore.statistics.times import Floats
from rmstcore.statistics.two_arms import arm_contrasts

NO_HAZARD_RATIO = "an arm has no event while the other is at risk, so the hazard ratio is 0 or infinite"
NO_HAZARDS_TEST = "the test needs a finite hazard ratio, and events at two times with both arms at risk"


class Effect(NamedTuple):
    """One trial's input to pooling. Ratios are on the log scale. What is unknown or does not apply is NaN."""

    term: str
    horizon: float
    trial: str
    estimate: float
    variance: float
    events: float


def _frame(effects: list[Effect]) -> Frame:
    columns = dict(zip(Effect._fields, zip(*effects, strict=True), strict=True))
    return {name: Factor.of(part) if name in ("term", "trial") else np.array(part) for name, part in columns.items()}


def write_relative(rows: Rows, difference: Inference) -> None:
    """The difference divided by the horizon."""
    assert rows.horizon is not None
    scaled = infer(difference.estimate / rows.horizon, difference.se / rows.horizon, rows.level, difference.df)
    rows.inference("relative_difference", scaled)


def write_rmst(job: Job[Meta], output: Output, sources: Sources, selection: TrialSelection, method: MetaMethod) -> None:
    effects: list[Effect] = []
    for horizon in job.entry.horizons:
        excluded = selection.excluded[method.name, horizon]
        found = _with_patients(job, output, sources, method, horizon, excluded) if sources.trials else []
        for trial, results in sources.published.items():
            if result := results.get(horizon):
                rows = job.rows(output, method.name, horizon, trial)
                published = infer(result.estimate, result.se, rows.level)
                write_relative(rows, rows.inference("difference", published, note="published"))
                found.append(Effect("difference", horizon, trial, result.estimate, result.variance, math.nan))
        effects += [effect for effect in found if effect.trial not in excluded]
    output.frames[f"effects_{method.name}"] = _frame(effects)
    curve.write_areas(job, output, sources, method)


def _with_patients(
    job: Job[Meta], output: Output, sources: Sources, method: MetaMethod, horizon: float, excluded: dict[str, str]
) -> list[Effect]:
    areas = method.function(sources.patients, np.array([horizon]), job.entry.tail_model)
    effects, eventless = [], []
    for at, (trial, curves) in enumerate(zip(sources.names, sources.patients.curves, strict=True)):
        if excluded.get(trial) == "short_follow_up":
            continue
        first, second = own = areas.of_trial(at, 0)
        rows = job.rows(output, method.name, horizon, trial)
        rows.counts(curves)
        if method.small_sample:
            own = TAILS[job.entry.tail].own_areas(list(zip(curves, own, strict=True)), horizon, job.small_sample)
        difference = rows.two_arms(own[0], own[1], ratios=False)
        write_relative(rows, difference)
        ratio, se = log_ratio(first.estimate, first.variance, second.estimate, second.variance)
        shown = arm_contrasts(own[0], own[1], horizon, rows.level)["ratio"]
        rows.ratio("ratio", ratio, shown.se, shown.df)
        events = _events_read(curves, method, horizon)
        effects += [
            Effect("difference", horizon, trial, difference.estimate, first.variance + second.variance, sum(events)),
            Effect("ratio", horizon, trial, ratio, se**2, sum(events)),
        ]
        if trial not in excluded and not min(first.variance, second.variance):
            eventless.append(trial)
    if eventless and not job.entry.pools_zero_variance:
        output.warn(
            "arm_without_variance",
            f"At {exact(horizon)} {job.unit}, one arm has zero variance, as when it has no events, in "
            f"{named(eventless)}. By inverse variance, such a trial is weighted by its other arm alone, and so counts "
            "for too much.",
            method.name,
            horizon,
        )
    return effects


def _events_read(curves: Arms, method: MetaMethod, horizon: float) -> list[float]:
    return [arm.events_through(math.inf if method.all_follow_up else horizon) for arm in curves]


def cox(sources: Sources) -> tuple[Floats, Floats, Floats]:
    """By trial: the log hazard ratio, its variance, and the p-value of proportional hazards."""
    estimates, variances = sources.hazard_ratios
    return estimates, variances, proportional_hazards(sources.patients, estimates)


def write_hazard_ratios(
    job: Job[Meta], output: Output, sources: Sources, selection: TrialSelection, method: MetaMethod
) -> None:
    estimates, variances, tests = method.function(sources)
    effects = []
    for at, (trial, curves) in enumerate(zip(sources.names, sources.patients.curves, strict=True)):
        rows = job.rows(output, method.name, None, trial)
        rows.counts(curves)
        pooled = trial not in selection.excluded[method.name, None]
        se = math.sqrt(variances[at]) if pooled else math.nan
        rows.ratio("hazard_ratio", float(estimates[at]), se, undefined=NO_HAZARD_RATIO)
        rows.add("proportional_hazards", {"p": tests[at]}, undefined=NO_HAZARDS_TEST)
        if pooled:
            events = sum(_events_read(curves, method, math.inf))
            effects.append(Effect("hazard_ratio", math.nan, trial, estimates[at], variances[at], events))
    output.frames[f"effects_{method.name}"] = _frame(effects)
