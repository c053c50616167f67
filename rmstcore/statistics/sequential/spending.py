"""Error spending functions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtr, ndtri


@dataclass(frozen=True)
class Spending:
    name: str
    alpha: float  # one-sided, over all looks
    gamma: float | None = None  # for `power` and `hwang_shih_decani`
    first_look: float | None = None  # for `jennison_turnbull`

    def cumulative(self, fraction: float, first_fraction: float) -> float:
        """α(v), the error that may have been spent by this information fraction."""
        alpha, v = self.alpha, fraction
        if v <= 0:
            return 0.0
        if v >= 1:
            return alpha
        match self.name, self.gamma, self.first_look:
            case "obrien_fleming", None, None:
                return 2 * float(ndtr(ndtri(alpha / 2) / math.sqrt(v)))
            case "obrien_fleming_one_sided", None, None:
                return float(ndtr(ndtri(alpha) / math.sqrt(v)))
            case "pocock", None, None:
                return alpha * math.log1p((math.e - 1) * v)
            case "power", gamma, None if gamma is not None:
                return alpha * v**gamma
            case "hwang_shih_decani", gamma, None if gamma is not None:
                return alpha * (math.expm1(-gamma * v) / math.expm1(-gamma) if gamma else v)
            case "jennison_turnbull", None, first_look if first_look is not None:
                if first_fraction >= 1:  # the first look spent it all
                    return alpha
                return alpha * v ** (math.log(first_look / alpha) / math.log(first_fraction))
        raise ValueError(f"{self} is not a spending function with its own parameter")

    def schedule(self, fractions: Sequence[float]) -> list[float]:
        """α(v) at each look."""
        first = next((fraction for fraction in fractions if fraction > 0), 1.0)
        return [self.cumulative(fraction, first) for fraction in fractions]
