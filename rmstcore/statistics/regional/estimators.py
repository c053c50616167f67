"""The four weighted estimators of an arm's restricted mean, with the parts of their influence values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmstcore.statistics.kaplan_meier import KaplanMeier
from rmstcore.statistics.regional.outcome import Arm, FollowUp, OutcomeModel
from rmstcore.statistics.regional.propensity import Propensity
from rmstcore.statistics.regional.weighting import Weighting
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class Parts:
    """μ and its derivatives. The derivative in a subject's ln p is e = f + g."""

    rmst: float
    f: Floats | float  # in ln pq, for the arm's subjects
    g: Floats | float  # in ln p through the mean prediction, for the subjects of both arms
    o: Floats | float  # in the case weight through the outcome model
    k: Floats  # in ln w, the censoring weight


@dataclass(frozen=True, eq=False)
class WeightedArm:
    arm: Arm
    p: Floats  # of the whole region
    pq: Floats  # of the arm: p over the probability of that arm, if it varies
    fitted: OutcomeModel | None

    @property
    def model(self) -> OutcomeModel:
        if self.fitted is None:
            raise TypeError("`gformula` and `augmented` need outcome models")
        return self.fitted

    @cached_property
    def curve(self) -> KaplanMeier:
        return self.arm.curve(self.pq)

    @cached_property
    def v(self) -> Floats:
        """pqw/Σpqw."""
        v = self.pq * self.arm.censoring.weights
        return v / v.sum()

    @cached_property
    def standardised(self) -> tuple[float, Floats]:
        """m̄ = Σ p m over the region, and g = p (m − m̄)."""
        mean = float(self.p @ self.model.predicted)
        return self.arm.horizon + mean, self.p * (self.model.predicted - mean)

    @cached_property
    def mean_gradient(self) -> Floats:
        """x̄ = Σ p m′ x over the region, the derivative of m̄ in β."""
        return self.model.gradient(self.p)


def km(one: WeightedArm) -> Parts:
    """Equation 4.1."""
    horizon, censoring = one.arm.horizon, one.arm.censoring
    influence = one.curve.influence(horizon, censoring.place, censoring.known)
    return Parts(one.curve.area(horizon).estimate, f=one.pq * influence, g=0, o=0, k=np.zeros(len(one.pq)))


def gformula(one: WeightedArm) -> Parts:
    """Equation 4.5."""
    mean, g = one.standardised
    o = one.model.influence(one.mean_gradient)
    return Parts(mean, f=0, g=g, o=o, k=o)


def hajek(one: WeightedArm) -> Parts:
    """Equation 4.7."""
    mean = float(one.v @ one.arm.y)
    f = one.v * (one.arm.y - mean)
    return Parts(one.arm.horizon + mean, f=f, g=0, o=0, k=f)


def augmented(one: WeightedArm) -> Parts:
    """Equation 4.8."""
    mean, g = one.standardised
    residual = float(one.v @ one.model.residuals)
    f = one.v * (one.model.residuals - residual)
    o = one.model.influence(one.mean_gradient - one.model.gradient(one.v, one.arm.rows))
    return Parts(mean + residual, f=f, g=g, o=o, k=f + o)


@dataclass(frozen=True)
class Estimator:
    parts: Callable[[WeightedArm], Parts]
    published: Callable[[Sequence[WeightedArm], Sequence[WeightedArm], Floats], float]  # see variance.py
    needs_model: bool


@dataclass(frozen=True, eq=False)
class FittedEstimators:
    """All that either variance needs."""

    estimators: Mapping[str, Estimator]
    weighting: Weighting
    propensity: Propensity | None
    arms: list[list[WeightedArm]]  # by region
    parts: dict[str, list[list[Parts]]]  # by estimator, region and arm


def fit_estimators(
    followup: FollowUp,
    weighting: Weighting,
    estimators: Mapping[str, Estimator],
    models: list[list[OutcomeModel]] | None = None,
    propensity: Propensity | None = None,
) -> FittedEstimators:
    """`models` are needed by `gformula` and `augmented`. Without `propensity`, it is constant in each region."""
    if not any(estimator.needs_model for estimator in estimators.values()):
        models = None  # or their leverages could refuse a variance that does not rest on them
    pq = weighting.p if propensity is None else weighting.p / propensity.own

    def weighted(arm: Arm) -> WeightedArm:
        rows, model = arm.region.rows, models[arm.region.index][arm.index] if models else None
        return WeightedArm(arm, weighting.p[rows], pq[rows][arm.rows], model)

    arms = [[weighted(arm) for arm in pair] for pair in followup.arms]
    parts = {name: [[its.parts(one) for one in pair] for pair in arms] for name, its in estimators.items()}
    return FittedEstimators(estimators, weighting, propensity, arms, parts)
