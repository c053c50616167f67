"""A small simulated trial on disk, for tests of the pipeline and not of the statistics."""

import csv
import json
from pathlib import Path

import numpy as np

from rmstcore.provenance.manifest import listing

TWO_ARM = {"id": "main", "kind": "two_arm", "horizons": [10]}
REGIONAL = {"id": "regions", "kind": "regional", "horizons": [10], "covariates": ["age"], "moments": 1}
SEQUENTIAL = {"id": "watch", "kind": "sequential", "planned_events": 100, "window": 6}
CUTS = [{"id": "early", "cutoff": 20}, {"id": "late", "cutoff": 30}]


def records(n=120, seed=1):
    rng = np.random.default_rng(seed)
    death, lost = rng.exponential(18, n), rng.uniform(15, 45, n)
    return [
        {
            "id": f"SUBJ-{at:03d}",
            "arm": "AB"[at % 2],
            "region": ("East", "West")[at // 2 % 2],
            "entry": round(rng.uniform(0, 12), 1),
            "months": round(min(death[at], lost[at]), 2),
            "died": int(death[at] < lost[at]),
            "age": int(rng.integers(40, 80)),
        }
        for at in range(n)
    ]


def write_data(path, rows):
    with Path(path).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def write_plan(folder, **parts):
    """`plan.yaml` and, unless it is there, `trial.csv`. JSON is YAML."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "trial.csv").exists():
        write_data(folder / "trial.csv", records())
    columns = {"subject": "id", "arm": "arm", "time": "months", "event": "died", "region": "region", "entry": "entry"}
    arms = {"experimental": "A", "control": "B"}
    data = {"file": "trial.csv", "time_unit": "months", "columns": columns, "arms": arms, "simulated": True}
    plan = {"format": 1, "study": {"id": "TEST-1"}, "data": data, "analyses": [TWO_ARM]}
    (folder / "plan.yaml").write_text(json.dumps(plan | {"report": {"engine": "embedded"}} | parts, indent=1))
    return folder / "plan.yaml"


def entries(out):
    return [json.loads(line) for line in (out / "audit.jsonl").read_text().splitlines()]


def sealed(out):
    """The cuts that have been sealed, in order, each as often as it was."""
    return [entry["cut"] for entry in entries(out) if entry["outcome"] == "sealed"]


def contents(folder):
    found = listing(folder)
    assert found
    return found
