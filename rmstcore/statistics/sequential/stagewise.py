"""Inference at the look that stops a trial, by the stage-wise ordering. Futility and safety bounds play no part.

An effect is on the scale of that look's z: its distance from the null hypothesis, in that look's standard errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from rmstcore.statistics.sequential.bounds import crossing_probability
from rmstcore.statistics.times import Floats

_STEPS = 2.0 ** np.arange(6)  # in standard errors, in the search for an effect below a root


@dataclass(frozen=True, eq=False)
class Stagewise:
    correlation: Floats  # of all looks, as estimated at this one
    earlier: Sequence[float]  # the efficacy bounds of the earlier looks
    z: float
    points: int | None = None

    def p(self, effect: float = 0.0) -> float:
        """P(Z_j ≥ c_j for some j < k, or Z_k ≥ z_k) at the means R_jk × effect. At 0 it is the one-sided p-value."""
        bounds = np.array([*self.earlier, self.z]) - self.correlation[-1] * effect
        return min(crossing_probability(self.correlation, bounds.tolist(), self.points), 1.0)

    def effect(self, probability: float) -> float:
        """The effect whose `p` is this: ½ for the estimate, α and 1 − α for the limits. −∞ where none is so low.

        It is sought on the side of 0 that the p-value gives, so that the interval and the p-value always agree.
        """
        from scipy.optimize import brentq

        def excess(effect: float) -> float:
            return float(ndtri(np.clip(self.p(effect), 1e-300, 1 - 1e-16)) - ndtri(probability))

        high = self.z + float(ndtri(probability))  # the nominal value, at which p is at least the probability
        if min(self.earlier, default=math.inf) == math.inf or excess(high) <= 0:
            return high
        if high > 0 >= excess(0.0):
            return float(brentq(excess, 0.0, high, xtol=1e-9))
        high = min(high, 0.0)
        low = next((high - step for step in _STEPS if excess(high - step) < 0), None)
        return -math.inf if low is None else float(brentq(excess, low, high, xtol=1e-9))
