"""Running plans in tests."""

import contextlib
import io
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from rmstcore.provenance.store import Store
from rmstcore.results.folder import CutFolder
from rmstcore.steps.cycle import Request
from rmstcore.steps.rules import run_rule
from rmstcore.steps.run import Run
from rmstcore.steps.signals import attempt

ROOT = Path(__file__).resolve().parents[1]


def run_jobs(work, cuts):
    """The jobs that Snakemake would start, one after the other in this process. Errors pass through."""
    for cut in cuts:
        for rule in CutFolder(work / cut).run["rules"]:
            with contextlib.redirect_stdout(io.StringIO()):
                run_rule(rule, work / cut)
            attempt(work, cut, rule, partial(str))


def analyse(plan, out, report=False, **request):
    """Do what `rmst run` does, without Snakemake. Returns the sealed cuts by ID. Takes `cut` and `reason` too."""
    with Store(Path(out), ["rmst", "run"]) as store, store.recording():
        run = Run.begin(store, Request(Path(plan), report=report, **request))
        run_jobs(run.work, run.schedule.tasks)
        store.close(run.finish())
        return {cut: CutFolder(store.root / cut) for cut in store.trail.seals()}


def rmst(*arguments, status=0, cwd=None, env=None):
    """The real command. Returns all that it printed."""
    command = [Path(sys.executable).with_name("rmst"), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=os.environ | (env or {}))
    said = done.stdout + done.stderr
    assert done.returncode == status, said
    assert "Traceback" not in said, said
    return said
