"""Laying out a cut's `inputs/`, from which the rules make everything else."""

import os
import time
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.files import copy, digest, sha256, write_json
from rmstcore.provenance.software import git_state
from rmstcore.provenance.store import Store
from rmstcore.results.folder import PLAN, RUN
from rmstcore.steps.graph import rules_for
from rmstcore.steps.looks import FROZEN, stored_looks
from rmstcore.steps.schedule import Schedule, Task
from rmstcore.steps.wiring import SOURCES

WRITTEN = "inputs/plan.yaml"


def run_time() -> int:
    stated = os.environ.get("SOURCE_DATE_EPOCH", "")
    if stated and not (stated.isdecimal() and int(stated) < 2**32):
        raise Refusal(f"SOURCE_DATE_EPOCH is {stated!r}. Set it to a whole number of seconds since 1970, or unset it.")
    return int(stated or time.time())


def stage(schedule: Schedule, store: Store, work: Path) -> None:
    started, git = run_time(), git_state(schedule.request.plan)
    for cut, task in schedule.tasks.items():
        root = work / cut
        for analysis, path in stored_looks(store, cut).items():
            copy(path, root / FROZEN / f"{analysis}.json")
        copy(schedule.request.plan, root / WRITTEN)
        if schedule.lock:
            copy(schedule.lock.path, root / f"{WRITTEN}.lock")
        write_json(root / PLAN, task.plan.stored())
        run = {
            "format": 1,
            "time": started,
            "files": _copy_files(task, schedule.request.plan.parent, root),
            "software": schedule.software,
            "engine": schedule.engine,
            "plan_sha256": digest(task.plan.stored()),
            "lock": task.lock,
            "amendment": schedule.request.reason,
            "rules": rules_for(task.plan, earlier=bool(task.earlier), report=schedule.request.report),
            "earlier": task.earlier,
            "fingerprint": task.fingerprint,
            "git": git,
        }
        write_json(root / RUN, run)
    sources = {
        cut: {before: before if before in schedule.tasks else str(store.root / before) for before in task.earlier}
        for cut, task in schedule.tasks.items()
    }
    write_json(work / SOURCES, sources)


def _copy_files(task: Task, folder: Path, root: Path) -> dict[str, dict[str, object]]:
    data, files = task.plan.paths(report=False), {}
    for number, (path, expected) in enumerate(task.files.items(), 1):
        # Numbered folders, because two files may share a name and the readers go by the name's ending.
        place = f"inputs/{'data' if path in data else 'report'}/{number}/{Path(path).name}"
        copy(folder / path, root / place)
        if sha256(root / place) != expected:
            raise Refusal(f"{folder / path} changed while it was being read. Run again once it is complete.")
        files[path] = {"copy": place, "sha256": expected, "bytes": (root / place).stat().st_size}
    return files
