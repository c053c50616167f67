import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.regression import TERMS, NotEstimable, ipcw_outcome, pseudo_outcome
from tests.one_trial import ARM, EVENT, HORIZON, TIME, R, X

OUTCOMES = {
    "ipcw": lambda time, event, horizon: ipcw_outcome(time, event, ARM, horizon, "survrm2"),
    "pseudo": pseudo_outcome,
}


def plain_tian_covariance(beta, weights, term):
    x = np.column_stack([np.ones(len(X)), X])
    y, known = np.minimum(TIME, HORIZON), weights > 0
    mean = x @ beta if term == "difference" else np.exp(x @ beta)
    s = x * (weights * ((HORIZON - y if term == "rmtl_ratio" else y) - mean))[:, None]
    later = (y >= y[:, None]) & np.equal.outer(ARM, ARM)
    n = later.sum(axis=1, keepdims=True)
    c = ~known[:, None] * (later @ s) / n
    kappa = s + c - later.T @ (c / n)
    inverse = np.linalg.inv(x.T @ x if term == "difference" else (x.T * mean) @ x)
    return inverse @ kappa.T @ kappa @ inverse


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("ties", ["survrm2", "events_first"])
def test_ipcw_against_glm_and_the_plain_variance(term, ties):
    fit, expected = ipcw_outcome(TIME, EVENT, ARM, HORIZON, ties).regress(X, term), R["ipcw"][ties]
    assert fit.coefficients == approx(expected[term], rel=1e-9)
    assert fit.covariance == approx(plain_tian_covariance(fit.coefficients, np.array(expected["weights"]), term))


@pytest.mark.parametrize("term", TERMS)
def test_pseudo_against_glm(term):
    fit = pseudo_outcome(TIME, EVENT, HORIZON).regress(X, term)
    assert fit.coefficients == approx(R["pseudo"][term]["coefficients"], rel=1e-9)
    assert fit.se == approx(R["pseudo"][term]["se"], rel=1e-9)


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("method", OUTCOMES)
def test_the_units_and_origins_of_times_and_covariates_change_nothing(method, term):
    fit = OUTCOMES[method](TIME, EVENT, HORIZON).regress(X, term)
    other = OUTCOMES[method](TIME / 365.25, EVENT, HORIZON / 365.25).regress(X * [1, 1e6, 1e-6] + [0, 1e13, 0], term)
    unit = 365.25 if term == "difference" else 1
    assert (other.coefficients[1] * unit, other.se[1] * unit) == approx((fit.coefficients[1], fit.se[1]), rel=1e-9)


@pytest.mark.parametrize("method", OUTCOMES)
def test_an_arm_that_loses_no_time_has_no_ratio_of_time_lost(method):
    outcome = OUTCOMES[method](np.where(ARM, 30.0, TIME), ~ARM, HORIZON)
    assert np.isfinite(outcome.regress(X, "ratio").se).all()
    with pytest.raises(NotEstimable, match="no finite solution"):
        outcome.regress(X, "rmtl_ratio")


@pytest.mark.parametrize("method", OUTCOMES)
def test_without_events_the_variance_is_exactly_zero(method):
    assert not OUTCOMES[method](TIME, np.zeros_like(EVENT), 7.3).regress(X).se.any()


@pytest.mark.parametrize("term", TERMS)
def test_collinear_columns_are_refused(term):
    with pytest.raises(NotEstimable, match="collinear"):
        ipcw_outcome(TIME, EVENT, ARM, HORIZON, "survrm2").regress(np.column_stack([X, X[:, 1] - X[:, 2]]), term)
