"""The one pooling routine: inverse-variance meta-analysis, as in R's metafor; and weights from the trials' sizes.

Trials lie along the last axis. Any axes before it, such as horizons or resamples, are separate meta-analyses. A trial
with an infinite variance is absent from its meta-analysis, and its estimate is not read.

statsmodels' `combine_effects` has no REML and pools one meta-analysis at a time, where a bootstrap pools thousands.
It is a reference in the tests for the models that it has, and metafor for all.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from rmstcore.errors import Refusal
from rmstcore.statistics.times import Floats

_TOLERANCE = 1e-13  # on τ², relative to τ² plus the smallest variance
_MOST_STEPS = 200
_GRID = np.linspace(1, 0, 32)  # exponents of the geometric grid on which the restricted likelihood is searched


@dataclass(frozen=True, eq=False)
class Pooled:
    """Each field has a value for each meta-analysis. With no trial the estimate is NaN; with one it is that trial's."""

    estimate: Floats
    se: Floats
    df: Floats  # of the t distribution to use with `se`; infinite for the normal
    model_se: Floats  # 1/√Σw, which is `se` but for Hartung-Knapp
    tau2: Floats
    q: Floats
    i2: Floats  # per cent
    k: NDArray[np.int_]
    weights: Floats  # each trial's share, along the last axis
    spreads: Floats  # the variance by whose inverse each trial is weighted, likewise

    def __getitem__(self, at: int) -> "Pooled":
        return Pooled(*(getattr(self, part.name)[at] for part in fields(self)))

    @property
    def prediction_se(self) -> Floats:
        """Of the effect in a new trial."""
        return np.sqrt(self.se**2 + self.tau2)

    @property
    def heterogeneity_p(self) -> Floats:
        return special.chdtrc(np.where(self.k > 1, self.k - 1, np.nan), self.q)


Pooling = Callable[[ArrayLike, ArrayLike], Pooled]  # from the trials' estimates and variances


def fixed(estimates: ArrayLike, variances: ArrayLike, knapp: bool = False) -> Pooled:
    """τ² is 0. Here and below, `knapp` is for Hartung and Knapp's standard error, with no floor."""
    return _pool(estimates, variances, lambda y, v, k: np.zeros(k.shape), knapp, i2_from_q=True)


def dersimonian_laird(estimates: ArrayLike, variances: ArrayLike, knapp: bool = False) -> Pooled:
    """τ² by the method of moments.

    >>> pooled = dersimonian_laird([0.2, 0.6, 1.3], [0.04, 0.09, 0.16])
    >>> round(float(pooled.estimate), 4), round(float(pooled.tau2), 4)
    (0.6219, 0.1816)
    """
    return _pool(estimates, variances, _moments, knapp, i2_from_q=True)


def reml(estimates: ArrayLike, variances: ArrayLike, knapp: bool = False) -> Pooled:
    return _pool(estimates, variances, _reml, knapp, i2_from_q=False)


def paule_mandel(estimates: ArrayLike, variances: ArrayLike, knapp: bool = False) -> Pooled:
    return _pool(estimates, variances, _paule_mandel, knapp, i2_from_q=False)


def by_size(estimates: ArrayLike, variances: ArrayLike, sizes: ArrayLike) -> Pooled:
    """Weights that no trial's own variance moves, with Hartung and Knapp's standard error. `sizes` are n₁n₀/(n₁ + n₀).

    Each variance becomes ṽ = mean(size × variance)/size, and the weight is 1/(ṽ + max(τ², mean ṽ)). τ², Q and I² are
    REML's from ṽ. A variance may be 0. Where all are, it is as if there were no trial.

    >>> pooled = by_size([0.2, 1.4, 0.5, -0.3], [0.2, 0.08, 0.03, 0.01], [12.5, 80 / 3, 75, 250])
    >>> [round(float(value), 8) for value in (pooled.tau2, pooled.estimate, pooled.se)]
    [0.46663849, 0.43060618, 0.36085835]
    """
    v = np.asarray(variances, float)
    present = v < np.inf
    count = np.maximum(present.sum(-1, keepdims=True), 1)
    unit = (np.where(present, v, 0) * sizes).sum(-1, keepdims=True) / count
    smoothed = np.where(present & (unit > 0), unit / sizes, np.inf)
    floor = np.where(smoothed < np.inf, smoothed, 0).sum(-1) / count[..., 0]
    return _pool(estimates, smoothed, _reml, knapp=True, i2_from_q=False, floor=floor)


def _pool(
    estimates: ArrayLike,
    variances: ArrayLike,
    between: Callable[[Floats, Floats, NDArray[np.int_]], Floats],
    knapp: bool,
    i2_from_q: bool,
    floor: Floats | float = 0.0,
) -> Pooled:
    """With the weights 1/(v + τ²), where `between` estimates τ². In the weights of several, it is at least `floor`."""
    y, v, k = _present(estimates, variances)
    with np.errstate(divide="ignore", invalid="ignore"):
        q, excess, typical = _cochran(y, v, k)
        tau2 = between(y, v, k)
        part, whole = (excess, q) if i2_from_q else (tau2, tau2 + typical)
        i2 = np.where(part > 0, 100 * part / whole, 0)
        added = np.maximum(tau2, floor * (k > 1))
        w, residual = _fit(y, v, added)
        total = w.sum(-1)
        model_se = 1 / np.sqrt(total)
        rescaled = (k > 1) & knapp
        se = np.where(rescaled, model_se * np.sqrt((w * residual**2).sum(-1) / (k - 1)), model_se)
        weights = w / total[..., None]
    df, spreads = np.where(rescaled, k - 1, np.inf), v + added[..., None]
    return Pooled((weights * y).sum(-1), se, df, model_se, tau2, q, i2, k, weights, spreads)


def tau2_interval(estimates: ArrayLike, variances: ArrayLike, level: float) -> tuple[Floats, Floats]:
    """The Q-profile interval, which is the same for every estimator of τ². Limits below 0 are 0."""
    y, v, k = _present(estimates, variances)
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = (_solve_q(y, v, k, special.chdtri(k - 1, tail)) for tail in ((1 - level) / 2, (1 + level) / 2))
    return np.where(k > 1, lower, np.nan), np.where(k > 1, upper, np.nan)


def _present(estimates: ArrayLike, variances: ArrayLike) -> tuple[Floats, Floats, NDArray[np.int_]]:
    v = np.asarray(variances, float)
    present = v < np.inf
    y = np.where(present, estimates, 0.0)
    if not ((v > 0).all() and np.isfinite(y).all()):
        raise Refusal("pooling needs a finite estimate and a positive variance from each trial")
    return y, v, present.sum(-1)


def _fit(y: Floats, v: Floats, tau2: Floats) -> tuple[Floats, Floats]:
    """The weights at τ², and the residuals from the mean that they give."""
    w = 1 / (v + tau2[..., None])
    return w, y - ((w * y).sum(-1) / w.sum(-1))[..., None]


def _trace(w: Floats) -> Floats:
    """Σw − Σw²/Σw, the trace of P = W − ww′/Σw."""
    total = w.sum(-1)
    return total - (w * w).sum(-1) / total


def _cochran(y: Floats, v: Floats, k: NDArray[np.int_]) -> tuple[Floats, Floats, Floats]:
    """Q, its excess over k − 1, and the typical within-trial variance of Higgins and Thompson."""
    w, residual = _fit(y, v, np.zeros(k.shape))
    q = np.where(k > 1, (w * residual**2).sum(-1), 0)
    return q, np.where(q > k - 1, q - (k - 1), 0) * (k > 1), (k - 1) / _trace(w)


def _moments(y: Floats, v: Floats, k: NDArray[np.int_]) -> Floats:
    _, excess, typical = _cochran(y, v, k)
    return np.where(excess > 0, excess * typical / (k - 1), 0)


def _paule_mandel(y: Floats, v: Floats, k: NDArray[np.int_]) -> Floats:
    return _solve_q(y, v, k, np.asarray(k - 1, float))


def _solve_q(y: Floats, v: Floats, k: NDArray[np.int_], target: Floats) -> Floats:
    """The τ² at which Σ w r² falls to `target`, or 0.

    1/Σ w r² is concave and increasing in τ², so Newton's steps on it rise from 0 to the root and never pass it.
    """
    tau2, moving, smallest = np.zeros(k.shape), k > 1, v.min(-1)
    for _ in range(_MOST_STEPS):
        w, residual = _fit(y, v, tau2)
        q = (w * residual**2).sum(-1)
        step = q * (q - target) / (target * ((w * residual) ** 2).sum(-1))
        moving = moving & (step > _TOLERANCE * (tau2 + smallest))
        if not moving.any():
            return tau2
        tau2 = np.where(moving, tau2 + step, tau2)
    raise Refusal("the estimate of τ² did not converge")


def _restricted(y: Floats, v: Floats, tau2: Floats) -> tuple[Floats, Floats]:
    """Twice the restricted log-likelihood, less a constant, and its derivative in τ²."""
    w, residual = _fit(y, v, tau2)
    likelihood = np.log(np.where(w > 0, w, 1)).sum(-1) - np.log(w.sum(-1)) - (w * residual**2).sum(-1)
    return likelihood, ((w * residual) ** 2).sum(-1) - _trace(w)


def _reml(y: Floats, v: Floats, k: NDArray[np.int_]) -> Floats:
    """The highest peak of the restricted likelihood, which can have several where the variances differ widely."""
    present = v < np.inf
    spread = (present * (y - (y.sum(-1) / k)[..., None]) ** 2).sum(-1) / (k - 1)
    # Beyond `top` the score is negative: y′PPy ≤ (k − 1) spread/τ⁴ and tr P ≥ (k − 1)/(τ² + the largest variance).
    top = spread + np.sqrt(spread * np.where(present, v, 0).max(-1))
    bottom = np.minimum(v.min(-1), top) / 20
    grid = np.insert(top[..., None] * (bottom / top)[..., None] ** _GRID, 0, 0, axis=-1)
    likelihood, score = _restricted(y[..., None, :], v[..., None, :], grid)
    peaks = (score[..., :-1] > 0) & (score[..., 1:] <= 0)
    best = np.where(peaks, np.maximum(likelihood[..., :-1], likelihood[..., 1:]), -np.inf).argmax(-1)[..., None]
    low, high = (np.take_along_axis(grid, best + end, -1)[..., 0] for end in (0, 1))
    inside = peaks.any(-1) & (k > 1)
    tau2 = _climb(y, v, low, high, inside)
    higher = (score[..., 0] > 0) | (_restricted(y, v, tau2)[0] > likelihood[..., 0])
    return np.where(inside & higher, tau2, 0)


def _climb(y: Floats, v: Floats, low: Floats, high: Floats, moving: NDArray[np.bool_]) -> Floats:
    """The root of the restricted score in a bracket: Newton's step where it stays inside, else the midpoint."""
    tau2, smallest = (low + high) / 2, v.min(-1)
    for _ in range(_MOST_STEPS):
        w, residual = _fit(y, v, tau2)
        u, total, squares = w * residual, w.sum(-1), (w * w).sum(-1)
        score = (u * u).sum(-1) - total + squares / total
        trace_pp = squares - 2 * (w**3).sum(-1) / total + (squares / total) ** 2
        slope = trace_pp - 2 * ((w * u * u).sum(-1) - (w * u).sum(-1) ** 2 / total)
        low, high = np.where(score > 0, tau2, low), np.where(score > 0, high, tau2)
        newton = tau2 - score / slope
        close = _TOLERANCE * (tau2 + smallest)
        moving = moving & ~(abs(newton - tau2) <= close) & (high - low > close)
        if not moving.any():
            return tau2
        tau2 = np.where(moving, np.where((low < newton) & (newton < high), newton, (low + high) / 2), tau2)
    raise Refusal("the REML estimate of τ² did not converge")
