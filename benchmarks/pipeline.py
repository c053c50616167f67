"""The whole command, from file to sealed report, against the start-up of Snakemake alone.

The data are simulated in the shape of the International Stroke Trial. To time another plan, such as one for the real
trial, name it in RMST_BENCH_PLAN; RMST_BENCH_LARGE_PLAN does the same for the plan of sixty analyses.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import yaml

from benchmarks.harness import Ratio, seconds
from rmstcore.provenance.manifest import listing

BIN = Path(sys.executable).parent
EMPTY = "an empty Snakemake workflow"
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
        "stroke_type": rng.choice(["LACS", "OTH", "PACS", "POCS", "TACS"], n, p=[0.24, 0.01, 0.4, 0.11, 0.24]),
        "heparin": rng.choice(["none", "low", "medium"], n, p=[0.5, 0.25, 0.25]),
        "infarct_on_ct": rng.integers(0, 2, n),
    }
    folder.mkdir()
    pd.DataFrame(columns).to_csv(folder / "trial.csv", index=False)
    (folder / "plan.yaml").write_text(PLAN)
    return folder / "plan.yaml"


def many_analyses(count: int) -> dict[str, Any]:
    """A plan of a study report's size: five adjusted analyses by subgroup, then a regional one, and so on."""
    subgroups = ["sex", "consciousness", "stroke_type", "heparin", "infarct_on_ct"]
    two_arm = {"kind": "two_arm", "methods": ["km", "ipcw"], "covariates": ["age"]}
    regional = {"kind": "regional", "covariates": ["age", "sbp", "sex"]}
    analyses = [
        {"id": f"a{at}", "horizons": [30 + 120 * at / count]}
        | (regional if at % 6 == 5 else two_arm | {"by": subgroups[at % 5]})
        for at in range(count)
    ]
    return yaml.safe_load(PLAN) | {"analyses": analyses, "report": {"engine": "embedded"}}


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


def large_plans(folder: Path, empty: Callable[[], None]) -> Iterator[Ratio]:
    """`folder` has the simulated trial."""
    content = many_analyses(60)
    if named := os.environ.get("RMST_BENCH_LARGE_PLAN"):
        content = yaml.safe_load(Path(named).read_bytes())
        content["data"]["file"] = str(Path(named).parent.absolute() / content["data"]["file"])
    added = content["analyses"][0] | {"id": "added", "horizons": [170]}
    plans = {
        "whole": content,
        "added": content | {"analyses": [*content["analyses"], added]},
        "six": many_analyses(6),
        "sixty": many_analyses(60),
        "hundreds": many_analyses(600),
    }
    for name, plan in plans.items():
        (folder / f"{name}.yaml").write_text(json.dumps(plan))
    out, again = folder / "whole", folder / "again"

    def run(name: str, into: Path, *flags: str) -> Callable[[], None]:
        return lambda: call("rmst", "run", folder / f"{name}.yaml", "--out", into, *flags)

    def restore() -> None:
        shutil.rmtree(again, ignore_errors=True)
        shutil.copytree(out, again)

    clear = partial(shutil.rmtree, out, ignore_errors=True)
    works = [clear, run("whole", out), restore, run("added", again), restore, run("added", again, "--no-report")]
    start_up, _, whole, _, with_report, _, without = seconds(empty, *works, repeats=2)
    yield Ratio("Sixty analyses, to HTML and PDF", whole, start_up, EMPTY, at_most=10)
    yield Ratio("One analysis added, with the report", with_report, start_up, EMPTY, at_most=7)
    yield Ratio("One analysis added, `--no-report`", without, start_up, EMPTY, at_most=3)
    yield Ratio("The sixty's peak memory", peak(folder / "whole.yaml", folder / "peak"), 800, "the limit", "MB", 1)
    for ending, limit in (("html", 8), ("pdf", 5)):
        size = (out / "final" / f"report.{ending}").stat().st_size / 1e6
        yield Ratio(f"Their {ending.upper()} file", size, limit, "the limit", "MB", at_most=1)
    six, sixty = seconds(run("six", folder / "six"), run("sixty", folder / "sixty"), repeats=1)
    yield Ratio("Sixty analyses, to HTML and PDF", sixty, six, "six", at_most=11)
    few, many = seconds(*(run(name, folder / f"{name}-2", "--no-report") for name in ("sixty", "hundreds")), repeats=1)
    yield Ratio("600 analyses, `--no-report`", many, few, "sixty", at_most=11)


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        out, empty = folder / "out", folder / "Snakefile"
        empty.touch()  # with even one job, Snakemake idles for a second more, which would flatter us
        empty_workflow = partial(call, "snakemake", "--cores", "2", "--snakefile", empty, "--directory", folder)
        simulated = write_trial(folder / "trial", 19_433)
        plan = Path(os.environ.get("RMST_BENCH_PLAN") or simulated)

        def from_nothing(plan: Path = plan) -> None:
            shutil.rmtree(out, ignore_errors=True)
            call("rmst", "run", plan, "--out", out)

        start_up, first, again, verify, hashing = seconds(
            empty_workflow,
            from_nothing,
            lambda: call("rmst", "run", plan, "--out", out),
            lambda: call("rmst", "verify", out),
            lambda: listing(out),
            repeats=5,
        )
        yield Ratio("19,433 subjects, file to HTML and PDF", first, start_up, EMPTY, at_most=4)
        yield Ratio("The same, unchanged", again, start_up, EMPTY, at_most=2)
        yield Ratio("Its peak memory", peak(plan, folder / "memory"), 500, "the limit", "MB", at_most=1)
        yield Ratio("`rmst verify`", verify, hashing + start_up, "hashing, and one Snakemake start-up", at_most=1)
        yield from large_plans(simulated.parent, empty_workflow)
        large = write_trial(folder / "large", 1_000_000)
        (million,) = seconds(lambda: from_nothing(large), repeats=1)
        yield Ratio("A million subjects, file to HTML and PDF", million, first, "19,433 subjects", at_most=10)
        yield Ratio("Its peak memory", peak(large, folder / "large-memory"), 2000, "the limit", "MB", at_most=1)
