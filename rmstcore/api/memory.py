"""An analysis in memory, standing in for a cut's folder, so that the report's own code can read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rmstcore.analyses.job import Job
from rmstcore.plan.model import CutPlan
from rmstcore.results.folder import CutFolder
from rmstcore.results.output import Output
from rmstcore.results.rows import Results


@dataclass(frozen=True)
class CutInMemory(CutFolder):
    job: Job[Any]

    @cached_property
    def plan(self) -> CutPlan:
        return self.job.plan

    @cached_property
    def results(self) -> Results:
        return Results(row for output in self.job.done.values() for row in output.rows)

    def state(self, stage: str, analysis: str) -> dict[str, Any]:
        return self.job.done[stage].state

    def outputs(self, analysis: str) -> dict[str, Output]:
        return self.job.done
