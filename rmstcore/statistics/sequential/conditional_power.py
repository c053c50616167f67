"""The chance that a later look stops for efficacy, given the statistics so far, with later futility bounds obeyed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmstcore.statistics.sequential.futility import stopping_chances
from rmstcore.statistics.times import Floats

_SINGULAR = 1e-10  # where the pseudo-inverse is cut


def independent_increments(information: Sequence[float] | Floats) -> Floats:
    """R_jl = √(I_j / I_l), with I_j the smaller."""
    return np.sqrt(np.minimum.outer(information, information) / np.maximum.outer(information, information))


@dataclass(frozen=True, eq=False)
class Outlook:
    """The correlation and the means cover the looks so far, which have a `z`, and then the later ones."""

    correlation: Floats
    means: Floats  # at the planned effect
    z: Floats
    efficacy: Sequence[float]  # the bounds of the later looks
    futility: Sequence[float]

    def conditional_power(self, multiple: float, variance: float = 0.0) -> float:
        """Where the true means are η times the planned ones, and η has the mean `multiple` and this variance."""
        now = len(self.z)
        across = self.correlation[now:, :now]
        slopes = across @ self._precision()
        drift = self.means[now:] - slopes @ self.means[:now]
        covariance = self.correlation[now:, now:] - slopes @ across.T + variance * np.outer(drift, drift)
        mean, sd = slopes @ self.z + multiple * drift, np.sqrt(np.maximum(covariance.diagonal(), _SINGULAR))
        correlation = covariance / np.outer(sd, sd)
        np.fill_diagonal(correlation, 1.0)
        efficacy, futility = ((np.array(bounds) / sd).tolist() for bounds in (self.efficacy, self.futility))
        return min(float(stopping_chances(correlation, (mean / sd).tolist(), efficacy, futility).efficacy.sum()), 1.0)

    def at_trend(self) -> float:
        """At the effect that the newest look estimates."""
        planned = self.means[len(self.z) - 1]
        return self.conditional_power(self.z[-1] / planned) if planned else math.nan

    def predictive_power(self, prior_mean: float = 0.0, prior_sd: float = math.inf) -> float:
        """Averaged over the posterior of η, from a normal prior that is flat by default."""
        means = self.means[: len(self.z)]
        weights = self._precision() @ means
        precision = float(weights @ means) + prior_sd**-2
        return self.conditional_power((float(weights @ self.z) + prior_mean / prior_sd**2) / precision, 1 / precision)

    def _precision(self) -> Floats:
        now = len(self.z)
        return np.asarray(np.linalg.pinv(self.correlation[:now, :now], _SINGULAR, hermitian=True), np.float64)
