"""Integrals of functions that are smooth between known breaks, and may be infinite at 0.

The tanh-sinh rule takes all pieces in one call of the integrand, which makes it fast enough to stand inside a root.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from scipy.special import expit

from rmstcore.errors import Refusal
from rmstcore.statistics.times import Floats

_AGREEMENT = 1e-8  # with the rule of half as many points; the error is then about its square


@cache
def _rule(steps: int) -> tuple[Floats, Floats]:
    """Points in (0, 1) and their weights. The least is 1e-167, which leaves out 1e-16 of a Weibull of shape 0.1."""
    grid = np.arange(-5.5 * steps, 3.25 * steps) / steps
    angle = np.pi * np.sinh(grid)
    return expit(angle), np.pi / steps * np.cosh(grid) * expit(angle) * expit(-angle)


def integral(integrand: Callable[[Floats], Floats], end: float, breaks: Iterable[float]) -> float:
    """From 0 to `end`."""
    edges = np.array(sorted({0.0, end, *(time for time in breaks if 0 < time < end)}))[:, None]
    widths = edges[1:] - edges[:-1]
    for steps in (16, 64, 256, 1024):
        points, weights = _rule(steps)
        with np.errstate(all="ignore"):
            terms = integrand(edges[:-1] + widths * points) * widths * weights
            total = float(terms.sum())
            if abs(total - 2 * terms[:, ::2].sum()) <= _AGREEMENT * abs(total) + 1e-13:
                return total
    raise Refusal(
        f"the expected follow-up to {end:g} cannot be integrated, as almost nobody stays that long. Check that the "
        "hazards and `loss` are per `time_unit`."
    )
