"""What the Snakefile needs: the staged work folder, and each rule's files in it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rmstcore.files import read_json
from rmstcore.provenance.places import WORK
from rmstcore.steps.graph import RULES

SOURCES = "sources.json"  # in the work folder: for each cut to make, where its earlier cuts are
STUDY = "study.json"  # there instead, for a simulation study
_GIVEN = ("inputs/plan.json", "inputs/run.json")


def is_staged(folder: Path) -> bool:
    return folder.parent.name == WORK and ((folder / SOURCES).exists() or is_study(folder))


def is_study(work: Path) -> bool:
    return (work / STUDY).exists()


def staged_in(out: Path) -> Path:
    """The work folder of the run that is under way in an output folder."""
    return max((out.absolute() / WORK).glob(f"*/{SOURCES}"), key=lambda path: path.stat().st_mtime).parent


class Wiring:
    """Paths are relative to the work folder, where each cut has a folder of its own."""

    def __init__(self, work: Path) -> None:
        self.sources: dict[str, dict[str, str]] = read_json(work / SOURCES)
        self.runs = {cut: read_json(work / cut / "inputs/run.json") for cut in self.sources}
        first = next(iter(self.sources), None)
        report = read_json(work / first / "inputs/plan.json").get("report", {}) if first else {}
        self.formats: list[str] = report.get("formats", ["html", "pdf"])

    def manifests(self) -> list[str]:
        return [f"{cut}/manifest.json" for cut in self.sources]

    def reads(self, rule: str) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            cut, run = wildcards.cut, self.runs[wildcards.cut]
            names = [*_GIVEN, *(name for before in run["rules"][rule] for name in RULES[before].writes)]
            if rule == "validate":
                names += [file["copy"] for file in run["files"].values() if not {"{", "}"} & set(file["copy"])]
            paths = [f"{cut}/{name.rstrip('/')}" for name in names]
            if rule == "inherit":
                paths += [f"{source}/results.csv" for source in self.sources[cut].values() if source in self.sources]
            return paths

        return files

    def memory(self, base: int, per_data: float = 0) -> Callable[[Any], int]:
        """Megabytes: what a job's imports take, and a multiple of the size of its data files."""

        def megabytes(wildcards: Any) -> int:
            size = sum(file["bytes"] for file in self.runs[wildcards.cut]["files"].values())
            return base + int(per_data * size / 1e6)

        return megabytes
