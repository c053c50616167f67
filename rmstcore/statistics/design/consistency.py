"""A region's chance of meeting MHLW Methods 1 and 2, where all regions have one effect and one variance per subject.

The overall Z is normal with the mean θ = z_{1−α} + z_power, and the trial succeeds where it exceeds z_{1−α}.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from rmstcore.statistics.design.quadrature import integral
from rmstcore.statistics.times import Floats

_STEPS = 4096
_LEAST_SHARE = 1e-4


class Chances(NamedTuple):
    unconditional: float
    joint: float  # with the trial's success
    conditional: float  # on it


def _density(value: Floats, mean: float, variance: float) -> Floats:
    return np.exp(-((value - mean) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)


@dataclass(frozen=True)
class PlannedConsistency:
    alpha: float
    power: float

    @property
    def _critical(self) -> float:
        return -float(ndtri(self.alpha))

    @property
    def _theta(self) -> float:
        return self._critical + float(ndtri(self.power))

    def method_1(self, share: float, retained: float) -> Chances:
        """That the region's estimate exceeds the fraction `retained` of the overall one."""
        theta, critical = self._theta, self._critical
        slope = (1 - retained) / math.sqrt(1 / share - 1)  # ρ/√(1 − ρ²): given Z, the chance is Φ(slope Z)
        joint = integral(lambda z: _density(critical + z, theta, 1) * ndtr(slope * (critical + z)), theta + 9, ())
        return Chances(float(ndtr(theta * slope / math.hypot(1, slope))), joint, joint / self.power)

    def method_2(self, shares: Sequence[float]) -> Chances:
        """That every region's estimate shows a benefit. The failing trials among these are found by convolution."""
        grid, step = np.linspace(0, self._critical, _STEPS + 1, retstep=True)
        total, *others = (_density(grid, share * self._theta, share) for share in shares)
        for density in others:
            sums = np.fft.irfft(np.fft.rfft(total, 3 * _STEPS) * np.fft.rfft(density, 3 * _STEPS))[: _STEPS + 1]
            total = step * (sums - (total[0] * density + density[0] * total) / 2)
        unconditional = float(ndtr(self._theta * np.sqrt(shares)).prod())
        joint = unconditional - float(step * (total.sum() - (total[0] + total[-1]) / 2))
        return Chances(unconditional, joint, joint / self.power)

    def method_2_beside(self, share: float, regions: int) -> Chances:
        """Where the other regions share the rest equally."""
        return self.method_2([share, *[(1 - share) / (regions - 1)] * (regions - 1)])


def needed_share(chance: Callable[[float], float], target: float, most: float) -> float:
    """The least share with this chance; NaN where even the share `most` falls short."""
    if chance(most) < target:
        return math.nan
    if chance(_LEAST_SHARE) >= target:
        return 0.0
    return float(brentq(lambda share: chance(share) - target, _LEAST_SHARE, most, xtol=1e-9))
