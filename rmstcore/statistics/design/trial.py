"""The expected course of a planned trial. A `cutoff` is calendar time s, from the start of accrual; t is from entry."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rmstcore.statistics.design.quadrature import integral
from rmstcore.statistics.simulation.subjects import Accrual, EventTime
from rmstcore.statistics.times import Floats

_NOBODY = 1e-12  # where less survives, the variance gains nothing but rounding error


@dataclass(frozen=True)
class PlannedArm:
    size: float
    mixture: tuple[tuple[float, EventTime], ...]  # shares of the arm, as by region, each with its distribution
    loss: float
    accrual: Accrual

    def curve(self, time: Floats) -> Floats:
        """Two rows: the survival function S and the density f."""
        return np.asarray(sum(share * part.curve(time) for share, part in self.mixture))

    def area(self, time: Floats) -> Floats:
        return np.asarray(sum(share * part.area(time) for share, part in self.mixture))

    def rmst(self, horizon: float) -> float:
        return float(self.area(np.array(horizon)))

    def _followed(self, cutoff: float, time: Floats) -> Floats:
        """π N(s − t) G(t): those who would be under observation at t if nobody had the event."""
        return self.size * self.accrual.entered(cutoff - time) * np.exp(-self.loss * time)

    def _integral(self, integrand: Callable[[Floats], Floats], cutoff: float, end: float) -> float:
        breaks = [time for _, part in self.mixture for time in part.breaks]
        return integral(integrand, end, [*breaks, *(cutoff - until for until in self.accrual.until)])

    def at_risk(self, cutoff: float, time: float) -> float:
        """y(s, t)."""
        return float(self.curve(np.array(time))[0] * self._followed(cutoff, np.array(time)))

    def events(self, cutoff: float, horizon: float) -> float:
        return self._integral(lambda time: self.curve(time)[1] * self._followed(cutoff, time), cutoff, horizon)

    def covariance(self, cutoff: float, horizon: float, other: float) -> float:
        """∫ A(t, h) A(t, h′) λ(t) / y(s, t) dt."""
        first, second = self.rmst(horizon), self.rmst(other)

        def integrand(time: Floats) -> Floats:
            (survival, density), area = self.curve(time), self.area(time)
            counted = (survival > _NOBODY) & (time < cutoff - self.accrual.first_entry)
            terms = (first - area) * (second - area) * density / survival**2 / self._followed(cutoff, time)
            return np.where(counted, terms, 0.0)

        return self._integral(integrand, cutoff, min(horizon, other))

    def estimable(self, cutoff: float, horizon: float) -> float:
        """The chance that the arm's last time is not a censoring before h: it reaches h, or is an earlier event."""
        entered = float(self.size * self.accrual.entered(np.array(cutoff)))
        count = max(entered, 1.0)

        def last_event(time: Floats) -> Floats:
            survival, density = self.curve(time)
            followed = self._followed(cutoff, time) / entered
            return count * density * followed * np.maximum(1 - survival * followed, 0) ** (count - 1)

        reached = 1 - max(1 - self.at_risk(cutoff, horizon) / entered, 0) ** count
        return 1.0 if reached == 1 else min(reached + self._integral(last_event, cutoff, horizon), 1.0)


@dataclass(frozen=True)
class PlannedTrial:
    arms: tuple[PlannedArm, ...]  # experimental, then control
    benefit: int = 1  # the sign of a difference that favours the experimental arm
    margin: float = 0.0

    @property
    def size(self) -> float:
        return sum(arm.size for arm in self.arms)

    @property
    def accrual(self) -> Accrual:
        return self.arms[0].accrual

    def difference(self, horizon: float) -> float:
        return self.arms[0].rmst(horizon) - self.arms[1].rmst(horizon)

    def distance(self, horizon: float) -> float:
        """Δ + M: how far the truth is from the null hypothesis, towards benefit."""
        return self.benefit * self.difference(horizon) + self.margin

    def covariance(self, cutoff: float, horizon: float, other: float) -> float:
        """C(s; h, h′): of the difference up to h′ at this cutoff, and that up to h at this or an earlier one."""
        return sum(arm.covariance(cutoff, horizon, other) for arm in self.arms)

    def se(self, cutoff: float, horizon: float) -> float:
        return math.sqrt(self.covariance(cutoff, horizon, horizon))

    def drift(self, cutoff: float, horizon: float) -> float:
        """The mean of Z; NaN where no event can come before the horizon."""
        se = self.se(cutoff, horizon)
        return self.distance(horizon) / se if se else math.nan

    def entered(self, cutoff: float) -> float:
        return self.size * float(self.accrual.entered(np.array(cutoff)))

    def events(self, cutoff: float, horizon: float | None = None) -> float:
        return sum(arm.events(cutoff, horizon or cutoff) for arm in self.arms)

    def estimable(self, cutoff: float, horizon: float) -> float:
        return math.prod(arm.estimable(cutoff, horizon) for arm in self.arms)

    def with_size(self, size: float) -> Self:
        """By faster or slower accrual over the same periods."""
        return replace(self, arms=tuple(replace(arm, size=arm.size * size / self.size) for arm in self.arms))

    def rounded_up(self) -> Self:
        return replace(self, arms=tuple(replace(arm, size=math.ceil(arm.size - 1e-9)) for arm in self.arms))

    @property
    def last_rate(self) -> float:
        """The share who enter in a unit of time at the end of accrual; 0 where the last period has no length."""
        start, end = (0.0, *self.accrual.until)[-2:]
        return self.accrual.shares[-1] / (end - start) if end > start else 0.0

    def with_accrual(self, duration: float) -> Self:
        """At the same rates, cut short or with the last one running on."""
        until = np.append(np.minimum(self.accrual.until[:-1], duration), duration)
        reached = np.minimum(np.cumsum(self.accrual.shares), self.accrual.entered(np.array(duration)))
        reached[-1] += self.last_rate * max(duration - self.accrual.until[-1], 0)
        accrual = Accrual(tuple(until), tuple(np.diff(reached, prepend=0) / reached[-1]))
        arms = tuple(replace(arm, size=arm.size * float(reached[-1]), accrual=accrual) for arm in self.arms)
        return replace(self, arms=arms)
