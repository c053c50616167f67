"""Intervals and tests from estimates and their variances."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rmstcore.statistics.times import Floats

_SINGULAR = 1e-12  # the least eigenvalue of a correlation matrix that can be told from 0


@dataclass(frozen=True)
class Inference:
    """An estimate with its two-sided interval and test. `p` is NaN where the standard error is 0."""

    estimate: float
    se: float
    lower: float
    upper: float
    p: float
    level: float
    df: float | None = None  # None for a normal interval


@dataclass(frozen=True)
class ChiSquare:
    statistic: float
    df: int
    p: float


def quantile(level: float, df: float | None = None) -> float:
    """The multiple of a standard error in a two-sided interval: normal, or t where `df` is given."""
    tail = (1 - level) / 2
    return -float(special.ndtri(tail) if df is None else special.stdtrit(df, tail))


def two_sided_p(z: float, df: float | None = None) -> float:
    return 2 * float(special.ndtr(-abs(z)) if df is None else special.stdtr(df, -abs(z)))


def infer(estimate: float, se: float, level: float, df: float | None = None) -> Inference:
    """estimate ± q se, and the test of 0."""
    reach = quantile(level, df) * se
    p = two_sided_p(estimate / se, df) if se > 0 else math.nan
    return Inference(estimate, se, estimate - reach, estimate + reach, p, level, df)


def infer_ratio(log_estimate: float, se: float, level: float, df: float | None = None) -> Inference:
    """A ratio with its limits, from its logarithm, and the test of 1. `se` stays on the log scale."""
    logs = infer(log_estimate, se, level, df)
    with np.errstate(over="ignore"):
        estimate, lower, upper = np.exp([logs.estimate, logs.lower, logs.upper]).tolist()
    return replace(logs, estimate=estimate, lower=lower, upper=upper)


def log_ratio(top: float, top_variance: float, bottom: float, bottom_variance: float) -> tuple[float, float]:
    """The log of the ratio of two independent estimates and its standard error; NaN unless both are positive."""
    if not (top > 0 and bottom > 0):
        return math.nan, math.nan
    return math.log(top / bottom), math.sqrt(top_variance / top**2 + bottom_variance / bottom**2)


def wald_test(estimates: Floats, covariance: Floats) -> ChiSquare:
    """The test that all the estimates are 0. It is NaN where there are none, or their covariance is singular."""
    df = len(estimates)
    variances = np.diag(covariance)
    if df == 0 or not (np.isfinite(covariance).all() and (variances > 0).all()):
        return ChiSquare(math.nan, df, math.nan)
    se = np.sqrt(variances)
    values, vectors = np.linalg.eigh(covariance / np.outer(se, se))
    if values[0] < _SINGULAR:
        return ChiSquare(math.nan, df, math.nan)
    statistic = float((((estimates / se) @ vectors) ** 2 / values).sum())
    return ChiSquare(statistic, df, float(special.chdtrc(df, statistic)))


def equality_test(estimates: Floats, covariance: Floats) -> ChiSquare:
    """The Wald test that all the estimates are equal, from their full covariance matrix."""
    # Any reference gives the same statistic; the most precise one keeps the contrasts' correlations low.
    reference = int(np.argmin(np.diag(covariance)))
    contrasts = np.delete(np.eye(len(estimates)), reference, axis=0)
    contrasts[:, reference] = -1.0
    return wald_test(contrasts @ estimates, contrasts @ covariance @ contrasts.T)
