"""Where everything is in a study's work folder, for the command, the Snakefile and the jobs alike."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rmstcore.files import read_json
from rmstcore.plan.simulation.study import Simulation
from rmstcore.provenance.store import RESUMABLE
from rmstcore.steps.study_chunks import Chunk, chunks_of
from rmstcore.steps.wiring import STUDY

NAME = "simulation"  # of the sealed folder, and the `cut` of its rows
WRITTEN = "inputs/scenarios.yaml"


@dataclass(frozen=True)
class StudyFolder:
    work: Path

    @property
    def root(self) -> Path:
        """What will be sealed."""
        return self.work / NAME

    @property
    def resumable(self) -> Path:
        return self.work / ".." / RESUMABLE

    @cached_property
    def run(self) -> dict[str, Any]:
        """`scenarios` as they were validated, `time`, `software`, `engine` (None without a report), `git` and
        `fingerprint`."""
        return read_json(self.work / STUDY)

    @cached_property
    def study(self) -> Simulation:
        return Simulation.model_validate(self.run["scenarios"])

    @cached_property
    def chunks(self) -> dict[str, Chunk]:
        """By their units."""
        each = (chunks_of(self.study, scenario, self.run["software"]) for scenario in self.study.scenarios)
        return {chunk.unit: chunk for chunks in each for chunk in chunks}

    @property
    def rules(self) -> list[str]:
        """Those that follow the replicates."""
        return ["gather", "report", "seal"] if self.run["engine"] else ["gather", "seal"]
