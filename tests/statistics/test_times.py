import numpy as np
import pytest

from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.times import apply_cutoff, rank_times, restrict, tie_times
from tests.one_trial import sample


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_times_that_differ_by_rounding_are_tied_in_any_unit(unit):
    distinct, place = rank_times(np.array([0.1 + 0.2, 0.3 + 1e-10, 0.0, 0.3, 0.0]) * unit)
    assert place.tolist() == [1, 2, 0, 1, 0]
    assert distinct.tolist() == [0, 0.3 * unit, (0.3 + 1e-10) * unit]


def test_a_far_time_does_not_merge_near_ones():
    assert len(rank_times(np.array([1.0, 1.001, 1e15]))[0]) == 3


def test_the_scale_of_a_subtraction_ties_its_remainder_with_zero():
    residuals = np.array([0.0, 0.1 + 0.2 - 0.3])
    assert len(set(tie_times(residuals))) == 2
    assert tie_times(residuals, scale=0.3).tolist() == [0, 0]


def test_a_time_tied_with_the_horizon_reaches_it():
    y, known = restrict(np.array([0.3, 0.2999, 0.1, 5.0]), np.array([False, False, True, False]), 0.1 + 0.2)
    assert y.tolist() == [0.1 + 0.2, 0.2999, 0.1, 0.1 + 0.2]
    assert known.tolist() == [True, False, True, True]


def test_the_rule_does_not_move_the_area_of_a_large_continuous_sample():
    time, event = sample(1, 300_000, tied=False)
    order = np.argsort(time)
    survival = np.cumprod(1 - event[order] / np.arange(len(time), 0, -1))
    untied = np.append(1, survival) @ np.diff(np.minimum(np.concatenate([[0], time[order], [15]]), 15))
    assert kaplan_meier(time, event).area(15).estimate == pytest.approx(untied, abs=1e-10)


@pytest.mark.parametrize(
    ("first_day", "kept", "time", "event"),
    [(0, [1, 1, 1, 0, 0], [10, 10, 2], [1, 0, 1]), (1, [1, 1, 1, 1, 0], [10, 11, 2, 1], [1, 1, 1, 0])],
)
def test_a_cutoff(first_day, kept, time, event):
    entry, times = np.array([0.0, 0, 5, 10, 11]), np.array([10.0, 11, 2, 3, 1])
    for per_unit in (1, 30.4375):
        found = apply_cutoff(entry, times / per_unit, np.ones(5, bool), 10, first_day, per_unit)
        assert found[0].tolist() == kept
        assert found[1] * per_unit == pytest.approx(time, rel=1e-15)
        assert found[2].tolist() == event


def test_an_event_on_the_cutoff_counts_in_decimal_years():
    assert 2025.3 - 2025.2 < 0.1
    kept, time, event = apply_cutoff(np.array([2025.2]), np.array([0.1]), np.array([True]), 2025.3, 0)
    assert (kept[0], time[0], event[0]) == (True, 0.1, True)
