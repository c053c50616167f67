"""Simulated meta-analyses, in years, as in Lueza et al. (2016), Equations 14 to 20, with their exact true values."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

BASELINE_HAZARD = math.log(2) / 5
CHANGE = 2.0  # under non-proportional hazards, β has the opposite sign until then
RECRUITMENT = 3.0
FOLLOW_UP = (2.0, 9.0)  # after recruitment; uniform across trials
_COINS = 50  # each random effect is a binomial count, centred and scaled


@dataclass(frozen=True, eq=False)
class SimulatedTrials:
    time: NDArray[np.float64]
    event: NDArray[np.bool_]
    experimental: NDArray[np.bool_]
    trial: NDArray[np.int_]  # from 0


@dataclass(frozen=True)
class Scenario:
    """The hazard in trial j is λ₀ exp(a_j + (β + b_j) x), with x = ½ in the experimental arm and −½ in the control."""

    trials: int = 5
    patients: int | tuple[int, ...] = 200  # in each trial, assigned to the arms in turn
    beta: float = -0.7
    sigma2: float = 0.01  # Var(a_j)
    tau2: float = 0.01  # Var(b_j)
    rho: float = 0.0  # Cor(a_j, b_j)
    proportional: bool = True
    follow_up: tuple[float, float] = FOLLOW_UP

    def draw(self, generator: np.random.Generator) -> SimulatedTrials:
        heads = generator.binomial(_COINS, 0.5, self.trials)
        agree = (1 + self.rho) / 2
        copied = generator.binomial(heads, agree) + generator.binomial(_COINS - heads, 1 - agree)
        follow_up = generator.uniform(*self.follow_up, self.trials)
        trial = np.repeat(np.arange(self.trials), self.patients)
        experimental = (np.arange(len(trial)) - np.searchsorted(trial, trial)) % 2 == 1
        early, late = self._hazards(heads[trial], copied[trial], experimental - 0.5)
        exposure = generator.standard_exponential(len(trial))
        death = np.where(exposure <= early * CHANGE, exposure / early, CHANGE + (exposure - early * CHANGE) / late)
        censoring = follow_up[trial] + generator.uniform(0, RECRUITMENT, len(trial))
        return SimulatedTrials(np.minimum(death, censoring), death <= censoring, experimental, trial)

    def true_difference(self, horizons: ArrayLike) -> NDArray[np.float64]:
        """The mean over trials of the difference in RMST, summed exactly over both random effects (Equation 19).

        >>> Scenario().true_difference([5, 10]).round(4)
        array([0.7727, 2.0023])
        """
        horizon = np.asarray(horizons, float)[..., None, None]
        counts = np.arange(_COINS + 1)
        before, after = np.minimum(horizon, CHANGE), np.maximum(horizon - CHANGE, 0)

        def rmst(x: float) -> NDArray[np.float64]:
            early, late = self._hazards(counts[:, None], counts[None, :], x)
            return -np.expm1(-early * before) / early - np.exp(-early * before) * np.expm1(-late * after) / late

        return (self._joint() * (rmst(0.5) - rmst(-0.5))).sum((-2, -1))

    def _hazards(
        self, heads: NDArray[np.int_], copied: NDArray[np.int_], x: NDArray[np.float64] | float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Before and after the change."""
        a = (heads - _COINS / 2) * math.sqrt(self.sigma2 / (_COINS / 4))
        b = (copied - _COINS / 2) * math.sqrt(self.tau2 / (_COINS / 4))
        early = self.beta if self.proportional else -self.beta
        return BASELINE_HAZARD * np.exp(a + (early + b) * x), BASELINE_HAZARD * np.exp(a + (self.beta + b) * x)

    def _joint(self) -> NDArray[np.float64]:
        """The probability of each pair of counts: a_j's by row and b_j's by column."""
        agree = (1 + self.rho) / 2
        given = [np.convolve(_binomial(n, agree), _binomial(_COINS - n, 1 - agree)) for n in range(_COINS + 1)]
        return _binomial(_COINS, 0.5)[:, None] * np.array(given)


def _binomial(n: int, p: float) -> NDArray[np.float64]:
    successes = np.arange(n + 1)
    return special.binom(n, successes) * p**successes * (1 - p) ** (n - successes)
