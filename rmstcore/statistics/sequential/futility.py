"""Futility bounds by beta-spending, and the chance of stopping at each look.

The bounds do not bind: the efficacy bounds are solved without them, and given here. A look that does not test efficacy
has the efficacy bound ∞, and one that does not test futility has the futility bound −∞.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from rmstcore.statistics.sequential.bounds import LEAST, Bound
from rmstcore.statistics.sequential.normal import FINE, Crossing
from rmstcore.statistics.times import Floats

_CERTAIN = 8.0  # standard deviations above its mean, which a statistic all but never reaches


class Stopping(NamedTuple):
    """By look, the chance that the trial stops there."""

    efficacy: Floats
    futility: Floats


def _falling(correlation: Floats, lower: Floats, upper: Floats, points: int) -> Crossing:
    """P(lower_j < Z_j < upper_j for all j < k, and Z_k ≤ −x) as a function of x, for statistics of mean 0."""
    return Crossing(correlation, -lower, points, lower=-upper)


def next_futility_bound(
    correlation: Floats,
    means: Sequence[float],
    efficacy: Sequence[float],
    earlier: Sequence[Bound],
    allowed: float,
    points: int = FINE,
) -> Bound:
    """The newest look's b_k ≤ c_k, with P(b_j < Z_j < c_j for all j < k, and Z_k ≤ b_k) = β_k − β_{k−1} at the means.

    `allowed` is β_k. The correlation, the means and the efficacy bounds cover all looks up to the newest.
    """
    spent = max((bound.spent for bound in earlier), default=0.0)
    if (left := allowed - spent) < LEAST:
        return Bound(-math.inf, spent)
    from scipy.optimize import brentq

    lower, upper = np.array([bound.value for bound in earlier]) - means[:-1], np.subtract(efficacy, means)
    falling = _falling(correlation, lower, upper[:-1], points)

    def excess(bound: float) -> float:
        return float(ndtri(np.clip(falling(-bound), LEAST / 2, 1 - 1e-16))) - low

    low, high = float(ndtri(left)), min(float(upper[-1]), _CERTAIN)
    if high <= low or excess(high) <= 0:
        return Bound(efficacy[-1], allowed)
    root = low if excess(low) >= 0 else float(brentq(excess, low, high, xtol=points**-2.0))
    return Bound(root + means[-1], allowed)


def futility_bounds(
    correlation: Floats, means: Sequence[float], efficacy: Sequence[float], errors: Sequence[float], points: int = FINE
) -> list[float]:
    """The bounds of a whole design, from each look's cumulative β. The last look's is its efficacy bound.

    A look whose β is no more than an earlier look's, such as 0, does not test futility.

    >>> correlation = np.array([[1, 0.5**0.5], [0.5**0.5, 1]])
    >>> np.round(futility_bounds(correlation, [2.3, 3.25], [2.963, 1.969], [0.02, 0.1]), 3)
    array([0.246, 1.969])
    """
    bounds: list[Bound] = []
    for end, allowed in enumerate(errors[:-1], 1):
        bounds.append(
            next_futility_bound(correlation[:end, :end], means[:end], efficacy[:end], bounds, allowed, points)
        )
    return [*(bound.value for bound in bounds), efficacy[-1]]


def stopping_chances(
    correlation: Floats,
    means: Sequence[float],
    efficacy: Sequence[float],
    futility: Sequence[float] | None = None,
    points: int = FINE,
) -> Stopping:
    """With the futility bounds obeyed, if there are any. The power is the sum of the chances for efficacy."""
    upper = np.subtract(efficacy, means)
    lower = np.full(len(upper), -math.inf) if futility is None else np.subtract(futility, means)
    chances = np.zeros((2, len(upper)))
    for look in range(len(upper)):
        so_far = correlation[: look + 1, : look + 1]
        if upper[look] < math.inf:
            chances[0, look] = Crossing(so_far, upper[:look], points, lower=lower[:look])(upper[look])
        if lower[look] > -math.inf:
            chances[1, look] = _falling(so_far, lower[:look], upper[:look], points)(-lower[look])
    return Stopping(*chances)
