import math

import numpy as np
import pytest

from rmstcore.statistics.dropouts import Assumption, DropoutTrial, first_failure
from rmstcore.statistics.incidence import aalen_johansen
from rmstcore.statistics.kaplan_meier import kaplan_meier

HORIZON = 8.0


def sample(seed, n=20):
    """Heavily tied for even seeds. The status is 1 for an event and 2 for a dropout. Each arm reaches the horizon."""
    random = np.random.default_rng(seed)
    time, status = random.uniform(0, 9, n).round(seed % 2 * 6), random.integers(0, 3, n)
    time[:2] = 9
    return time, status, np.arange(n) % 2 == 0


def trial_of(time, status, treated):
    return DropoutTrial.of(time, status == 1, status == 2, treated, HORIZON)


def plain_mean(time, status, own, donor, delta):
    """Moves the shares that are event-free on and off study forward in time. `own` and `donor` are case weights."""
    on, off, last, area = 1.0, 0.0, 0.0, 0.0
    for t in np.unique(time[time < HORIZON]):
        area += (on + off) * (t - last)
        events, leavers = ((time == t) & (status == code) for code in (1, 2))
        on *= 1 - own[events].sum() / own[time >= t].sum()
        leaving = on * own[leavers].sum() / own[(time >= t) & ~events].sum()
        if delta < math.inf:
            off = off * (1 - donor[events].sum() / donor[time >= t].sum()) ** delta + leaving
        on, last = on - leaving, t
    return area + (on + off) * (HORIZON - last)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "assumed", [(3, 0.5, False), (math.inf, 0, False), (1, 1, True), (2.5, 4, True), (0, math.inf, True)]
)
def test_each_variance_is_the_sum_of_squared_derivatives_in_the_case_weights(seed, assumed):
    time, status, treated = sample(seed)

    def estimates(weights):
        one, zero = weights * treated, weights * ~treated
        first = plain_mean(time, status, one, zero if assumed[2] else one, assumed[0])
        second = plain_mean(time, status, zero, zero, assumed[1])
        return first, second, first - second

    # A step along the imaginary axis gives a derivative without the rounding of a difference.
    moved = np.array([estimates(1 + 1e-20j * one) for one in np.eye(len(time))])
    found = trial_of(time, status, treated).compare(Assumption(*assumed))
    assert [area.estimate for area in found] == pytest.approx(moved[0].real, abs=1e-12)
    assert [area.variance for area in found] == pytest.approx(((moved.imag / 1e-20) ** 2).sum(axis=0), abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_one_infinity_and_zero_are_known_estimators(seed):
    time, status, treated = sample(seed)
    if seed % 3 == 0:  # the arm's curve reaches 0 before the horizon
        time[treated] = np.minimum(time[treated], 6)
        time[0], status[0] = 7, 1
    trial = trial_of(time, status, treated)
    time, status = time[treated], status[treated]
    for delta, event in ((1, status == 1), (math.inf, status > 0)):
        found, known = trial.area(trial.experimental, delta), kaplan_meier(time, event).area(HORIZON)
        assert (found.estimate, found.variance) == pytest.approx((known.estimate, known.variance))
    found, lost = trial.area(trial.experimental, 0), aalen_johansen(time, status == 1, status == 2).time_lost(HORIZON)
    assert (HORIZON - found.estimate, found.variance) == pytest.approx((lost.estimate, lost.variance))


def test_a_huge_delta_does_not_underflow():
    time, status, treated = sample(1, 400)
    trial = trial_of(time, status, treated)
    areas = [trial.area(trial.experimental, delta) for delta in (1, 1024, 1e6, math.inf)]
    assert np.all(np.diff([area.estimate for area in areas]) < 0) and all(area.se > 0 for area in areas)
    assert areas[2].estimate == pytest.approx(plain_mean(time, status, 1.0 * treated, 1.0 * treated, 1e6))


@pytest.mark.parametrize("code", [0, 2])
def test_without_events_no_time_is_lost(code):
    time, status, treated = sample(1)
    *arms, difference = trial_of(time, 0 * status + code, treated).compare(Assumption(3, 1, True))
    assert [area.estimate for area in arms] == [HORIZON, HORIZON]
    assert (difference.estimate, difference.variance) == (0, 0)


def test_the_search_finds_the_first_failure_in_either_direction():
    assert first_failure(lambda delta: (delta - 3) * (delta - 5), 1) == pytest.approx(3)
    assert first_failure(lambda delta: delta - 0.01, -1) == pytest.approx(0.01)
    assert first_failure(lambda delta: 0.0, 1) == 1
    assert first_failure(lambda delta: 1023 - delta, 1) == pytest.approx(1023)
    assert math.isnan(first_failure(lambda delta: 1025 - delta, 1))
