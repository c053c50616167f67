"""The numbers of the open report: both arms together. Nothing here reads a subject's arm or a test."""

import numpy as np

from rmstcore.analyses.job import Job
from rmstcore.frames import Frame
from rmstcore.kinds.sequential.information import look_cuts, on_entry_scale, trial_of
from rmstcore.kinds.sequential.look import Look
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.remarks import FRACTION_DIFFERS, SHARED_FINAL
from rmstcore.results.output import Output
from rmstcore.results.rows import BEYOND_DATA, FAR_BEYOND_DATA, WARNING
from rmstcore.statistics.times import last_seen

METHOD = "blinded"
_OPEN_WARNINGS = (BEYOND_DATA, FAR_BEYOND_DATA, FRACTION_DIFFERS, SHARED_FINAL)
_STEPS = 200  # of the curves of accrual and events


def describe(job: Job[Sequential], output: Output, looks: list[Look]) -> None:
    if not _may_be_open(job):
        return
    described = job.done["validate"].rows
    counts = {row.stat: row.value for row in described.where(method="subjects", term="all")}
    followed = counts.get("censored:cutoff", 0.0)
    totals = {
        "n": counts["n"],
        "events": counts["events"],
        "at_risk": followed,
        "censored": counts["censored"] - followed,
    }
    if job.entry.planned_events:
        totals["planned_events"] = job.entry.planned_events
    output.add(METHOD, None, "", "all", totals)
    for row in described.where(method="subjects", term="follow_up:all"):
        output.rows.extend([row._replace(method=METHOD, term="follow_up")])
    warned = (row for row in (*described, *looks[-1].rows) if row.term == WARNING and row.stat in _OPEN_WARNINGS)
    output.rows.extend(row._replace(method=METHOD) for row in warned)
    trial = trial_of(job)
    for cut, look in zip(look_cuts(job), looks, strict=True):
        both = trial.at(on_entry_scale(cut.cutoff)).both
        stats = {"n": len(both), "events": both.event.sum(), "fraction": look.fraction}
        output.add(METHOD, None, "", f"look:{cut.id}", stats)
    output.frames["accrual"] = _accrual(job)


def _may_be_open(job: Job[Sequential]) -> bool:
    """The totals of two doses, each with the same control, would give away the difference between the doses."""
    compared = [
        {value for _, values in entry.arms or job.plan.data.arms or () for value in values}
        for entry in (next(entry for entry in job.plan.analyses if isinstance(entry, Sequential)), job.entry)
    ]
    return compared[0] == compared[1]


def _accrual(job: Job[Sequential]) -> Frame:
    """Counts up to evenly spaced times, so that the file holds no subject's own date."""
    trial = trial_of(job)
    times = np.linspace(trial.entry.min(), on_entry_scale(job.plan.cut.cutoff), _STEPS + 1)
    ends = last_seen(trial.entry, trial.time, trial.first_day, trial.per_unit, trial.end)[trial.event]
    counts = {"entered": trial.entry, "events": np.minimum(ends, times[-1])}
    return {"time": times} | {
        name: np.searchsorted(np.sort(moments), times, side="right").astype(np.float64)
        for name, moments in counts.items()
    }
