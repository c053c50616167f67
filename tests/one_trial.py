"""Simulated trials, R's values for one of them, and slow, plain versions of the one-trial estimators."""

import json
from pathlib import Path

import numpy as np

R = json.loads((Path(__file__).parent / "reference" / "one_trial.json").read_text())
DATA = {name: np.array(values) for name, values in R["data"].items()}
TIME, EVENT, ARM = DATA["time"].astype(float), DATA["event"] == 1, DATA["arm"] == 1
X = np.column_stack([ARM, DATA["age"], DATA["sex"] == "M"]).astype(float)
HORIZON = float(R["horizon"])


def sample(seed, n=40, tied=True):
    """Times and events; tied times are whole numbers, 0 among them."""
    generator = np.random.default_rng(seed)
    death, leaving = generator.exponential(8, n), generator.uniform(0, 20, n)
    if tied:
        death, leaving = np.floor(death), np.floor(leaving)
    return np.minimum(death, leaving), death <= leaving


def plain_area(time, event, horizon, weights=None):
    weights = np.ones(len(time)) if weights is None else weights
    area, survival, last = 0.0, 1.0, 0.0
    for at in sorted(set(time[event & (time < horizon)])):
        area += survival * (at - last)
        survival *= 1 - weights[event & (time == at)].sum() / weights[time >= at].sum()
        last = at
    return area + survival * (horizon - last)


def plain_weights(y, known, ties, cases=None):
    """δ*/G, with G estimated under these case weights."""
    cases = np.ones(len(y)) if cases is None else cases
    weights = known.astype(float)
    for at in set(y[~known]):
        exposed = (y >= at) if ties == "survrm2" else (y > at) | ((y == at) & ~known)
        weights[exposed & known] /= 1 - cases[(y == at) & ~known].sum() / cases[exposed].sum()
    return weights


def derivatives(function, n, step=1e-6):
    """Of a function of the case weights, at weights of 1."""
    return np.array([(function(1 + step * unit) - function(1 - step * unit)) / (2 * step) for unit in np.eye(n)])
