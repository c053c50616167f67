"""What a stage of an analysis is given. The rules run the stages in separate processes, and the Python API in one."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from rmstcore.analyses.contrasts import Rows, tick_times
from rmstcore.analyses.small_samples import note_large_sample
from rmstcore.data.subjects import Subjects
from rmstcore.errors import Refusal
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.data import DAYS
from rmstcore.plan.model import CutPlan
from rmstcore.plan.registry import kind_named
from rmstcore.results.output import Output
from rmstcore.statistics.times import Floats

Entry = TypeVar("Entry", bound=AnalysisBase)


@dataclass
class Job(Generic[Entry]):
    plan: CutPlan
    entry: Entry
    done: dict[str, Output]  # by stage. `validate` has the frame `subjects`, and one for each side file
    looks: dict[str, dict[str, Any]] = field(default_factory=dict)  # stored looks by cut, this cut's too if it has run
    amendment: str = ""  # the recorded reason for a change of design since the stored looks

    @cached_property
    def subjects(self) -> Subjects:
        return Subjects.from_frame(self.done["validate"].frames["subjects"])

    @property
    def unit(self) -> str:
        return self.plan.data.time_unit

    def ticks(self, last: float) -> Floats:
        """The times up to `last` at which a figure gives the numbers at risk."""
        report = self.plan.report
        unit = DAYS[report.time_unit or self.plan.data.time_unit] / DAYS[self.plan.data.time_unit]
        return tick_times(last, unit, report.curves.ticks)

    @property
    def benefit(self) -> int:
        """The sign of a difference in RMST that favours the experimental arm."""
        return 1 if self.plan.event_is(self.entry) == "harmful" else -1

    @property
    def small_sample(self) -> bool:
        return self.plan.small_sample(self.entry)

    def output(self) -> Output:
        return Output(self.plan.cut.id, self.entry.id, self.unit)

    def rows(self, output: Output, method: str, horizon: float | None, group: str = "") -> Rows:
        return Rows(output, method, horizon, group, self.plan.confidence)

    def generator(self, purpose: str) -> np.random.Generator:
        """A stream that depends on the plan's seed and its purpose alone, not on what else the plan holds."""
        return np.random.default_rng([self.plan.seed, zlib.crc32(purpose.encode())])


def run_stage(function: Callable[[Job[Any]], Output] | None, job: Job[Any]) -> Output | None:
    """Run one stage, if the kind has it. A refusal gains the analysis and the cut that it concerns."""
    try:
        output = function(job) if function else None
    except Refusal as refusal:
        raise Refusal(f"Analysis '{job.entry.id}' at cut '{job.plan.cut.id}': {refusal}", refusal.files) from None
    if output and function == [*kind_named(job.entry.kind).stages.values()][-1]:
        note_large_sample(output, job.plan.large_sample_kept(job.entry), getattr(job.entry, "methods", [""])[0])
    return output


def run_all(job: Job[Any]) -> Job[Any]:
    """Run every stage in memory, filling `job.done`."""
    for stage, function in kind_named(job.entry.kind).stages.items():
        if output := run_stage(function, job):
            job.done[stage] = output
    return job
