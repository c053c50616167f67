"""Where everything is in a cut's folder.

All else in the folder follows from `inputs/` alone, which is what lets a stranger reproduce it.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmstcore.files import read_stored
from rmstcore.plan.model import CutPlan
from rmstcore.results.graph import STAGE_FOLDERS
from rmstcore.results.records import CutRecord
from rmstcore.results.rows import Results

if TYPE_CHECKING:
    from rmstcore.results.output import Output

PLAN = "inputs/plan.json"
RUN = "inputs/run.json"
EARLIER = "inputs/earlier"
RESULTS = "results.csv"
DRY_RUN = "DUMMY-ARMS.txt"


@dataclass(frozen=True)
class CutFolder:
    root: Path

    @cached_property
    def plan(self) -> CutPlan:
        return CutPlan.model_validate(read_stored(self.root / PLAN))

    @cached_property
    def run(self) -> CutRecord:
        return read_stored(self.root / RUN)

    @cached_property
    def results(self) -> Results:
        return Results.read(self.root / RESULTS)

    @property
    def dummy_arms(self) -> bool:
        return "dummy_arms" in self.run

    def locate(self, path: str) -> Path:
        """The copy of a file that the plan names."""
        return self.root / self.run["files"][path]["copy"]

    def stage(self, stage: str, analysis: str) -> Path:
        return self.root / STAGE_FOLDERS[stage] / analysis

    def state(self, stage: str, analysis: str) -> dict[str, Any]:
        """That of one output, without the cost of its rows."""
        return read_stored(self.stage(stage, analysis) / "state.json")["state"]

    def outputs(self, analysis: str) -> dict[str, "Output"]:
        """The outputs of the stages that have run, by stage."""
        from rmstcore.results.output import Output

        folders = {stage: self.stage(stage, analysis) for stage in STAGE_FOLDERS}
        return {
            stage: Output.read(folder, self.plan.data.time_unit) for stage, folder in folders.items() if folder.is_dir()
        }

    def earlier(self, cut: str) -> "CutFolder":
        """The copy of an earlier cut: its plan, run and results, and for the last one its subjects too."""
        return CutFolder(self.root / EARLIER / cut)
