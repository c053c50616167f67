"""How follow-up ended, for an analysis with a `ReasonRule`: the counts, and the curves that a figure stacks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rmstcore.analyses.contrasts import curve_frames
from rmstcore.analyses.job import Job
from rmstcore.data.subjects import Subjects
from rmstcore.frames import Frame
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.results.rows import OUTCOMES
from rmstcore.statistics.incidence import Incidence, aalen_johansen
from rmstcore.statistics.times import Floats, before

Incidences = tuple[Incidence, Incidence]  # experimental, control


def incidences(subjects: Subjects) -> Incidences:
    """Of the event, with which the reasons compete."""
    first, second = (
        aalen_johansen(subjects.time[arm], subjects.event[arm], subjects.has_reason[arm])
        for arm in (subjects.experimental, ~subjects.experimental)
    )
    return first, second


def incidence_frames(curves: Incidences, ticks: Callable[[float], Floats]) -> tuple[Frame, Frame]:
    """The frames of `curve_frames` for any outcome, the first with the cumulative incidences `event` and `reason`."""
    steps, at_risk = curve_frames({"": (curves[0].overall, curves[1].overall)}, ticks)
    treated = steps["arm"].codes == steps["arm"].levels.index(ARMS[0])
    for name, (first, second) in {"event": curves, "reason": [curve.competing for curve in curves]}.items():
        steps[name] = np.where(treated, first.at(steps["time"]), second.at(steps["time"]))
    return steps, at_risk


def count_outcomes(job: Job[Any], output: Output, horizon: float) -> None:
    """Where each arm's subjects stood at the horizon, and when those with each reason left."""
    subjects, reasons = job.subjects, job.subjects.reason
    assert reasons is not None
    early, through = before(subjects.time, horizon), ~before(horizon, subjects.time)
    events = subjects.event & through
    left = subjects.has_reason & (through if job.entry.needs().reason.is_event else early)
    ended = events | left
    for arm, members in zip(ARMS, (subjects.experimental, ~subjects.experimental), strict=True):
        parts = {"n": members, "events": events, "censored": early & ~ended, "event_free": ~early & ~ended}
        job.rows(output, OUTCOMES, horizon).add(arm, {name: (part & members).sum() for name, part in parts.items()})
        time, codes = subjects.time[left & members], reasons.codes[left & members]
        groups = {"": time} | {reasons.levels[code]: time[codes == code] for code in np.unique(reasons.codes[left])}
        for group, times in groups.items():
            stats = {"count": len(times), "percent": 100 * len(times) / members.sum(), **_spread(times)}
            job.rows(output, OUTCOMES, horizon, group).add(arm, stats, undefined="there are no such subjects")


def _spread(times: Floats) -> dict[str, float]:
    summaries: dict[str, Any] = {"median": np.median, "min": np.min, "max": np.max}
    return {name: summary(times) if len(times) else np.nan for name, summary in summaries.items()}
