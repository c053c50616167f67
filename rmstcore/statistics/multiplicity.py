"""Adjusted p-values for a family of one-sided tests. docs/methods/multiplicity.md has the formulas."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from rmstcore.statistics.times import Floats

_CLOSED_LOOP = 1e-12  # two hypotheses that pass on less than this to others pass all their weight to each other
_REACH = 9.0  # standard deviations, beyond which a normal tail adds nothing


def graph(p: Floats, weights: Sequence[float], transitions: Sequence[Sequence[float]]) -> Floats:
    """The sequentially rejective graphical procedure. A hypothesis that no weight reaches has 1."""
    w, g = np.array(weights, float), np.array(transitions, float)
    adjusted, last = np.ones(len(p)), 0.0
    while (w > 0).any():
        weighted = np.flatnonzero(w > 0)
        j = weighted[np.argmin(p[weighted] / w[weighted])]
        adjusted[j] = last = min(max(p[j] / w[j], last), 1.0)
        w = w + w[j] * g[j]
        divisor = (1 - g[:, j] * g[j])[:, None]
        g = np.divide(g + np.outer(g[:, j], g[j]), divisor, out=np.zeros_like(g), where=divisor > _CLOSED_LOOP)
        w[j] = g[j] = g[:, j] = 0
        np.fill_diagonal(g, 0)
    return adjusted


def holm(p: Floats) -> Floats:
    """The graph with equal weights and equal transitions."""
    order, adjusted = np.argsort(p, kind="stable"), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def fixed_sequence(p: Floats) -> Floats:
    """The graph with all weight on the first hypothesis, and a chain."""
    return np.maximum.accumulate(p)


def _least_p_tail(p: float, loadings: Floats) -> float:
    """The chance that the least p-value is below `p`, for normal statistics with Corr(Z_k, Z_l) = λ_k λ_l."""
    from scipy.integrate import quad

    if len(loadings) == 1 or p in (0, 1):
        return p
    c, spreads = -float(special.ndtri(p)), np.sqrt(1 - loadings**2)

    def integrand(x: float) -> float:
        with np.errstate(divide="ignore"):  # a dose without variance has a step
            return -math.expm1(special.log_ndtr((c - loadings * x) / spreads).sum()) * math.exp(-x * x / 2)

    # A dose's factor falls from 1 to 0 around c/λ, and steeply where λ is near 1.
    end, shared = max(c, 0) + _REACH, loadings > 0
    falls = np.concatenate([(c + side * spreads[shared]) / loadings[shared] for side in (-_REACH, 0, _REACH)])
    points = np.unique(falls[(falls > -_REACH) & (falls < end)].round(12))
    area = quad(integrand, -_REACH, end, points=points, epsabs=0, epsrel=1e-10, limit=200 + len(points))[0]
    return min(max(area / math.sqrt(2 * math.pi), p), 1.0)


def dunnett(p: Floats, loadings: Floats) -> Floats:
    """`loadings` are each dose's λ: the control's standard error over that of the difference."""
    return np.array([_least_p_tail(one, loadings) for one in p])


def dunnett_step_down(p: Floats, loadings: Floats) -> Floats:
    order, adjusted = np.argsort(p, kind="stable"), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate([_least_p_tail(p[k], loadings[order[at:]]) for at, k in enumerate(order)])
    return adjusted


def dunnett_level(alpha: float, loadings: Floats) -> float:
    """The unadjusted p-value whose adjusted one is `alpha`. It lies between Bonferroni's level and `alpha`."""
    from scipy.optimize import brentq

    return brentq(lambda p: _least_p_tail(p, loadings) - alpha, alpha / (len(loadings) + 1), alpha, xtol=alpha * 1e-13)
