"""A run that plain `snakemake` started: what `rmst run` would do before and after the rules."""

import atexit
import os
import sys
from pathlib import Path
from typing import Any

from rmstcore.command.main import guarded
from rmstcore.command.run import summarise
from rmstcore.provenance.store import Store
from rmstcore.steps.run import Run
from rmstcore.steps.schedule import Request


class Direct:
    def __init__(self, plan: Path, out: Path, config: dict[str, Any], *, force: bool) -> None:
        cut = str(config["cut"]) if "cut" in config else None
        request = Request(plan.absolute(), cut, not config.get("no_report"), str(config.get("reason", "")), force)
        self.origin, self.started = Path.cwd(), False
        with guarded():
            self.store = Store(out, ["snakemake", *sys.argv[1:]])
            with self.store.recording():
                self.run = Run.begin(self.store, request)
        atexit.register(self._close)

    def start(self) -> None:
        self.started = True
        self.store.record("started")

    def finish(self) -> None:
        os.chdir(self.origin)  # the work folder is about to go
        with guarded():
            with self.store.recording():
                self.store.close(self.run.finish())
            summarise(self.run)

    def _close(self) -> None:
        if not self.started:  # a dry run, or nothing to do
            self.store.clear_work()
        self.store.lock.close()
