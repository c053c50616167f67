"""The whole command, from file to sealed report, against the start-up of Snakemake alone.

The data are simulated in the shape of the International Stroke Trial. To time another plan, such as one for the real
trial, name it in RMST_BENCH_PLAN.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Ratio, seconds
from rmstcore.provenance.manifest import listing

BIN = Path(sys.executable).parent
PLAN = """
format: 1
study: {id: BENCH}
data:
  file: trial.csv
  simulated: true
  time_unit: days
  columns: {subject: subject, arm: arm, time: time, event: event, region: region}
  arms: {experimental: 1, control: 0}
analyses:
  - {id: overall, kind: two_arm, horizons: [180]}
  - {id: regions, kind: regional, horizons: [180], covariates: [age, sbp, delay_hours, sex, consciousness]}
"""


def write_trial(folder: Path, n: int) -> Path:
    rng = np.random.default_rng(0)
    region = rng.integers(0, 7, n)
    death = np.floor(2500 * rng.weibull(0.5, n))
    followed = np.where(rng.random(n) < 0.1, rng.integers(1, 180, n), 180)
    columns = {
        "subject": [f"S-{number:07d}" for number in range(n)],
        "region": np.char.add("Region ", region.astype(str)),
        "arm": rng.integers(0, 2, n),
        "time": np.minimum(death, followed).astype(int),
        "event": (death <= followed).astype(int),
        "age": rng.normal(69 + region, 11).astype(int),
        "sbp": rng.normal(160, 27, n).astype(int),
        "delay_hours": rng.integers(1, 49, n),
        "sex": rng.choice(["F", "M"], n),
        "consciousness": rng.choice(["alert", "drowsy", "unconscious"], n, p=[0.77, 0.21, 0.02]),
    }
    folder.mkdir()
    pd.DataFrame(columns).to_csv(folder / "trial.csv", index=False)
    (folder / "plan.yaml").write_text(PLAN)
    return folder / "plan.yaml"


def call(*command: str | Path) -> None:
    subprocess.run([BIN / command[0], *command[1:]], check=True, capture_output=True)


def peak(plan: Path, out: Path) -> float:
    """Megabytes held by the command, Snakemake and all jobs together, with shared pages counted once."""
    most = 0
    with subprocess.Popen([BIN / "rmst", "run", plan, "--out", out], stdout=subprocess.DEVNULL) as process:
        top = psutil.Process(process.pid)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                held = [each.memory_full_info() for each in (top, *top.children(recursive=True))]
                most = max(most, sum(getattr(memory, "pss", memory.rss) for memory in held))
            time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{plan} did not run")
    return most / 1e6


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        out, empty = folder / "out", folder / "Snakefile"
        empty.touch()  # with even one job, Snakemake idles for a second more, which would flatter us
        plan = Path(os.environ.get("RMST_BENCH_PLAN") or write_trial(folder / "trial", 19_433))

        def from_nothing(plan: Path = plan) -> None:
            shutil.rmtree(out, ignore_errors=True)
            call("rmst", "run", plan, "--out", out)

        start_up, first, again, verify, hashing = seconds(
            lambda: call("snakemake", "--cores", "2", "--snakefile", empty, "--directory", folder),
            from_nothing,
            lambda: call("rmst", "run", plan, "--out", out),
            lambda: call("rmst", "verify", out),
            lambda: listing(out),
            repeats=5,
        )
        yield Ratio("19,433 subjects, file to HTML and PDF", first, start_up, "an empty Snakemake workflow", at_most=8)
        yield Ratio("The same, unchanged", again, start_up, "an empty Snakemake workflow", at_most=2)
        yield Ratio("Its peak memory", peak(plan, folder / "memory"), 500, "the limit", "MB", at_most=1)
        yield Ratio("`rmst verify`", verify, hashing + start_up, "hashing, and one Snakemake start-up", at_most=1)
        large = write_trial(folder / "large", 1_000_000)
        (million,) = seconds(lambda: from_nothing(large), repeats=1)
        yield Ratio("A million subjects, file to HTML and PDF", million, first, "19,433 subjects", at_most=10)
        yield Ratio("Its peak memory", peak(large, folder / "large-memory"), 2000, "the limit", "MB", at_most=1)
