"""What the benchmarks share. Each benchmark module has `measure()`, which yields `Ratio`s."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    what: str
    ours: float
    baseline: float
    against: str  # what the baseline is
    unit: str = "s"
    at_most: float | None = None  # the target for ours / baseline

    @property
    def value(self) -> float:
        return self.ours / self.baseline


def seconds(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The least time of each piece of work. They take turns, so that a busy spell falls on all alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for at, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[at] = min(best[at], time.perf_counter() - start)
    return best


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most memory that Python and numpy held for this work at one time."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
