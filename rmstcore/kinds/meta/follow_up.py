"""How far each trial's data reach: its follow-up, the extrapolated share of its areas, and Karrison's check."""

import math

from rmstcore.analyses.job import Job
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.selection import TrialSelection
from rmstcore.kinds.meta.sources import Sources, named
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.kaplan_meier import KaplanMeier

METHOD = "follow_up"
LOW_VARIANCE = "With heavy extrapolation the variance runs 10 to 20% low, so intervals may be too narrow."


def write(job: Job[Meta], output: Output, sources: Sources, selection: TrialSelection) -> None:
    if not sources.trials:
        return
    arms = [
        (trial, arm, curve)
        for trial, pair in zip(sources.names, sources.trials.curves, strict=True)
        for arm, curve in zip(ARMS, pair, strict=True)
    ]
    for trial, arm, curve in arms:
        stats = {"n": curve.at_risk[0], "events": curve.events.sum(), "max": curve.time[-1]}
        output.add(METHOD, None, trial, arm, stats)
    for horizon in job.entry.horizons:
        pooled = {
            trial for method, at in selection.excluded if at == horizon for trial in selection.pooled(method, horizon)
        }
        found = {(trial, arm): _at_horizon(curve, horizon, job.entry) for trial, arm, curve in arms}
        for (trial, arm), stats in found.items():
            output.add(METHOD, horizon, trial, arm, stats, undefined="the arm's follow-up ends before the horizon")
        _warn(job, output, horizon, {key: stats for key, stats in found.items() if key[0] in pooled})


def _at_horizon(curve: KaplanMeier, horizon: float, entry: Meta) -> dict[str, float]:
    survival = se = share = math.nan
    if entry.extrapolates or curve.supports(horizon):
        survival, se = entry.tail_model.survival(curve, horizon)
        share = entry.tail_model.share(curve, horizon)
    return {"at_risk": curve.at_risk_at(horizon), "survival": survival, "survival_se": se, "extrapolated": share}


def _warn(job: Job[Meta], output: Output, horizon: float, arms: dict[tuple[str, str], dict[str, float]]) -> None:
    at = f"{exact(horizon)} {job.unit}"
    if extended := dict.fromkeys(trial for (trial, _), stats in arms.items() if stats["extrapolated"] > 0):
        most = max(stats["extrapolated"] for stats in arms.values())
        result = "so the later part of the result rests on a model or on the other trials."
        if any(method.continues_curves and method.is_two_stage for method in job.entry.chosen):
            result = f"so up to {most:.1%} of an arm's area is extrapolated. {LOW_VARIANCE}"
        output.warn("extrapolated", f"Follow-up ends before {at} in {named(extended)}, {result}", METHOD, horizon)
    ceiling = job.entry.se_ceiling
    if vague := dict.fromkeys(trial for (trial, _), stats in arms.items() if stats["survival_se"] > ceiling):
        output.warn(
            "karrison",
            f"The standard error of the survival curve at {at} is above {exact(ceiling)} (the plan's se_ceiling) in "
            f"{named(vague)}. By Karrison's check, the data there are too thin for this horizon.",
            METHOD,
            horizon,
        )
