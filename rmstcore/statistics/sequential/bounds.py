"""Stopping bounds, one look at a time. All are upper bounds: a safety bound is minus the upper bound for −Z."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from rmstcore.statistics.sequential.normal import FINE, FINEST, ROUGH, Crossing, any_crossing
from rmstcore.statistics.times import Floats

LEAST = 1e-280  # less error than this is none


class Bound(NamedTuple):
    value: float  # infinite where nothing was left to spend
    spent: float  # by this look and the earlier ones together


def _finite(correlation: Floats, bounds: Sequence[float]) -> tuple[Floats, Floats]:
    """Without the looks whose bound cannot be crossed. Rows beyond the bounds stay."""
    kept = [at for at in range(len(correlation)) if at >= len(bounds) or bounds[at] < math.inf]
    return correlation[kept][:, kept], np.array([bound for bound in bounds if bound < math.inf])


def _points(looks: int) -> int:
    return FINE if looks <= 5 else FINEST


def crossing_probability(correlation: Floats, bounds: Sequence[float], points: int | None = None) -> float:
    """P(Z_j ≥ c_j for some j) where the arms do not differ."""
    return any_crossing(*_finite(correlation, bounds), points or _points(len(bounds)))


def next_bound(
    correlation: Floats, earlier: Sequence[Bound], allowed: float, rule: str = "exact", points: int | None = None
) -> Bound:
    """The newest look's bound c_k, where `allowed` is α_k and `correlation` covers all the looks.

    - `exact`: P(Z_j ≥ c_j for some j ≤ k) = α_k.
    - `conditional`: P(|Z_k| > c_k given all earlier |Z_j| ≤ c_j) = 2 (α_k − α_{k−1}) / (1 − α_{k−1}).

    For a simulation, `points=ROUGH` gives about three decimals in a small part of the time.
    """
    spent = max((bound.spent for bound in earlier), default=0.0)
    if allowed <= spent:
        return Bound(math.inf, spent)
    two_sided = {"exact": False, "conditional": True}[rule]
    correlation, limits = _finite(correlation, [bound.value for bound in earlier])
    points = points or _points(len(correlation))
    stopped = any_crossing(correlation, limits, points, two_sided=two_sided)
    left = (1 - stopped) * (allowed - spent) / (1 - spent) if two_sided else allowed - stopped
    if left < LEAST:
        return Bound(math.inf, spent)
    return Bound(_root(Crossing(correlation, limits, points, two_sided=two_sided), left, stopped), allowed)


def _root(crossing: Crossing, left: float, stopped: float) -> float:
    """The c with crossing(c) = left. As Φ(−c) − stopped ≤ crossing(c) ≤ Φ(−c), it is bracketed at any correlation."""
    low, high = -float(ndtri(min(left + stopped, 0.5))), -float(ndtri(left))
    if low == high:
        return high
    from scipy.optimize import brentq

    known: dict[float, float] = {}

    def excess(bound: float) -> float:
        """On the scale of normal quantiles, where it is nearly straight."""
        if bound not in known:
            known[bound] = float(ndtri(max(crossing(bound), LEAST / 2))) + high
        return known[bound]

    # At an end of the bracket, rounding may leave the root just outside.
    if excess(low) <= 0:
        return low
    return high if excess(high) >= 0 else float(brentq(excess, low, high, xtol=crossing.points**-2.0))


def all_bounds(
    correlation: Callable[[int], Floats], errors: Sequence[float], rule: str = "exact", points: int | None = None
) -> list[float]:
    """Each look's bound, from its cumulative error and the correlation as estimated at that look."""
    bounds: list[Bound] = []
    for look, allowed in enumerate(errors):
        bounds.append(next_bound(correlation(look), bounds, allowed, rule, points))
    return [bound.value for bound in bounds]


def first_crossing(
    z: Floats, correlation: Callable[[int], Floats], errors: Sequence[float], points: int = ROUGH
) -> int | None:
    """The first look, from 0, at which z reaches its `exact` bound. A look whose z is NaN spends nothing.

    It solves no more than the decision needs. Since Φ(−c_j) ≤ α_j, a look whose nominal p exceeds α_k does not cross,
    and one whose p is at most α_k − Σ_{j<k} α_j does. In between, one integral decides, given the earlier bounds.
    """
    nominal = ndtr(-z).tolist()
    allowed = [0.0 if math.isnan(p) else error for p, error in zip(nominal, errors, strict=True)]
    bounds: list[Bound] = []
    for look, p in enumerate(nominal):
        if not p <= allowed[look] or allowed[look] <= max(allowed[:look], default=0.0):
            continue
        if p <= allowed[look] - sum(allowed[:look]):
            return look
        for earlier in range(len(bounds), look):
            bounds.append(next_bound(correlation(earlier), bounds, allowed[earlier], points=points))
        matrix, limits = _finite(correlation(look), [bound.value for bound in bounds])
        if Crossing(matrix, limits, points)(z[look]) < allowed[look] - any_crossing(matrix, limits, points):
            return look
    return None
