"""Exact leave-one-out pseudo-values of the restricted mean, for the cost of one Kaplan-Meier curve."""

import numpy as np

from rmstcore.statistics.kaplan_meier import from_ranks, quotient
from rmstcore.statistics.times import Flags, Floats, before, rank_times


def pseudo_values(time: Floats, event: Flags, horizon: float) -> Floats:
    """n μ − (n − 1) μ₋ᵢ, where a curve that loses its last subject stays level.

    Leaving out a subject who outlasts the events at t_j multiplies the curve from there on by
    1 − d_j / ((Y_j − 1)(Y_j − d_j)); leaving out one of those events multiplies it by Y_j / (Y_j − 1). The change
    μ₋ᵢ − μ is built from these factors, because subtracting two areas would lose as many digits as n has.
    """
    # All who reach the horizon have the same pseudo-value, so they share a row.
    reached = ~before(time, horizon)
    event = event & ~reached
    distinct, place = rank_times(np.where(reached, horizon, time))
    curve = from_ranks(distinct, place, event)
    others = curve.at_risk - 1
    with np.errstate(divide="ignore"):
        outlasting = np.cumsum(np.log1p(-quotient(curve.events, others * (curve.at_risk - curve.events))))
    arriving = np.append(0.0, outlasting[:-1])
    pieces = curve.survival[:-1] * np.diff(distinct)
    earlier = np.append(0.0, np.cumsum(pieces * np.expm1(outlasting[:-1])))
    tails = curve.tail_areas(horizon)
    if_censored = earlier + tails * np.expm1(outlasting)
    if_event = earlier + tails * np.expm1(arriving + np.log1p(quotient(1.0, others)))
    if len(distinct) > 1 and curve.at_risk[-1] == curve.events[-1] == 1:
        # This event alone took the curve to 0, which no factor can undo.
        if_event[-1] += curve.survival[-2] * np.exp(arriving[-1]) * (horizon - distinct[-1])
    values = curve.area(horizon).estimate - (len(time) - 1) * np.where(event, if_event[place], if_censored[place])
    # Rounding must not pass for time lived or lost, whose logarithm a model may take.
    values[~before(0.0, np.abs(values), horizon)] = 0.0
    values[~before(0.0, np.abs(values - horizon), horizon)] = horizon
    return values
