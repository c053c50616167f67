"""From the plan's dates and bounds to the numbers that the statistics use."""

from collections.abc import Sequence
from datetime import date

from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential.methods import SPENDING
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.rules import Boundary, StoppingRules
from rmstcore.plan.data import DAYS, Cut
from rmstcore.statistics.sequential.spending import Spending
from rmstcore.statistics.sequential.trial import MonitoredTrial


def on_entry_scale(moment: float | date | None) -> float:
    assert moment is not None  # the plan's validation sees to that
    return float((moment - date(1970, 1, 1)).days) if isinstance(moment, date) else moment


def look_cuts(job: Job[Sequential]) -> list[Cut]:
    """The looks so far, this one last, each with the `final` and `fraction` that hold for this analysis."""
    return job.entry.looks(job.plan.cuts)


def this_look(job: Job[Sequential]) -> Cut:
    return job.entry.as_look(job.plan.cut)


def trial_of(job: Job[Sequential]) -> MonitoredTrial:
    subjects, data = job.subjects, job.plan.data
    assert subjects.entry is not None
    per_unit = DAYS[data.time_unit] if isinstance(job.plan.cut.cutoff, date) else 1.0
    return MonitoredTrial(
        subjects.entry, subjects.time, subjects.event, subjects.experimental, data.first_day, per_unit, subjects.end
    )


def error_schedule(boundary: Boundary, fractions: Sequence[float]) -> list[float]:
    """The error that may have been spent by each of these looks."""
    declared = SPENDING[boundary.spending]
    parameters = {key: getattr(boundary, key) for key in declared.options}
    return Spending(declared.function.load(), boundary.alpha, parameters).schedule(fractions)


def allowed_errors(rules: StoppingRules, side: str, fractions: Sequence[float]) -> list[float]:
    """The same for one side of the rules. It is 0 at a look that leaves this side out, so its error passes on."""
    boundary = rules.futility.boundary() if side == "futility" and rules.futility else getattr(rules, side)
    skipped = {"efficacy": rules.futility_only, "futility": rules.efficacy_only}.get(side, [])
    tested = [0.0 if number in skipped else fraction for number, fraction in enumerate(fractions, 1)]
    return error_schedule(boundary, tested) if boundary else [0.0] * len(tested)


def uncapped_fraction(job: Job[Sequential]) -> float:
    """The information fraction, which is above 1 where the trial has overrun its plan."""
    stated, observed = this_look(job).fraction, observed_fraction(job)
    return stated or (1.0 if observed is None else observed)  # a final look needs no measure


def observed_fraction(job: Job[Sequential]) -> float | None:
    """By the events or the calendar, whatever fraction is stated. None where the analysis has neither measure."""
    entry, cut = job.entry, job.plan.cut
    if entry.planned_events:
        return int(job.subjects.event.sum()) / entry.planned_events
    if entry.start is None:
        return None
    start, now, end = map(on_entry_scale, (entry.start, cut.cutoff, entry.planned_end))
    return (now - start) / (end - start)
