"""The methods that take the area between two pooled curves: naive Kaplan-Meier, Peto, and Stewart-Parmar."""

import math

import numpy as np

from rmstcore.analyses.contrasts import Arms, Rows, curve_frames
from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal
from rmstcore.frames import Factor, Frame
from rmstcore.kinds.meta.by_trial import write_relative
from rmstcore.kinds.meta.follow_up import LOW_VARIANCE
from rmstcore.kinds.meta.plan import METHODS, PETO_MODELS, Meta
from rmstcore.kinds.meta.sources import trials_of
from rmstcore.plan.base import ARMS
from rmstcore.plan.data import DAYS
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import log_ratio
from rmstcore.statistics.meta.areas import brown_areas, brown_survival, by_trial, extrapolated_share
from rmstcore.statistics.meta.hazards import stewart_parmar
from rmstcore.statistics.meta.peto import peto, quintile_cuts, yearly_cuts
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.times import Floats

_TAIL_POINTS = 30
_MOST_YEARS = 1000


def write(job: Job[Meta], output: Output, method: str) -> None:
    """The frame `curves_<method and model>_<the horizon's place in the plan>` has the two curves."""
    estimator = {"naive_km": _naive, "stewart_parmar": _stewart_parmar}.get(method, _peto)
    for place, (horizon, names) in enumerate(zip(job.entry.horizons, job.done["estimate"].state[method], strict=True)):
        rows = job.rows(output, method, horizon)
        trials = trials_of(job.subjects, names)
        for variant, frame in estimator(job, rows, trials).items():
            output.frames[f"curves_{variant}_{place + 1}"] = frame
        if method == "naive_km":  # the other curves are not those of any risk sets
            output.frames[f"at_risk_{method}_{place + 1}"] = curve_frames({"": trials.naive_curves})[1]


def _naive(job: Job[Meta], rows: Rows, trials: Trials) -> dict[str, Frame]:
    areas = by_trial(brown_areas, [trials.naive_curves], np.array([rows.horizon]))
    estimate, variance = (
        np.append(areas.estimate, areas.difference),
        np.append(areas.variance, areas.difference_variance),
    )
    _write_areas(rows, trials, estimate, variance)
    _write_tails(rows, trials.naive_curves)
    return {rows.method: _step_curves(trials.naive_curves, rows)}


def _stewart_parmar(job: Job[Meta], rows: Rows, trials: Trials) -> dict[str, Frame]:
    assert rows.horizon is not None
    try:
        fit = stewart_parmar(trials, rows.horizon, job.entry.bootstrap, _generator(job, rows))
    except Refusal as refusal:
        raise Refusal(f"for stewart_parmar, {refusal}. Remove it from `methods`, or merge small trials.") from None
    _write_areas(rows, trials, fit.estimate, fit.variance)
    _write_tails(rows, fit.curves)
    rows.add("hazard_ratio", {"estimate": math.exp(fit.log_hazard_ratio)})
    rows.add("bootstrap", {"count": job.entry.bootstrap})
    return {rows.method: _step_curves(fit.curves, rows)}


def _peto(job: Job[Meta], rows: Rows, trials: Trials) -> dict[str, Frame]:
    assert rows.horizon is not None
    year = DAYS["years"] / DAYS[job.plan.data.time_unit]
    if rows.method == "peto_yearly" and rows.horizon > _MOST_YEARS * year:
        raise Refusal(f"peto_yearly cannot reach {exact(rows.horizon)} {job.unit}. Check `horizons` and `time_unit`.")
    cuts = yearly_cuts(year, rows.horizon) if rows.method == "peto_yearly" else quintile_cuts(trials, rows.horizon)
    fit = peto(trials, [cuts], PETO_MODELS, job.entry.bootstrap, _generator(job, rows))
    frames, where = {}, f"{METHODS[rows.method]} at {exact(rows.horizon)} {job.unit}"
    for at, model in enumerate(PETO_MODELS):
        its = Rows(rows.output, f"{rows.method}.{model}", rows.horizon, "", rows.level)
        _write_areas(its, trials, fit.estimate[0, at], fit.variance[0, at])
        its.add("bootstrap", {"count": job.entry.bootstrap})
        its.add("intervals", {"count": len(cuts) - 1})
        frames[its.method] = _frame([(cuts, survival) for survival in fit.survival[0][at]])
    if (np.diff(fit.survival[0]) > 0).any() or (fit.survival[0] < 0).any():
        message = f"For {where}, an interval's hazard ratio is too far from 1 for Peto's formula, and a curve rises "
        rows.output.warn("not_a_curve", message + "or falls below 0. Do not rely on it.", rows.method, rows.horizon)
    if cuts[-2] >= trials.time.max():
        message = f"For {where}, no patient was followed into the last interval, so the curves stay level there."
        rows.output.warn("empty_interval", message, rows.method, rows.horizon)
    return frames


def _generator(job: Job[Meta], rows: Rows) -> np.random.Generator:
    """The same for every horizon, so that neither another horizon nor the time unit changes the resamples."""
    return job.generator(f"bootstrap {rows.method}")


def _write_areas(rows: Rows, trials: Trials, estimate: Floats, variance: Floats) -> None:
    """From the estimates and variances of the two arms and of their difference, which imply the arms' covariance."""
    first, second, difference = estimate.tolist()
    rows.counts(trials.naive_curves)
    for at, arm in enumerate(ARMS):
        rows.arm(arm, float(estimate[at]), math.sqrt(variance[at]))
    write_relative(rows, rows.difference(difference, math.sqrt(variance[2])))
    ratio, se = log_ratio(first, variance[0], second, variance[1])
    if not math.isnan(ratio):
        se = math.sqrt(max(se**2 - (variance[0] + variance[1] - variance[2]) / (first * second), 0))
    rows.ratio("ratio", ratio, se)


def _write_tails(rows: Rows, curves: Arms) -> None:
    assert rows.horizon is not None
    shares = [extrapolated_share(curve, rows.horizon) for curve in curves]
    for arm, share in zip(ARMS, shares, strict=True):
        rows.add(arm, {"extrapolated": share})
    if any(shares):
        where = f"For {METHODS[rows.method]} at {exact(rows.horizon)} {rows.unit}"
        message = f"{where}, up to {max(shares):.1%} of a pooled curve's area is extrapolated. {LOW_VARIANCE}"
        rows.output.warn("extrapolated", message, rows.method, rows.horizon)


def _step_curves(curves: Arms, rows: Rows) -> Frame:
    """The steps that a figure can show, and Brown's tail where a curve ends before the horizon."""
    assert rows.horizon is not None
    steps, lines = curve_frames({"": curves})[0], []
    for arm, curve in zip(ARMS, curves, strict=True):
        own = steps["arm"].codes == steps["arm"].levels.index(arm)
        tail = np.linspace(curve.time[-1], rows.horizon, 0 if curve.supports(rows.horizon) else _TAIL_POINTS)[1:]
        survival = [1, *steps["survival"][own], *(brown_survival(curve, time)[0] for time in tail)]
        lines.append((np.concatenate([[0], steps["time"][own], tail]), np.array(survival)))
    return _frame(lines)


def _frame(lines: list[tuple[Floats, Floats]]) -> Frame:
    times, survival = zip(*lines, strict=True)
    arm = Factor.coded(np.repeat([0, 1], [len(time) for time in times]), ARMS)
    return {"arm": arm, "time": np.concatenate(times), "survival": np.concatenate(survival)}
