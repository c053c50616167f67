import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.simulation.trials import Scenario
from scripts import make_meta_example


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (Scenario(), [0.7727, 2.0023]),
        (Scenario(proportional=False), [-0.2731, 0.2635]),
        (Scenario(sigma2=0.1, tau2=0.1), [0.7666, 1.9344]),
        (Scenario(beta=0, sigma2=0.1, tau2=0.1), [0, 0]),
    ],
)
def test_true_values_at_5_and_10_years(scenario, expected):
    assert scenario.true_difference([5, 10]) == approx(expected, abs=5e-5)


@pytest.mark.parametrize("proportional", [True, False])
def test_drawn_trials_have_the_true_difference_which_the_correlation_moves(proportional):
    design = {"trials": 40_000, "patients": 4, "sigma2": 0.5, "tau2": 1.0, "proportional": proportional}
    data = Scenario(rho=-0.8, **design).draw(np.random.default_rng(0))
    arms = data.experimental, ~data.experimental
    first, second = (kaplan_meier(data.time[arm], data.event[arm]).area(5).estimate for arm in arms)
    assert first - second == approx(Scenario(rho=-0.8, **design).true_difference(5), abs=0.035)
    assert first - second != approx(Scenario(**design).true_difference(5), abs=0.1)


def test_each_trial_is_censored_over_its_own_three_years():
    data = Scenario(trials=60, patients=2000).draw(np.random.default_rng(0))
    censored = [data.time[(data.trial == trial) & ~data.event] for trial in range(60)]
    assert [np.ptp(times) for times in censored] == approx([3] * 60, abs=0.1)
    starts = [times.min() for times in censored]
    assert (min(starts), max(starts)) == approx((2.2, 8.8), abs=0.25)


def test_the_example_is_what_the_generator_makes():
    assert make_meta_example.PATH.read_text() == make_meta_example.text()
