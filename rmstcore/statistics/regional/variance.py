"""The regional estimates with their covariance: corrected for all that was estimated, or as the paper has it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.kaplan_meier import quotient
from rmstcore.statistics.regional.estimators import Fit, Parts, WeightedArm
from rmstcore.statistics.regional.outcome import FollowUp
from rmstcore.statistics.regional.trial import Region
from rmstcore.statistics.regional.weighting import centred
from rmstcore.statistics.times import Floats

# What can be estimated, as the arms that enter it and their signs.
TERMS = {"experimental": {0: 1}, "control": {1: 1}, "difference": {0: 1, 1: -1}}
_ADD = {1: np.add, -1: np.subtract}
_BLOCK = 1 << 17  # numbers of D held at a time: they stay in the cache, and memory does not grow with the regions


@dataclass(frozen=True, eq=False)
class Estimates:
    """One term by one method, in each region."""

    values: Floats
    covariance: Floats  # V
    df: Floats | None = None  # for t intervals, and NaN where the variance is 0; None for normal ones

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def _values(fit: Fit, term: str) -> Floats:
    """By estimator and region."""
    signs = TERMS[term].items()
    return np.array([[sum(sign * pair[arm].rmst for arm, sign in signs) for pair in region] for region in fit.parts]).T


def _in_weights(region: Region, parts: Sequence[Sequence[Parts]], term: str, *, with_g: bool = True) -> Floats:
    """e = f + g, or f alone: a row for each estimator, over the subjects of both arms."""
    e = np.zeros((len(parts), region.size))
    for row, pair in zip(e, parts, strict=True):
        for arm, sign in TERMS[term].items():
            part, own = pair[arm], row[region.arms[arm]]
            if part.f is not None:
                _ADD[sign](own, part.f, out=own)
            if with_g and part.g is not None:
                _ADD[sign](row, part.g, out=row)
    return e


def own_influence(fit: Fit, region: Region, term: str, *, leverage: bool = True) -> tuple[Floats, Floats]:
    """ẽ/(1 − ℓ) + o/(1 − outcome leverage) + C + P for the region's subjects, and b: a row for each estimator.

    Without `leverage`, the first plus T is exactly the estimate's derivative in each case weight.
    """
    parts = fit.parts[region.index]
    influence, b = fit.weighting.project(region, _in_weights(region, parts, term))
    if leverage:
        influence /= 1 - fit.weighting.leverage(region)
    if fit.propensity:
        influence += fit.propensity.term(region, _in_weights(region, parts, term, with_g=False))
    for arm, sign in TERMS[term].items():
        one = fit.arms[region.index][arm]
        for own, pair in zip(influence[:, region.arms[arm]], parts, strict=True):
            part = pair[arm]
            if part.o is not None:
                _ADD[sign](own, part.o / one.model.unexplained if leverage else part.o, out=own)
            if part.k is not None:
                _ADD[sign](own, one.arm.censoring.term(part.k), out=own)
    return influence, b


def _blocks(fit: Fit, term: str) -> Iterator[Floats]:
    """D, centred in each region and in the target sample: by estimator and region, a few subjects at a time."""
    regions = fit.weighting.trial.regions
    owns, slopes = zip(*(own_influence(fit, region, term) for region in regions), strict=True)
    b = np.stack(slopes, axis=1).reshape(len(fit.estimators) * len(regions), -1)
    step = max(_BLOCK // len(b), 256)
    for index, (t, own) in enumerate(zip_longest(fit.weighting.sources(), map(centred, owns))):
        for start in range(0, t.shape[1], step):
            block = (b @ t[:, start : start + step]).reshape(len(fit.estimators), len(regions), -1)
            if own is not None:
                block[:, index] += own[:, start : start + step]
            yield block


def corrected(fit: Fit, term: str = "difference") -> dict[str, Estimates]:
    """By estimator: V = DD′, with (ΣD²)²/ΣD⁴ degrees of freedom."""
    values = _values(fit, term)
    covariance, fourths = np.zeros((*values.shape, values.shape[1])), np.zeros(values.shape)
    for block in _blocks(fit, term):
        covariance += block @ block.mT
        np.square(block, out=block)
        fourths += np.vecdot(block, block)
    df = np.where(fourths > 0, quotient(covariance.diagonal(axis1=1, axis2=2) ** 2, fourths), np.nan)
    return {name: Estimates(values[at], covariance[at], df[at]) for at, name in enumerate(fit.estimators)}


def _published_km(one: WeightedArm) -> float:
    """Equation 4.2."""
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


def _published(estimator: str, pair: Sequence[WeightedArm], parts: Sequence[Parts], term: str) -> float:
    arms = [pair[arm] for arm in TERMS[term]]
    if estimator == "km":
        return sum(map(_published_km, arms))
    if estimator == "gformula":  # σ² Σ x̄′H⁻¹x̄
        return _residual_variance(pair) * sum(np.square(one.model.white @ one.standardised[2]).sum() for one in arms)
    return np.square(_in_weights(pair[0].arm.region, [parts], term)).sum()


def published(fit: Fit, term: str = "difference") -> dict[str, Estimates]:
    """By estimator, with the weights and the censoring curve taken as known, and the regions as independent."""
    found = {}
    for at, (name, values) in enumerate(zip(fit.estimators, _values(fit, term), strict=True)):
        variances = [_published(name, pair, parts[at], term) for pair, parts in zip(fit.arms, fit.parts, strict=True)]
        found[name] = Estimates(values, np.diag(variances))
    return found


def naive(followup: FollowUp, term: str = "difference") -> Estimates:
    """The unweighted Kaplan-Meier analysis of each region."""
    areas = [[pair[arm].curve().area(pair[arm].horizon) for arm in TERMS[term]] for pair in followup.arms]
    values = np.array([[area.estimate for area in each] for each in areas]) @ list(TERMS[term].values())
    return Estimates(values, np.diag([sum(area.variance for area in each) for each in areas]))
