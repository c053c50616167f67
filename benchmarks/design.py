"""Whole designs, from their keys to every result row."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import rmstcore
from benchmarks.harness import Ratio, seconds

TRIAL = {
    "time_unit": "months",
    "control": 0.06,
    "experimental": {"rates": [0.06, 0.033], "changes": [3]},
    "accrual": {"until": [6, 24], "shares": [0.15, 0.85]},
    "loss": {"experimental": 0.004, "control": 0.006},
    "size": 500,
    "power": 0.9,
}
FIXED = {"cutoff": 40, "horizons": [24]}
REGIONS = {
    "size": None,
    "regions": [{"name": name, "size": size} for name, size in (("A", 80), ("B", 220), ("C", 200))],
}
LOOKS = {"fractions": [0.6, 0.8, 1], "futility": {"spending": "hwang_shih_decani", "gamma": -4}}
DESIGNS = {
    "one analysis": (FIXED, 0.1),
    "one analysis, Weibull": (FIXED | {"control": {"weibull": {"shape": 0.9, "scale": 16}}}, 0.1),
    "one analysis in three regions": (FIXED | REGIONS, 0.1),
    "three looks with futility, placed by information": (LOOKS | {"cutoff": 40, "rmst_horizons": 15}, 2),
    "three looks with futility, growing horizon": (LOOKS | {"looks": [22, 28, 40], "rmst_horizons": [14, 20, 24]}, 2),
}


def measure() -> Iterator[Ratio]:
    works = [partial(rmstcore.design, **TRIAL | keys) for keys, _ in DESIGNS.values()]
    *ours, drawing = seconds(*works, lambda: np.random.default_rng(1).standard_normal(50_000_000), repeats=3)
    for (what, (_, target)), time in zip(DESIGNS.items(), ours, strict=True):
        yield Ratio(f"Design: {what}", time, drawing, "drawing 50 million normal numbers", at_most=target)
