"""A planned trial with looks: when they fall, their bounds, and the chance of stopping at each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from rmstcore.statistics.design.sizing import Sizing, rising_root
from rmstcore.statistics.design.trial import PlannedTrial
from rmstcore.statistics.sequential.bounds import all_bounds
from rmstcore.statistics.sequential.futility import Stopping, futility_bounds, stopping_chances
from rmstcore.statistics.sequential.normal import ROUGH
from rmstcore.statistics.times import Floats


def information_fraction(trial: PlannedTrial, look: float, cutoff: float, horizon: float) -> float:
    """What is known at a look, as a share of what will be at the last cutoff."""
    return (trial.se(cutoff, horizon) / trial.se(look, horizon)) ** 2


def least_fraction(trial: PlannedTrial, cutoff: float, horizon: float) -> float:
    """That at which the first subject reaches the horizon."""
    return information_fraction(trial, horizon + trial.accrual.first_entry, cutoff, horizon)


def look_at(trial: PlannedTrial, fraction: float, cutoff: float, horizon: float) -> float:
    """The cutoff at which the information reaches a fraction, which must exceed the least one."""
    earliest = horizon + trial.accrual.first_entry
    return rising_root(lambda at: information_fraction(trial, at, cutoff, horizon) - fraction, cutoff, earliest, cutoff)


def look_covariance(trial: PlannedTrial, cutoffs: Sequence[float], horizons: Sequence[float]) -> Floats:
    covariance = np.empty((len(cutoffs), len(cutoffs)))
    for later, (cutoff, horizon) in enumerate(zip(cutoffs, horizons, strict=True)):
        for earlier in range(later + 1):
            covariance[earlier, later] = trial.covariance(cutoff, horizons[earlier], horizon)
            covariance[later, earlier] = covariance[earlier, later]
    return covariance


@dataclass(frozen=True, eq=False)
class PlannedLooks:
    """The looks' statistics Z, which are jointly normal, and their bounds."""

    means: Floats
    correlation: Floats
    efficacy: list[float]
    betas: Sequence[float]  # what futility may have spent by each look; all 0 without it

    def scaled(self, factor: float) -> Self:
        """With so many times the subjects, which leaves the correlation as it is."""
        return replace(self, means=self.means * math.sqrt(factor))

    def futility(self, **precision: int) -> list[float]:
        return futility_bounds(self.correlation, self.means.tolist(), self.efficacy, self.betas, **precision)

    def stopping(self, *, futility: bool = True, **precision: int) -> Stopping:
        lower = self.futility(**precision) if futility else None
        return stopping_chances(self.correlation, self.means.tolist(), self.efficacy, lower, **precision)

    def power(self, *, futility: bool = True, **precision: int) -> float:
        return min(float(self.stopping(futility=futility, **precision).efficacy.sum()), 1.0)


@dataclass(frozen=True)
class SequentialSizing(Sizing):
    interims: Sequence[float]  # their cutoffs
    horizons: Sequence[float]  # of all looks
    alphas: Sequence[float]  # cumulative, by look
    betas: Sequence[float]
    placed: bool  # the looks keep their information fractions when the trial changes, rather than their cutoffs

    def looks_of(self, trial: PlannedTrial, cutoff: float) -> PlannedLooks:
        covariance = look_covariance(trial, [*self.interims, cutoff], self.horizons)
        se = np.sqrt(covariance.diagonal())
        correlation = covariance / se / se[:, None]
        efficacy = all_bounds(lambda look: correlation[: look + 1, : look + 1], self.alphas)
        return PlannedLooks(np.array([*map(trial.distance, self.horizons)]) / se, correlation, efficacy, self.betas)

    @cached_property
    def looks(self) -> PlannedLooks:
        """At the stated size."""
        return self.looks_of(self.trial, self.cutoff)

    def power(self, trial: PlannedTrial, cutoff: float) -> float:
        """With futility obeyed."""
        if self.placed:
            return self.looks.scaled((trial.drift(cutoff, self.horizon) / self.looks.means[-1]) ** 2).power()
        return self.looks_of(trial, cutoff).power()

    def power_curve(self, sizes: list[float]) -> list[float]:
        return [self.looks.scaled(size / self.trial.size).power(points=ROUGH) for size in sizes]

    def _above_target(self, power: float) -> float:
        """On the scale of normal quantiles, where it is nearly straight."""
        return float(ndtri(np.clip(power, 1e-12, 1 - 1e-12)) - ndtri(self.target))

    @cached_property
    def needed_size(self) -> float:
        def surplus(size: float) -> float:
            return self._above_target(self.looks.scaled(size / self.trial.size).power())

        return rising_root(surplus, super().needed_size)

    def surplus(self) -> Callable[[PlannedTrial, float], float]:
        """Placed looks keep their correlation, so the last look's mean decides, as it does for one analysis."""
        return super().surplus() if self.placed else lambda *varied: self._above_target(self.power(*varied))

    @property
    def earliest(self) -> float:
        return super().earliest if self.placed else max([super().earliest, *self.interims])
