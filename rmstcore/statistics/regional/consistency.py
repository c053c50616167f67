"""Comparing and combining the regions' differences Δ, whose covariance is V. The Wald test is `equality_test`."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rmstcore.statistics.pooling import reml
from rmstcore.statistics.times import Floats

GlobalWeights: TypeAlias = Literal["sample_size", "inverse_variance"]


def global_shares(sizes: ArrayLike, covariance: Floats, rule: GlobalWeights) -> Floats:
    """a ∝ n_r or 1/V_rr. The latter is NaN where a region's variance is 0."""
    variances = np.diag(covariance)
    inverses = 1 / np.where(variances > 0, variances, np.nan)
    shares = {"sample_size": np.asarray(sizes, float), "inverse_variance": inverses}[rule]
    return shares / shares.sum()


def combine(a: Floats, differences: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """a′Δ and its standard error √(a′Va), for one vector a or for each row."""
    return a @ differences, np.sqrt(np.maximum(np.vecdot(a @ covariance, a), 0))


def against_rest(shares: Floats) -> Floats:
    """The contrast of each region with the others, which keep their relative shares."""
    identity = np.eye(len(shares))
    others = shares * (1 - identity)
    return identity - others / others.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Mhlw:
    """By region. A method's criterion is met (1) or not (0)."""

    retained: Floats  # the fraction of the global effect; NaN unless that favours the experimental arm
    method_1: Floats  # NaN likewise
    method_2: Floats


def mhlw(differences: Floats, overall: float, benefit: int, fraction: float) -> Mhlw:
    """Method 1 asks a region to keep `fraction` of the global effect, and Method 2 to favour the experimental arm."""
    kept = differences / overall if benefit * overall > 0 else np.full(len(differences), np.nan)
    return Mhlw(kept, np.where(np.isnan(kept), np.nan, kept >= fraction), (benefit * differences > 0).astype(float))


@dataclass(frozen=True, eq=False)
class Shrunken:
    estimates: Floats
    se: Floats
    tau2: float
    mean: float  # to which they are drawn
    mean_se: float


def shrink(differences: Floats, variances: Floats) -> Shrunken:
    """Best linear unbiased predictions under a normal random effect, with τ² by REML, as metafor's `blup`."""
    pooled = reml(differences, variances)
    kept = pooled.tau2 / (pooled.tau2 + variances)
    se = np.sqrt(kept * variances + ((1 - kept) * pooled.se) ** 2)
    estimates = pooled.estimate + kept * (differences - pooled.estimate)
    return Shrunken(estimates, se, float(pooled.tau2), float(pooled.estimate), float(pooled.se))
