import numpy as np
import pytest
from pytest import approx

from rmstcore.errors import Refusal
from rmstcore.statistics.cox import cox_regression
from rmstcore.statistics.meta.hazards import fisher_test, proportional_hazards, trial_hazard_ratios
from tests.several_trials import PATIENTS, R, as_trials, columns, trial


def fitted(patients):
    trials = as_trials(patients)
    (estimates,), (variances,) = trial_hazard_ratios(trials, trials.as_observed())
    return estimates, variances, proportional_hazards(trials, estimates)


def test_each_trial_agrees_with_coxph_and_cox_zph():
    for found, stat in zip(fitted(PATIENTS), ("log_hr", "variance", "ph_p"), strict=True):
        assert found == approx([each[stat] for each in R["trials"]], rel=1e-8)


def test_several_columns_agree_with_coxph():
    time, event, arm, _ = columns(PATIENTS)
    age = np.array(R["data"]["age"], float)
    fit = cox_regression(np.column_stack([arm, age, arm * age]), time, event)
    assert fit.coefficients == approx(R["interaction"]["coefficients"], rel=1e-8)
    assert fit.covariance == approx(np.array(R["interaction"]["covariance"]), rel=1e-7)


def test_the_two_fits_agree_on_tiny_lopsided_trials_and_on_which_are_finite():
    generator, finite = np.random.default_rng(1), 0
    for _ in range(120):
        first, second = (generator.integers(1, 9, size) * generator.choice([1, -1], size) for size in (2, 25))
        patients = trial("A", first, second * generator.integers(1, 6))
        (estimate,), (variance,), _ = fitted(patients)
        time, event, arm, _ = columns(patients)
        if np.isnan(estimate):
            assert variance == np.inf
            with pytest.raises(Refusal, match="no finite estimate"):
                cox_regression(arm[:, None] * 1.0, time, event)
        else:
            fit, finite = cox_regression(arm[:, None] * 1.0, time, event), finite + 1
            assert (estimate, variance) == approx((fit.coefficients[0], fit.covariance[0, 0]), rel=1e-7, abs=1e-8)
    assert 30 < finite < 110


def test_a_redundant_column_is_refused():
    time, event, arm, _ = columns(PATIENTS)
    with pytest.raises(Refusal, match="redundant"):
        cox_regression(np.column_stack([arm, 1.0 - arm]), time, event)


def test_one_event_time_gives_no_test_of_proportional_hazards():
    (estimate,), _, (p,) = fitted(trial("A", [1, -2, -3], [1, -2]))
    assert np.isfinite(estimate)
    assert np.isnan(p)


def test_fisher_combines_the_tests_that_exist():
    test = fisher_test(np.array([0.2, np.nan, 0.05]))
    assert (test.df, test.p) == (4, approx(0.01 * (1 - np.log(0.01))))
