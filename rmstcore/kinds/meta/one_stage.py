"""The methods that take the area between two pooled curves: naive Kaplan-Meier, Peto, and Stewart-Parmar."""

import math
from collections.abc import Iterator

import numpy as np

from rmstcore.analyses.contrasts import Arms, Rows, curve_frames, detail_frames
from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal
from rmstcore.frames import Factor, Frame
from rmstcore.kinds.meta.by_trial import write_relative
from rmstcore.kinds.meta.methods import METHODS, MODELS, TAILS, MetaMethod, Tail
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.selection import TrialSelection
from rmstcore.kinds.meta.sources import Sources, trials_of
from rmstcore.kinds.meta.state import TrialNames
from rmstcore.plan.base import ARMS
from rmstcore.plan.data import DAYS, TimeUnit
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import log_ratio
from rmstcore.statistics.meta.areas import TailModel
from rmstcore.statistics.meta.peto import peto, quintile_cuts, yearly_cuts
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.times import Floats, before

_TAIL_POINTS = 30
_MOST_YEARS = 1000


def choose_trials(
    job: Job[Meta], output: Output, sources: Sources, selection: TrialSelection, method: MetaMethod
) -> None:
    trials = [selection.pooled(method.name, horizon) for horizon in job.entry.horizons]
    output.keep(TrialNames.model_validate({method.name: trials}))


def _by_horizon(job: Job[Meta], output: Output, method: MetaMethod) -> Iterator[tuple[int, float, Rows, Trials]]:
    """The frame `curves_<method and model>_<the horizon's place in the plan>` is to have the two curves."""
    chosen = job.done["estimate"].kept(TrialNames).pooled(method.name)
    for place, (horizon, names) in enumerate(zip(job.entry.horizons, chosen, strict=True), 1):
        yield place, horizon, job.rows(output, method.name, horizon), trials_of(job.subjects, names)


def write_naive(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    tail = job.entry.tail_model
    for place, horizon, rows, trials in _by_horizon(job, output, method):
        areas = method.function(trials, np.array([horizon]), tail)
        estimate = np.append(areas.estimate, areas.difference)
        _write_areas(rows, trials, estimate, np.append(areas.variance, areas.difference_variance))
        _write_tails(rows, trials.naive_curves, TAILS[job.entry.tail])
        output.frames[f"curves_{method.name}_{place}"] = _step_curves(trials.naive_curves, horizon, tail)
        output.frames[f"at_risk_{method.name}_{place}"] = curve_frames({"": trials.naive_curves}, job.ticks)[1]
        output.frames.update(detail_frames({"": trials.naive_curves}, job.plan, f"_{method.name}_{place}"))


def write_stewart_parmar(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    tail = job.entry.tail_model
    for place, horizon, rows, trials in _by_horizon(job, output, method):
        try:
            fit = method.function(trials, horizon, tail, job.entry.bootstrap, _generator(job, rows))
        except Refusal as refusal:
            raise Refusal(f"for {method.name}, {refusal}. Remove it from `methods`, or merge small trials.") from None
        _write_areas(rows, trials, fit.estimate, fit.variance)
        _write_tails(rows, fit.curves, TAILS[job.entry.tail])
        rows.add("hazard_ratio", {"estimate": math.exp(fit.log_hazard_ratio)})
        rows.add("bootstrap", {"count": job.entry.bootstrap})
        output.frames[f"curves_{method.name}_{place}"] = _step_curves(fit.curves, horizon, tail)


def quintiles(trials: Trials, horizon: float, _: str) -> Floats:
    return quintile_cuts(trials, horizon)


def years(_: Trials, horizon: float, unit: TimeUnit) -> Floats:
    year = DAYS["years"] / DAYS[unit]
    if horizon > _MOST_YEARS * year:
        raise Refusal(f"peto_yearly cannot reach {exact(horizon)} {unit}. Check `horizons` and `time_unit`.")
    return yearly_cuts(year, horizon)


def write_peto(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    models = [MODELS[name].pool for name in method.own_models]
    for place, horizon, rows, trials in _by_horizon(job, output, method):
        cuts = method.function(trials, horizon, job.unit)
        fit = peto(trials, [cuts], models, job.entry.bootstrap, _generator(job, rows))
        for at, variant in enumerate(method.variants(job.entry.models)):
            its = job.rows(output, variant, horizon)
            _write_areas(its, trials, fit.estimate[0, at], fit.variance[0, at])
            its.add("bootstrap", {"count": job.entry.bootstrap})
            its.add("intervals", {"count": len(cuts) - 1})
            output.frames[f"curves_{variant}_{place}"] = _frame([(cuts, survival) for survival in fit.survival[0][at]])
        where = f"For {method.label} at {exact(horizon)} {job.unit}"
        if (np.diff(fit.survival[0]) > 0).any() or (fit.survival[0] < 0).any():
            message = f"{where}, an interval's hazard ratio is too far from 1 for Peto's formula, and a curve rises "
            output.warn("not_a_curve", message + "or falls below 0. Do not rely on it.", method.name, horizon)
        if cuts[-2] >= trials.time.max():
            message = f"{where}, no patient was followed into the last interval, so the curves stay level there."
            output.warn("empty_interval", message, method.name, horizon)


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


def _write_tails(rows: Rows, curves: Arms, tail: Tail) -> None:
    assert rows.horizon is not None
    shares = [tail.function().share(curve, rows.horizon) for curve in curves]
    for arm, share in zip(ARMS, shares, strict=True):
        rows.add(arm, {"extrapolated": share})
    if any(shares):
        where = f"For {METHODS[rows.method].label} at {exact(rows.horizon)} {rows.unit}"
        message = f"{where}, up to {max(shares):.1%} of a pooled curve's area is extrapolated. {tail.caveat}"
        rows.output.warn("extrapolated", message, rows.method, rows.horizon)


def _step_curves(curves: Arms, horizon: float, model: TailModel) -> Frame:
    """The steps that a figure can show, and the tail where a curve ends before the horizon."""
    steps, lines = curve_frames({"": curves})[0], []
    for arm, curve in zip(ARMS, curves, strict=True):
        start = model.start(curve, horizon)
        own = (steps["arm"].codes == steps["arm"].levels.index(arm)) & (steps["time"] <= start)
        tail = np.linspace(start, horizon, _TAIL_POINTS)[1:] if before(start, horizon) else np.zeros(0)
        survival = [1, *steps["survival"][own], *model.course(curve, tail)]
        lines.append((np.concatenate([[0], steps["time"][own], tail]), np.array(survival)))
    return _frame(lines)


def _frame(lines: list[tuple[Floats, Floats]]) -> Frame:
    times, survival = zip(*lines, strict=True)
    arm = Factor.coded(np.repeat([0, 1], [len(time) for time in times]), ARMS)
    return {"arm": arm, "time": np.concatenate(times), "survival": np.concatenate(survival)}
