"""Competing risks: the Aalen-Johansen curve of one cause, the time lost to it, and exact pseudo-values of that time.

The formulas are in docs/methods/competing-risks.md.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmstcore.statistics.kaplan_meier import Area, KaplanMeier, from_ranks, quotient, sums_from
from rmstcore.statistics.times import Flags, Floats, Places, before, rank_times

_ROUNDING = 1e-14  # of the horizon, in one estimate of the time lost


@dataclass(frozen=True, eq=False)
class Incidence:
    """The cumulative incidence of one cause. Ask `overall.supports` before trusting an area."""

    overall: KaplanMeier  # of any event: t_j, Y_j, d_j and S
    events: Floats  # c_j, of the cause

    @property
    def competing(self) -> "Incidence":
        """The incidence of all the other causes together."""
        return Incidence(self.overall, self.overall.events - self.events)

    @cached_property
    def _step(self) -> Floats:
        """S(t_j−) / Y_j, which each event of the cause adds to the curve."""
        return quotient(np.append(1.0, self.overall.survival[:-1]), self.overall.at_risk)

    def at(self, time: Floats) -> Floats:
        """The curve at these times, with the events there."""
        return np.append(0.0, np.cumsum(self._step * self.events))[self.overall.rows_through(time)]

    def losses(self, horizon: float) -> tuple[Floats, Floats]:
        """a_j, the time lost by each event of the cause at t_j, and Σ_{l > j} a_l c_l. Both are 0 from the horizon."""
        each = self._step * np.where(before(self.overall.time, horizon), horizon - self.overall.time, 0.0)
        return each, np.append(sums_from(each * self.events)[1:], 0.0)

    def time_lost(self, horizon: float) -> Area:
        """The area under the curve, with the sum of the subjects' squared influence values as its variance."""
        y, d, c = self.overall.at_risk, self.overall.events, self.events
        a, later = self.losses(horizon)
        b = quotient(later, y - d)
        terms = quotient(a**2 * c * (y - c) - 2 * a * b * c * (y - d) + b**2 * d * (y - d), y)
        return Area(float((a * c).sum()), max(float(terms.sum()), 0.0))


def aalen_johansen(time: Floats, cause: Flags, competing: Flags) -> Incidence:
    """The curve of at least one subject, in any order. Nobody has both flags.

    >>> status = np.array([1, 2, 0, 1, 0])
    >>> round(aalen_johansen(np.arange(1.0, 6), status == 1, status == 2).time_lost(5).estimate, 12)
    1.1
    """
    return _from_ranks(*rank_times(time), cause, competing)


def _from_ranks(distinct: Floats, place: Places, cause: Flags, competing: Flags) -> Incidence:
    return Incidence(from_ranks(distinct, place, cause | competing), from_ranks(distinct, place, cause).events)


def time_lost_pseudo_values(time: Floats, cause: Flags, competing: Flags, horizon: float) -> Floats:
    """n L − (n − 1) L₋ᵢ, for the cost of one curve.

    Without a subject of row p, the rows before p have one fewer at risk, and those after p are as they were.
    """
    early = before(time, horizon)
    cause, competing = cause & early, competing & early
    distinct, p = rank_times(np.where(early, time, horizon))
    curve = _from_ranks(distinct, p, cause, competing)
    c, d, others, left = curve.events, curve.overall.events, curve.overall.at_risk - 1, horizon - distinct
    afterwards = quotient(curve.losses(horizon)[1], curve.overall.survival)  # T_j, lost by one who outlasts t_j
    arriving = np.append(1.0, np.cumprod(1 - quotient(d, others))[:-1])  # S°_j
    earlier = np.append(0.0, np.cumsum(arriving * quotient(c, others) * left)[:-1])
    outlasting = 1 - quotient(d[p] - (cause | competing), others[p])
    without = earlier[p] + arriving[p] * (quotient(c[p] - cause, others[p]) * left[p] + outlasting * afterwards[p])
    n = len(time)
    values = n * curve.time_lost(horizon).estimate - (n - 1) * without
    # Rounding must not pass for time lost, whose logarithm a model may take.
    return np.where(np.abs(values) < n * _ROUNDING * horizon, 0.0, values)
