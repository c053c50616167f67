"""Entropy calibration: the most even weights that give a region the target's moments (Equations 3.3 to 3.5)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.regional.solving import GRADIENT, leverages, minimise, weakest, whitener
from rmstcore.statistics.regional.trial import (
    CovariateMatrix,
    Region,
    RegionalTrial,
    TargetMoments,
    mean_squares,
    scaled,
    with_intercept,
)
from rmstcore.statistics.regional.weighting import Weighting, centred
from rmstcore.statistics.times import Flags, Floats

_BALANCE = 100 * GRADIENT  # in SDs, when recomputed from the finished weights


@dataclass(frozen=True, eq=False)
class Constraints:
    """The moments to match: each column's mean, and the mean square of those that are `squared`."""

    columns: CovariateMatrix
    target: TargetMoments
    squared: Flags

    @property
    def names(self) -> list[str]:
        names = self.columns.names
        return [*names, *(f"{names[at]}^2" for at in np.flatnonzero(self.squared))]

    def _gaps(self, values: Floats) -> Floats:
        """g − target. Squares are about the target's mean, which gives the same weights without cancellation."""
        gaps = values - self.target.means[:, None]
        return np.vstack([gaps, gaps[self.squared] ** 2 - self.target.variances[self.squared, None]])

    @cached_property
    def _mean_squares(self) -> Floats:
        return mean_squares(self._gaps(self.columns.values))

    @cached_property
    def basis(self) -> Floats:
        """A row of ones, then u."""
        return with_intercept(scaled(self._gaps(self.columns.values), self._mean_squares))

    @property
    def u(self) -> Floats:
        """g − target for the trial's subjects, each moment in units of its spread about the target."""
        return self.basis[1:]

    def of_sample(self, sample: Floats) -> Floats:
        """u for subjects from outside the trial."""
        return self._gaps(sample) / np.sqrt(self._mean_squares)[:, None]


@dataclass(frozen=True, eq=False)
class UnreachedRegion:
    region: Region
    p: Floats  # where the search stopped
    obstacle: Floats  # the combination of moments that stands in the way


class Unreachable(Refusal):
    """No positive weights give some regions the target's moments."""

    def __init__(self, constraints: Constraints, failures: list[UnreachedRegion]) -> None:
        super().__init__(f"calibration cannot reach the target in {failures[0].region.where()}")
        self.constraints, self.failures = constraints, failures


@dataclass(frozen=True, eq=False)
class Calibrated(Weighting):
    constraints: Constraints
    whiteners: list[Floats]  # of each region's Σ p (1, u)(1, u)′, which at balance has the blocks 1 and Q

    def project(self, region: Region, e: Floats) -> tuple[Floats, Floats]:
        """ẽ = e − p u′b with b = Q⁻¹ Σ e u, as calibration fixes what the moments explain; and b/M for the target."""
        u, white = self.constraints.u[:, region.rows], self.whiteners[region.index][:, 1:]
        b = e @ u.T @ white.T @ white
        return e - self.p[region.rows] * (b @ u), b / self.constraints.target.size

    def leverage(self, region: Region) -> Floats:
        """ℓ = p (1 + u′Q⁻¹u)."""
        basis, where = self.constraints.basis[:, region.rows], f"in calibrating {region.where()}"
        p, white = self.p[region.rows], self.whiteners[region.index]
        return leverages(p, basis, white, self.constraints.names, where, "covariates")

    def influence_on_weights(self) -> Iterator[Floats]:
        """t = u for the M subjects from whom the target was estimated, and 0 for the rest."""
        target, u = self.constraints.target, self.constraints.u
        for region in self.trial.regions:
            inside = target.rows is not None and target.rows.start <= region.rows.start < target.rows.stop
            yield centred(u[:, region.rows]) if inside else np.zeros((len(u), region.size))
        if target.sample is not None:
            yield self.constraints.of_sample(target.sample)


def calibrate(
    trial: RegionalTrial, columns: CovariateMatrix, target: TargetMoments, squared: Flags | None = None
) -> Calibrated:
    """By default the squares of the columns with more than two values are matched too."""
    constraints = Constraints(columns, target, columns.many_valued if squared is None else squared)
    p = np.concatenate([_entropy_weights(constraints.basis[:, region.rows]) for region in trial.regions])
    return calibrated(trial, constraints, p)


def calibrated(trial: RegionalTrial, constraints: Constraints, p: Floats) -> Calibrated:
    """Accept weights only if their balance, recomputed from them alone, is met and Q can be inverted."""
    whiteners, failures = [], []
    for region in trial.regions:
        basis, weights = constraints.basis[:, region.rows], p[region.rows]
        products = (basis * weights) @ basis.T
        if not abs(products[0, 1:]).max(initial=0) <= _BALANCE:
            failures.append(UnreachedRegion(region, weights, products[0]))
        elif (white := whitener(products)) is None:
            failures.append(UnreachedRegion(region, weights, weakest(products)))
        else:
            whiteners.append(white)
    if failures:
        raise Unreachable(constraints, failures)
    return Calibrated(trial, p, constraints, whiteners)


def _entropy_weights(basis: Floats) -> Floats:
    """p ∝ exp(λ′u), with λ minimising ln Σ exp(λ′u).

    That minimum is the weights' entropy, so a value below 0 proves that there are no such weights.
    """
    u = basis[1:]

    def dual(slopes: Floats) -> tuple[float, Floats, Callable[[], Floats]]:
        p = np.exp(slopes @ u)
        sums = basis @ p  # Σ p, then Σ p u
        total, mean = sums[0], sums[1:] / sums[0]
        value = math.log(total) if total > 0 else math.inf  # a step so long that all underflow is too long
        return value, mean, lambda: (u * p) @ u.T / total - np.outer(mean, mean)

    p = np.exp(minimise(dual, np.zeros(len(u)), floor=0).point @ u)
    return p / p.sum()
