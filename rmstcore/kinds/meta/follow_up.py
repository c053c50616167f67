"""How far each trial's data reach: its follow-up, the extrapolated share of its areas, and Karrison's check."""

import math

import numpy as np

from rmstcore.analyses.job import Job
from rmstcore.analyses.small_samples import warn_of_small_arms
from rmstcore.kinds.meta.methods import TAILS
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.selection import TrialSelection
from rmstcore.kinds.meta.sources import Sources, named
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.kaplan_meier import KaplanMeier
from rmstcore.statistics.meta.trials import effective_sizes

METHOD = "follow_up"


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
    if job.entry.reading("models"):  # the other methods rest on no trial's own estimate
        sizes = zip(sources.names, sources.trials.arm_sizes.tolist(), strict=True)
        warn_of_small_arms(output, {named([trial]): (first, second) for trial, (first, second) in sizes})
    for horizon in job.entry.horizons:
        pooled = {
            trial for method, at in selection.excluded if at == horizon for trial in selection.pooled(method, horizon)
        }
        found = {(trial, arm): _at_horizon(curve, horizon, job.entry) for trial, arm, curve in arms}
        for (trial, arm), stats in found.items():
            output.add(METHOD, horizon, trial, arm, stats, undefined="the arm's follow-up ends before the horizon")
        _warn(job, output, horizon, {key: stats for key, stats in found.items() if key[0] in pooled})


def sizes_of(estimated: Output) -> dict[str, float]:
    """The effective size of each trial with patient data, from the rows that `write` left."""
    arms: dict[str, list[float]] = {}
    for row in estimated.rows.where(method=METHOD, horizon=None, stat="n"):
        arms.setdefault(row.group, []).append(row.value)
    return {trial: float(effective_sizes(np.array(sizes))) for trial, sizes in arms.items()}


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
            result = f"so up to {most:.1%} of an arm's area is extrapolated. {TAILS[job.entry.tail].caveat}"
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
