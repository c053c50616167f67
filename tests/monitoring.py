"""Taking the looks of a small simulated trial in memory, as the pipeline would."""

import json

import numpy as np
import pandas as pd

from rmstcore.analyses.job import Job, run_all
from rmstcore.data.prepare import prepare
from rmstcore.plan.model import Plan

CUTS = [{"id": "one", "cutoff": 16}, {"id": "two", "cutoff": 24}, {"id": "three", "cutoff": 36}]
SAFETY = {"spending": "jennison_turnbull", "alpha": 0.2, "first_look": 0.025}
ENTRY = {"id": "watch", "kind": "sequential", "planned_events": 150, "window": 6, "safety": SAFETY}


def trial(seed=1, n=160, benefit=1.0):
    random, treated = np.random.default_rng(seed), np.arange(n) % 2 == 0
    death, lost = random.exponential(18 * np.where(treated, benefit, 1)), random.uniform(20, 90, n)
    columns = {"arm": np.where(treated, "Drug", "Placebo"), "entry": random.uniform(0, 20, n).round(1)}
    return pd.DataFrame(
        {"id": np.arange(n), **columns, "time": np.minimum(death, lost).round(2), "died": 1 * (death < lost)}
    )


def document(cuts=CUTS, data=None, **entry):
    """A key of the entry that is None is left out."""
    columns = {"subject": "id", "arm": "arm", "time": "time", "event": "died", "entry": "entry"}
    arms = {"experimental": "Drug", "control": "Placebo"}
    return {
        "format": 1,
        "study": {"id": "WATCH-1"},
        "data": {"file": "trial.csv", "time_unit": "months", "columns": columns, "arms": arms} | (data or {}),
        "cuts": cuts,
        "analyses": [{key: value for key, value in (ENTRY | entry).items() if value is not None}],
    }


def monitor(table, store=None, reason="", only=None, **plan):
    """The rows of each cut. `store` holds the looks between calls, as strict JSON."""
    store, whole, found = {} if store is None else store, Plan.model_validate(document(**plan)), {}
    for cut in only or [cut.id for cut in whole.cuts]:
        part = whole.at(cut)
        looks = {earlier.id: json.loads(store[earlier.id]) for earlier in part.cuts if earlier.id in store}
        done = {"validate": prepare(part, lambda path: table).outputs["watch"]}
        output = run_all(Job(part, part.analyses[0], done, looks, reason)).done["pool"]
        store[cut], found[cut] = json.dumps(output.state["look"], allow_nan=False), output.rows
    return found


def stats(rows, term="test", method="windows"):
    return {row.stat: row.value for row in rows.where(method=method, term=term)}


def warnings(rows):
    return {row.stat: row.note for row in rows.where(term="warning")}
