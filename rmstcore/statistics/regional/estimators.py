"""The four weighted estimators of an arm's restricted mean, with the parts of their influence values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from rmstcore.statistics.kaplan_meier import KaplanMeier
from rmstcore.statistics.regional.outcome import Arm, FollowUp, OutcomeModel
from rmstcore.statistics.regional.propensity import Propensity
from rmstcore.statistics.regional.weighting import Weighting
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class Parts:
    """μ and its derivatives; None where one is 0. The derivative in a subject's ln p is e = f + g."""

    rmst: float
    f: Floats | None = None  # in ln pq, for the arm's subjects
    g: Floats | None = None  # in ln p through the mean prediction, for the subjects of both arms
    o: Floats | None = None  # in the case weight through the outcome model
    k: Floats | None = None  # in ln w, the censoring weight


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
    def standardised(self) -> tuple[float, Floats, Floats]:
        """Σ p m over the region, its derivatives in ln p, and its gradient in β."""
        mean = float(self.p @ self.model.predicted)
        return self.arm.horizon + mean, self.p * (self.model.predicted - mean), self.model.gradient(self.p)


def km(one: WeightedArm) -> Parts:
    """Equation 4.1."""
    horizon, censoring = one.arm.horizon, one.arm.censoring
    influence = one.curve.influence(horizon, censoring.place, censoring.known)
    return Parts(one.curve.area(horizon).estimate, f=one.pq * influence)


def gformula(one: WeightedArm) -> Parts:
    """Equation 4.5."""
    mean, g, gradient = one.standardised
    o = one.model.influence(gradient)
    return Parts(mean, g=g, o=o, k=o)


def hajek(one: WeightedArm) -> Parts:
    """Equation 4.7."""
    mean = float(one.v @ one.arm.y)
    f = one.v * (one.arm.y - mean)
    return Parts(one.arm.horizon + mean, f=f, k=f)


def augmented(one: WeightedArm) -> Parts:
    """Equation 4.8."""
    mean, g, gradient = one.standardised
    residual = float(one.v @ one.model.residuals)
    f = one.v * (one.model.residuals - residual)
    o = one.model.influence(gradient - one.model.gradient(one.v, one.arm.rows))
    return Parts(mean + residual, f=f, g=g, o=o, k=f + o)


ESTIMATORS: dict[str, Callable[[WeightedArm], Parts]] = {
    estimator.__name__: estimator for estimator in (km, gformula, hajek, augmented)
}


@dataclass(frozen=True, eq=False)
class Fit:
    """All that either variance needs."""

    weighting: Weighting
    propensity: Propensity | None
    estimators: tuple[str, ...]
    arms: list[list[WeightedArm]]  # by region
    parts: list[list[list[Parts]]]  # by region, estimator and arm


def fit_estimators(
    followup: FollowUp,
    weighting: Weighting,
    estimators: Sequence[str],
    models: list[list[OutcomeModel]] | None = None,
    propensity: Propensity | None = None,
) -> Fit:
    """`models` are needed by `gformula` and `augmented`. Without `propensity`, it is constant in each region."""
    pq = weighting.p if propensity is None else weighting.p / propensity.own

    def weighted(arm: Arm) -> WeightedArm:
        rows, model = arm.region.rows, models[arm.region.index][arm.index] if models else None
        return WeightedArm(arm, weighting.p[rows], pq[rows][arm.rows], model)

    arms = [[weighted(arm) for arm in pair] for pair in followup.arms]
    parts = [[[ESTIMATORS[name](one) for one in pair] for name in estimators] for pair in arms]
    return Fit(weighting, propensity, tuple(estimators), arms, parts)
