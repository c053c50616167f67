"""Validation of a simulated CSV file with 200 unused columns: a million subjects against 100,000.

Each size runs in a process of its own, so that its peak memory counts Arrow's as well as Python's. Then 20,000
subjects in an .rds file, half of whose unused columns are text, are timed against the same in a CSV file.
"""

import gzip
import json
import resource
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Ratio, seconds

SMALL, LARGE, UNUSED = 100_000, 1_000_000, 200
IN_R = 20_000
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


def _serialised(values: Any, attributes: dict[str, Any] | None = None) -> bytes:
    """An array of numbers or ASCII text, or a list of such arrays, in R's format."""
    if isinstance(values, list):
        kind, body = 19, b"".join(map(_serialised, values))
    elif values.dtype.kind in "if":
        kind, body = (
            (13, values.astype(">i4").tobytes()) if values.dtype.kind == "i" else (14, values.astype(">f8").tobytes())
        )
    else:
        kind, body = 16, b"".join(map(_string, values))
    if attributes:
        pairs = (
            struct.pack(">2i", 0x402, 1) + _string(name) + _serialised(np.array(value))
            for name, value in attributes.items()
        )
        kind, body = kind | 0x300, body + b"".join(pairs) + struct.pack(">i", 254)
    return struct.pack(">2i", kind, len(values)) + body


def _string(text: str) -> bytes:
    return struct.pack(">2i", 0x40009, len(text)) + text.encode()


def write_rds(plan: Path) -> Path:
    """The plan's CSV file as `saveRDS` would write it, and a plan for that."""
    import pandas as pd

    frame = pd.read_csv(plan.parent / "trial.csv", dtype={f"unused{at}": str for at in range(0, UNUSED, 2)})
    about = {"names": [*frame], "class": ["data.frame"], "row.names": [-(2**31), -len(frame)]}
    body = _serialised([frame[name].to_numpy() for name in frame], about)
    (plan.parent / "trial.rds").write_bytes(gzip.compress(b"X\n" + struct.pack(">3i", 2, 0x40202, 0x20300) + body, 6))
    (plan.parent / "rds.yaml").write_text(PLAN.replace("trial.csv", "trial.rds"))
    return plan.parent / "rds.yaml"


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


def _r_against_csv() -> Ratio:
    with tempfile.TemporaryDirectory() as folder:
        plan = write_trial(Path(folder), IN_R)
        in_r, in_csv = seconds(partial(validate, write_rds(plan)), partial(validate, plan), repeats=3)
    return Ratio(f"Validate {IN_R:,} subjects in an .rds file", in_r, in_csv, "the same in a CSV file", at_most=3)


def measure() -> Iterator[Ratio]:
    (small_time, small_peak), (large_time, large_peak) = _measured(SMALL), _measured(LARGE)
    what, against = f"Validate a million subjects with {UNUSED} unused columns", "100,000 subjects"
    yield Ratio(f"{what}: time", large_time, small_time, against)
    yield Ratio(f"{what}: peak memory", large_peak, small_peak, against, "MB", at_most=10)
    yield _r_against_csv()


if __name__ == "__main__":
    print(json.dumps(validate(Path(sys.argv[1]))))
