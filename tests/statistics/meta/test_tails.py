"""The late-hazard tail and Brown's jackknife, against plain second implementations that work subject by subject."""

import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.meta.areas import brown_areas, by_trial
from rmstcore.statistics.meta.band import pooled_covariance
from rmstcore.statistics.meta.late_hazard import late_areas, late_fourths, late_hazard
from rmstcore.statistics.meta.one_trial import brown_jackknife


def arm(seed):
    """Of 2 to 40 subjects, with ties for odd seeds. Some curves reach 0, and some have no event or no censoring."""
    random = np.random.default_rng(seed)
    n = random.choice([2, 3, 6, 15, 40])
    time = random.uniform(0.1, 8, n)
    return np.ceil(time) if seed % 2 else time, random.random(n) < random.choice([0.1, 0.6, 0.9])


def plain_late(time, event, horizon, weights):
    """The area and S(h). The tail's start does not move with the weights."""
    curve, last = kaplan_meier(time, event, weights), time.max()
    if horizon <= last or event.all():
        return np.array([curve.area(horizon).estimate, curve.survival_at(horizon)])
    start = max(last / 2, np.sort(time)[-10]) if len(time) >= 10 else last / 2
    rate = weights @ (event & (time > last / 2)) / (weights @ np.maximum(time - last / 2, 0))
    survival, length = curve.survival_at(start), horizon - start
    added = -np.expm1(-rate * length) / rate if rate else length
    return np.array([curve.area(start).estimate + survival * added, survival * np.exp(-rate * length)])


@pytest.mark.parametrize("seed", range(24))
def test_the_late_tail_has_the_covariance_of_its_numerical_influence_values(seed):
    (time, event), horizons, step = arm(seed), np.array([1.0, 3.5, 6.9, 7.7, 9, 14]), 1e-5

    def values(weights):
        return np.array([plain_late(time, event, horizon, weights) for horizon in horizons]).T

    slopes = np.array([(values(1 + move) - values(1 - move)) / (2 * step) for move in step * np.eye(len(time))])
    (area, survival), influence = values(np.ones(len(time))), slopes[:, 0]
    curve, tail = kaplan_meier(time, event), late_hazard()
    areas = by_trial(late_areas, [(curve, curve)], horizons)
    assert areas.estimate[0, 0] == approx(area)
    assert [tail.area(curve, horizon) for horizon in horizons] == approx(area)
    covariance = pooled_covariance(areas, np.ones((len(horizons), 1))).astype(float) / 2
    assert covariance == approx(influence.T @ influence, rel=1e-6, abs=1e-8)
    assert [late_fourths(curve, horizon) for horizon in horizons] == approx((influence**4).sum(0), rel=1e-6, abs=1e-8)
    assert tail.survival(curve, 14) == approx((survival[-1], np.linalg.norm(slopes[:, 1, -1])), rel=1e-6, abs=1e-8)
    assert list(tail.course(curve, horizons[-2:])) == approx(survival[-2:])


def test_the_jackknife_is_that_of_refitting_without_each_subject():
    for seed in range(60):
        time, event = arm(seed)
        curves = (kaplan_meier(np.delete(time, out), np.delete(event, out)) for out in range(len(time)))
        areas = [brown_areas(curve, np.array([12.0])).estimate[0] for curve in curves]
        assert brown_jackknife(kaplan_meier(time, event), 12) == approx((len(time) - 1) * np.var(areas), abs=1e-10)
