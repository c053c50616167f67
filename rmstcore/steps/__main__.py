"""`python -m rmstcore.steps RULE FOLDER`: the process of one job."""

import sys
from pathlib import Path

from rmstcore.steps.process import run_process


def job() -> bool:
    from rmstcore.steps.rules import run_rule
    from rmstcore.steps.signals import attempt

    rule, root = sys.argv[1], Path(sys.argv[2])
    return attempt(root.parent, root.name, rule, lambda: run_rule(rule, root))


if __name__ == "__main__":
    run_process(job)
