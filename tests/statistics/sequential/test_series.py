from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rmstcore.errors import Refusal
from rmstcore.statistics.sequential import series as series_module
from rmstcore.statistics.sequential import windows
from rmstcore.statistics.sequential.ranks import EXPONENTS
from rmstcore.statistics.sequential.series import Series, Test, logrank, rmst, statistic, window_means
from rmstcore.statistics.sequential.trial import MonitoredTrial
from tests.statistics.sequential import plain
from tests.statistics.sequential.plain import CUTOFFS, tied_trial

RANK_TESTS = {name: Test(getattr(series_module, name)) for name in EXPONENTS}
TESTS = [Test(window_means, 6.0), Test(window_means, 6.0, "updated"), Test(rmst, 9.0), *RANK_TESTS.values()]
each_test = pytest.mark.parametrize("test", TESTS, ids=["windows", "updated", "rmst", *RANK_TESTS])


def series_of(test, trial, cutoffs=CUTOFFS):
    return Series([test] * len(cutoffs), [trial.at(cutoff) for cutoff in cutoffs])


def arms_of(trial):
    return trial.experimental, ~trial.experimental


@pytest.mark.parametrize(("seed", "window"), [(1, 6.0), (2, 5.0), (3, 2.0), (4, 30.0)])
def test_the_current_variance_follows_its_formulas(seed, window):
    trial = tied_trial(seed)
    influence, differences = np.zeros((3, len(trial.time))), np.zeros(3)
    for k, cutoff in enumerate(CUTOFFS):
        for member, sign in zip(arms_of(trial), (1, -1), strict=True):
            mean, scores = plain.current(plain.cut(trial, cutoff, member), window)
            z, n = np.array([*scores.values()]), len(scores)
            influence[k, list(scores)] = (z - z.mean()) / np.sqrt(n * (n - 1))
            differences[k] += sign * mean
    series, covariance = series_of(Test(window_means, window), trial), influence @ influence.T
    assert series.covariance(2) == approx(covariance, rel=1e-11)
    assert series.z == approx(differences / np.sqrt(covariance.diagonal()), rel=1e-10)


@pytest.mark.parametrize(("seed", "window"), [(1, 6.0), (2, 5.0), (3, 4.0), (4, 30.0)])
def test_the_updated_variance_follows_its_formulas(seed, window, monkeypatch):
    monkeypatch.setattr(windows, "_BLOCK", 20)
    trial, covariance, difference = tied_trial(seed), np.zeros((3, 3)), 0.0
    for member, sign in zip(arms_of(trial), (1, -1), strict=True):
        arms = [plain.cut(trial, cutoff, member) for cutoff in CUTOFFS]
        means, scores = zip(*(plain.updated(arm, arms[-1], window, CUTOFFS[-1]) for arm in arms), strict=True)
        difference += sign * means[-1]
        for j, k in np.ndindex(3, 3):
            first, second = scores[min(j, k)], scores[max(j, k)]
            covariance[j, k] += np.cov([*first.values()], [second[i] for i in first])[0, 1] / len(second)
    series = series_of(Test(window_means, window, "updated"), trial)
    assert series.covariance(2) == approx(covariance, rel=1e-10)
    assert series.z[2] == approx(difference / np.sqrt(covariance[2, 2]), rel=1e-10)


@pytest.mark.parametrize(("name", "a", "b"), [("logrank", 0, 0), ("peto_peto", 1, 0), ("fleming_harrington", 0.5, 0.5)])
def test_rank_tests_follow_their_formulas(name, a, b):
    trial = tied_trial(5)
    z, influence = map(np.array, zip(*(plain.rank_test(trial, cutoff, a, b) for cutoff in CUTOFFS), strict=True))
    series = series_of(RANK_TESTS[name], trial)
    assert series.z == approx(z, rel=1e-11)
    assert series.covariance(2) == approx(influence @ influence.T, rel=1e-11)


def test_rmst_covariance_is_that_of_derivatives_in_the_case_weights():
    trial, horizons = tied_trial(6, n=30), (6.0, 10.0, 15.0)
    influence = np.zeros((3, 30))
    for k, member in ((k, member) for k in range(3) for member in arms_of(trial)):
        arm = plain.cut(trial, CUTOFFS[k], member)
        for step, subject in zip(np.eye(len(arm)) * 1e-5, arm, strict=True):
            up, down = (plain.weighted_area(arm, 1 + sign * step, horizons[k]) for sign in (1, -1))
            influence[k, subject] = (up - down) / 2e-5
    series = Series([Test(rmst, horizon) for horizon in horizons], [trial.at(cutoff) for cutoff in CUTOFFS])
    assert series.covariance(2) == approx(influence @ influence.T, rel=1e-7)


@each_test
@pytest.mark.parametrize("unit", [0.1, 1 / 365.25, 7.0])
def test_neither_unit_nor_order_matters(test, unit):
    """In tenths, residuals that are tied differ by rounding."""
    trial, order = tied_trial(7), np.random.default_rng(0).permutation(60)
    other = MonitoredTrial(
        trial.entry[order] * unit + 3.3, trial.time[order] * unit, trial.event[order], trial.experimental[order]
    )
    scaled = replace(test, horizon=test.horizon and test.horizon * unit)
    ours, theirs = series_of(test, trial), series_of(scaled, other, [cutoff * unit + 3.3 for cutoff in CUTOFFS])
    assert theirs.z == approx(ours.z, rel=1e-9)
    assert theirs.correlation(2) == approx(ours.correlation(2), rel=1e-9)


@each_test
def test_swapping_the_arms_turns_the_sign(test):
    trial = tied_trial(8)
    ours, swapped = series_of(test, trial), series_of(test, replace(trial, experimental=~trial.experimental))
    assert swapped.z == approx(-ours.z, rel=1e-11)
    assert swapped.correlation(2) == approx(ours.correlation(2), rel=1e-11)


@each_test
def test_longer_survival_is_above_zero_and_agrees_with_the_other_tests(test):
    trial = tied_trial(9, n=200)
    trial = replace(trial, time=trial.time * np.where(trial.experimental, 3, 1))
    series = Series([Test(logrank), test], [trial.at(40)] * 2)
    assert series.z[1] > 3
    assert series.correlation(1)[0, 1] > 0.6


@each_test
def test_no_events_or_an_empty_arm_give_no_test_and_no_correlation(test):
    trial = tied_trial(10)
    eventless = replace(trial, entry=np.where(trial.event, trial.entry + 14, trial.entry))
    late_arm = replace(trial, entry=trial.entry + 14 * trial.experimental)
    for series in (series_of(test, eventless), series_of(test, late_arm)):
        assert np.isnan(series.z[0])
        assert np.isfinite(series.z[2])
        assert np.isfinite(series.correlation(2)).all()
    assert series_of(test, late_arm).correlation(2)[0].tolist() == [1, 0, 0]


@pytest.mark.parametrize("variance", ["current", "updated"])
def test_windows_have_no_variance_with_one_subject_or_identical_ones(variance):
    test, entry = Test(window_means, 0.7, variance), np.zeros(6)
    alone = MonitoredTrial(entry, np.arange(1.0, 7), np.ones(6, bool), np.arange(6) < 1)
    alike = MonitoredTrial(entry, np.repeat([0.3, 1.9], 3), np.ones(6, bool), np.arange(6) < 3)
    assert np.isnan(statistic(test, alone.at(9)).z)
    assert statistic(test, alike.at(9)).variance == 0


def test_a_tiny_window_costs_the_current_variance_nothing_and_is_refused_by_the_updated():
    snapshot = tied_trial(11).at(40)
    assert np.isfinite(statistic(Test(window_means, 1.7e-4), snapshot).z)
    with pytest.raises(Refusal, match="windows, and `variance: updated` takes 10,000"):
        statistic(Test(window_means, 1.7e-4, "updated"), snapshot)
