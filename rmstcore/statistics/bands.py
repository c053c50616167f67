"""The difference in restricted means as a curve over the horizon, with a simultaneous band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmstcore.statistics import portable
from rmstcore.statistics.inference import quantile
from rmstcore.statistics.kaplan_meier import KaplanMeier
from rmstcore.statistics.times import Floats, tie_times

RESAMPLES = 10_000
# After few events an area is far from normal, and a band that starts there covers too seldom. It starts where each arm
# has had ENOUGH_EVENTS; in a small trial, half of its events, but never fewer than LEAST_EVENTS.
LEAST_EVENTS, ENOUGH_EVENTS = 5, 20
_GRID = 100
_BLOCK = 2_000  # resamples held at a time
_RIDGE = 1e-9  # between two events the curve is straight, so its correlation matrix is singular


@dataclass(frozen=True, eq=False)
class DifferenceCurve:
    """The band is estimate ± `critical` × se at the horizons from `start` on. Both are NaN where there is none."""

    horizons: Floats
    estimate: Floats
    se: Floats
    critical: float
    start: float

    @property
    def band(self) -> tuple[Floats, Floats]:
        """Its lower and upper limits, NaN outside it."""
        reach = np.where(self.horizons >= self.start, self.critical * self.se, np.nan)
        return self.estimate - reach, self.estimate + reach


def horizon_grid(horizons: Sequence[float]) -> Floats:
    """Equal steps up to the largest of the horizons, and the horizons themselves."""
    steps = np.arange(1, _GRID + 1) * max(horizons) / _GRID
    tied = tie_times(np.concatenate([horizons, steps]))
    return np.union1d(horizons, steps[~np.isin(tied[len(horizons) :], tied[: len(horizons)])])


def correlation_root(covariance: Floats) -> Floats:
    """The Cholesky factor of the correlation. As that is nearly singular, its rounding shows in the band."""
    se = np.sqrt(np.diag(covariance))
    return portable.cholesky(covariance / np.outer(se, se) + _RIDGE * np.eye(len(se)))


def critical_value(covariance: Floats, level: float, generator: np.random.Generator, resamples: int) -> float:
    """The `level` quantile of max_h |Σ_i G_i φ_i(h)| / se(h), for standard normal multipliers G_i.

    Given the data, those sums are exactly normal with the covariance Σ_i φ_i(h) φ_i(h′). Drawing them from it is the
    same resampling, at a cost that does not grow with the number of subjects.
    """
    root = correlation_root(covariance)
    largest = [
        np.abs(generator.standard_normal((min(_BLOCK, resamples - done), len(root))) @ root.T).max(axis=1)
        for done in range(0, resamples, _BLOCK)
    ]
    # The true value is never below the pointwise one, though resampling error could put it there.
    return max(float(np.quantile(np.concatenate(largest), level)), quantile(level))


def difference_curve(
    curves: Sequence[tuple[KaplanMeier, KaplanMeier]],
    horizons: Floats,
    level: float,
    generator: np.random.Generator,
    *,
    weights: Sequence[float] = (1.0,),
    resamples: int = RESAMPLES,
) -> DifferenceCurve:
    """Experimental minus control at increasing horizons: of one pair of curves, or averaged over strata."""
    estimate, covariance = np.zeros(len(horizons)), np.zeros((len(horizons), len(horizons)))
    events = np.zeros((2, len(horizons)))
    for pair, weight in zip(curves, weights, strict=True):
        (first, first_covariance), (second, second_covariance) = (arm.areas_with_covariance(horizons) for arm in pair)
        estimate += weight * (first - second)
        covariance += weight**2 * (first_covariance + second_covariance)
        events += [np.append(0.0, np.cumsum(arm.events))[arm.rows_before(horizons)] for arm in pair]
    se = np.sqrt(np.diag(covariance))
    needed = np.clip(events[:, -1:] / 2, LEAST_EVENTS, ENOUGH_EVENTS)
    banded = np.flatnonzero((events >= needed).all(axis=0) & (se > 0))
    if not len(banded):
        return DifferenceCurve(horizons, estimate, se, math.nan, math.nan)
    critical = critical_value(covariance[np.ix_(banded, banded)], level, generator, resamples)
    return DifferenceCurve(horizons, estimate, se, critical, float(horizons[banded[0]]))
