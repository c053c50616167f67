"""A simulation study from its file to its sealed report: on two cores against one, and what is not estimation.

The study is Table 1 of Lueza et al., as it is shipped: 8 scenarios of 1,000 replicates.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.harness import Ratio
from rmstcore.files import bundled
from rmstcore.plan.simulation.study import load_simulation
from rmstcore.provenance.manifest import listing
from rmstcore.provenance.trail import Trail


def write_study(path: Path) -> Path:
    keys = load_simulation(bundled("config/simulations/lueza.yaml")).model_dump(mode="json", exclude_unset=True)
    keys["scenarios"] = [scenario for scenario in keys["scenarios"] if scenario["id"].startswith("table1-")]
    path.write_text(yaml.safe_dump(keys, sort_keys=False))
    return path


def command_seconds(path: Path, out: Path, cores: int) -> float:
    command = [str(Path(sys.executable).with_name("rmst")), "simulate", str(path), "--out", str(out)]
    start = time.perf_counter()
    subprocess.run([*command, "--cores", str(cores)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = write_study(folder / "scenarios.yaml")
        one, two = (command_seconds(path, folder / str(cores), cores) for cores in (1, 2))
        if listing(folder / "1/simulation/replicates") != listing(folder / "2/simulation/replicates"):
            raise AssertionError("the replicates depend on the number of cores")
        rest = one - Trail.read(folder / "1").seals()["simulation"]["estimation_seconds"]
    yield Ratio("A study of 8,000 meta-analyses on two cores, to its report", two, one, "one core", at_most=1 / 1.7)
    yield Ratio("Its generating of data, orchestration and report", rest, one, "the whole study", at_most=1 / 3)
