import math

import numpy as np
from pytest import approx

from rmstcore.statistics.bands import critical_value, difference_curve, horizon_grid
from rmstcore.statistics.inference import quantile
from rmstcore.statistics.kaplan_meier import kaplan_meier
from tests.one_trial import sample


def test_the_grid_holds_each_stated_horizon_exactly_and_once():
    grid = horizon_grid([0.7, 0.21, 0.333])
    assert len(grid) == 101 and {0.7, 0.21, 0.333} <= set(grid)
    assert np.diff(grid).min() > 1e-3


def test_critical_values_with_known_answers():
    generator = np.random.default_rng(0)
    assert critical_value(np.diag([1.0, 4, 9]), 0.9, generator, 100_001) == approx(quantile(0.9 ** (1 / 3)), abs=0.015)
    assert quantile(0.9) <= critical_value(np.ones((3, 3)), 0.9, generator, 100_001) < quantile(0.9) + 0.015


def test_the_band_is_that_of_a_multiplier_for_each_subject():
    arms = [sample(1, 60), sample(2, 50, tied=False)]
    curves = tuple(kaplan_meier(*arm) for arm in arms)
    found = difference_curve([curves], horizon_grid([12]), 0.95, np.random.default_rng(1), resamples=40_000)
    inside = found.horizons >= found.start
    influence = np.hstack(
        [
            [curve.influence(h, curve.place(time), event) for h in found.horizons[inside]]
            for curve, (time, event) in zip(curves, arms, strict=True)
        ]
    )
    sums = np.random.default_rng(2).standard_normal((40_000, 110)) @ influence.T
    assert found.critical == approx(np.quantile(np.abs(sums / found.se[inside]).max(axis=1), 0.95), abs=0.035)
    assert np.isnan(found.band[0]).tolist() == (~inside).tolist()


def test_the_band_covers_the_true_curve_where_pointwise_intervals_do_not():
    generator, grid = np.random.default_rng(3), np.linspace(0.4, 12, 30)
    largest, critical = np.empty((2, 600))
    for at in range(600):
        curves = tuple(kaplan_meier(*sample([at, arm], 150, tied=False)) for arm in (0, 1))
        found = difference_curve([curves], grid, 0.95, generator, resamples=1_000)
        inside = grid >= found.start
        largest[at], critical[at] = np.abs(found.estimate[inside] / found.se[inside]).max(), found.critical
    assert (largest <= critical).mean() == approx(0.95, abs=0.027)  # three standard errors
    assert (largest <= quantile(0.95)).mean() < 0.88


def test_too_few_events_give_no_band():
    curves = kaplan_meier(*sample(1, 60)), kaplan_meier(np.arange(1.0, 21), np.arange(20) < 4)
    found = difference_curve([curves], horizon_grid([12]), 0.95, np.random.default_rng(1))
    assert math.isnan(found.critical) and np.isnan(found.band).all() and found.se[-1] > 0
