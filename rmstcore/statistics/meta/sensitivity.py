"""Pooling again on some of the trials: leaving each out in turn, and by subgroup with a test between subgroups."""

import math
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from rmstcore.statistics.pooling import Pooled, Pooling, fixed
from rmstcore.statistics.times import Floats, Places

_BATCH = 1 << 13  # trials times analyses pooled at once


@dataclass(frozen=True)
class SubgroupTest:
    """χ² on `df` degrees of freedom, or with Hartung-Knapp F on `df` and `residual_df`."""

    statistic: float
    df: int
    p: float
    residual_df: int | None = None


def leave_one_out(estimates: Floats, variances: Floats, pool: Pooling) -> Pooled:
    """A meta-analysis without each trial, τ² being estimated afresh."""
    trial = np.arange(len(estimates))
    batches = np.array_split(trial, min(len(trial), math.ceil(len(trial) ** 2 / _BATCH)))
    parts = [pool(estimates, np.where(trial == out[:, None], np.inf, variances)) for out in batches]
    return Pooled(*(np.concatenate([getattr(part, name.name) for part in parts]) for name in fields(Pooled)))


def by_subgroup(
    estimates: Floats, variances: Floats, subgroup: Places, pool: Pooling, knapp: bool
) -> tuple[Pooled, SubgroupTest]:
    """A meta-analysis of each subgroup, numbered from 0, with its own τ²; and the test that their means are equal.

    The test is a meta-regression on the subgroup with the weights of those meta-analyses. It is NaN with one subgroup,
    and with Hartung-Knapp where the trials within each subgroup do not differ.
    """
    groups = int(subgroup.max()) + 1
    pooled = pool(estimates, np.where(subgroup == np.arange(groups)[:, None], variances, np.inf))
    if groups == 1:
        return pooled, SubgroupTest(math.nan, 0, math.nan)
    between, df = float(fixed(pooled.estimate, pooled.model_se**2).q), groups - 1
    if not knapp:
        return pooled, SubgroupTest(between, df, float(special.chdtrc(df, between)))
    within = float(((estimates - pooled.estimate[subgroup]) ** 2 / pooled.spreads.min(0)).sum())
    residual_df = len(estimates) - groups
    statistic = between / df / (within / residual_df) if within > 0 and residual_df else math.nan
    return pooled, SubgroupTest(statistic, df, float(special.fdtrc(df, residual_df, statistic)), residual_df)
