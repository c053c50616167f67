"""The size, accrual or follow-up that reaches a target power. Each is solved with the rest held."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from rmstcore.statistics.design.trial import PlannedTrial

_TOLERANCE = 1e-8  # relative


class Solution(NamedTuple):
    """A duration. Where no root lies in its range, it is the end that was met, with the surplus of power there."""

    duration: float
    trial: PlannedTrial
    cutoff: float
    surplus: float = 0.0


def rising_root(function: Callable[[float], float], guess: float, least: float = 0.0, most: float = math.inf) -> float:
    """The root of an increasing function, bracketed from a positive guess; or the end beyond which it lies."""
    function, step = cache(function), 1.1
    low = high = min(max(guess, least), most)
    while function(low) > 0 and low > least:
        low, high, step = max(low / step, least), low, step**2
    while function(high) < 0 and high < most:
        low, high, step = high, min(high * step, most), step**2
    if function(low) > 0 or function(high) <= 0:
        return low if function(low) > 0 else high
    return float(brentq(function, low, high, rtol=_TOLERANCE))


@dataclass(frozen=True)
class Sizing:
    """Of a trial with one analysis. One with looks replaces `power` and `needed_size`."""

    trial: PlannedTrial
    cutoff: float  # of the last analysis
    horizon: float  # likewise
    alpha: float
    target: float

    def power(self, trial: PlannedTrial, cutoff: float) -> float:
        return float(ndtr(trial.drift(cutoff, self.horizon) + ndtri(self.alpha)))

    def power_curve(self, sizes: list[float]) -> list[float]:
        return [self.power(self.trial.with_size(size), self.cutoff) for size in sizes]

    @property
    def needed_size(self) -> float:
        """By faster or slower accrual."""
        drift = self.trial.drift(self.cutoff, self.horizon)
        return self.trial.size * float((ndtri(self.target) - ndtri(self.alpha)) / drift) ** 2

    def surplus(self) -> Callable[[PlannedTrial, float], float]:
        """A smooth function of a trial and its last cutoff, with the sign of its power less the target."""
        needed = self.trial.with_size(self.needed_size).drift(self.cutoff, self.horizon)
        return lambda trial, cutoff: trial.drift(cutoff, self.horizon) - needed

    @property
    def earliest(self) -> float:
        """The last cutoff must come after this."""
        return self.horizon + self.trial.accrual.first_entry

    def needed_accrual(self) -> Solution:
        """At the same rates, and with the same follow-up after it. The last rate must be able to run on."""
        stated = self.trial.accrual.until[-1]
        follow_up = self.cutoff - stated
        least = max(self.earliest - follow_up, self.trial.accrual.first_entry) + _TOLERANCE * self.cutoff
        guess = stated * self.needed_size / self.trial.size
        return self._solve(
            lambda at: (self.trial.with_accrual(at), at + follow_up), guess, least, 100 * max(guess, self.cutoff)
        )

    def needed_follow_up(self) -> Solution:
        """After the last entry. Beyond the horizon it adds nothing."""
        accrual = self.trial.accrual.until[-1]
        least = max(self.earliest - accrual, 0) + _TOLERANCE * self.cutoff
        return self._solve(
            lambda at: (self.trial, accrual + at), self.cutoff - accrual, least, max(self.horizon, least)
        )

    def _solve(
        self, varied: Callable[[float], tuple[PlannedTrial, float]], guess: float, least: float, most: float
    ) -> Solution:
        surplus = self.surplus()
        at = cache(lambda duration: surplus(*varied(duration)))
        duration = rising_root(at, guess, least, most)
        return Solution(duration, *varied(duration), at(duration) if duration in (least, most) else 0.0)
