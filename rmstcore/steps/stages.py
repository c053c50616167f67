"""Running the stages of a cut's analyses. Each result is reused, taken from a shard, or computed.

A shard is a job that works ahead: it takes some of the analyses through all their stages, in a folder of its own. What
it cannot do it leaves to the stage's own rule, so shards change neither the files nor a refusal.
"""

import traceback
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from rmstcore.files import read_json
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.model import CutPlan
from rmstcore.plan.registry import kind_named
from rmstcore.provenance.manifest import listing
from rmstcore.results.folder import PLAN, CutFolder
from rmstcore.results.graph import STAGE_FOLDERS
from rmstcore.steps.looks import looks_for
from rmstcore.steps.reuse import ReusableParts
from rmstcore.steps.wiring import SHARDS, read_staged

# A stage is given its plan without these, and so cannot depend on them. Every other key, present or future, is hashed.
_WITHHELD = ("study", "estimand", "report")
_FOR_CURVES = ("time_unit", "curves")  # but it has these keys of `report`, by which it tabulates the curves
_FEWEST, _PER_SHARD = 4, 50e6  # what repays a shard's process: analyses, and analyses times the bytes of their data


def shard_count(folder: CutFolder, analyses: int) -> int:
    """For so many analyses to be computed: none, or at least two. It does not depend on the machine."""
    work = analyses * sum(folder.run["files"][path]["bytes"] for path in folder.plan.data.paths())
    count = min(analyses // _FEWEST, round(work / _PER_SHARD) if work > 2 * _PER_SHARD else 2)
    return count if count > 1 and work > _PER_SHARD / 2 else 0


def run_stage_of_all(stage: str, folder: CutFolder) -> None:
    stages, place = _Stages(folder, folder.root, stage), folder.root / STAGE_FOLDERS[stage]
    place.mkdir(exist_ok=True)
    for whole in (folder.root.parent / SHARDS / folder.root.name).glob(f"*/{place.name}/*/state.json"):
        whole.parent.rename(place / whole.parent.name)
    for entry in folder.plan.analyses:
        if (place / entry.id / "state.json").exists():
            print(f"{entry.id}: from a shard")
        else:
            stages.run(stage, entry)
    stages.parts.record()


def run_shard(number: int, folder: CutFolder) -> None:
    """Analyses with looks are left out, so that a shard need not wait for the earlier cuts."""
    work, cut = folder.root.parent, folder.root.name
    stages = _Stages(folder, work / SHARDS / cut / str(number), f"shard-{number}")
    stages.root.mkdir(parents=True, exist_ok=True)
    # By kind, so that each shard has its share of the slow ones.
    entries = sorted((entry for entry in folder.plan.analyses if not entry.TAKES_LOOKS), key=lambda entry: entry.kind)
    for entry in entries[number - 1 :: read_staged(work)["shards"][cut]]:
        try:
            for stage in STAGE_FOLDERS:
                stages.run(stage, entry)
        except Exception:
            traceback.print_exc()
    stages.parts.record()


class _Stages:
    def __init__(self, folder: CutFolder, root: Path, job: str) -> None:
        self.folder, self.root, self.parts = folder, root, ReusableParts(folder, job, root)

    @cached_property
    def stated(self) -> dict[str, Any]:
        return read_json(self.folder.root / PLAN)

    def run(self, stage: str, entry: AnalysisBase) -> None:
        if not (function := kind_named(entry.kind).stages.get(stage)):
            return
        plan, stated = self._plan_for(entry)
        looks = looks_for(self.folder, entry.id) if entry.TAKES_LOOKS else {}
        amendment = self.folder.run["amendment"] if entry.TAKES_LOOKS else ""
        places = {name: self.root / place / entry.id for name, place in STAGE_FOLDERS.items()}
        places["validate"] = self.folder.stage("validate", entry.id)
        before = {name: places[name] for name in [*places][: [*places].index(stage)] if places[name].is_dir()}
        inputs = [stated, looks, amendment, {name: listing(place) for name, place in before.items()}]
        if self.parts.reused(f"{STAGE_FOLDERS[stage]}/{entry.id}", inputs):
            print(f"{entry.id}: reused")
            return

        from rmstcore.analyses.job import Job, run_stage
        from rmstcore.results.output import Output
        from rmstcore.statistics.portable import native

        done = {name: Output.read(place, plan.data.time_unit) for name, place in before.items()}
        with native("portable" not in self.folder.run):
            output = run_stage(function, Job(plan, entry, done, looks, amendment))
        if output:
            output.write(places[stage])
            print(f"{entry.id}: {len(output.rows)} result rows")

    def _plan_for(self, entry: AnalysisBase) -> tuple[CutPlan, dict[str, Any]]:
        """All of the plan that an analysis may see, as a model and as stored. Those with looks see one another."""
        plan = self.folder.plan
        seen = [at for at, one in enumerate(plan.analyses) if one is entry or (one.TAKES_LOOKS and entry.TAKES_LOOKS)]
        stated = {key: value for key, value in self.stated.items() if key not in _WITHHELD}
        stated["analyses"] = [self.stated["analyses"][at] for at in seen]
        stated["report"] = plan.report.model_dump(mode="json", include=set(_FOR_CURVES))
        report = SimpleNamespace(**{key: getattr(plan.report, key) for key in _FOR_CURVES})
        own = {"analyses": [plan.analyses[at] for at in seen], "report": report}
        return plan.model_copy(update=dict.fromkeys(_WITHHELD) | own), stated
