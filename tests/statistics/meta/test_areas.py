import math

import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.meta.areas import brown_areas, brown_survival, by_trial, exponential_areas, extrapolated_area
from rmstcore.statistics.meta.band import pooled_covariance
from tests.several_trials import HORIZON, R, as_trials


def curve_of(*times):
    return kaplan_meier(np.abs(np.array(times, float)), np.array(times) > 0)


def plain_brown(curve, h):
    """The area, and each row's A_j, term by term."""
    last, s = curve.time[-1], curve.survival[-1]
    end = min(h, last)
    area, tails = curve.area(end).estimate, curve.tail_areas(end)
    if h > last and s > 0:
        rate = -math.log(s) / last
        area += (s - math.exp(-rate * h)) / rate
        tails = tails + ((last + 1 / rate) * s - (h + 1 / rate) * math.exp(-rate * h)) / (rate * last)
    return area, tails


def test_areas_within_follow_up_agree_with_survfit():
    found = by_trial(brown_areas, as_trials().curves, np.array([HORIZON], float))
    assert found.estimate[..., 0].transpose() == approx(np.array([each["rmst"] for each in R["trials"]]), rel=1e-12)
    assert found.variance[..., 0].transpose() == approx(np.array([each["se"] for each in R["trials"]]) ** 2, rel=1e-12)


@pytest.mark.parametrize("times", [(1, 2, -2, 4, -6), (1, 2, -3, 6, -6), (1, -2, 3)])
def test_browns_tail_and_its_variance_follow_their_formulas(times):
    curve, horizons = curve_of(*times), np.array([0.5, 3, 6, 6.5, 20])
    found = brown_areas(curve, horizons)
    areas, tails = zip(*(plain_brown(curve, h) for h in horizons), strict=True)
    assert found.estimate == approx(areas)
    assert found.variance == approx([(tail**2 * curve.greenwood).sum() for tail in tails])


def test_the_pooled_covariance_sums_products_of_tail_areas():
    curves, horizons = as_trials().curves, np.array([3.0, 12, 30, 45, 60])
    weights = np.random.default_rng(0).dirichlet(np.ones(4), 5)
    expected = np.zeros((5, 5))
    for share, pair in zip(weights.T, curves, strict=True):
        for curve in pair:
            tails = np.array([plain_brown(curve, h)[1] for h in horizons]) * share[:, None]
            expected += tails * curve.greenwood @ tails.T
    assert pooled_covariance(by_trial(brown_areas, curves, horizons), weights) == approx(expected, rel=1e-10)


def test_a_curve_without_events_stays_at_one():
    curve = curve_of(-0.1, -0.7)
    found = brown_areas(curve, np.array([3.3]))
    assert (found.estimate[0], found.variance[0]) == (3.3, 0)
    assert (extrapolated_area(curve, 3.3), brown_survival(curve, 3.3)) == (approx(2.6), (1, 0))


def test_an_arm_seen_only_at_time_zero_has_no_area():
    curve = kaplan_meier(np.zeros(2), np.array([True, False]))
    for areas in (brown_areas, exponential_areas):
        found = areas(curve, np.array([2.0]))
        assert (found.estimate[0], found.variance[0]) == (0, 0)


def test_survival_in_the_tail_is_a_power_of_the_last_value():
    assert brown_survival(curve_of(1, -2), 4) == approx((0.25, 2 * 0.5 * math.sqrt(0.5 * 0.5 / 2)))


def test_exponential_uses_all_follow_up():
    found, rate = exponential_areas(curve_of(1, 2, -3, 10), np.array([4.0])), 3 / 16
    mean = (1 - math.exp(-4 * rate)) / rate
    assert (found.estimate[0], found.variance[0]) == approx((mean, (4 * math.exp(-4 * rate) - mean) ** 2 / 3))
    without = exponential_areas(curve_of(-1, -2), np.array([4.0]))
    assert (without.estimate[0], without.variance[0]) == (4, 0)
