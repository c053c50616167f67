"""What a study report gives beside the RMST: rates, quantiles, the log-rank test and the hazard ratio.

Where SAS and R differ on whether a rate or a quantile can be estimated, these follow SAS.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rmstcore.statistics import cox
from rmstcore.statistics.inference import ChiSquare, quantile, wald_test
from rmstcore.statistics.kaplan_meier import KaplanMeier, from_ranks, kaplan_meier
from rmstcore.statistics.sequential.ranks import EXPONENTS, rank_score
from rmstcore.statistics.sequential.trial import FollowedSubjects, Snapshot
from rmstcore.statistics.times import Flags, Floats, rank_times, tie_times

Transform: TypeAlias = Literal["log_log", "log"]
_LEVEL = 1e-9  # a curve within this of 1 − p rests there


class Rate(NamedTuple):
    estimate: float
    se: float
    lower: float
    upper: float


class Quantile(NamedTuple):
    estimate: float
    lower: float
    upper: float


class HazardRatio(NamedTuple):
    log_estimate: float  # NaN where it is not finite
    se: float
    proportional_hazards: ChiSquare


def survival_limits(curve: KaplanMeier, level: float, transform: Transform) -> tuple[Floats, Floats]:
    """Pointwise, at each row of the curve. Both are 1 where S = 1, and NaN where S = 0."""
    survival = np.where(curve.survival > 0, curve.survival, np.nan)
    reach = quantile(level) * np.sqrt(np.cumsum(curve.greenwood))  # of ln S
    if transform == "log":
        return survival * np.exp(-reach), np.minimum(survival * np.exp(reach), 1.0)
    power = np.exp(reach / np.where(survival == 1, np.inf, -np.log(survival)))
    return survival**power, survival ** (1 / power)


def rate(curve: KaplanMeier, time: float, level: float, transform: Transform) -> Rate:
    """S(t), with the events at t. It is NaN beyond the last time, unless the curve has reached 0."""
    if not curve.supports(time):
        return Rate(math.nan, math.nan, math.nan, math.nan)
    survival, row = float(curve.survival_at(time)), curve.rows_through(time)
    lower, upper = (float(np.append(1.0, side)[row]) for side in survival_limits(curve, level, transform))
    return Rate(survival, curve.survival_se(time) if survival else math.nan, lower, upper)


def time_quantile(curve: KaplanMeier, share: float, level: float, transform: Transform) -> Quantile:
    """When this share has had the event, with Brookmeyer and Crowley's limits. Each is NaN if it is not reached.

    Where the curve rests at 1 − share, the estimate is the middle of that stretch, which must end in an event.
    """

    def first(met: Flags) -> float:
        return float(next(iter(curve.time[met & (curve.events > 0)]), math.nan))

    left, (lower, upper) = 1 - share, survival_limits(curve, level, transform)
    reached, passed = first(curve.survival <= left + _LEVEL), first(curve.survival < left - _LEVEL)
    return Quantile((reached + passed) / 2, first(lower <= left), first(upper < left))


def logrank_test(time: Floats, event: Flags, experimental: Flags, strata: Sequence[Flags]) -> ChiSquare:
    """The scores and their variances are summed over the strata. It is NaN where the variance is 0."""
    totals = np.zeros(2)
    for rows in map(np.flatnonzero, strata):
        stratum = Snapshot(FollowedSubjects(rows, time[rows], event[rows]), experimental[rows], len(time), math.inf)
        found = rank_score(stratum, *EXPONENTS["logrank"])
        totals += found.score, found.variance
    return wald_test(totals[:1], np.diag(totals[1:]))


def hazard_ratio(
    time: Floats, event: Flags, experimental: Flags, strata: Sequence[Flags], ties: cox.EventTies
) -> HazardRatio:
    """Cox's model of the arm alone, with the risk sets within the strata."""
    time = tie_times(time)
    curves: list[list[KaplanMeier]] = []
    for rows in strata:
        distinct, place = rank_times(time[rows])
        arms = (experimental[rows], ~experimental[rows])
        curves.append([from_ranks(distinct, place[arm], event[rows][arm]) for arm in arms])
    at_risk = np.hstack([[arm.at_risk for arm in pair] for pair in curves])
    events = np.hstack([[arm.events for arm in pair] for pair in curves])
    times = np.concatenate([pair[0].time for pair in curves])
    (estimate,), (variance,) = cox.log_hazard_ratios(at_risk, events, np.zeros(len(times), np.intp), 1, ties)
    test = cox.proportional_hazards_test(at_risk, events, times, kaplan_meier(time, event), estimate, ties)
    return HazardRatio(float(estimate), math.sqrt(variance) if math.isfinite(variance) else math.nan, test)
