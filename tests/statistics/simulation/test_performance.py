import numpy as np
import pytest

from rmstcore.statistics.simulation.performance import box, of_estimates, tolerance


def test_measures_by_hand():
    estimate, se = np.array([1.0, 2.0, 3.0, 6.0]), np.array([1.0, 1.0, 1.0, 2.0])
    found = of_estimates(estimate, se, estimate - 1.5 * se, estimate + 1.5 * se, 2.0, 1)
    assert [found[name] for name in ("bias", "average_se", "coverage", "power")] == [1, 1.25, 0.75, 0.75]
    assert found["empirical_se"] == pytest.approx((14 / 3) ** 0.5)
    assert of_estimates(-estimate, se, -estimate - 2.5, -estimate + 2.5, 2.0, -1)["power"] == 0.5


def test_each_monte_carlo_error_is_the_spread_of_its_measure_over_studies_even_with_long_tails():
    random, studies = np.random.default_rng(1), []
    for _ in range(600):
        estimate, se = random.laplace(1, 1, 400), random.uniform(0.5, 1.5, 400)
        studies.append(of_estimates(estimate, se, estimate - 2 * se, estimate + 2 * se, 1.0, 1))
    for name in ("bias", "empirical_se", "average_se", "coverage", "power"):
        spread = np.std([study[name] for study in studies])
        assert np.mean([study[f"{name}_mcse"] for study in studies]) == pytest.approx(spread, rel=0.1)


def test_whiskers_stop_short_of_outliers():
    assert list(box(np.array([-9.0, 1, 2, 3, 4, 5, 6, 7, 30])).values()) == [1, 2, 4, 6, 7]


def test_tolerances():
    ours = {"n": 1000, "empirical_se": 0.3, "rate": 0.0, "mean_mcse": 0.01}
    assert tolerance("bias", ours, 0.0, 1000) == pytest.approx(4 * 0.3 * (2 / 1000) ** 0.5)
    assert tolerance("empirical_se", ours, 0.3, 1000) == pytest.approx(4 * 0.3 / 1000**0.5)
    assert tolerance("average_se", ours, 0.2, 1000) == pytest.approx(0.01)
    assert tolerance("mean", ours, 4.0, 1000) == pytest.approx(0.04 * 2**0.5)
    assert tolerance("rate", ours, 0.002, 1000) == pytest.approx(4 * (0.001 * 0.999 * 2 / 1000) ** 0.5)
    assert tolerance("truth", ours, 1.0, 1000) == 0
