"""A tail at the constant hazard of the second half of an arm's follow-up, from where ten subjects are still at risk."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rmstcore.statistics import portable
from rmstcore.statistics.kaplan_meier import KaplanMeier, quotient, sums_from
from rmstcore.statistics.meta.areas import Areas, TailModel, areas_up_to, brown_areas, brown_survival, extrapolated_area
from rmstcore.statistics.times import Floats, before
from rmstcore.statistics.two_arms import influence_fourths

_AT_RISK = 10  # the tail starts where so many are left


@dataclass(frozen=True, eq=False)
class LateTail:
    """S(t) = S(a) exp(−λ (t − a)) after a.

    Values for each subject are by status (censored, then event) and row of the risk table, as `counts` is.
    """

    curve: KaplanMeier
    start: float  # a
    survival: float  # S(a)
    rate: float  # λ
    counts: Floats
    influences: Floats  # on the area up to a, on S(a), and on −λ

    @classmethod
    def of(cls, curve: KaplanMeier, horizon: float) -> "LateTail | None":
        """None where the arm is followed to the horizon, only at time 0, or until every subject's event."""
        counts, last = np.array([curve.censored, curve.events]), float(curve.time[-1])
        if not (last > 0 and before(last, horizon) and counts[0].any()):
            return None
        start = float(curve.time[curve.at_risk >= _AT_RISK].max(initial=last / 2))
        row, survival = np.arange(len(curve.time)), float(curve.survival_at(start))
        late = row >= curve.rows_through(last / 2)
        exposures = late * (curve.time - last / 2)
        exposure = (counts * exposures).sum()
        rate = float(curve.events[late].sum() / exposure)
        influences = [
            _influence(curve, curve.tail_areas(start)),
            _influence(curve, survival * (row < curve.rows_through(start))),
            (rate * exposures - [[0], [1]] * late) / exposure,
        ]
        return cls(curve, start, survival, rate, counts, np.array(influences))

    def slopes(self, horizons: Floats) -> Floats:
        """1, B and G by horizon: the area's derivatives in the three quantities of `influences`."""
        lengths, ones = horizons - self.start, np.ones(len(horizons))
        if self.rate == 0:
            return np.array([ones, lengths, 0 * ones])
        exposed = self.rate * lengths
        in_rate = self.survival * special.gammainc(2, exposed) / self.rate**2
        return np.array([ones, -portable.expm1(-exposed) / self.rate, in_rate])

    def influence(self, horizon: float) -> Floats:
        return (self.slopes(np.array([horizon]))[..., None] * self.influences).sum(0)

    def covariance_within(self, influence: Floats, horizons: Floats, areas: Floats) -> Floats:
        """Of the Kaplan-Meier `areas` up to these horizons with a quantity that has this influence: Σ A_j c_j."""
        curve, total = self.curve, self.counts * influence
        c = quotient(curve.hazard * sums_from(total.sum(0)) - total[1], curve.at_risk - curve.events)
        rows = curve.rows_before(horizons)
        plain, weighted = (np.append(0.0, np.cumsum(c * factor))[rows] for factor in (1, areas_up_to(curve)))
        return areas * plain - weighted


def _influence(curve: KaplanMeier, weights: Floats) -> Floats:
    """−Σ_j weights_j (dN_ij − Y_ij d_j/Y_j)/(Y_j − d_j), by status and row."""
    jumps = quotient(weights, curve.at_risk - curve.events)
    censored = np.cumsum(jumps * curve.hazard)
    return np.array([censored, censored - jumps])


def late_areas(curve: KaplanMeier, horizons: Floats) -> Areas:
    """The estimate moves with the horizon in four ways, which are the parts of `reach` and `moment`.

    They are along the curve up to its last time L; back from L to a, as the tail takes over; with S(a); and with λ.
    """
    tail, last = LateTail.of(curve, horizons.max()), float(curve.time[-1])
    beyond = before(last, horizons) & (tail is not None)
    within = np.where(beyond, last, horizons)
    plain, reach, moment = brown_areas(curve, within), np.zeros((4, len(horizons))), np.zeros((4, len(horizons)))
    reach[:1], moment[:1] = plain.reach, plain.moment
    if tail is None:
        return Areas(plain.estimate, plain.variance, reach, moment)
    slopes = tail.slopes(np.where(beyond, horizons, tail.start))
    products = (tail.counts * tail.influences * tail.influences[:, None]).sum((2, 3))
    covariances = (products[..., None] * slopes).sum(1)
    moves = [tail.influences[0] - _influence(curve, curve.tail_areas(last)), *tail.influences[1:]]
    reach[1:] = beyond * slopes
    moment[1:] = np.where(beyond, covariances, [tail.covariance_within(one, within, plain.estimate) for one in moves])
    area = horizons if curve.survival[-1] == 1 else curve.area(tail.start).estimate + tail.survival * slopes[1]
    variance = (slopes * covariances).sum(0)
    return Areas(np.where(beyond, area, plain.estimate), np.where(beyond, variance, plain.variance), reach, moment)


def late_fourths(curve: KaplanMeier, horizon: float) -> float:
    """Σφ⁴ of the area."""
    tail = LateTail.of(curve, horizon)
    return (
        float((tail.counts * (tail.influence(horizon) ** 2) ** 2).sum()) if tail else influence_fourths(curve, horizon)
    )


def _survival(curve: KaplanMeier, horizon: float) -> tuple[float, float]:
    if not (tail := LateTail.of(curve, horizon)):
        return brown_survival(curve, horizon)
    length = horizon - tail.start
    fall, influence = math.exp(-tail.rate * length), tail.influences[1] + tail.survival * length * tail.influences[2]
    return tail.survival * fall, fall * math.sqrt((tail.counts * influence**2).sum())


def _added(curve: KaplanMeier, horizon: float) -> float:
    tail = LateTail.of(curve, horizon)
    return tail.survival * float(tail.slopes(np.array([horizon]))[1, 0]) if tail else extrapolated_area(curve, horizon)


def _start(curve: KaplanMeier, horizon: float) -> float:
    tail = LateTail.of(curve, horizon)
    return tail.start if tail else curve.largest_horizon


def _course(curve: KaplanMeier, times: Floats) -> list[float]:
    if not (tail := LateTail.of(curve, math.inf)):
        return [brown_survival(curve, time)[0] for time in times]
    return [tail.survival * math.exp(-tail.rate * (time - tail.start)) for time in times]


def late_hazard() -> TailModel:
    return TailModel(late_areas, _survival, _added, _start, _course)
