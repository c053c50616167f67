"""Small simulation studies for the tests."""

import contextlib
import io
from pathlib import Path

import yaml

from rmstcore.analyses.simulation.replicates import Replicates
from rmstcore.analyses.simulation.summary import Summary
from rmstcore.files import bundled
from rmstcore.plan.simulation.study import Simulation, load_simulation
from rmstcore.provenance.store import Store
from rmstcore.steps.cycle import Request
from rmstcore.steps.process import run_job
from rmstcore.steps.simulation import SimulationFolder
from rmstcore.steps.study import StudyRun

NAME = SimulationFolder.NAME
TRIAL = {"replicates": 20, "control": 0.5, "experimental": 0.3, "accrual": 2, "loss": 0.05}
REGIONS = [{"name": "North", "size": 120}, {"name": "South", "size": 80, "experimental": 0.5}]
TWO_ARM = TRIAL | {"id": "once", "kind": "two_arm", "regions": REGIONS, "cutoff": 5, "horizons": [2]}
SEQUENTIAL = TRIAL | {"id": "looks", "kind": "sequential", "size": 200, "looks": [1.5, 3, 5], "tests": ["logrank"]}


def shipped(name, id, **changes):
    """A scenario of a shipped study, as keys."""
    scenarios = load_simulation(bundled(f"config/simulations/{name}.yaml")).scenarios
    return next(one for one in scenarios if one.id == id).model_dump(mode="json", exclude_unset=True) | changes


def keys(*scenarios, **top):
    return {"format": 1, "study": {"id": "TEST"}, "seed": 1, "time_unit": "years", "scenarios": list(scenarios), **top}


def study_of(scenario, **top):
    study = Simulation.model_validate(keys(scenario, **top))
    return study, study.scenarios[0]


def rows_of(scenario, **top):
    """The result rows by method, horizon, group, term and stat."""
    study, scenario = study_of(scenario, **top)
    replicates = Replicates.run(study, scenario, range(1, scenario.replicates + 1))
    return {row[2:7]: row for row in Summary(study, scenario, replicates, NAME).rows()}


def values_of(scenario, **top):
    return {key: row.value for key, row in rows_of(scenario, **top).items()}


def write_study(folder, *scenarios, **top):
    path = Path(folder) / "scenarios.yaml"
    path.write_text(yaml.safe_dump(keys(*scenarios, **top), sort_keys=False))
    return path


def simulate(path, out, report=False, stop_after=None, reason=""):
    """Do what `rmst simulate` does, without Snakemake. Returns the chunks that it had to run, or None if up to date."""
    with Store(Path(out), ["rmst", "simulate"]) as store, store.recording():
        run = StudyRun(SimulationFolder, store, Request(path, report=report, reason=reason))
        if not run.making:
            store.close(run.finish())
            return None
        left = [unit for unit, chunk in run.folder.chunks.items() if not chunk.is_done(run.folder.resumable)]
        jobs = [
            *(("replicate", unit) for unit in left),
            *((rule, NAME) for rule in ["gather", *["report"] * report, "seal"]),
        ]
        with contextlib.redirect_stdout(io.StringIO()):
            all(run_job(rule, run.work / unit) for rule, unit in jobs[:stop_after])
        store.close(run.finish())
        return left
