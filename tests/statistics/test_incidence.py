import numpy as np
import pytest

from rmstcore.statistics.incidence import aalen_johansen, time_lost_pseudo_values
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.pseudo_values import pseudo_values


def sample(seed):
    """Small, and heavily tied for even seeds. The status is 1 for the cause and 2 for a competing event."""
    random = np.random.default_rng(seed)
    n = random.integers(2, 25)
    return random.uniform(0, 9, n).round(seed % 2 * 6), random.integers(0, 3, n), float(random.integers(1, 11))


def plain_time_lost(time, status, horizon, weights):
    lost, free = 0.0, 1.0
    for t in np.unique(time[time < horizon]):
        at_risk = weights[time >= t].sum()
        lost += free * weights[(time == t) & (status == 1)].sum() / at_risk * (horizon - t)
        free *= 1 - weights[(time == t) & (status > 0)].sum() / at_risk
    return lost


def test_tied_times_give_the_values_of_r():
    """From the multi-state `survfit` of survival 3.5-3, with `rmean = 8`."""
    time, status = np.array([1.0, 2, 2, 2, 4, 5, 7, 9]), np.array([1, 1, 2, 0, 2, 1, 0, 1])
    lost = aalen_johansen(time, status == 1, status == 2).time_lost(8)
    assert (lost.estimate, lost.se) == pytest.approx((2.09375, 0.994430289946208), rel=1e-13)


@pytest.mark.parametrize("seed", range(30))
def test_the_variance_is_the_sum_of_squared_derivatives_in_the_case_weights(seed):
    time, status, horizon = sample(seed)
    lost = aalen_johansen(time, status == 1, status == 2).time_lost(horizon)
    # A step along the imaginary axis gives a derivative without the rounding of a difference.
    moved = np.array([plain_time_lost(time, status, horizon, 1 + 1e-20j * one) for one in np.eye(len(time))])
    assert lost.estimate == pytest.approx(moved[0].real, abs=1e-12)
    assert lost.variance == pytest.approx(((moved.imag / 1e-20) ** 2).sum(), abs=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_pseudo_values_are_those_of_leaving_each_subject_out(seed):
    time, status, horizon = sample(seed)
    n = len(time)
    without = [plain_time_lost(np.delete(time, i), np.delete(status, i), horizon, np.ones(n - 1)) for i in range(n)]
    expected = n * plain_time_lost(time, status, horizon, np.ones(n)) - (n - 1) * np.array(without)
    assert time_lost_pseudo_values(time, status == 1, status == 2, horizon) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_the_causes_share_the_time_that_kaplan_meier_loses(seed):
    time, status, horizon = sample(seed)
    curve, area = aalen_johansen(time, status == 1, status == 2), kaplan_meier(time, status > 0).area(horizon)
    lost = curve.time_lost(horizon).estimate + curve.competing.time_lost(horizon).estimate
    assert lost == pytest.approx(horizon - area.estimate)
    assert curve.at(time) + curve.competing.at(time) == pytest.approx(1 - curve.overall.survival_at(time))
    alone = aalen_johansen(time, status > 0, status < 0).time_lost(horizon)
    assert alone.variance == pytest.approx(area.variance, abs=1e-12)


def test_pseudo_values_keep_their_digits_in_a_large_trial():
    random = np.random.default_rng(1)
    time, event = random.exponential(size=100_000), random.random(100_000) < 0.7
    found = time_lost_pseudo_values(time, event, event & False, 2.0)
    assert np.abs(found - (2 - pseudo_values(time, event, 2.0))).max() < 1e-7


def test_without_censoring_those_free_of_the_cause_lose_exactly_nothing():
    random = np.random.default_rng(2)
    time, cause = random.exponential(size=5000), random.random(5000) < 0.5
    assert not time_lost_pseudo_values(time, cause, ~cause, 2.0)[~cause].any()
