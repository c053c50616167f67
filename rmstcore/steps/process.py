"""The process that Snakemake starts for a job, of a cut or of a study."""

import gc
import os
import sys
from collections.abc import Callable
from typing import NoReturn

# With one thread, sums are made in one order, and so give the same bytes on any number of cores.
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def collect_seldom() -> None:
    """Imports make many objects and little garbage."""
    gc.set_threshold(200_000, 20, 100)


def run_process(job: Callable[[], bool]) -> NoReturn:
    """`job` returns whether it was done. Nothing may have imported numpy before this."""
    os.environ.update(dict.fromkeys(THREADS, "1"))
    collect_seldom()
    done = job()
    gc.freeze()  # spares the collection at exit
    sys.exit(0 if done else 1)
