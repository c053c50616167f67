"""Entropy calibration: the most even weights that give a region the target's moments (Equations 3.3 to 3.5)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.regional.solving import GRADIENT, leverages, minimise, weakest, whitener
from rmstcore.statistics.regional.trial import Columns, Region, Target, Trial, scale_rows
from rmstcore.statistics.regional.weighting import Weighting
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
        """g − target. Squares are taken about the target's mean, which gives the same weights without cancellation."""
        count = len(values)
        u = np.empty((count + self.squared.sum(), values.shape[1]))
        np.subtract(values, self.target.means[:, None], out=u[:count])
        for row, at in zip(u[count:], np.flatnonzero(self.squared), strict=True):
            np.square(u[at], out=row)
            row -= self.target.variances[at]
        return u

    @cached_property
    def _scaled(self) -> tuple[Floats, Floats]:
        u = self._gaps(self.columns.values)
        return u, scale_rows(u)

    @property
    def u(self) -> Floats:
        """g − target for the trial's subjects, each moment in units of its spread about the target."""
        return self._scaled[0]

    def of_sample(self, sample: Floats) -> Floats:
        return self._gaps(sample) / self._scaled[1][:, None]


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
    whiteners: list[Floats]  # of each region's Q = Σ p uu′

    def project(self, region: Region, e: Floats) -> tuple[Floats, Floats]:
        """b = Q⁻¹ Σ e u and ẽ = e − p u′b: what the moments explain of an estimate, calibration has fixed."""
        u, white = self.constraints.u[:, region.rows], self.whiteners[region.index]
        b = e @ u.T @ white.T @ white
        explained = b @ u
        explained *= self.p[region.rows]
        return np.subtract(e, explained, out=explained), b

    def leverage(self, region: Region) -> Floats:
        """ℓ = p (1 + u′Q⁻¹u)."""
        return self._leverages[region.index]

    @cached_property
    def _leverages(self) -> list[Floats]:
        u, names = self.constraints.u, self.constraints.names
        return [
            leverages(self.p[r.rows], u[:, r.rows], white, names, f"in calibrating {r.where()}", "covariates", offset=1)
            for r, white in zip(self.trial.regions, self.whiteners, strict=True)
        ]

    def sources(self) -> Iterator[Floats]:
        """t = u/m for each of the m subjects from whom the target was estimated, and 0 for the rest."""
        target, u = self.constraints.target, self.constraints.u
        rows = target.rows or slice(0, 0)
        for region in self.trial.regions:
            inside = rows.start <= region.rows.start < rows.stop
            yield u[:, region.rows] * (1 / (rows.stop - rows.start) if inside else 0)
        if target.sample is not None:
            yield self.constraints.of_sample(target.sample) / target.sample.shape[1]


def calibrate(trial: Trial, columns: Columns, target: Target, squared: Flags | None = None) -> Calibrated:
    """By default the squares of the columns with more than two values are matched too."""
    constraints = Constraints(columns, target, columns.many_valued if squared is None else squared)
    slopes = [_solve(constraints.u[:, region.rows]) for region in trial.regions]
    p = np.concatenate([_tilt(constraints.u[:, r.rows], slopes[r.index])[0] for r in trial.regions])
    return calibrated(trial, constraints, p)


def calibrated(trial: Trial, constraints: Constraints, p: Floats) -> Calibrated:
    """Accept weights only if their balance, recomputed from them alone, is met and Q can be inverted."""
    whiteners, failures = [], []
    for region in trial.regions:
        u, weights = constraints.u[:, region.rows], p[region.rows]
        imbalance, products = _moments(u, weights)
        if not abs(imbalance).max(initial=0) <= _BALANCE:
            failures.append(Failure(region, weights, imbalance))
        elif (white := whitener(products)) is None:
            failures.append(Failure(region, weights, weakest(products)))
        else:
            whiteners.append(white)
    if failures:
        raise Unreachable(constraints, failures)
    return Calibrated(trial, p, constraints, whiteners)


def _tilt(u: Floats, slopes: Floats) -> tuple[Floats, float]:
    """p ∝ exp(λ′u), and the dual ln Σ exp(λ′u)."""
    p = slopes @ u
    top = p.max()
    p -= top
    np.exp(p, out=p)
    total = p.sum()
    p *= 1 / total
    return p, top + np.log(total)


def _moments(u: Floats, p: Floats) -> tuple[Floats, Floats]:
    """Σ p u and Σ p uu′."""
    return u @ p, (u * p) @ u.T


def _solve(u: Floats) -> Floats:
    """λ. The dual's minimum is the weights' entropy, so a value below 0 proves that there are no such weights."""

    def dual(slopes: Floats) -> tuple[float, Floats, Floats]:
        p, value = _tilt(u, slopes)
        gradient, products = _moments(u, p)
        return value, gradient, products - gradient[:, None] * gradient

    return minimise(dual, np.zeros(len(u)), floor=0).point
