"""Laying out a cut's `inputs/`, from which the rules make everything else."""

import os
from pathlib import Path
from typing import Any

from rmstcore.errors import Refusal
from rmstcore.files import copy, digest, read_json, sha256, write_json, write_text
from rmstcore.provenance.software import git_state
from rmstcore.reporting.document import WATERMARK
from rmstcore.results.folder import DRY_RUN, PLAN, RUN, CutFolder
from rmstcore.results.records import CutRecord, InputFile
from rmstcore.steps.cycle import LifeCycle, run_time
from rmstcore.steps.looks import FROZEN, stored_looks
from rmstcore.steps.reuse import offer
from rmstcore.steps.schedule import Schedule, Task
from rmstcore.steps.stages import shard_count

WRITTEN = "inputs/plan.yaml"
_DELIVERED = "delivered.json"  # in the work folder of a dry run: where the plan's paths start


def stage(schedule: Schedule, cycle: LifeCycle) -> None:
    store, request, work = cycle.store, cycle.request, cycle.work
    started, git = run_time(), git_state(request.plan)
    tasks = {cut: task for cut, task in schedule.considered.items() if cut in cycle.staging}
    shards = {}
    for cut, task in tasks.items():
        root = work / cut
        for analysis, path in stored_looks(store, cut).items():
            copy(path, root / FROZEN / f"{analysis}.json")
        copy(request.plan, root / WRITTEN)
        if schedule.lock:
            copy(schedule.lock.path, root / f"{WRITTEN}.lock")
        write_json(root / PLAN, task.plan.stored())
        run: CutRecord = {
            "format": 1,
            "time": started,
            "time_stated": bool(os.environ.get("SOURCE_DATE_EPOCH")),
            "files": _copy_files(task, request.plan.parent, root, with_data=not request.dummy_arms),
            "software": schedule.software,
            "engine": schedule.engine,
            "plan_sha256": digest(task.plan.stored()),
            "lock": task.lock,
            "amendment": request.reason,
            "rules": task.rules,
            "earlier": task.earlier,
            "fingerprint": task.fingerprint,
            "git": git,
            "portable": True,
        }
        if schedule.dummy_values is not None:
            run["dummy_arms"] = schedule.dummy_values
            write_text(root / DRY_RUN, f"{WATERMARK}. That holds for every file in this folder.\n")
            write_json(work / _DELIVERED, {"folder": str(request.plan.parent.absolute())})
        write_json(root / RUN, run)
        if cut in cycle.making:
            reusable = cut in cycle.intact and not cycle.forces(task.rules)
            if reusable:
                offer(store.root / cut, store.manifests()[cut], work)
            if count := _shard_count(CutFolder(root), CutFolder(store.root / cut) if reusable else None):
                shards[cut] = count

    def source(cut: str, before: str) -> str:
        here = before in tasks and (cut in cycle.making or before in cycle.current)
        return before if here else str(store.root / before)

    sources = {cut: {one: source(cut, one) for one in task.earlier} for cut, task in tasks.items()}
    cycle.hand_over("cut", sources, shards)


def _shard_count(new: CutFolder, sealed: CutFolder | None) -> int:
    """From the analyses that will probably not be reused. A wrong guess costs time, and changes no result."""
    known: list[Any] = []
    if sealed and all(sealed.run["fingerprint"][part] == new.run["fingerprint"][part] for part in ("data", "software")):
        then, now = (read_json(folder.root / PLAN) for folder in (sealed, new))
        if all(then.get(key) == now.get(key) for key in ("data", "seed", "confidence", "inference")):
            known = then["analyses"]
    return shard_count(new, sum(entry not in known for entry in read_json(new.root / PLAN)["analyses"]))


def delivered(folder: CutFolder, path: str) -> Path:
    """A dry run's data are read where they are, since a copy would put the true arms in the output folder."""
    file = Path(read_json(folder.root.parent / _DELIVERED)["folder"], path)
    if sha256(file) != folder.run["files"][path]["sha256"]:
        raise Refusal(f"{file} changed during the run. Run again once it is complete.")
    return file


def _copy_files(task: Task, folder: Path, root: Path, *, with_data: bool) -> dict[str, InputFile]:
    data, files = task.plan.paths(report=False), {}
    for number, (path, expected) in enumerate(task.files.items(), 1):
        # Numbered folders, because two files may share a name and the readers go by the name's ending.
        place = f"inputs/{'data' if path in data else 'report'}/{number}/{Path(path).name}"
        if with_data or path not in data:
            copy(folder / path, root / place)
            if sha256(root / place) != expected:
                raise Refusal(f"{folder / path} changed while it was being read. Run again once it is complete.")
        files[path] = InputFile(copy=place, sha256=expected, bytes=(folder / path).stat().st_size)
    return files
