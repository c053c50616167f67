"""What the Snakefile needs: the staged work folder, and the files that differ from cut to cut."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypedDict

from rmstcore.files import read_json
from rmstcore.provenance.places import WORK
from rmstcore.results.graph import writer
from rmstcore.results.records import CutRecord

STAGED = "staged.json"
SHARDS = "_shards"  # in the work folder: `<cut>/<number>/` has what a shard computed
# -P keeps the work folder off the module path: nothing in it is ever run as code.
PYTHON = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}") + " -P -X utf8"


class Staged(TypedDict):
    sort: str  # its rules are in `workflow/rules/<sort>.smk`
    folders: dict[str, dict[str, str]]  # for each, where the earlier cuts that it builds on are
    current: list[str]  # in a preview, the folders that are copies of sealed ones
    shards: dict[str, int]  # how many each cut has, if any


def read_staged(work: Path) -> Staged:
    return read_json(work / STAGED)


def is_staged(folder: Path) -> bool:
    return folder.parent.name == WORK and (folder / STAGED).exists()


def staged_in(out: Path) -> Path:
    """The work folder of the run that is under way in an output folder."""
    return max((out.absolute() / WORK).glob(f"*/{STAGED}"), key=lambda path: path.stat().st_mtime).parent


def job(rule: str, unit: str = "{wildcards.cut:q}") -> str:
    """A rule's shell command."""
    return f"{PYTHON} -m rmstcore.steps {rule} {unit} > {{log:q}} 2>&1"


class Cuts:
    """Input functions. Paths are relative to the work folder, where each cut has a folder of its own."""

    def __init__(self, work: Path) -> None:
        self.sources = read_staged(work)["folders"]
        self.runs: dict[str, CutRecord] = {cut: read_json(work / cut / "inputs/run.json") for cut in self.sources}
        self.shard_counts = read_staged(work)["shards"]
        first = next(iter(self.sources), None)
        report = read_json(work / first / "inputs/plan.json").get("report", {}) if first else {}
        self.formats: list[str] = report.get("formats", ["html", "pdf"])

    def if_made(self, pattern: str) -> Callable[[Any], list[str]]:
        """The file, for a cut that has the rule which writes it."""
        rule = writer(pattern.removeprefix("{cut}/") + "/")
        return lambda wildcards: [pattern.format(cut=wildcards.cut)] * (rule in self.runs[wildcards.cut]["rules"])

    def copies(self, wildcards: Any) -> list[str]:
        """Of the files that the plan names. Snakemake would take braces in a name for a wildcard."""
        names = (file["copy"] for file in self.runs[wildcards.cut]["files"].values())
        if "dummy_arms" in self.runs[wildcards.cut]:
            names = (name for name in names if not name.startswith("inputs/data/"))
        return [f"{wildcards.cut}/{name}" for name in names if not {"{", "}"} & set(name)]

    def earlier(self, wildcards: Any) -> list[str]:
        """The earlier cuts that are in this work folder. The others are read where they were sealed."""
        return [source for source in self.sources[wildcards.cut].values() if source in self.sources]

    def shards(self, wildcards: Any) -> list[str]:
        return [f"{SHARDS}/{wildcards.cut}/{at + 1}" for at in range(self.shard_counts.get(wildcards.cut, 0))]

    def memory(self, base: int, per_data: float = 0) -> Callable[[Any], int]:
        """Megabytes: what a job's imports take, and a multiple of the size of its data files."""
        sizes = {cut: sum(file["bytes"] for file in run["files"].values()) for cut, run in self.runs.items()}
        return lambda wildcards: base + int(per_data * sizes[wildcards.cut] / 1e6)
