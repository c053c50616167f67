import numpy as np
import pytest
from scipy.optimize import linprog

from rmstcore.statistics.regional.calibration import Unreachable, calibrate, calibrated
from rmstcore.statistics.regional.trial import RegionalTrial, TargetMoments, has_many_values


def one_region(x):
    n = len(x)
    trial = RegionalTrial.of(np.zeros(n, int), np.arange(n) < n // 2, np.ones(n), np.ones(n, bool))
    return trial, trial.columns(x)


def test_a_target_is_refused_exactly_where_a_linear_program_finds_no_weights():
    random, refused = np.random.default_rng(3), 0
    for _ in range(60):
        x = np.column_stack([random.normal(1.2, 1, 18), random.lognormal(0, 1, 18)])
        g, wanted = np.vstack([np.ones(18), x.T, x.T**2]), np.array([1, 0.3, 1.5, 0.3**2 + 0.6, 1.5**2 + 1])
        possible = linprog(np.zeros(18), A_eq=g, b_eq=wanted).success
        try:
            p = calibrate(*one_region(x), TargetMoments(wanted[1:3], np.array([0.6, 1]))).p
        except Unreachable:
            refused += 1
            assert not possible
        else:
            assert g @ p == pytest.approx(wanted, abs=1e-10)
    assert 5 < refused < 55


def test_two_values_have_weights_in_closed_form():
    x = (np.arange(10) < 2).astype(float)[:, None]
    assert calibrate(*one_region(x), TargetMoments(np.array([0.6]), np.array([np.nan]))).p == pytest.approx(
        [0.3] * 2 + [0.05] * 8
    )


def test_weights_that_do_not_balance_are_not_accepted():
    trial, columns = one_region(np.linspace(0, 1, 20)[:, None])
    found = calibrate(trial, columns, TargetMoments(np.array([0.4]), np.array([0.05])))
    with pytest.raises(Unreachable):
        calibrated(trial, found.constraints, found.p + 1e-9 * (np.arange(20) == 0))


@pytest.mark.parametrize(
    ("values", "many"),
    [([1] * 20, False), ([1] * 20 + [5], False), ([1] * 20 + [5, 3], True), ([1, 2] * 10 + [0], True), ([], False)],
)
def test_many_values_are_more_than_two(values, many):
    assert has_many_values(np.array(values, float)) is many
