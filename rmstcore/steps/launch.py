"""Starting Snakemake so that neither it nor its jobs outlive the command."""

import contextlib
import gc
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from rmstcore.files import bundled
from rmstcore.steps.process import collect_seldom

LOG = "snakemake.log"


def launch(work: Path, cores: int, extra: Sequence[str], lock: int, tick: Callable[[], None] | None = None) -> int:
    """Run the workflow on a staged work folder, calling `tick` as it goes. Returns Snakemake's exit status.

    Without `tick`, its output goes to the user, and not to the log.
    """
    command = [sys.executable, "-P", "-m", __name__, "--snakefile", str(bundled("Snakefile"))]
    command += ["--directory", str(work), "--cores", str(cores), "--scheduler", "greedy", "--keep-going", "--nolock"]
    # Snakemake's caches would otherwise go to the home folder.
    environment = os.environ | {"XDG_CACHE_HOME": str(work / "_cache"), "PYTHONUTF8": "1", "TZ": "UTC"}
    with (work / LOG).open("ab") as log:
        process = subprocess.Popen(
            [*command, *with_profiles(extra)],
            stdin=subprocess.PIPE,
            stdout=log if tick else None,
            stderr=log if tick else None,
            env=environment,
            pass_fds=[lock],  # the folder stays locked until Snakemake too is gone
            start_new_session=True,
        )
    with process:
        try:
            return _wait(process, tick) if tick else process.wait()
        except KeyboardInterrupt:
            _signal(process, signal.SIGINT)  # lets an executor cancel its jobs
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(30)
            raise
        finally:
            _signal(process, signal.SIGKILL)


def with_profiles(extra: Sequence[str]) -> list[str]:
    """`--profile slurm` means ours, unless the user has a folder of that name, here or where Snakemake looks."""
    words = list(extra)
    for at, name in enumerate(words[1:], 1):
        ours = bundled("workflow/profiles") / name
        theirs = (Path(name), Path.home() / ".config/snakemake" / name, Path("/etc/xdg/snakemake", name))
        if words[at - 1] == "--profile" and ours.is_dir() and not any(path.is_dir() for path in theirs):
            words[at] = str(ours)
    return words


def _wait(process: subprocess.Popen[bytes], tick: Callable[[], None]) -> int:
    waiter = threading.Thread(target=process.wait, daemon=True)
    waiter.start()
    while waiter.is_alive():
        waiter.join(0.2)
        tick()
    return process.returncode


def _signal(process: subprocess.Popen[bytes], number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, number)


def _snakemake() -> None:
    """Snakemake, with a watch on the command's pipe: it closes however the command dies, and all jobs then die too."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a command started with & inherits it as ignored
    collect_seldom()
    from snakemake.cli import main

    sys.argv[0] = "snakemake"  # its name in its own messages
    try:
        main()
    finally:
        gc.freeze()
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):  # its scheduler leaves these, and Python would wait a second
                thread.cancel()


if __name__ == "__main__":
    _snakemake()
