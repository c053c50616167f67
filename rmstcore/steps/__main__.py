"""`python -m rmstcore.steps RULE UNIT`: the process of one job, in the work folder."""

import gc
import os
import sys
from pathlib import Path

from rmstcore.steps.process import THREADS, collect_seldom, run_job

os.environ.update(dict.fromkeys(THREADS, "1"))  # before anything imports numpy
collect_seldom()
done = run_job(sys.argv[1], Path(sys.argv[2]))
gc.freeze()  # spares the collection at exit
sys.exit(0 if done else 1)
