import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.kaplan_meier import Area, from_ranks, kaplan_meier
from rmstcore.statistics.times import rank_times
from tests.one_trial import ARM, EVENT, HORIZON, TIME, R, derivatives, plain_area, sample


def curve_of(times, events):
    return kaplan_meier(np.array(times, float), np.array(events, bool))


def test_tiny_unsorted_data_against_fractions():
    curve = curve_of([3, 1, 5, 1, 3], [1, 0, 0, 1, 0])
    assert curve.survival == approx([4 / 5, 8 / 15, 8 / 15])
    assert curve.tail_areas(4) == approx([32 / 15, 8 / 15, 0])
    assert curve.area(4).estimate == approx(47 / 15)
    assert curve.area(4).variance == approx((32 / 15) ** 2 / 20 + (8 / 15) ** 2 / 6)
    assert curve.at_risk_at(np.array([0, 1, 2, 5, 6])).tolist() == [5, 5, 3, 1, 0]
    assert curve.survival_at(np.array([0.5, 1, 9])) == approx([1, 4 / 5, 8 / 15])


def test_against_survfit():
    for arm, rows in {"experimental": ARM, "control": ~ARM}.items():
        area = kaplan_meier(TIME[rows], EVENT[rows]).area(HORIZON)
        assert {"estimate": area.estimate, "se": area.se} == approx(R["km"][arm], rel=1e-12)
    curve = kaplan_meier(TIME, EVENT)
    found = curve.survival_at(HORIZON), curve.survival_se(HORIZON), curve.at_risk_at(HORIZON)
    assert found == approx(tuple(R["survival"].values()), rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_many_horizons_and_influence_values_agree_with_one_area(seed):
    time, event = sample(seed, 25, tied=seed % 2)
    curve = kaplan_meier(time, event)
    horizons = np.array([1e-4, 1, 2.5, 7, 30])
    estimates, variances = curve.areas(horizons)
    influence = np.array([curve.influence(h, curve.place(time), event) for h in horizons])
    assert estimates == approx([plain_area(time, event, h) for h in horizons], rel=1e-13)
    assert estimates == approx([curve.area(h).estimate for h in horizons], rel=1e-13)
    assert variances == approx([curve.area(h).variance for h in horizons], rel=1e-12)
    assert curve.areas_with_covariance(horizons)[1] == approx(influence @ influence.T, rel=1e-11, abs=1e-20)


def test_weighted_influence_is_the_derivative_in_the_case_weights():
    time, event = sample(3)
    weights = np.random.default_rng(0).uniform(0.2, 2, len(time))
    curve = kaplan_meier(time, event, weights)
    numerical = derivatives(lambda cases: plain_area(time, event, 9, cases * weights), len(time))
    assert weights * curve.influence(9, curve.place(time), event) == approx(numerical, abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_whole_weights_are_repeated_rows_and_their_scale_is_idle(seed):
    time, event = sample(seed)
    counts = np.random.default_rng(seed).poisson(1, len(time))
    repeated = kaplan_meier(np.repeat(time, counts), np.repeat(event, counts)).area(12)
    weighted = from_ranks(*rank_times(time), event, counts.astype(float)).area(12)
    assert (weighted.estimate, weighted.variance) == approx((repeated.estimate, repeated.variance))
    assert kaplan_meier(time, event, counts * 1e-9).area(12).estimate == approx(repeated.estimate)


def test_order_and_unit_change_nothing():
    time, event = sample(4)
    area = kaplan_meier(time, event).area(10)
    assert kaplan_meier(time[::-1], event[::-1]).area(10) == area
    # Two ways to convert a unit round differently, and must still be tied.
    converted = np.where(event, time * 0.1, time / 10)
    assert len(set(converted)) > len(set(time))
    other = kaplan_meier(converted, event).area(1)
    assert (other.estimate * 10, other.se * 10) == approx((area.estimate, area.se), rel=1e-13)


def test_support():
    assert curve_of([0.1, 0.3], [1, 0]).supports(0.1 + 0.2)
    assert not curve_of([1, 3], [1, 0]).supports(3.0001)
    assert not curve_of([1, 3, 3], [1, 1, 0]).supports(4)
    assert curve_of([1, 3, 3], [0, 1, 1]).supports(1e9)


def test_edges():
    assert curve_of([0.1, 0.2, 0.7, 0.9], [0, 0, 1, 0]).area(0.7) == Area(0.7, 0)
    assert curve_of([0, -0.0], [1, 1]).area(5) == Area(0, 0)
    assert curve_of([0.1 + 0.2, 1], [1, 0]).events_through(0.3) == 1
