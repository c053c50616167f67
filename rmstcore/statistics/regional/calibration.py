"""Entropy calibration: the most even weights that give a region the target's moments (Equations 3.3 to 3.5)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.regional.solving import GRADIENT, leverages, minimise, weakest, whitener
from rmstcore.statistics.regional.trial import Columns, Region, Target, Trial, scale_rows
from rmstcore.statistics.regional.weighting import Weighting, centred
from rmstcore.statistics.times import Flags, Floats

_BALANCE = 100 * GRADIENT  # in SDs, when recomputed from the finished weights


@dataclass(frozen=True, eq=False)
class Constraints:
    """The moments to match: each column's mean, and the mean square of those that are `squared`."""

    columns: Columns
    target: Target
    squared: Flags

    @property
    def names(self) -> list[str]:
        names = self.columns.names
        return [*names, *(f"{names[at]}^2" for at in np.flatnonzero(self.squared))]

    def _gaps(self, values: Floats) -> Floats:
        """1 and g − target. Squares are about the target's mean, which gives the same weights without cancellation."""
        count = len(values) + 1
        u = np.empty((count + self.squared.sum(), values.shape[1]))
        u[0] = 1
        np.subtract(values, self.target.means[:, None], out=u[1:count])
        for row, at in zip(u[count:], np.flatnonzero(self.squared), strict=True):
            np.square(u[at + 1], out=row)
            row -= self.target.variances[at]
        return u

    @cached_property
    def _scaled(self) -> tuple[Floats, Floats]:
        basis = self._gaps(self.columns.values)
        return basis, scale_rows(basis[1:])

    @property
    def basis(self) -> Floats:
        """A row of ones, then u."""
        return self._scaled[0]

    @property
    def u(self) -> Floats:
        """g − target for the trial's subjects, each moment in units of its spread about the target."""
        return self.basis[1:]

    def of_sample(self, sample: Floats) -> Floats:
        return self._gaps(sample)[1:] / np.sqrt(self._scaled[1])[:, None]


@dataclass(frozen=True, eq=False)
class Failure:
    region: Region
    p: Floats  # where the search stopped
    obstacle: Floats  # the combination of moments that stands in the way


class Unreachable(Refusal):
    """No positive weights give some regions the target's moments."""

    def __init__(self, constraints: Constraints, failures: list[Failure]) -> None:
        super().__init__(f"calibration cannot reach the target in {failures[0].region.where()}")
        self.constraints, self.failures = constraints, failures


@dataclass(frozen=True, eq=False)
class Calibrated(Weighting):
    constraints: Constraints
    whiteners: list[Floats]  # of each region's Σ p (1, u)(1, u)′, which at balance has the blocks 1 and Q

    def project(self, region: Region, e: Floats) -> tuple[Floats, Floats]:
        """b = Q⁻¹ Σ e u and ẽ = e − p u′b: what the moments explain of an estimate, calibration has fixed."""
        u, white = self.constraints.u[:, region.rows], self.whiteners[region.index][:, 1:]
        b = e @ u.T @ white.T @ white
        explained = b @ u
        explained *= self.p[region.rows]
        return np.subtract(e, explained, out=explained), b / self.constraints.target.size

    def leverage(self, region: Region) -> Floats:
        """ℓ = p (1 + u′Q⁻¹u)."""
        return self._leverages[region.index]

    @cached_property
    def _leverages(self) -> list[Floats]:
        basis, names = self.constraints.basis, self.constraints.names
        return [
            leverages(self.p[r.rows], basis[:, r.rows], white, names, f"in calibrating {r.where()}", "covariates")
            for r, white in zip(self.trial.regions, self.whiteners, strict=True)
        ]

    def sources(self) -> Iterator[Floats]:
        """t = u for the subjects from whom the target was estimated, and 0 for the rest. b is over their number."""
        target, u = self.constraints.target, self.constraints.u
        for region in self.trial.regions:
            inside = target.rows is not None and target.rows.start <= region.rows.start < target.rows.stop
            yield centred(u[:, region.rows]) if inside else np.zeros((len(u), region.size))
        if target.sample is not None:
            yield self.constraints.of_sample(target.sample)


def calibrate(trial: Trial, columns: Columns, target: Target, squared: Flags | None = None) -> Calibrated:
    """By default the squares of the columns with more than two values are matched too."""
    constraints = Constraints(columns, target, columns.many_valued if squared is None else squared)
    p = np.empty(len(trial))
    for region in trial.regions:
        _solve(constraints.basis[:, region.rows], p[region.rows])
    return calibrated(trial, constraints, p)


def calibrated(trial: Trial, constraints: Constraints, p: Floats) -> Calibrated:
    """Accept weights only if their balance, recomputed from them alone, is met and Q can be inverted."""
    whiteners, failures = [], []
    for region in trial.regions:
        basis, weights = constraints.basis[:, region.rows], p[region.rows]
        products = (basis * weights) @ basis.T
        if not abs(products[0, 1:]).max(initial=0) <= _BALANCE:
            failures.append(Failure(region, weights, products[0]))
        elif (white := whitener(products)) is None:
            failures.append(Failure(region, weights, weakest(products)))
        else:
            whiteners.append(white)
    if failures:
        raise Unreachable(constraints, failures)
    return Calibrated(trial, p, constraints, whiteners)


def _solve(basis: Floats, p: Floats) -> None:
    """Fill p ∝ exp(λ′u), with λ minimising ln Σ exp(λ′u).

    That minimum is the weights' entropy, so a value below 0 proves that there are no such weights.
    """
    u = basis[1:]

    def dual(slopes: Floats) -> tuple[float, Floats, Callable[[], Floats]]:
        np.exp(np.matmul(slopes, u, out=p), out=p)
        sums = basis @ p
        gradient = sums[1:] / sums[0]
        value = math.log(sums[0]) if sums[0] > 0 else math.inf  # a step so long that all underflow is too long
        return value, gradient, lambda: (u * p) @ u.T / sums[0] - gradient[:, None] * gradient

    found = minimise(dual, np.zeros(len(u)), floor=0)
    if not found.converged:
        dual(found.point)  # p is that of a step which was turned down
    p /= p.sum()
