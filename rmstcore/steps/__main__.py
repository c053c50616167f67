"""`python -m rmstcore.steps RULE FOLDER`: the process of one job."""

import gc
import os
import sys
from pathlib import Path

# With one thread, sums are made in one order, and so give the same bytes on any number of cores.
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "POLARS_MAX_THREADS")


def main() -> None:
    os.environ.update(dict.fromkeys(THREADS, "1"))
    gc.set_threshold(200_000, 20, 100)  # imports make many objects and little garbage
    from rmstcore.steps.rules import run_rule
    from rmstcore.steps.signals import attempt

    rule, root = sys.argv[1], Path(sys.argv[2])
    done = attempt(root.parent, root.name, rule, lambda: run_rule(rule, root))
    gc.freeze()  # spares the collection at exit
    sys.exit(0 if done else 1)


if __name__ == "__main__":
    main()
