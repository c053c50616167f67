import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from rmstcore.statistics.inference import equality_test, infer, infer_ratio, log_ratio


@pytest.mark.parametrize(("df", "law"), [(None, stats.norm()), (4.5, stats.t(4.5))])
def test_intervals_and_p_values(df, law):
    found = infer(3, 2, 0.9, df)
    assert (found.lower, found.upper) == approx([3 + 2 * limit for limit in law.interval(0.9)])
    assert found.p == approx(2 * law.sf(1.5))
    assert infer(3, 2, 1 - found.p, df).lower == approx(0, abs=1e-9)


def test_a_far_tail_keeps_its_digits_and_no_variance_gives_no_test():
    assert infer(-20, 1, 0.95).p == approx(2 * stats.norm.sf(20), rel=1e-12, abs=0)
    assert math.isnan(infer(1, 0, 0.95).p)


def test_a_ratio():
    found = infer_ratio(*log_ratio(6, 0.36, 3, 0.09), 0.95)
    assert (found.estimate, found.se, found.lower * found.upper) == approx((2, math.sqrt(0.02), 4))
    assert math.isnan(infer_ratio(*log_ratio(0, 0, 3, 0.09), 0.95).estimate)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_equality_is_the_generalised_least_squares_residual(unit):
    generator = np.random.default_rng(1)
    root, estimates = generator.normal(size=(4, 6)), generator.normal(size=4)
    precision = np.linalg.inv(root @ root.T)
    residual = estimates - (precision @ estimates).sum() / precision.sum()
    test = equality_test(estimates * unit, root @ root.T * unit**2)
    assert (test.statistic, test.df) == approx((residual @ precision @ residual, 3))
    assert test.p == approx(stats.chi2.sf(test.statistic, 3))


@pytest.mark.parametrize("covariance", [np.ones((1, 1)), np.ones((3, 3)), np.diag([0.0, 0, 1])])
def test_equality_is_undefined_without_a_full_rank(covariance):
    assert math.isnan(equality_test(np.arange(len(covariance)), covariance).p)
