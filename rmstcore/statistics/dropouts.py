"""The restricted mean when dropouts have δ times the hazard of a donor curve, and the δ at which a claim is lost.

Nothing is imputed. The formulas are in docs/methods/tipping-point.md. At a tied time the order is events, dropouts,
other censorings.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.optimize import brentq

from rmstcore.statistics.kaplan_meier import Area, from_ranks, quotient
from rmstcore.statistics.times import Flags, Floats, before, rank_times

DOUBLINGS = 10  # the search ends at δ = 1,024, or at its reciprocal
_STEPS = 4  # in each doubling


class Assumption(NamedTuple):
    """Each arm's δ, from 0 to infinity. The donor is the arm itself, or with `jump_to_reference` the control arm."""

    experimental: float
    control: float
    jump_to_reference: bool = False


@dataclass(frozen=True, eq=False)
class ArmHazards:
    """One arm, at the times before the horizon at which either arm has an event or a dropout."""

    q: Floats  # of the event, d_j / Y_j
    rho: Floats  # of dropping out, r_j / (Y_j − d_j)
    q_variance: Floats
    rho_variance: Floats

    def variance(self, by_q: Floats, by_rho: Floats | float = 0.0) -> float:
        """Of an estimate that has these derivatives in the arm's hazards, which are uncorrelated."""
        return float((by_q**2 * self.q_variance + by_rho**2 * self.rho_variance).sum())


class _Mean(NamedTuple):
    """An arm's restricted mean, and its derivatives in the arm's own hazards and in the donor's."""

    estimate: float
    by_q: Floats
    by_rho: Floats
    by_donor: Floats


@dataclass(frozen=True, eq=False)
class DropoutTrial:
    """Both arms up to one horizon, which their Kaplan-Meier curves must support."""

    horizon: float
    time: Floats  # t_j
    experimental: ArmHazards
    control: ArmHazards

    @classmethod
    def of(cls, time: Floats, event: Flags, dropout: Flags, experimental: Flags, horizon: float) -> "DropoutTrial":
        """From subjects in any order. No dropout has the event."""
        distinct, place = rank_times(time)
        rows = (np.bincount(place, event | dropout) > 0) & before(distinct, horizon)
        arms = []
        for arm in (experimental, ~experimental):
            curve = from_ranks(distinct, place[arm], event[arm])
            y, q, staying = curve.at_risk[rows], curve.hazard[rows], (curve.at_risk - curve.events)[rows]
            rho = quotient(from_ranks(distinct, place[arm], dropout[arm]).events[rows], staying)
            arms.append(ArmHazards(q, rho, quotient(q * (1 - q), y), quotient(rho * (1 - rho), staying)))
        return cls(horizon, distinct[rows], *arms)

    def area(self, arm: ArmHazards, delta: float) -> Area:
        """Of an arm that is its own donor.

        >>> status = np.array([2, 1, 0, 1, 0])
        >>> trial = DropoutTrial.of(np.arange(1.0, 6), status == 1, status == 2, np.ones(5, bool), 5)
        >>> round(trial.area(trial.experimental, 2).estimate, 12)
        3.753125
        """
        mean = self._mean(arm, arm, delta)
        return Area(mean.estimate, arm.variance(mean.by_q + mean.by_donor, mean.by_rho))

    def compare(self, assumed: Assumption) -> tuple[Area, Area, Area]:
        """The experimental arm, the control arm, and their difference."""
        one, zero = self.experimental, self.control
        control = self.area(zero, assumed.control)
        if not assumed.jump_to_reference:
            treated = self.area(one, assumed.experimental)
            return treated, control, difference(treated, control)
        first, second = self._mean(one, zero, assumed.experimental), self._mean(zero, zero, assumed.control)
        own = one.variance(first.by_q, first.by_rho)
        shared = zero.variance(first.by_donor - second.by_q - second.by_donor, second.by_rho)
        treated = Area(first.estimate, own + zero.variance(first.by_donor))
        return treated, control, Area(first.estimate - second.estimate, own + shared)

    def _mean(self, arm: ArmHazards, donor: ArmHazards, delta: float) -> _Mean:
        q, rho, at_once = arm.q, arm.rho, math.isinf(delta)
        nothing = np.zeros(len(q))
        if not (q.any() or (rho.any() and (at_once or (delta and donor.q.any())))):
            return _Mean(self.horizon, nothing, nothing, nothing)  # rounding must not pass for time lost
        width = np.diff(self.time, append=self.horizon)
        stays = (1 - q) * (1 - rho)
        on_study = np.append(1.0, np.cumprod(stays)[:-1])  # P_j
        if at_once:
            m = by_donor = nothing
        else:
            s = (1 - donor.q) ** delta
            m = _recur(width, s[1:], backward=True)  # the time that a dropout still lives
            off_study = np.append(0.0, _recur(on_study * (1 - q) * rho, s[1:])[:-1])  # D_j
            by_donor = -delta * quotient(s * off_study * m, 1 - donor.q)
        w = _recur(rho * m + (1 - rho) * width, (1 - rho[:-1]) * (1 - q[1:]), backward=True)
        u = width + np.append((1 - q[1:]) * w[1:], 0.0)  # the time that one who stays still lives
        estimate = self.time[0] + (1 - q[0]) * w[0]
        return _Mean(float(estimate), -on_study * w, on_study * (1 - q) * (m - u), by_donor)


def _recur(terms: Floats, factors: Floats, *, backward: bool = False) -> Floats:
    """x_{j+1} = terms_{j+1} + factors_j x_j, or backward x_j = terms_j + factors_j x_{j+1}.

    This is a bidiagonal system. Dividing by the factors' running product would solve it too, but that underflows at a
    large δ.
    """
    band = np.zeros((2, len(terms)), order="F")
    band[1, :-1] = -factors
    return np.asarray(dtbsv(1, band, terms, lower=1, trans=int(backward), diag=1), np.float64)


def difference(experimental: Area, control: Area) -> Area:
    """Of independent arms."""
    return Area(experimental.estimate - control.estimate, experimental.variance + control.variance)


def first_failure(slack: Callable[[float], float], direction: int) -> float:
    """The first δ, from 1 up (`direction` 1) or down (−1), at which `slack` is not positive; NaN if there is none.

    The standard error changes with δ too, so `slack` need not be monotonic. Hence the steps before the root finder.

    >>> round(first_failure(lambda delta: 3 - delta, 1), 9)
    3.0
    """
    passed = None
    for step in range(DOUBLINGS * _STEPS + 1):
        delta = 2.0 ** (direction * step / _STEPS)
        if not slack(delta) > 0:
            return delta if passed is None else float(brentq(slack, passed, delta, xtol=1e-15, rtol=1e-12))
        passed = delta
    return math.nan
