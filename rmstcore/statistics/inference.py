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


@dataclass(frozen=True)
class FTest(ChiSquare):
    residual_df: float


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


def infer_bounded(estimate: float, se: float, bound: float, level: float, df: float | None) -> Inference:
    """For a mean between 0 and `bound`: the interval of its logit, or a plain one if the estimate is not inside."""
    plain = infer(estimate, se, level, df)
    if not (0 < estimate < bound and se > 0):
        return plain
    logit = math.log(estimate / (bound - estimate))
    reach = quantile(level, df) * se * bound / (estimate * (bound - estimate))
    lower, upper = (bound * special.expit([logit - reach, logit + reach])).tolist()
    return replace(plain, lower=lower, upper=upper)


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


def combined_df(variances: Floats, df: Floats) -> float | None:
    """Satterthwaite's, for a sum of variances; None if all are 0.

    The 2 is added because a variance's square overstates the true square by (ν + 2)/ν.
    """
    used = variances > 0
    return float(variances.sum() ** 2 / (variances[used] ** 2 / (df[used] + 2)).sum()) if used.any() else None


def welch_test(estimates: Floats, covariance: Floats, df: Floats) -> FTest:
    """Welch's form of `equality_test`, where each variance has its degrees of freedom, with 2 added as above."""
    wald, variances = equality_test(estimates, covariance), np.diag(covariance)
    if math.isnan(wald.statistic):
        return FTest(math.nan, wald.df, math.nan, math.nan)
    q, used = wald.df, variances > 0
    shares = 1 / variances / (1 / variances).sum() if used.all() else 0.0  # an exact estimate has the whole weight
    a = float(((1 - shares) ** 2 / (df[used] + 2)).sum())
    statistic, residual_df = wald.statistic / (q + 2 * a * (q - 1) / (q + 2)), q * (q + 2) / (3 * a)
    return FTest(statistic, q, float(special.fdtrc(q, residual_df, statistic)), residual_df)
