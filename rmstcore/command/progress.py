"""Running the workflow with a short line for each finished job."""

import errno
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from rmstcore.errors import Failure, Refusal
from rmstcore.provenance.store import Store
from rmstcore.steps.launch import LOG, launch
from rmstcore.steps.signals import Signals


def shown(path: Path) -> str:
    """A path as short as the user's folder allows."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def run_workflow(store: Store, work: Path, cores: int, extra: list[str], finish: Callable[[], str]) -> str:
    """Returns the outcome. Snakemake's own output is shown only to those who gave it options."""
    signals = Signals(work)

    def tick() -> None:
        for signal in signals.new():
            if signal.outcome == "done" and signal.rule not in ("environment", "inherit"):
                print(f"{signal.unit}: {signal.rule} done")

    store.record("started")
    status = launch(work, cores, extra, store.lock.fileno(), tick)
    said = (work / LOG).read_text("utf-8", "replace")
    if status:
        _blame_the_disk(work, [said, *(signal.message for signal in signals.all())])
    outcome = finish()
    if status and outcome != "done":
        last = "\n".join(said.strip().splitlines()[-12:])
        if extra and "snakemake: error:" in last:
            raise Refusal(f"The options after -- are wrong: {last.split('snakemake: error:')[1].strip()}")
        raise Failure(f"Snakemake ended with status {status}. Nothing that was sealed has changed. It said:\n{last}")
    if extra:
        print(said, end="")
    if outcome == "stopped" and not signals.all():
        store.clear_work()
    return outcome


def _blame_the_disk(work: Path, messages: list[str]) -> None:
    """A job on a full disk may be unable to say so, and what it does say would mislead."""
    complaints = [os.strerror(number) for number in (errno.ENOSPC, errno.EDQUOT)]
    if shutil.disk_usage(work).free < 1e6 or any(words in message for words in complaints for message in messages):
        raise OSError(errno.ENOSPC, complaints[0])
