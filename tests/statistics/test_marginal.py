import numpy as np
from pytest import approx

from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.marginal import adjusted_means
from tests.one_trial import ARM, EVENT, HORIZON, TIME, X


def test_without_covariates_it_is_kaplan_meier():
    fit = adjusted_means(TIME, EVENT, ARM, X[:, :0], HORIZON)
    areas = [kaplan_meier(TIME[arm], EVENT[arm]).area(HORIZON) for arm in (ARM, ~ARM)]
    assert fit.means.tolist() == [area.estimate for area in areas]
    assert fit.covariance == approx(np.diag([area.variance for area in areas]), rel=1e-13)


def test_recoding_the_covariates_changes_nothing():
    fit = adjusted_means(TIME, EVENT, ARM, X[:, 1:], HORIZON)
    other = adjusted_means(TIME, EVENT, ~ARM, X[:, 1:] @ [[1e6, 1e-3], [0, -1]] + 1e4, HORIZON)
    assert other.means[::-1] == approx(fit.means, rel=1e-9)
    assert other.covariance[::-1, ::-1] == approx(fit.covariance, rel=1e-8)


def test_the_standard_error_holds_under_stratified_blocks_where_the_unadjusted_one_is_too_large():
    generator, size, found = np.random.default_rng(4), 240, []
    stratum, arm = np.arange(size) < size / 2, np.arange(size) % 3 > 0
    for _ in range(500):
        age = generator.normal(size=size)
        death, leaving = generator.exponential(np.exp(2 * stratum + age / 2)), generator.uniform(1, 20, size)
        data = np.minimum(death, leaving), death <= leaving, arm
        for x in np.column_stack([stratum, age]), np.empty((size, 0)):
            difference = adjusted_means(*data, x, 5.0).contrasts(0.95)["difference"]
            found.append(difference.estimate / difference.se)
    assert np.std(found[::2]) == approx(1, abs=0.1)  # three Monte Carlo errors
    assert np.std(found[1::2]) < 0.9
