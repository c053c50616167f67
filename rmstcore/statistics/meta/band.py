"""A simultaneous band for the pooled difference as a curve over the horizon.

With one common effect the standardised error of the curve is a Gaussian process, the one that multiplier resampling
draws. With random effects its scale is estimated from k trials at each horizon, so it is a t process with k − 1 degrees
of freedom. Its largest value is simulated with the correlation that sampling alone gives to the curve: true effects
vary more smoothly with the horizon than their errors do, so this errs on the wide side.
"""

import numpy as np
from scipy import special

from rmstcore.statistics import portable
from rmstcore.statistics.bands import RESAMPLES, correlation_root, critical_value
from rmstcore.statistics.meta.areas import Areas
from rmstcore.statistics.pooling import Pooled
from rmstcore.statistics.times import Flags, Floats, Places

# A trial's variance is too uncertain to weight it by where it has fewer events than this.
FEW_EVENTS = 10
SPARSE_SHARE = 0.2  # of the weight: the most that such trials may have before the pooled interval is in doubt
_LEAST = 1e-20  # a running sum can swallow a tiny square


def sparse_share(weights: Floats, events: Floats) -> Floats:
    """The share of the weight that trials with few events have. Trials lie along the last axis."""
    return (weights * (events < FEW_EVENTS)).sum(-1)


def band_range(pooled: Pooled, events: Floats) -> Flags:
    """The horizons of the band: those after the last that rests on trials with few events.

    A t process on one degree of freedom has no useful bound, so Hartung-Knapp needs three trials, not two.
    """
    several = (pooled.k > 1) & (pooled.df > 1)
    doubtful = several & (sparse_share(pooled.weights, events) >= SPARSE_SHARE)
    return several & (np.cumsum(doubtful[::-1])[::-1] == 0)


def pooled_covariance(areas: Areas, weights: Floats) -> Floats:
    """The covariance over rising horizons of the pooled curve's sampling error. `weights` is horizons by trials.

    The weights' last digits depend on the processor. In extended precision they do not decide the rounding of the sums.
    """
    w, moment = portable.extended(weights.T), portable.extended(areas.moment)
    upper = np.einsum("jh,jg->hg", w * (areas.variance - (moment * areas.reach).sum(-2)).sum(0), w)
    upper += np.einsum("ajph,ajpg->hg", w[:, None] * moment, w[:, None] * areas.reach)
    return np.triu(upper) + np.triu(upper, 1).T


def band_reach(
    areas: Areas,
    pooled: Pooled,
    inside: Flags,
    level: float,
    generator: np.random.Generator,
    draws: int = RESAMPLES,
    floor: bool = True,
) -> Floats:
    """The band's half-width at the horizons that are `inside` it, and NaN elsewhere.

    `pooled` is by the fixed model, or by a random one with Hartung-Knapp. With a `floor`, the band is kept at least as
    wide as it would be if τ² were known, which only inverse-variance weights can tell.
    """
    reach = np.full(len(inside), np.nan)
    if not inside.any():
        return reach
    covariance = pooled_covariance(areas.at(inside), pooled.weights[inside])
    reach[inside] = critical_value(covariance, level, generator, draws) * pooled.model_se[inside] if floor else 0
    if np.isfinite(pooled.df[inside]).all():
        critical = t_critical_values(covariance, pooled.k[inside] - 1, level, generator, draws)
        reach[inside] = np.maximum(reach[inside], critical * pooled.se[inside])
    return reach


def t_critical_values(
    covariance: Floats, df: Places, level: float, generator: np.random.Generator, draws: int
) -> Floats:
    """The t quantile at each horizon, all at the one pointwise level at which a whole t process stays within them.

    Each normal curve is divided by the root mean square of the `df` after it, so more trials cost no more.
    """
    root = correlation_root(covariance)
    squared = (generator.standard_normal((draws + df.max(), len(root))) @ root.T) ** 2
    running = np.cumsum(portable.extended(squared), axis=0)
    least = np.ones(draws)
    for freedom in np.unique(df):
        same = df == freedom
        sums = (running[freedom : freedom + draws, same] - running[:draws, same]).astype(np.float64)
        scale = np.maximum(sums, _LEAST) / freedom
        least = np.minimum(least, special.stdtr(freedom, -np.sqrt((squared[:draws, same] / scale).max(axis=1))))
    return -special.stdtrit(df, min(np.quantile(least, 1 - level), (1 - level) / 2))
