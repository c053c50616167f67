import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.censoring import censoring
from rmstcore.statistics.times import restrict
from tests.one_trial import ARM, EVENT, HORIZON, TIME, R, derivatives, plain_area, plain_weights, sample

RULES = ["events_first", "survrm2"]


@pytest.mark.parametrize("ties", RULES)
def test_weights_against_survfit(ties):
    found = censoring(*restrict(TIME[ARM], EVENT[ARM], HORIZON), ties).weights
    assert found == approx(np.array(R["ipcw"][ties]["weights"])[ARM], rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_with_events_first_the_weighted_mean_is_the_kaplan_meier_area(seed):
    time, event = sample(seed)
    y, known = restrict(time, event, 8)
    weights = censoring(y, known, "events_first").weights
    assert weights.sum() == approx(len(time))
    assert np.average(y, weights=weights) == approx(plain_area(time, event, 8))


@pytest.mark.parametrize("ties", RULES)
@pytest.mark.parametrize("horizon", [8, 100])
def test_the_term_is_the_derivative_through_the_curve(ties, horizon):
    y, known = restrict(*sample(2), horizon)
    values = np.random.default_rng(0).normal(size=len(y))
    curve = censoring(y, known, ties)
    numerical = derivatives(lambda cases: values @ plain_weights(y, known, ties, cases), len(y))
    assert curve.term(values * curve.weights) == approx(numerical, abs=1e-7)


@pytest.mark.parametrize("ties", RULES)
def test_without_censoring_the_weights_are_one_and_the_term_is_zero(ties):
    curve = censoring(np.array([2.0, 1, 2]), np.ones(3, bool), ties)
    assert curve.weights.tolist() == [1, 1, 1] and curve.term(np.arange(3.0)).tolist() == [0, 0, 0]
