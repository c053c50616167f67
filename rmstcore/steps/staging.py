"""Laying out a cut's `inputs/`, from which the rules make everything else."""

import os
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.files import copy, digest, sha256, write_json
from rmstcore.provenance.software import git_state
from rmstcore.results.folder import PLAN, RUN
from rmstcore.results.records import CutRecord, InputFile
from rmstcore.steps.cycle import LifeCycle, run_time
from rmstcore.steps.looks import FROZEN, stored_looks
from rmstcore.steps.schedule import Schedule, Task

WRITTEN = "inputs/plan.yaml"


def stage(schedule: Schedule, cycle: LifeCycle) -> None:
    store, request, work = cycle.store, cycle.request, cycle.work
    started, git = run_time(), git_state(request.plan)
    tasks = {cut: task for cut, task in schedule.considered.items() if cut in cycle.staging}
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
            "files": _copy_files(task, request.plan.parent, root),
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
        write_json(root / RUN, run)

    def source(cut: str, before: str) -> str:
        here = before in tasks and (cut in cycle.making or before in cycle.current)
        return before if here else str(store.root / before)

    cycle.hand_over("cut", {cut: {one: source(cut, one) for one in task.earlier} for cut, task in tasks.items()})


def _copy_files(task: Task, folder: Path, root: Path) -> dict[str, InputFile]:
    data, files = task.plan.paths(report=False), {}
    for number, (path, expected) in enumerate(task.files.items(), 1):
        # Numbered folders, because two files may share a name and the readers go by the name's ending.
        place = f"inputs/{'data' if path in data else 'report'}/{number}/{Path(path).name}"
        copy(folder / path, root / place)
        if sha256(root / place) != expected:
            raise Refusal(f"{folder / path} changed while it was being read. Run again once it is complete.")
        files[path] = InputFile(copy=place, sha256=expected, bytes=(root / place).stat().st_size)
    return files
