"""Validation of a simulated CSV file with 200 unused columns: a million subjects against 100,000.

Each size runs in a process of its own, so that its peak memory counts Arrow's as well as Python's.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Ratio

SMALL, LARGE, UNUSED = 100_000, 1_000_000, 200
PLAN = """
format: 1
study: {id: SIMULATED}
data:
  file: trial.csv
  simulated: true
  time_unit: days
  columns: {subject: id, arm: arm, time: time, event: event, region: region, entry: entry}
  arms: {experimental: Drug, control: Placebo}
cuts: [{id: final, cutoff: 2024-06-30}]
analyses: [{id: main, kind: regional, horizons: [365], covariates: [age, sex]}]
"""


def write_trial(folder: Path, size: int) -> Path:
    random = np.random.default_rng(size)
    columns = {
        "id": (f"S-{at:07}" for at in random.permutation(size)),
        "arm": random.choice(["Drug", "Placebo"], size),
        "time": random.exponential(700, size).round(6),
        "event": random.integers(0, 2, size),
        "region": random.choice(["Asia", "Europe", "North America"], size),
        "entry": np.datetime64("2021-01-01") + random.integers(0, 1000, size),
        "age": random.normal(60, 10, size).round(1),
        "sex": random.choice(["F", "M"], size),
    }
    unused = [",".join(map(str, row)) for row in random.integers(0, 100, (997, UNUSED))]
    with (folder / "trial.csv").open("w") as file:
        file.write(",".join([*columns, *(f"unused{at}" for at in range(UNUSED))]) + "\n")
        for at, row in enumerate(zip(*columns.values(), strict=True)):
            file.write(f"{','.join(map(str, row))},{unused[at % len(unused)]}\n")
    (folder / "plan.yaml").write_text(PLAN)
    return folder / "plan.yaml"


def validate(plan: Path) -> tuple[float, float]:
    """The CPU seconds after the imports, and the peak megabytes of the whole process."""
    from rmstcore.data.prepare import prepare
    from rmstcore.plan.load import load_plan

    start = time.process_time()
    prepared = prepare(load_plan(plan).at("final"), lambda path: plan.parent / path)
    prepared.outputs["main"].write(plan.parent / "main")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.process_time() - start, peak


def _measured(size: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmarks.reading", str(write_trial(Path(folder), size))]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def measure() -> Iterator[Ratio]:
    (small_time, small_peak), (large_time, large_peak) = _measured(SMALL), _measured(LARGE)
    what, against = f"Validate a million subjects with {UNUSED} unused columns", "100,000 subjects"
    yield Ratio(f"{what}: time", large_time, small_time, against, at_most=15)
    yield Ratio(f"{what}: peak memory", large_peak, small_peak, against, "MB", at_most=10)


if __name__ == "__main__":
    print(json.dumps(validate(Path(sys.argv[1]))))
