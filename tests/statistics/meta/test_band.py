import numpy as np
import pytest
from pytest import approx
from scipy import special

from rmstcore.kinds.meta.curve import TrialCurves
from rmstcore.kinds.meta.methods import METHODS, MODELS
from rmstcore.kinds.meta.plan import Meta
from rmstcore.statistics.meta.band import band_range, t_critical_values
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.simulation.trials import Scenario
from tests.statistics.models import pool


def critical(covariance, df):
    return t_critical_values(covariance, np.array(df), 0.95, np.random.default_rng(0), 60_000)


def test_independent_horizons_get_sidaks_level_whatever_their_degrees_of_freedom():
    df = [2, 4, 4, 30]
    assert special.stdtr(df, -critical(np.diag([1.0, 4, 9, 16]), df)) == approx((1 - 0.95**0.25) / 2, rel=0.06)


def test_identical_horizons_get_the_pointwise_quantile():
    found = critical(np.ones((3, 3)), [4, 4, 4])
    assert found == approx(2.776, rel=0.02)
    assert (found >= special.stdtrit(4, 0.975) - 1e-12).all()


@pytest.mark.parametrize(
    ("events", "expected"), [([3, 12, 30, 40], [0, 1, 1, 0]), ([12, 9, 30, 40], [0, 0, 1, 0]), ([1, 2, 3, 4], [0] * 4)]
)
def test_the_band_needs_two_trials_and_enough_events_from_there_on(events, expected):
    variances = np.array([[1, 1], [1, 1], [1, 1], [1, np.inf]])
    inside = band_range(pool(np.zeros((4, 2)), variances, "fixed"), np.column_stack([events, [50] * 4]))
    assert inside.tolist() == expected


def test_random_effects_need_three_trials():
    pooled = pool(np.arange(6.0).reshape(2, 3), [[1, 1, 1], [1, 1, np.inf]], "reml_hk")
    assert band_range(pooled, np.full((2, 3), 50)).tolist() == [True, False]


def test_under_heterogeneity_the_random_effects_bands_cover_and_the_fixed_one_does_not():
    scenario, grid = Scenario(patients=600, sigma2=0.1, tau2=0.1), np.linspace(0.5, 5, 10)
    truth, entry, generator = (
        scenario.true_difference(grid),
        Meta(id="a", kind="meta", horizons=5),
        np.random.default_rng(3),
    )

    def covered():
        curves = TrialCurves.of(Trials.of(**vars(scenario.draw(generator))), grid, METHODS["pooled_km"], entry)
        for model in ("reml_hk", "size", "fixed"):
            pooled, reach = curves.pooled(MODELS[model], np.full(5, 150.0), 0.95, generator, 1000)
            yield not (abs(pooled.estimate - truth) > reach).any()

    random, by_size, fixed = np.mean([list(covered()) for _ in range(250)], axis=0)
    assert 0.925 < random < 0.99
    assert 0.925 < by_size < 0.99
    assert fixed < 0.7
