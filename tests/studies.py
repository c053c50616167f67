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
from rmstcore.steps.study import StudyRun
from rmstcore.steps.study_folder import NAME
from rmstcore.steps.study_jobs import run_job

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
        run = StudyRun.begin(store, path, report=report, reason=reason, force=False)
        if run is None:
            return None
        left = run.resume()
        jobs = [*(("replicate", unit) for unit in left), *((rule, NAME) for rule in run.folder.rules)]
        with contextlib.redirect_stdout(io.StringIO()):
            all(run_job(run.folder.work, *job) for job in jobs[:stop_after])
        store.close(run.finish())
        return left
