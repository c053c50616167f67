"""A run that plain `snakemake` started, on our Snakefile or on one that uses it as a module."""

import atexit
import os
import shlex
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from rmstcore.command.main import guarded
from rmstcore.command.run import summarise
from rmstcore.errors import Refusal, listing
from rmstcore.files import bundled, write_text
from rmstcore.provenance.store import Preview
from rmstcore.steps.cycle import Request
from rmstcore.steps.options import AS_MODULE, PLAIN, SnakemakeOptions
from rmstcore.steps.run import Run

_KEYS = ("plan", "out", "cut", "no_report", "reason", "dummy_arms")


def _request(config: dict[str, Any], keys: Any, plan: object) -> Request:
    if unknown := [key for key in keys if key not in _KEYS]:
        raise Refusal(f"The config has no key '{unknown[0]}'. It has: {listing(_KEYS)}. All else belongs in the plan.")
    cut = str(config["cut"]) if "cut" in config else None
    path, reason = Path(str(config.get("plan") or plan)).absolute(), str(config.get("reason", ""))
    return Request(path, cut, not _is_set(config, "no_report"), reason, dummy_arms=_is_set(config, "dummy_arms"))


def _is_set(config: dict[str, Any], key: str) -> bool:
    return str(config.get(key, False)).lower() not in ("false", "no", "0", "none", "")


def _options(allowed: tuple[str, ...]) -> SnakemakeOptions:
    """Under Snakemake's Python API, the command line is another program's."""
    return SnakemakeOptions.read(sys.argv[1:] if "snakemake.cli" in sys.modules else [], allowed)


class Direct:
    """What `rmst run` would do before and after the rules."""

    def __init__(self, out: Path, config: dict[str, Any], workflow: Any) -> None:
        self.origin, self.started, stack = Path.cwd(), False, ExitStack()
        atexit.register(stack.close)
        with guarded():
            options = _options(PLAIN)
            if workflow.dag_settings and workflow.dag_settings.forceall:
                options = replace(options, force=True)
            plan = (workflow.overwrite_configfiles or [bundled("config/config.yaml")])[-1]
            request = options.applied(_request(config, options.config, plan))
            self.store = stack.enter_context(options.open(out, ["snakemake", *sys.argv[1:]]))
            with self.store.recording():
                self.run = Run.begin(self.store, request)
            stack.callback(lambda: None if self.started else self.store.clear_work())
            stack.enter_context(options.delivering(self.run.work))
        for line in self.run.intentions():
            print(line, file=sys.stderr)

    def start(self) -> None:
        self.started = True
        self.store.record("started")

    def finish(self) -> None:
        os.chdir(self.origin)  # the work folder is about to go
        with guarded():
            with self.store.recording():
                self.store.close(self.run.finish())
            summarise(self.run)


def as_module(out: Path, config: dict[str, Any], stale: Path, workflow: Any) -> tuple[list[str], str]:
    """The cuts that a run leaves sealed, and the arguments of that run. Renews `stale` if it has work to do."""
    with guarded(), Preview(out, []) as store:
        if workflow.modifier.modify_path("out", "output") != "out":
            raise Refusal("This module takes no `prefix`. Give the whole path as `out` in its config.")
        request, options = _request(config, config, bundled("config/config.yaml")), _options(AS_MODULE)
        run = Run.decide(store, request)
    if workflow.is_main_process and (run.making or not stale.exists()):
        write_text(stale, str(time.time_ns()))  # Snakemake passes over a newer file with the same content
    words = [str(request.plan), f"--out={out}", f"--reason={request.reason}", *["--no-report"] * (not request.report)]
    words += [f"--cut={request.cut}"] * (request.cut is not None) + ["--dummy-arms"] * request.dummy_arms
    named = any(rule.endswith("analyse") for rule in options.rerun)
    words += ["--", "--forceall"] * (named or bool(workflow.dag_settings and workflow.dag_settings.forceall))
    return list(run.schedule.fingerprints), shlex.join(words)
