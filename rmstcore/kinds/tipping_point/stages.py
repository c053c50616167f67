"""The difference under each assumption about dropouts, the tipping point, and the map over both arms' δ."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from rmstcore.analyses.contrasts import arm_curves, require_support
from rmstcore.analyses.job import Job
from rmstcore.analyses.reasons import count_outcomes, incidence_frames, incidences
from rmstcore.analyses.small_samples import warn_of_small_arms
from rmstcore.frames import Frame
from rmstcore.kinds.tipping_point.assumptions import assumptions
from rmstcore.kinds.tipping_point.plan import TippingPoint
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.dropouts import DOUBLINGS, Assumption, DropoutTrial, difference, first_failure
from rmstcore.statistics.inference import quantile
from rmstcore.statistics.kaplan_meier import Area

_SIDE = 41  # of the map
_NEAR = 5  # doublings of δ on either side of 1, in a map whose tipping point is well within them

AreaAt = Callable[[float], Area]  # of one arm, at a δ


def estimate(job: Job[TippingPoint]) -> Output:
    entry, subjects, output = job.entry, job.subjects, job.output()
    require_support({"": arm_curves(subjects)}, entry.horizons, job.unit)
    for horizon in entry.horizons:
        count_outcomes(job, output, horizon)
        trial = DropoutTrial.of(subjects.time, subjects.event, subjects.has_reason, subjects.experimental, horizon)
        for method, (_, assumed) in assumptions(entry, job.benefit).items():
            found = _write(job, output, method, trial, assumed)
            job.rows(output, method, horizon).add("claim", {"holds": _slack(job, found) > 0})
        experimental, control = (cache(partial(trial.area, arm)) for arm in (trial.experimental, trial.control))
        delta = _tipping_point(job, output, trial, experimental, control(1.0))
        if horizon == entry.horizons[0]:
            output.frames["map"] = _map(experimental, control, delta, job.plan.confidence)
    warn_of_small_arms(output, {"the whole analysis": job.subjects.sizes})
    output.frames["incidence"], output.frames["at_risk"] = incidence_frames(incidences(subjects), job.ticks)
    return output


def _write(job: Job[TippingPoint], output: Output, method: str, trial: DropoutTrial, assumed: Assumption) -> Area:
    """Write the arms and their difference, and return that."""
    rows, (*areas, found) = job.rows(output, method, trial.horizon), trial.compare(assumed)
    for arm, area in zip(ARMS, areas, strict=True):
        rows.arm(arm, area.estimate, area.se)
    rows.difference(found.estimate, found.se)
    return found


def _slack(job: Job[TippingPoint], found: Area) -> float:
    """By how much the less favourable limit clears 0, or the margin. Without a variance nothing is shown."""
    limit = job.benefit * found.estimate - quantile(job.plan.confidence) * found.se
    return limit + (job.entry.margin or 0.0) if found.se else 0.0


def _tipping_point(
    job: Job[TippingPoint], output: Output, trial: DropoutTrial, experimental: AreaAt, control: Area
) -> float:
    delta = first_failure(lambda delta: _slack(job, difference(experimental(delta), control)), job.benefit)
    fails = "does not hold even" if difference(experimental(1.0), control).se else "cannot be tested"
    job.rows(output, "tipping_point", trial.horizon).add(
        "delta",
        {"estimate": delta},
        note=f"the claim {fails} with dropout at random" * (delta == 1),
        undefined=f"there is no tipping point {'up to ' if job.benefit > 0 else 'down to 1/'}{2**DOUBLINGS:,}",
    )
    if delta != 1 and not math.isnan(delta):
        _write(job, output, "tipping_point", trial, Assumption(delta, 1))
    return delta


def _map(experimental: AreaAt, control: AreaAt, tipping_point: float, level: float) -> Frame:
    """The experimental arm's δ runs fastest. The arms are independent, so each is computed once at each δ."""
    reach = _NEAR if abs(math.log2(tipping_point)) < _NEAR - 1 else DOUBLINGS
    deltas = [2.0**power for power in np.linspace(-reach, reach, _SIDE).tolist()]
    found = [difference(experimental(across), control(up)) for up in deltas for across in deltas]
    estimate, se = np.array([(area.estimate, area.se) for area in found]).T
    return {
        "experimental_delta": np.tile(deltas, _SIDE),
        "control_delta": np.repeat(deltas, _SIDE),
        "estimate": estimate,
        "se": se,
        "lower": estimate - quantile(level) * se,
        "upper": estimate + quantile(level) * se,
    }
