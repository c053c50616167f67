"""What does not depend on the weights to the target: each arm's follow-up to a horizon, and its outcome model.

Outcomes are kept as Y − h, so that an arm without an event has residuals, and a variance, of exactly 0.

The models are statsmodels' Gaussian and Poisson `GLM` with weights, which is the reference in the tests. It is not used
here because importing it would add over a second to every job, and a simulation study fits many thousands.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.censoring import Censoring, Ties, censoring
from rmstcore.statistics.kaplan_meier import KaplanMeier, from_ranks
from rmstcore.statistics.regional.solving import Singular, involved, leverages, weakest, whitener
from rmstcore.statistics.regional.trial import CovariateMatrix, Region, RegionalTrial
from rmstcore.statistics.regression import Unbounded, solve_log_link
from rmstcore.statistics.times import Floats, restrict

Link: TypeAlias = Literal["identity", "log"]
_KEY = "outcome_covariates"


@dataclass(frozen=True, eq=False)
class Arm:
    region: Region
    index: int  # 0 experimental, 1 control
    horizon: float
    y: Floats  # Y − h
    censoring: Censoring

    @property
    def rows(self) -> slice:
        """In the region."""
        return self.region.arms[self.index]

    def curve(self, weights: Floats | None = None) -> KaplanMeier:
        """Of Y, so it is good up to the horizon."""
        return from_ranks(self.censoring.curve.time, self.censoring.place, self.censoring.known, weights)


@dataclass(frozen=True, eq=False)
class FollowUp:
    trial: RegionalTrial
    arms: list[list[Arm]]  # by region


def follow_up(trial: RegionalTrial, horizon: float, ties: Ties) -> FollowUp:
    restricted, known = restrict(trial.time, trial.event, horizon)

    def arm(region: Region, index: int) -> Arm:
        y = restricted[region.rows][region.arms[index]]
        found = censoring(y, known[region.rows][region.arms[index]], ties)
        if found.curve.events[-1]:  # the last time is a censoring before the horizon
            raise Refusal(f"the follow-up of {region.where(index)} ends at {y.max():g}, before the horizon")
        return Arm(region, index, horizon, y - horizon, found)

    return FollowUp(trial, [[arm(region, 0), arm(region, 1)] for region in trial.regions])


@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """The solution of Σ w x (Y − m) = 0 in one arm, with H = Σ w m′ xx′ and m′ the derivative of m in x′β."""

    arm: Arm
    names: tuple[str, ...]
    x: Floats  # for the whole region, like the next two
    predicted: Floats  # m − h
    slopes: Floats  # m′: 1, or m under the log link
    white: Floats  # W′W = H⁻¹

    @cached_property
    def residuals(self) -> Floats:
        return self.arm.y - self.predicted[self.arm.rows]

    def gradient(self, weights: Floats, rows: slice = slice(None)) -> Floats:
        """The derivative of Σ weight m in β."""
        return self.x[:, rows] @ (weights * self.slopes[rows])

    def influence(self, gradient: Floats) -> Floats:
        """gradient′ H⁻¹ x_i w_i r_i."""
        return self.white @ gradient @ self.white @ self.x[:, self.arm.rows] * self._scores

    @cached_property
    def _scores(self) -> Floats:
        return self.arm.censoring.weights * self.residuals

    @cached_property
    def leverage(self) -> Floats:
        """w_i m′_i x_i′H⁻¹x_i."""
        rows = self.arm.rows
        weights = self.arm.censoring.weights * self.slopes[rows]
        return leverages(weights, self.x[:, rows], self.white, self.names, _place(self.arm), _KEY)

    @property
    def pearson(self) -> tuple[float, int]:
        """Σ w r²/m′ and its degrees of freedom."""
        scaled = self.residuals / self.slopes[self.arm.rows]
        return float(self._scores @ scaled), int(self.arm.censoring.known.sum()) - len(self.x)


def _place(arm: Arm) -> str:
    return f"in the outcome model of {arm.region.where(arm.index)}"


def fit_outcome_models(followup: FollowUp, columns: CovariateMatrix, link: Link) -> list[list[OutcomeModel]]:
    """By region and arm, weighted for censoring only."""
    fit = _linear if link == "identity" else _log_linear
    return [[fit(arm, columns) for arm in arms] for arms in followup.arms]


def _linear(arm: Arm, columns: CovariateMatrix) -> OutcomeModel:
    x = columns.design[:, arm.region.rows]
    own, w = x[:, arm.rows], arm.censoring.weights
    weighted = own * w
    products = weighted @ own.T / len(w)
    if (white := whitener(products)) is None:
        values = columns.values[:, arm.region.rows][:, arm.rows][:, w > 0]
        where = f"{_place(arm)}, among subjects with an event or followed to the horizon"
        raise Singular(products, values, columns.names, where, _KEY)
    white /= np.sqrt(len(w))
    beta = white @ (weighted @ arm.y) @ white  # H⁻¹ Σ w x (Y − h)
    return OutcomeModel(arm, columns.names, x, beta @ x, np.ones(arm.region.size), white)


def _log_linear(arm: Arm, columns: CovariateMatrix) -> OutcomeModel:
    """m = h exp(x′β)."""
    x = _linear(arm, columns).x  # which refuses columns that no link could fit
    own, w, n = x[:, arm.rows], arm.censoring.weights, len(arm.y)
    try:
        beta = solve_log_link(own, 1 + arm.y / arm.horizon, w)
    except Unbounded as unbounded:
        raise _no_finite_solution(arm, columns, unbounded.information) from None
    with np.errstate(over="ignore"):
        m = arm.horizon * np.exp(beta @ x)
    products = (own * (w * np.exp(beta @ own))) @ own.T / n  # H/(nh)
    if not np.isfinite(m).all() or (white := whitener(products)) is None:
        raise _no_finite_solution(arm, columns, products)
    return OutcomeModel(arm, columns.names, x, m - arm.horizon, m, white / np.sqrt(n * arm.horizon))


def _no_finite_solution(arm: Arm, columns: CovariateMatrix, information: Floats) -> Refusal:
    return Refusal(
        f"{_place(arm)}, the log link has no finite solution for {involved(weakest(information), columns.names)}. "
        f"Use `link: identity`, or remove a column from `{_KEY}`."
    )
