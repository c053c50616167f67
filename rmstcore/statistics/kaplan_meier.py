"""The one Kaplan-Meier curve, with the area under it. At a tied time, events come before censorings.

statsmodels' `SurvfuncRight` has the curve, but not its area, the influence values or our rule for near-equal times.
It is a reference in the tests.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmstcore.statistics.times import TOLERANCE, Flags, Floats, Places, before, earliest, rank_times


def quotient(numerator: Any, denominator: Floats) -> Floats:
    """numerator / denominator, where a term with an empty risk set is 0."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def sums_from(values: NDArray[Any]) -> Floats:
    """For each j, the sum of the values from j to the end."""
    return np.cumsum(values[::-1], axis=0)[::-1]


@dataclass(frozen=True)
class Area:
    """A restricted mean and its variance."""

    estimate: float
    variance: float

    @property
    def se(self) -> float:
        return self.variance**0.5


@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """A risk table with a row for each distinct time, of an event or a censoring. Weights make its counts sums.

    After its last time the curve stays level. Ask `supports` before trusting an area.
    """

    time: Floats  # t_j
    at_risk: Floats  # Y_j
    events: Floats  # d_j

    @cached_property
    def hazard(self) -> Floats:
        """d_j / Y_j."""
        return quotient(self.events, self.at_risk)

    @cached_property
    def survival(self) -> Floats:
        """S(t_j), just after the events at t_j."""
        return np.cumprod(1.0 - self.hazard, dtype=np.float64)

    @cached_property
    def greenwood(self) -> Floats:
        """d_j / (Y_j (Y_j − d_j))."""
        return quotient(self.hazard, self.at_risk - self.events)

    @property
    def censored(self) -> Floats:
        """The number censored at t_j."""
        return -np.diff(self.at_risk, append=0.0) - self.events

    @property
    def largest_horizon(self) -> float:
        """The last time, or infinity if the curve has reached 0."""
        return np.inf if self.survival[-1] == 0 else float(self.time[-1])

    def supports(self, horizon: float) -> bool:
        return not before(self.largest_horizon, horizon)

    def rows_before(self, time: Any) -> Any:
        """How many rows are earlier than `time` and not tied with it. For a subject's own time, that is its row."""
        return np.searchsorted(self.time, earliest(time))

    def rows_through(self, time: Any) -> Any:
        """How many rows are earlier than `time` or tied with it."""
        return np.searchsorted(self.time, time * (1 + TOLERANCE), side="right")

    def place(self, time: Floats) -> Places:
        """The row of each of the times from which the table was made."""
        return np.searchsorted(self.time, time, side="right") - 1

    def survival_at(self, time: Any) -> Any:
        """S(t), for one time or many."""
        rows = self.rows_through(time)
        return np.where(rows > 0, self.survival[rows - 1], 1.0)[()]

    def survival_se(self, time: float) -> float:
        """Greenwood's standard error of S(t)."""
        return float(self.survival_at(time) * np.sqrt(self.greenwood[: self.rows_through(time)].sum()))

    def at_risk_at(self, time: Any) -> Any:
        """The number whose time is at least t, for one time or many."""
        return np.append(self.at_risk, 0.0)[self.rows_before(time)]

    def events_through(self, time: float) -> float:
        return float(self.events[: self.rows_through(time)].sum())

    def tail_areas(self, horizon: float) -> Floats:
        """A_j, the area from t_j to the horizon, for every row: 0 from the horizon on."""
        rows = self.rows_before(horizon)
        widths = np.diff(self.time[:rows], append=horizon)
        return np.append(sums_from(widths * self.survival[:rows]), np.zeros(len(self.time) - rows))

    def area(self, horizon: float) -> Area:
        """The exact area up to the horizon, with the variance Σ A_j² d_j / (Y_j (Y_j − d_j)) of unweighted data."""
        rows = self.rows_before(horizon)
        if rows == 0 or self.survival[rows - 1] == 1:
            return Area(float(horizon), 0.0)
        tails = self.tail_areas(horizon)[:rows]
        return Area(float(self.time[0] + tails[0]), float((tails**2 * self.greenwood[:rows]).sum()))

    def _running(self, horizons: Floats) -> tuple[Floats, Floats, Floats]:
        """At each horizon the area, Σ A_j g_j and Σ A_j² g_j, with g_j the Greenwood terms.

        Moving the horizon on by an area a adds a to every A_j, so it adds a Σg_j to the second sum and
        2a Σ A_j g_j + a² Σg_j to the third. All terms are positive, so nothing cancels.
        """
        pieces = self.survival[:-1] * np.diff(self.time)
        total = np.cumsum(self.greenwood)
        area = np.cumsum(np.append(self.time[0], pieces))
        moment = np.cumsum(np.append(0.0, pieces * total[:-1]))
        variance = np.cumsum(np.append(0.0, pieces * (2 * moment[:-1] + pieces * total[:-1])))
        last = self.rows_before(horizons) - 1
        rest = self.survival[last] * (horizons - self.time[last])
        level = (last < 0) | (self.survival[last] == 1)
        return (
            np.where(level, horizons, area[last] + rest),
            np.where(level, 0.0, moment[last] + rest * total[last]),
            np.where(level, 0.0, variance[last] + rest * (2 * moment[last] + rest * total[last])),
        )

    def areas(self, horizons: Floats) -> tuple[Floats, Floats]:
        """The estimates and variances of `area` at many horizons, for the cost of one."""
        area, _, variance = self._running(horizons)
        return area, variance

    def areas_with_covariance(self, horizons: Floats) -> tuple[Floats, Floats]:
        """The areas at increasing horizons, and their covariances Σ_j A_j(h) A_j(h′) g_j = Σ_i φ_i(h) φ_i(h′)."""
        area, moment, variance = self._running(horizons)
        upper = np.triu(variance[:, None] + moment[:, None] * (area - area[:, None]))
        return area, upper + np.triu(upper, 1).T

    def influence(self, horizon: float, place: Places, event: Flags) -> Floats:
        """φ_i = −Σ_j A_j (dN_ij − Y_ij d_j / Y_j) / (Y_j − d_j), the area's derivative in subject i's weight.

        Without weights, Σ φ_i² is the variance of `area`. With weights p, the influence values are p_i φ_i.
        """
        jumps = quotient(self.tail_areas(horizon), self.at_risk - self.events)
        return np.cumsum(jumps * self.hazard)[place] - event * jumps[place]


def kaplan_meier(time: Floats, event: Flags, weights: Floats | None = None) -> KaplanMeier:
    """The curve of at least one subject, in any order. Times are not negative.

    >>> kaplan_meier(np.array([2.0, 1.0, 4.0, 3.0]), np.array([False, True, False, True])).area(4).estimate
    2.875
    """
    distinct, place = rank_times(np.asarray(time, np.float64))
    return from_ranks(distinct, place, np.asarray(event, bool), weights)


def from_ranks(distinct: Floats, place: Places, event: Flags, weights: Floats | None = None) -> KaplanMeier:
    """The curve from what `rank_times` gives, without a sort: for many weightings or resamples of the same times."""
    leaving = np.bincount(place, weights, len(distinct)).astype(np.float64, copy=False)
    events = np.bincount(place, event if weights is None else weights * event, len(distinct))
    return KaplanMeier(distinct, sums_from(leaving), np.asarray(events, np.float64))
