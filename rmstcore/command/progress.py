"""Running the workflow while showing how far it has come."""

import errno
import os
import shutil
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TypeVar

from rmstcore.command.live import LiveLine, on_terminal
from rmstcore.command.main import command_line
from rmstcore.errors import Failure
from rmstcore.provenance.store import Store
from rmstcore.steps.cycle import LifeCycle, Request
from rmstcore.steps.launch import LOG, launch
from rmstcore.steps.options import SnakemakeOptions
from rmstcore.steps.signals import Signals

Begun = TypeVar("Begun", bound=LifeCycle)


def shown(path: Path) -> str:
    """A path as short as the user's folder allows."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def carry_out(
    begin: Callable[[Store, Request], Begun],
    summarise: Callable[[Begun], None],
    request: Request,
    out: Path,
    cores: int,
    extra: list[str],
) -> int:
    """A command that makes sealed folders, from its arguments to its exit status."""
    options, status = SnakemakeOptions.read(extra), 0
    with options.open(out, command_line()) as store:
        with store.recording():
            run = begin(store, options.applied(request))
            for line in run.intentions():
                print(line, file=sys.stderr if options.showing else sys.stdout)
            if options.read_only:
                with options.delivering(run.work):
                    status = launch(run.work, cores, extra, store.lock.fileno())
            else:
                store.close(run_workflow(run, cores, extra) if run.making else run.finish())
        if not (options.showing or status):
            summarise(run)
    return status


def run_workflow(run: LifeCycle, cores: int, extra: list[str]) -> str:
    """Returns the outcome. Snakemake's own output is shown only to those who gave it options."""
    store, work, signals = run.store, run.work, Signals(run.work)
    live = LiveLine(work / LOG) if on_terminal() else None
    say = live.note if live else print

    def tick() -> None:
        for signal in signals.new():
            if signal.outcome == "done" and signal.rule not in ("environment", "inherit"):
                say(f"{signal.unit}: {signal.rule} done")
            if signal.rule == "validate":  # the check before publishing needs pandera, which can load while jobs run
                import_module("rmstcore.results.schema")
        if live:
            live.draw()

    store.record("started")
    try:
        status = launch(work, cores, extra, store.lock.fileno(), tick)
    finally:
        if live:
            live.erase()
    said = (work / LOG).read_text("utf-8", "replace")
    if status:
        _blame_the_disk(work, [said, *(signal.message for signal in signals.all())])
    outcome = run.finish()
    if status and outcome != "done":
        last = "\n".join(said.strip().splitlines()[-12:])
        raise Failure(f"Snakemake ended with status {status}. Nothing that was sealed has changed. It said:\n{last}")
    if extra:
        print(said, end="")
    return outcome


def _blame_the_disk(work: Path, messages: list[str]) -> None:
    """A job on a full disk may be unable to say so, and what it does say would mislead."""
    complaints = [os.strerror(number) for number in (errno.ENOSPC, errno.EDQUOT)]
    if shutil.disk_usage(work).free < 1e6 or any(words in message for words in complaints for message in messages):
        raise OSError(errno.ENOSPC, complaints[0])
