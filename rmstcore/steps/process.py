"""The process that Snakemake starts for a job, of a cut or of a study."""

import gc
from importlib import import_module
from pathlib import Path

from rmstcore.steps.signals import attempt
from rmstcore.steps.wiring import read_staged

# With one thread, sums are made in one order, and so give the same bytes on any number of cores.
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def collect_seldom() -> None:
    """Imports make many objects and little garbage."""
    gc.set_threshold(200_000, 20, 100)


def run_job(rule: str, unit: Path) -> bool:
    """`unit` is a folder in the work folder. Returns whether the job was done."""
    module = "rmstcore.steps.rules" if read_staged(unit.parent)["sort"] == "cut" else "rmstcore.steps.study"
    return attempt(unit.parent, unit.name, rule, lambda: import_module(module).run_rule(rule, unit))
