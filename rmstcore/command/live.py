"""The one line on a terminal that shows how far a run has come, and the time left."""

import math
import os
import re
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path

# Only Snakemake knows how many jobs its options leave to run, so the counts come from its log.
_COUNTS = re.compile(rb"(?m)^(?:total +(?P<planned>\d+)|(?P<done>\d+) of (?P<total>\d+) steps \(\S+\) done)")
_BAR = 16
_ERASE = "\r\x1b[K"


def on_terminal() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


class LiveLine:
    """The time left takes the jobs to come to be as long, on average, as those that are done."""

    def __init__(self, log: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self.log, self.clock = log, clock
        self.began = self.jobs_began = self.end = clock()
        self.done = self.total = self.bytes_read = 0
        self.latest = self.shown = ""

    def note(self, latest: str) -> None:
        self.latest = latest

    def draw(self) -> None:
        self._read()
        line = self._text()[: shutil.get_terminal_size().columns - 1]  # one that wrapped could not be erased
        if line != self.shown:
            self.shown = line
            print(_ERASE + line, end="", flush=True)

    def erase(self) -> None:
        print(_ERASE, end="", flush=True)

    def _read(self) -> None:
        with self.log.open("rb") as log:
            log.seek(self.bytes_read)
            lines, ending, _ = log.read().rpartition(b"\n")
        self.bytes_read += len(lines + ending)
        for found in _COUNTS.finditer(lines):
            self.done, self.total = int(found["done"] or 0), int(found["total"] or found["planned"])
            if self.done:
                self._forecast()
            else:
                self.jobs_began = self.clock()

    def _forecast(self) -> None:
        self.end = self.jobs_began + (self.clock() - self.jobs_began) * self.total / self.done

    def _text(self) -> str:
        now = self.clock()
        parts = [f"{_duration(now - self.began)} so far"]
        if self.total:
            bar = ("#" * (_BAR * self.done // self.total)).ljust(_BAR, "-")
            parts.insert(0, f"[{bar}] {self.done}/{self.total} jobs")
        if 0 < self.done < self.total:
            if now >= self.end:  # the jobs that are running are slower ones
                self._forecast()
            parts.append(f"about {_duration(max(math.ceil(self.end - now), 1))} left")
        return ", ".join(parts) + (f" | {self.latest}" if self.latest else "")


def _duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{seconds:.0f} s" if seconds < 100 else f"{hours} h " * bool(hours) + f"{minutes} min"
