"""Each arm's Kaplan-Meier restricted mean, corrected for the chance imbalance of covariates between randomised arms.

Within each arm, y_i = μ_km + n_a φ_i is regressed on the covariates, which are centred at their mean over both arms.
The intercept is that arm's adjusted mean. With the strata's indicators among the covariates, the variance holds for
simple randomisation, stratified blocks and minimisation alike (Ye, Shao, Yi and Zhao, 2023).
"""

import math
from dataclasses import dataclass

import numpy as np

from rmstcore.statistics.inference import Inference, infer, infer_ratio
from rmstcore.statistics.kaplan_meier import Area, kaplan_meier
from rmstcore.statistics.times import Flags, Floats

MOST_LEVERAGE = 1 - 1e-8


@dataclass(frozen=True, eq=False)
class AdjustedMeans:
    means: Floats  # experimental, control
    covariance: Floats
    horizon: float

    @property
    def areas(self) -> tuple[Area, Area]:
        first, second = (Area(float(self.means[arm]), float(self.covariance[arm, arm])) for arm in (0, 1))
        return first, second

    def contrasts(self, level: float) -> dict[str, Inference]:
        """By the delta method. A ratio is NaN unless both its parts are positive."""
        found = {"difference": infer(float(self.means[0] - self.means[1]), self._se(np.ones(2)), level)}
        for term, parts in {"ratio": self.means, "rmtl_ratio": self.horizon - self.means}.items():
            logs = (math.log(parts[0] / parts[1]), self._se(parts)) if parts.min() > 0 else (math.nan, math.nan)
            found[term] = infer_ratio(*logs, level)
        return found

    def _se(self, units: Floats) -> float:
        gradient = np.array([1.0, -1.0]) / units
        return math.sqrt(max(gradient @ self.covariance @ gradient, 0.0))


def _decomposed(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Q and R of the centred columns, and each subject's leverage in a model that also has an intercept."""
    q, r = np.linalg.qr(x - x.mean(axis=0))
    return q, r, 1 / len(x) + (q**2).sum(axis=1)


def largest_leverage(x: Floats) -> float:
    """Of one arm's columns, which have full rank."""
    return float(_decomposed(x)[2].max())


def adjusted_means(time: Floats, event: Flags, experimental: Flags, x: Floats, horizon: float) -> AdjustedMeans:
    """`x` is subjects by columns. In each arm these have full rank, and no leverage above `MOST_LEVERAGE`.

    Cov(μ_a, μ_b) = 1(a = b) (1 − 1/n_a) Σ w_i² r_i² / (1 − ℓ_i) + β_a′ Σ_x β_b / n, where μ_a = Σ w_i y_i.
    """
    x = x - x.mean(axis=0)
    means, own, fitted = np.empty(2), np.empty(2), np.empty((2, len(x)))
    for arm, rows in enumerate((experimental, ~experimental)):
        curve, size = kaplan_meier(time[rows], event[rows]), int(rows.sum())
        deviations = size * curve.influence(horizon, curve.place(time[rows]), event[rows])  # y − μ_km, with mean 0
        imbalance, (q, r, leverage) = x[rows].mean(axis=0), _decomposed(x[rows])
        explained = q.T @ deviations
        slopes, residuals = np.linalg.solve(r, explained), deviations - q @ explained
        weights = 1 / size - q @ np.linalg.solve(r.T, imbalance)
        means[arm] = curve.area(horizon).estimate - imbalance @ slopes
        own[arm] = (1 - 1 / size) * (weights**2 * residuals**2 / (1 - leverage)).sum()
        fitted[arm] = x @ slopes
    return AdjustedMeans(means, np.diag(own) + fitted @ fitted.T / len(x) ** 2, horizon)
