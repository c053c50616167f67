"""The probability that correlated standard normal statistics first cross their bounds at the newest look.

Genz's conditioning turns it into a smooth integral over a unit cube. The newest look goes first, so that its small tail
is an exact factor, and the error is relative to that tail. The points are a fixed lattice: nothing is random.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from rmstcore.statistics.times import Floats

ROUGH, FINE, FINEST = 1 << 8, 1 << 14, 1 << 16  # the numbers of points
# From a search for the least weighted P2 criterion in ten dimensions, with weights 0.6 / j^1.5.
_MULTIPLIERS = {ROUGH: 61, FINE: 4363, FINEST: 21347}
_RIDGE = 1e-12  # lets a correlation of 1 be factored; it blurs a statistic by about 1e-6
_TINY, _ALMOST_ONE = 1e-300, 1 - 1e-16


@lru_cache(maxsize=32)
def _lattice(points: int, dimension: int) -> Floats:
    """One coordinate of a Korobov lattice, folded to make the integrand periodic: each (i + ½)/points once."""
    if points not in _MULTIPLIERS:
        raise ValueError(f"the number of points must be one of {list(_MULTIPLIERS)}, not {points}")
    steps = np.arange(points, dtype=np.int64) * pow(_MULTIPLIERS[points], dimension, points) % points
    return 1 - np.abs(2 * (steps + 0.25) / points - 1)


def _factor(correlation: Floats) -> Floats:
    """Cholesky's. An estimate that is no correlation matrix loses its negative eigenvalues and is scaled back."""
    ridge = _RIDGE * np.eye(len(correlation))
    try:
        return np.asarray(np.linalg.cholesky(correlation + ridge), np.float64)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlation)
        repaired = (vectors * np.maximum(values, 0)) @ vectors.T
        scale = np.sqrt(repaired.diagonal())
        return np.linalg.cholesky(repaired / scale / scale[:, None] + ridge)


class Crossing:
    """P(Z_k ≥ c, and Z_j < c_j for all j < k) as a function of c. If `two_sided`, the condition is |Z_j| < c_j.

    With `lower` bounds b_j, it is b_j < Z_j < c_j. `correlation` has a row for each of the `earlier` bounds, and then
    one for look k.
    """

    def __init__(
        self, correlation: Floats, earlier: Floats, points: int, *, two_sided: bool = False, lower: Floats | None = None
    ) -> None:
        self.points, lower = points, -earlier if two_sided else lower
        self.limits = earlier[::-1]
        if len(earlier):
            # Row i, over its own conditional standard deviation, gives the i-th look back its conditional mean.
            factor = _factor(correlation[::-1, ::-1])[1:]
            sd = factor.diagonal(1)
            self.slopes, self.limits = factor / sd[:, None], self.limits / sd
            self.lower = None if lower is None else lower[::-1] / sd

    def __call__(self, bound: float) -> float:
        tail, count = float(ndtr(-bound)), len(self.limits)
        if not count:
            return tail
        means = self.slopes[:, :1] * -ndtri(np.maximum(tail * _lattice(self.points, 0), _TINY))
        weight = np.full(self.points, tail)
        for at, limit in enumerate(self.limits):
            below = 0.0 if self.lower is None else ndtr(self.lower[at] - means[at])
            inside = ndtr(limit - means[at]) - below
            weight *= inside
            if at + 1 < count:
                level = np.minimum(below + inside * _lattice(self.points, at + 1) + _TINY, _ALMOST_ONE)
                means[at + 1 :] += self.slopes[at + 1 :, at + 1, None] * ndtri(level)
        return float(weight.sum()) / self.points


def any_crossing(correlation: Floats, bounds: Floats, points: int, *, two_sided: bool = False) -> float:
    """P(Z_j ≥ c_j for some j), or P(|Z_j| ≥ c_j for some j), for finite bounds."""
    first_at = (
        Crossing(correlation[: look + 1, : look + 1], bounds[:look], points, two_sided=two_sided)(bound)
        for look, bound in enumerate(bounds)
    )
    return (1 + two_sided) * sum(first_at, 0.0)
