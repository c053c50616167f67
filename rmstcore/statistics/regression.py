"""Regression of the restricted time on covariates, by censoring weights (Tian's method) or on pseudo-values.

The coefficients are those of statsmodels' `GLM`, which is a reference in the tests. It is not used here because it has
no term for the censoring curve in its covariance, and because importing it would add over a second to every job.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.censoring import Censoring, Ties, censoring
from rmstcore.statistics.kaplan_meier import sums_from
from rmstcore.statistics.pseudo_values import pseudo_values
from rmstcore.statistics.times import Flags, Floats, Places, restrict

# `difference` has the identity link, `ratio` the log link, and `rmtl_ratio` the log link on the time lost.
Term: TypeAlias = Literal["difference", "ratio", "rmtl_ratio"]
TERMS: tuple[Term, ...] = ("difference", "ratio", "rmtl_ratio")

_BLOCK = 8192
_STEPS = 60
_CONVERGED = 1e-10  # the largest change in a fitted log mean; Newton's next would be about its square
_LONGEST_STEP = 2.0  # in a fitted log mean, so that a poor start cannot overflow
_ROUNDING = 1e-12  # relative to the largest of its kind, a residual, mean or eigenvalue below this is 0


class NotEstimable(Refusal):
    """The model has no finite, unique solution."""


class Unbounded(NotEstimable):
    """The log-link model has no finite solution. `information` is Σ w μ xx′ where the search stopped."""

    def __init__(self, information: Floats) -> None:
        super().__init__("the log-link model has no finite solution, as some subjects' fitted mean tends to 0")
        self.information = information


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients on the link's scale, the intercept first, and their covariance."""

    coefficients: Floats
    covariance: Floats

    @property
    def se(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0.0))


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is regressed: each subject's restricted time or pseudo-value, and its weight."""

    values: Floats
    weights: Floats
    horizon: float
    arms: Sequence[tuple[Places, Censoring]] = ()  # whose censoring curve gave which weights

    def regress(self, x: Floats, term: Term = "difference") -> Fit:
        """Solve Σ w x (y − μ) = 0. `x` is subjects by columns; the intercept is added here.

        The covariance is A⁻¹ (Σ κκ′) A⁻¹, with an unweighted A = Σ xx′, or Σ μ xx′ under the log link. κ is the score
        w x (y − μ), plus the effect of estimating the censoring curve if there is one.
        """
        y = self.horizon - self.values if term == "rmtl_ratio" else self.values
        columns, back = _standardised(x)
        if term == "difference":
            beta = _solve(_gram(columns, self.weights), columns @ (self.weights * y))
            mean, bread = beta @ columns, _gram(columns, np.ones(len(y)))
        else:
            beta = solve_log_link(columns, y, self.weights)
            mean = np.exp(beta @ columns)
            bread = _gram(columns, mean)
        residual = y - mean
        residual[np.abs(residual) < _ROUNDING * np.abs(y).max()] = 0.0
        kappa = columns * (self.weights * residual)
        for rows, curve in self.arms:
            kappa[:, rows] = [_with_censoring_term(scores[rows], curve) for scores in kappa]
        half = back @ np.linalg.inv(bread)
        return Fit(back @ beta, half @ (kappa @ kappa.T) @ half.T)


def _gram(columns: Floats, weights: Floats) -> Floats:
    """Σ w xx′, summed over blocks of subjects. Their size fixes the last digits of a large trial's results."""
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(weights), _BLOCK)]
    return np.sum([(columns[:, block] * weights[block]) @ columns[:, block].T for block in blocks], axis=0)


def _with_censoring_term(scores: Floats, arm: Censoring) -> Floats:
    """Tian's s_i + c_i − Σ_{y_l ≤ y_i} c_l / n_l in one arm, with c_i = (1 − δ*_i) Σ_{y_l ≥ y_i} s_l / n_i.

    Under either tie rule n_i = #{y_l ≥ y_i}. survRM2 and SAS use this in place of the exact `Censoring.term`.
    """
    at_risk = sums_from(np.bincount(arm.place).astype(np.float64))
    later_mean = sums_from(np.bincount(arm.place, scores)) / at_risk
    c = ~arm.known * later_mean[arm.place]
    return scores + c - np.cumsum(arm.curve.events / at_risk * later_mean)[arm.place]


def _standardised(x: Floats) -> tuple[Floats, Floats]:
    """The intercept and the centred, scaled columns as rows, and the matrix that undoes this in the coefficients."""
    columns = np.ones((x.shape[1] + 1, len(x)))
    columns[1:] = x.T
    centre = columns[1:].mean(axis=1)
    columns[1:] -= centre[:, None]
    spread = np.sqrt(np.einsum("ij,ij->i", columns[1:], columns[1:]) / len(x))
    if not (spread > 0).all():
        raise NotEstimable("a column of the model is constant")
    columns[1:] /= spread[:, None]
    back = np.diag(np.append(1.0, 1 / spread))
    back[0, 1:] = -centre / spread
    return columns, back


def _solve(information: Floats, score: Floats) -> Floats:
    values = np.linalg.eigvalsh(information)
    if not values[0] > _ROUNDING * values[-1]:
        raise NotEstimable("the model's columns are collinear among the subjects whose restricted time is known")
    return np.asarray(np.linalg.solve(information, score), np.float64)


def solve_log_link(columns: Floats, y: Floats, weights: Floats) -> Floats:
    """The β of Σ w x (y − exp(x′β)) = 0, by Newton's method. `columns` has a row for each, the intercept first.

    >>> x = np.array([[1.0, 1, 1, 1], [0, 0, 1, 1]])
    >>> np.exp(solve_log_link(x, np.array([1.0, 3, 4, 8]), np.ones(4))).round(10)
    array([2., 3.])
    """
    average = np.average(y, weights=weights)
    if not average > 0:
        raise Unbounded(np.zeros((len(columns), len(columns))))
    beta = np.zeros(len(columns))
    beta[0] = np.log(average)
    for steps in range(_STEPS):
        mean = np.exp(beta @ columns)
        information = _gram(columns, weights * mean)
        try:
            step = _solve(information, columns @ (weights * (y - mean)))
        except NotEstimable:
            # The first step's matrix is that of the identity link; later ones fail by a mean that has vanished.
            if steps:
                break
            raise
        change = np.abs(step @ columns).max()
        beta += step * (_LONGEST_STEP / max(change, _LONGEST_STEP))
        if change < _CONVERGED:
            return beta
    raise Unbounded(information)


def ipcw_outcome(time: Floats, event: Flags, experimental: Flags, horizon: float, ties: Ties) -> Outcome:
    """Y = min(t, h) with the weights δ*/G, G being the censoring curve of the subject's arm."""
    restricted, known = restrict(time, event, horizon)
    weights = np.empty(len(time))
    arms = []
    for rows in (np.flatnonzero(experimental), np.flatnonzero(~experimental)):
        curve = censoring(restricted[rows], known[rows], ties)
        weights[rows] = curve.weights
        arms.append((rows, curve))
    return Outcome(restricted, weights, horizon, arms)


def pseudo_outcome(time: Floats, event: Flags, horizon: float) -> Outcome:
    """The pseudo-values of both arms together."""
    return Outcome(pseudo_values(time, event, horizon), np.ones(len(time)), horizon)
