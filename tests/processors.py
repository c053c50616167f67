"""Seeded analyses for a child process to compute as another processor would: `python -m tests.processors FOLDER`."""

import sys
from pathlib import Path

import numpy as np

from rmstcore.statistics.bands import difference_curve, horizon_grid
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.meta.areas import brown_areas, by_trial, exponential_areas
from rmstcore.statistics.meta.band import band_reach
from rmstcore.statistics.pooling import reml
from tests.support import analyse
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, TWO_ARM, records, write_data, write_plan

GRID = horizon_grid([730.0])
META = {"id": "trials", "kind": "meta", "horizons": [10], "bootstrap": 20}
LATE = [
    TWO_ARM | {"methods": ["km", "ipcw", "pseudo"], "covariates": ["age"], "resamples": 1000},
    REGIONAL | {"weightings": ["calibration", "logit", "boosted"], "moments": 2, "link": "log"},
    # No tree can split on `rare`, so every number of trees is as good.
    {"id": "unsplit", "kind": "regional", "horizons": [10], "weightings": ["boosted"], "covariates": ["rare"]}
    | {"estimators": ["km"]},
    META | {"methods": ["pooled_km", "peto_quintile", "stewart_parmar", "cox"], "models": ["reml", "pm"]},
]


def arms(generator, n, end=2400):
    for mean in (1500, 1300):
        death, lost = np.ceil(generator.exponential(mean, n)), np.ceil(generator.uniform(end / 4, end, n))
        yield kaplan_meier(np.minimum(death, lost), death <= lost)


def one_trial_band(seed):
    generator = np.random.default_rng(seed)
    return np.concatenate(difference_curve([tuple(arms(generator, 200))], GRID, 0.95, generator, resamples=300).band)


def meta_band(seed):
    generator = np.random.default_rng(seed)
    curves = [tuple(arms(generator, 80, end)) for end in (500, 900, 2400)]
    areas = by_trial(brown_areas if seed % 4 else exponential_areas, curves, GRID[40:])
    pooled = reml(areas.difference.T, areas.difference_variance.T, knapp=True)
    return pooled.estimate - band_reach(areas, pooled, np.ones(60, bool), 0.95, generator, 300)


def each_kind(folder, seed=1):
    folder.mkdir(parents=True)
    rows = [row | {"site": f"S{at // 4 % 4}", "rare": int(at < 9)} for at, row in enumerate(records(240, seed))]
    write_data(folder / "trial.csv", rows)
    watch = SEQUENTIAL | {"planned_events": 240, "tests": ["windows", "logrank"]}
    plan = write_plan(folder, cuts=CUTS, analyses=[watch, *(entry | {"cuts": ["late"]} for entry in LATE)])
    plan.write_text(plan.read_text().replace('"entry": "entry"', '"entry": "entry", "trial": "site"'))
    analyse(plan, folder / "out")


if __name__ == "__main__":
    root = Path(sys.argv[1])
    each_kind(root)
    for band in (one_trial_band, meta_band):
        np.savetxt(root / f"{band.__name__}.csv", [band(seed) for seed in range(60)], "%.17g", ",")
