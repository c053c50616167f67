"""Two-arm trials with piecewise exponential or Weibull hazards, staggered entry and loss to follow-up.

A simulation draws subjects from these distributions, and a design integrates over them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from rmstcore.statistics.times import Flags, Floats, Places

_NEVER = 1e300  # the time of a subject who is cured and never lost; a cutoff can censor only a finite time


@dataclass(frozen=True)
class EventTime(ABC):
    """A share `cured` of the subjects never has the event. The private methods describe the others."""

    cured: float = field(default=0.0, kw_only=True)

    @abstractmethod
    def _hazards(self, time: Floats) -> tuple[Floats, Floats]:
        """The hazard, and the cumulative hazard."""

    @abstractmethod
    def _inverse(self, cumulative: Floats) -> Floats:
        """The time at which the cumulative hazard has this value."""

    @abstractmethod
    def _area(self, time: Floats) -> Floats: ...

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which the hazard jumps."""
        return ()

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Event times, which are infinite where the event never comes."""
        time = self._inverse(generator.standard_exponential(size))
        return np.where(generator.random(size) < self.cured, np.inf, time)

    def curve(self, time: Floats) -> Floats:
        """Two rows: the survival function and the density."""
        hazard, cumulative = self._hazards(time)
        uncured = (1 - self.cured) * np.exp(-cumulative)
        return np.array([self.cured + uncured, hazard * uncured])

    def area(self, time: Floats) -> Floats:
        """The exact area under the survival curve, up to each time."""
        return self.cured * time + (1 - self.cured) * self._area(time)

    def rmst(self, horizon: float) -> float:
        return float(self.area(np.array(float(horizon))))


@dataclass(frozen=True)
class Hazard(EventTime):
    """A hazard that is constant between its changes.

    >>> round(Hazard((0.0, 1.0), (2.0,)).rmst(3), 4)
    2.6321
    """

    rates: tuple[float, ...]
    changes: tuple[float, ...] = ()  # times since entry; one fewer than the rates

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        """Each piece's start, its rate, and the cumulative hazard at its start."""
        starts, rates = np.array([0.0, *self.changes]), np.array(self.rates, float)
        return starts, rates, np.append(0.0, np.cumsum(rates[:-1] * np.diff(starts)))

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.changes

    def _hazards(self, time: Floats) -> tuple[Floats, Floats]:
        starts, rates, cumulative = self._pieces
        piece = np.searchsorted(starts, time, side="right") - 1
        return rates[piece], cumulative[piece] + rates[piece] * (time - starts[piece])

    def _inverse(self, cumulative: Floats) -> Floats:
        starts, rates, before = self._pieces
        piece = np.searchsorted(before, cumulative, side="right") - 1
        with np.errstate(divide="ignore"):
            return starts[piece] + (cumulative - before[piece]) / rates[piece]

    def _area(self, time: Floats) -> Floats:
        starts, rates, cumulative = self._pieces
        lengths = np.minimum(np.append(starts[1:], np.inf), time[..., None]) - np.minimum(starts, time[..., None])
        return (lengths * special.exprel(-rates * lengths)) @ np.exp(-cumulative)


@dataclass(frozen=True)
class WeibullHazard(EventTime):
    """The survival function exp(−(t/scale)^shape)."""

    shape: float
    scale: float

    def _hazards(self, time: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            return self.shape / self.scale * (time / self.scale) ** (self.shape - 1), (time / self.scale) ** self.shape

    def _inverse(self, cumulative: Floats) -> Floats:
        return self.scale * cumulative ** (1 / self.shape)

    def _area(self, time: Floats) -> Floats:
        mean = self.scale * special.gamma(1 + 1 / self.shape)
        return mean * special.gammainc(1 / self.shape, (time / self.scale) ** self.shape)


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

    def entered(self, time: Floats) -> Floats:
        """The share who have entered by each calendar time."""
        return np.interp(time, [0.0, *self.until], np.cumsum([0.0, *self.shares]), left=0.0)

    @property
    def first_entry(self) -> float:
        return next(start for start, share in zip((0.0, *self.until), self.shares, strict=False) if share)


@dataclass(frozen=True)
class Cohort:
    """The subjects of one arm in one region."""

    region: int
    experimental: bool
    size: int
    hazard: EventTime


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
    loss: tuple[float, float]  # the hazard of loss to follow-up: experimental, then control

    def draw(self, generator: np.random.Generator) -> SimulatedSubjects:
        sizes = [cohort.size for cohort in self.cohorts]
        entry = np.concatenate([self.accrual.draw(size, generator) for size in sizes])
        time = np.concatenate([cohort.hazard.draw(cohort.size, generator) for cohort in self.cohorts])
        experimental = np.repeat([cohort.experimental for cohort in self.cohorts], sizes)
        lost = loss_times(np.where(experimental, *self.loss), len(time), generator)
        region = np.repeat([cohort.region for cohort in self.cohorts], sizes)
        return SimulatedSubjects(entry, np.minimum(time, lost).clip(max=_NEVER), time < lost, experimental, region)

    def true_mean(self, experimental: bool, horizon: float, region: int | None = None) -> float:
        own = [one for one in self.cohorts if one.experimental == experimental and region in (None, one.region)]
        return float(np.average([one.hazard.rmst(horizon) for one in own], weights=[one.size for one in own]))

    def true_difference(self, horizon: float, region: int | None = None) -> float:
        """In one region, or between the arms of the whole trial."""
        return self.true_mean(True, horizon, region) - self.true_mean(False, horizon, region)


def loss_times(hazard: float | Floats, size: int, generator: np.random.Generator) -> Floats:
    """Exponential times, which are infinite where the hazard is 0."""
    with np.errstate(divide="ignore"):
        return generator.standard_exponential(size) / hazard
