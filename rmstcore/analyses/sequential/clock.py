"""From the plan's dates to the numbers that the statistics use."""

from datetime import date

from rmstcore.analyses.job import Job
from rmstcore.plan.data import DAYS, Cut
from rmstcore.plan.sequential import Sequential
from rmstcore.statistics.sequential.trial import Trial


def on_entry_scale(moment: float | date | None) -> float:
    assert moment is not None  # the plan's validation sees to that
    return float((moment - date(1970, 1, 1)).days) if isinstance(moment, date) else moment


def look_cuts(job: Job[Sequential]) -> list[Cut]:
    """The looks so far, this one last."""
    return [cut for cut in job.plan.cuts if job.entry.cuts is None or cut.id in job.entry.cuts]


def trial_of(job: Job[Sequential]) -> Trial:
    subjects, data = job.subjects, job.plan.data
    assert subjects.entry is not None
    per_unit = DAYS[data.time_unit] if isinstance(job.plan.cut.cutoff, date) else 1.0
    return Trial(
        subjects.entry, subjects.time, subjects.event, subjects.experimental, data.first_day, per_unit, subjects.end
    )


def uncapped_fraction(job: Job[Sequential]) -> float:
    """The information fraction, which is above 1 where the trial has overrun its plan."""
    entry, cut = job.entry, job.plan.cut
    if cut.fraction is not None:
        return cut.fraction
    if entry.planned_events:
        return int(job.subjects.event.sum()) / entry.planned_events
    if entry.start is None:  # a final look needs no measure
        return 1.0
    start, now, end = map(on_entry_scale, (entry.start, cut.cutoff, entry.planned_end))
    return (now - start) / (end - start)
