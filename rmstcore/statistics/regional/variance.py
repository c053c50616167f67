"""The regional estimates with their covariance: corrected for all that was estimated, or as the paper has it.

The symbols are those of docs/methods/regional.md. Subject i's influence on the estimate of region r is

    D_ri = 1(i in r) [ẽ_i/(1 − ℓ_i) + P_i + o_i/(1 − η_i) + C_i] + T_ri

through the weights, the propensity, the outcome model, the censoring curve and the target. ℓ and η are the leverages in
the weights and in the outcome model. Without them, D is exactly the estimate's derivative in the subject's case weight.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.inference import (
    ChiSquare,
    Inference,
    combined_df,
    equality_test,
    infer,
    infer_bounded,
    welch_test,
)
from rmstcore.statistics.kaplan_meier import quotient
from rmstcore.statistics.regional.consistency import combine
from rmstcore.statistics.regional.estimators import FittedEstimators, WeightedArm
from rmstcore.statistics.regional.outcome import FollowUp
from rmstcore.statistics.regional.trial import Region
from rmstcore.statistics.regional.weighting import centred
from rmstcore.statistics.times import Floats
from rmstcore.statistics.two_arms import influence_fourths

# What can be estimated, as the arms that enter it and their signs.
TERMS = {"experimental": {0: 1}, "control": {1: 1}, "difference": {0: 1, 1: -1}}


@dataclass(frozen=True, eq=False)
class Estimates:
    """One term by one method, in each region."""

    values: Floats
    covariance: Floats  # V
    df: Floats | None = None  # for t intervals, and NaN where the variance is 0; None for normal ones
    small_df: Floats | None = None  # the same under the rules for small samples, where there are any
    small_sample: bool = False  # `df` also enters combinations of regions, and the test of consistency

    def for_small_samples(self) -> "Estimates":
        assert self.small_df is not None
        return replace(self, df=self.small_df, small_sample=True)

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def inference(self, region: int, level: float, bound: float | None = None) -> Inference:
        """`bound` is the horizon where the term is one arm's mean."""
        estimate, se = float(self.values[region]), float(self.se[region])
        df = None if self.df is None or se == 0 else float(self.df[region])
        if self.small_sample and bound is not None:
            return infer_bounded(estimate, se, bound, level, df)
        return infer(estimate, se, level, df)

    def combination(self, a: Floats, level: float) -> Inference:
        """a′Δ, such as the global estimate."""
        estimate, se = map(float, combine(a, self.values, self.covariance))
        if not (self.small_sample and self.df is not None and se > 0):
            return infer(estimate, se, level)
        return infer(estimate, se, level, combined_df(a**2 * np.diag(self.covariance), self.df))

    def consistency(self) -> ChiSquare:
        if self.small_sample and self.df is not None:
            return welch_test(self.values, self.covariance, self.df)
        return equality_test(self.values, self.covariance)


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Of one term in one region. Each has a row for each estimator, and a column for each of the region's subjects."""

    e: Floats  # in ln p
    f: Floats  # in ln q
    o: Floats  # in the case weight, through the outcome model
    c: Floats  # in the case weight, through the censoring curve


def derivatives(fit: FittedEstimators, region: Region, term: str) -> Derivatives:
    """The arms' own derivatives, added with their signs in the term."""
    e, f, o, c = np.zeros((4, len(fit.parts), region.size))
    for row, parts in enumerate(fit.parts.values()):
        for arm, sign in TERMS[term].items():
            part, subjects = parts[region.index][arm], region.arms[arm]
            e[row, subjects] += sign * part.f
            e[row] += sign * part.g
            f[row, subjects] = sign * part.f
            o[row, subjects] = sign * part.o
            c[row, subjects] = sign * fit.arms[region.index][arm].arm.censoring.term(part.k)
    return Derivatives(e, f, o, c)


def _outcome_leverage(fit: FittedEstimators, region: Region, term: str) -> Floats:
    """η, which is 0 for a subject in no outcome model of the term."""
    leverage = np.zeros(region.size)
    for arm in TERMS[term]:
        if model := fit.arms[region.index][arm].fitted:
            leverage[region.arms[arm]] = model.leverage
    return leverage


def _own_influence(fit: FittedEstimators, region: Region, term: str) -> tuple[Floats, Floats]:
    """The bracket of D for the region's subjects, and the b of T_ri = b_r′t_i: a row for each estimator."""
    found = derivatives(fit, region, term)
    e_tilde, b = fit.weighting.project(region, found.e)
    weights = e_tilde / (1 - fit.weighting.leverage(region))
    propensity = fit.propensity.term(region, found.f) if fit.propensity else 0.0
    outcome = found.o / (1 - _outcome_leverage(fit, region, term))
    return weights + propensity + outcome + found.c, b


def _influence(fit: FittedEstimators, term: str) -> Iterator[Floats]:
    """D by estimator, region r and subject i, centred: for the subjects of each region, then of any target sample."""
    regions = fit.weighting.trial.regions
    own, slopes = zip(*(_own_influence(fit, region, term) for region in regions), strict=True)
    b = np.stack(slopes, axis=1)
    for group, t in enumerate(fit.weighting.influence_on_weights()):
        d = b @ t
        if group < len(regions):
            d[:, group] += centred(own[group])
        yield d


def _values(fit: FittedEstimators, estimator: str, term: str) -> Floats:
    return np.array([sum(sign * pair[arm].rmst for arm, sign in TERMS[term].items()) for pair in fit.parts[estimator]])


def corrected(fit: FittedEstimators, term: str = "difference") -> dict[str, Estimates]:
    """By estimator: V = DD′, with (ΣD²)²/ΣD⁴ degrees of freedom, and in small samples at most (Σp²)²/Σp⁴."""
    estimators, regions = len(fit.parts), len(fit.arms)
    covariance, fourths = np.zeros((estimators, regions, regions)), np.zeros((estimators, regions))
    for d in _influence(fit, term):
        covariance += d @ d.mT
        squares = d**2
        fourths += np.vecdot(squares, squares)
    df = np.where(fourths > 0, quotient(covariance.diagonal(axis1=1, axis2=2) ** 2, fourths), np.nan)
    squared = [fit.weighting.p[region.rows] ** 2 for region in fit.weighting.trial.regions]
    small_df = np.minimum(df, [one.sum() ** 2 / (one**2).sum() for one in squared])
    return {
        name: Estimates(_values(fit, name, term), covariance[row], df[row], small_df[row])
        for row, name in enumerate(fit.parts)
    }


def _published_km(one: WeightedArm) -> float:
    """Equation 4.2: Σ_j A_j² d_j Σ_{i at risk} (p_i q_i)² / (y_j² (y_j − d_j))."""
    curve, squares = one.curve, one.arm.curve(one.pq**2).at_risk
    return float(curve.tail_areas(one.arm.horizon) ** 2 @ (curve.greenwood * quotient(squares, curve.at_risk)))


def _residual_variance(pair: Sequence[WeightedArm]) -> float:
    """σ², over both arms."""
    total, df = np.sum([one.model.pearson for one in pair], axis=0)
    if df == 0:
        raise Refusal(
            f"the outcome models of {pair[0].arm.region.where()} fit every subject exactly, so their variance cannot "
            "be estimated. Remove a column from `outcome_covariates`, or merge small regions in the data."
        )
    return total / df


def published_km(arms: Sequence[WeightedArm], pair: Sequence[WeightedArm], e: Floats) -> float:
    """Like the next two: a region's variance, from the term's arms, both arms, and the derivatives in ln p."""
    return sum(map(_published_km, arms))


def published_gformula(arms: Sequence[WeightedArm], pair: Sequence[WeightedArm], e: Floats) -> float:
    """σ² Σ x̄′H⁻¹x̄."""
    return _residual_variance(pair) * sum(((one.model.white @ one.mean_gradient) ** 2).sum() for one in arms)


def published_sandwich(arms: Sequence[WeightedArm], pair: Sequence[WeightedArm], e: Floats) -> float:
    return (e**2).sum()


def _published(fit: FittedEstimators, region: Region, term: str) -> Iterator[float]:
    pair = fit.arms[region.index]
    for estimator, e in zip(fit.estimators.values(), derivatives(fit, region, term).e, strict=True):
        yield estimator.published([pair[arm] for arm in TERMS[term]], pair, e)


def published(fit: FittedEstimators, term: str = "difference") -> dict[str, Estimates]:
    """By estimator, with the weights and the censoring curve taken as known, and the regions as independent."""
    variances = np.array([list(_published(fit, region, term)) for region in fit.weighting.trial.regions]).T
    return {name: Estimates(_values(fit, name, term), np.diag(variances[row])) for row, name in enumerate(fit.parts)}


def naive(followup: FollowUp, term: str = "difference") -> Estimates:
    """The unweighted Kaplan-Meier analysis of each region, whose small-sample rules are those of any two arms."""
    horizon = followup.arms[0][0].horizon
    curves = [[pair[arm].curve() for arm in TERMS[term]] for pair in followup.arms]
    areas = [[curve.area(horizon) for curve in each] for each in curves]
    values = np.array([[area.estimate for area in each] for each in areas]) @ list(TERMS[term].values())
    variances = np.array([sum(area.variance for area in each) for each in areas])
    if term == "difference":
        df = quotient(variances**2, np.array([sum(influence_fourths(one, horizon) for one in each) for each in curves]))
    else:
        df = np.array([curve.at_risk[0] - 1 for (curve,) in curves])
    return Estimates(values, np.diag(variances), small_df=np.where(variances > 0, df, np.nan))
