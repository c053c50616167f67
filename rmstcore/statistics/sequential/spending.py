"""Error spending functions. Each gives α(v) for 0 < v < 1, from the one-sided error α and the first fraction v₁."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from scipy.special import ndtr, ndtri


def obrien_fleming(alpha: float, v: float, v1: float) -> float:
    return 2 * float(ndtr(ndtri(alpha / 2) / math.sqrt(v)))


def obrien_fleming_one_sided(alpha: float, v: float, v1: float) -> float:
    return float(ndtr(ndtri(alpha) / math.sqrt(v)))


def pocock(alpha: float, v: float, v1: float) -> float:
    return alpha * math.log1p((math.e - 1) * v)


def power(alpha: float, v: float, v1: float, gamma: float) -> float:
    return alpha * v**gamma


def hwang_shih_decani(alpha: float, v: float, v1: float, gamma: float) -> float:
    return alpha * (math.expm1(-gamma * v) / math.expm1(-gamma) if gamma else v)


def jennison_turnbull(alpha: float, v: float, v1: float, first_look: float) -> float:
    if v1 >= 1:  # the first look spent it all
        return alpha
    return alpha * v ** (math.log(first_look / alpha) / math.log(v1))


@dataclass(frozen=True)
class Spending:
    function: Callable[..., float]
    alpha: float  # one-sided, over all looks
    parameters: Mapping[str, float] = field(default_factory=dict)  # the function's own

    def cumulative(self, fraction: float, first_fraction: float) -> float:
        """α(v), the error that may have been spent by this information fraction."""
        if fraction <= 0:
            return 0.0
        return self.alpha if fraction >= 1 else self.function(self.alpha, fraction, first_fraction, **self.parameters)

    def schedule(self, fractions: Sequence[float]) -> list[float]:
        """α(v) at each look."""
        first = next((fraction for fraction in fractions if fraction > 0), 1.0)
        return [self.cumulative(fraction, first) for fraction in fractions]
