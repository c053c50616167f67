"""A simulated trial in three regions, and R's results for the regional tests."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from rmstcore import regional

R = json.loads((Path(__file__).parent / "reference" / "regional.json").read_text())
HORIZON = 24
REGIONS = ["Asia", "Europe", "NA"]


def simulate(size=450, shift=2.0):
    """Times are whole months. Age differs between the regions and modifies the effect; `noise` does neither."""
    random = np.random.default_rng(11)
    region = np.repeat([0, 1, 2], [size * 2 // 9, size * 4 // 9, size - size * 2 // 9 - size * 4 // 9])
    age = np.round(random.normal(60 + shift * region, 8), 1)
    chance = np.where(age > 62, 0.6, 0.4)
    arm = (random.random(size) < chance).astype(int)
    death = np.ceil(random.exponential(20 * np.exp(arm * (0.9 - 0.07 * (age - 62)))))
    dropout = np.ceil(random.exponential(60, size))
    columns = {
        "subject": [f"S{at}" for at in range(size)],
        "region": np.array(REGIONS)[region],
        "arm": arm,
        "time": np.minimum(death, dropout),
        "event": (death <= dropout).astype(int),
        "age": age,
        "sex": np.where(random.random(size) < 0.4 + 0.05 * region, "F", "M"),
        "stage": random.choice(["I", "II", "III"], size),
        "noise": np.round(random.normal(size=size), 3),
        "score": np.round(random.uniform(0.3, 0.8, size), 3),
        "chance": chance,
    }
    return pd.DataFrame(columns)


TRIAL = simulate()


def run(data=TRIAL, **options):
    usual = {"horizons": HORIZON, "time_unit": "months", "arms": {"experimental": 1, "control": 0}}
    return regional(data, **usual | {"subject": "subject", "covariates": ["age", "sex"]} | options)


def by_region(result, term="difference", stat="estimate", **where):
    return np.array([result.value(term, stat, group=region, **where) for region in REGIONS])


def weighted(result, data=TRIAL):
    """The data with each subject's weights."""
    return data.merge(result.details("weights").drop(columns=["region", "arm"]), on="subject", validate="1:1")


def warnings(result):
    """But for the advice on `inference`, which so small a trial often gets and which has its own tests."""
    names = result.to_frame().query("term == 'warning'").stat.tolist()
    return [name for name in names if name != "few_degrees_of_freedom"]
