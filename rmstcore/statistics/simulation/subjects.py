"""Simulated two-arm trials with piecewise exponential hazards, staggered entry and loss to follow-up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rmstcore.statistics.times import Flags, Floats, Places


@dataclass(frozen=True)
class Hazard:
    """A hazard that is constant between its changes. A share `cured` of the subjects never has the event."""

    rates: tuple[float, ...]
    changes: tuple[float, ...] = ()  # times since entry; one fewer than the rates
    cured: float = 0.0

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        """Each piece's start, its rate, and the cumulative hazard at its start."""
        starts, rates = np.array([0.0, *self.changes]), np.array(self.rates, float)
        return starts, rates, np.append(0.0, np.cumsum(rates[:-1] * np.diff(starts)))

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Event times, by inverting the cumulative hazard; infinite where the event never comes."""
        starts, rates, cumulative = self._pieces
        exposure = generator.standard_exponential(size)
        piece = np.searchsorted(cumulative, exposure, side="right") - 1
        with np.errstate(divide="ignore"):
            time = starts[piece] + (exposure - cumulative[piece]) / rates[piece]
        return np.where(generator.random(size) < self.cured, np.inf, time)

    def rmst(self, horizon: float) -> float:
        """The exact area under the survival curve.

        >>> round(Hazard((0.0, 1.0), (2.0,)).rmst(3), 4)
        2.6321
        """
        starts, rates, cumulative = self._pieces
        lengths = np.diff(np.minimum(starts, horizon), append=horizon)
        area = float(np.exp(-cumulative) @ (lengths * special.exprel(-rates * lengths)))
        return self.cured * horizon + (1 - self.cured) * area


@dataclass(frozen=True)
class Accrual:
    """Periods from time 0, each with a share of the subjects, who enter uniformly. A period may have no length."""

    until: tuple[float, ...]
    shares: tuple[float, ...]

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Each period gets its share exactly, or one of the two nearest counts with the right mean."""
        ends = np.array([0.0, *self.until])
        places = (np.arange(size) + generator.random()) / size
        period = np.searchsorted(np.cumsum(self.shares[:-1]), places, side="right")
        return ends[period] + np.diff(ends)[period] * generator.random(size)


@dataclass(frozen=True)
class Cohort:
    """The subjects of one arm in one region."""

    region: int
    experimental: bool
    size: int
    hazard: Hazard


@dataclass(frozen=True, eq=False)
class SimulatedSubjects:
    entry: Floats
    time: Floats  # to the event or the loss, with no cutoff
    event: Flags
    experimental: Flags
    region: Places


@dataclass(frozen=True)
class TrialModel:
    cohorts: tuple[Cohort, ...]
    accrual: Accrual
    loss: float  # the hazard of loss to follow-up

    def draw(self, generator: np.random.Generator) -> SimulatedSubjects:
        sizes = [cohort.size for cohort in self.cohorts]
        entry = np.concatenate([self.accrual.draw(size, generator) for size in sizes])
        time = np.concatenate([cohort.hazard.draw(cohort.size, generator) for cohort in self.cohorts])
        lost = loss_times(self.loss, len(time), generator)
        experimental = np.repeat([cohort.experimental for cohort in self.cohorts], sizes)
        region = np.repeat([cohort.region for cohort in self.cohorts], sizes)
        return SimulatedSubjects(entry, np.minimum(time, lost), time < lost, experimental, region)

    def true_mean(self, experimental: bool, horizon: float, region: int | None = None) -> float:
        own = [one for one in self.cohorts if one.experimental == experimental and region in (None, one.region)]
        return float(np.average([one.hazard.rmst(horizon) for one in own], weights=[one.size for one in own]))

    def true_difference(self, horizon: float, region: int | None = None) -> float:
        """In one region, or between the arms of the whole trial."""
        return self.true_mean(True, horizon, region) - self.true_mean(False, horizon, region)


def loss_times(hazard: float, size: int, generator: np.random.Generator) -> Floats:
    """Exponential times, which are infinite where the hazard is 0."""
    with np.errstate(divide="ignore"):
        return generator.standard_exponential(size) / hazard
