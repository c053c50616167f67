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
from rmstcore.statistics.times import Floats

_BLOCK = 1 << 15  # numbers of D held at a time: they stay in the cache, and memory does not grow with the regions


@dataclass(frozen=True, eq=False)
class Estimates:
    """The rows of the first three are the experimental arm, the control arm and their difference; columns, regions."""

    rmst: Floats
    variance: Floats
    df: Floats | None  # for t intervals, and NaN where the variance is 0; None for normal ones
    covariance: Floats  # V, of the differences

    @property
    def differences(self) -> Floats:
        return self.rmst[2]


def _with_difference(arms: Floats) -> Floats:
    """Along the last axis but one."""
    return np.concatenate([arms, arms[..., :1, :] - arms[..., 1:, :]], axis=-2)


def _rmst(fit: Fit) -> Floats:
    """By estimator, term and region."""
    found = np.array([[[part.rmst for part in pair] for pair in region] for region in fit.parts])
    return _with_difference(found.transpose(1, 2, 0))


def _over_region(region: Region, parts: Sequence[Sequence[Parts]], *, with_g: bool = True) -> Floats:
    """e = f + g, or f alone: a row for each estimator and arm, over the subjects of both arms."""
    e = np.zeros((len(parts), 2, region.size))
    for rows, pair in zip(e, parts, strict=True):
        for row, part, own in zip(rows, pair, region.arms, strict=True):
            if with_g and part.g is not None:
                row[:] = part.g
            if part.f is not None:
                row[own] += part.f
    return e.reshape(-1, region.size)


def own_influence(fit: Fit, region: Region, *, leverage: bool = True) -> tuple[Floats, Floats]:
    """ẽ/(1 − ℓ) + o/(1 − outcome leverage) + C + P for the region's subjects, and b; by estimator and arm.

    Without `leverage`, the first plus b′t is exactly the estimate's derivative in each case weight.
    """
    parts = fit.parts[region.index]
    own, b = fit.weighting.project(region, _over_region(region, parts))
    if leverage:
        own *= 1 / (1 - fit.weighting.leverage(region))
    if fit.propensity:
        own += fit.propensity.term(region, _over_region(region, parts, with_g=False))
    own = own.reshape(len(parts), 2, -1)
    for rows, pair in zip(own, parts, strict=True):
        for row, part, one in zip(rows, pair, fit.arms[region.index], strict=True):
            if part.o is not None:
                row[one.arm.rows] += part.o / (1 - one.model.leverage) if leverage else part.o
            if part.k is not None:
                row[one.arm.rows] += one.arm.censoring.term(part.k)
    return own, b.reshape(len(parts), 2, b.shape[1])


def _blocks(fit: Fit) -> Iterator[Floats]:
    """D, centred in each region and in the target sample: by estimator, term and region, a few subjects at a time."""
    regions = fit.weighting.trial.regions
    owns, slopes = zip(*(own_influence(fit, region) for region in regions), strict=True)
    b = np.stack([_with_difference(slope) for slope in slopes], axis=2)
    shape = b.shape[:3]
    b = b.reshape(np.prod(shape), -1)
    step = max(_BLOCK // len(b), 256)
    for index, (t, own) in enumerate(zip_longest(fit.weighting.sources(), owns)):
        t = t - t.mean(axis=1, keepdims=True)
        if own is not None:
            own = _with_difference(own - own.mean(axis=2, keepdims=True))
        for start in range(0, t.shape[1], step):
            block = (b @ t[:, start : start + step]).reshape(*shape, -1)
            if own is not None:
                block[:, :, index] += own[..., start : start + step]
            yield block


def corrected(fit: Fit) -> dict[str, Estimates]:
    """V = DD′, with (ΣD²)²/ΣD⁴ degrees of freedom."""
    rmst = _rmst(fit)
    squares, fourths = np.zeros(rmst.shape), np.zeros(rmst.shape)
    covariance = np.zeros((len(rmst), rmst.shape[2], rmst.shape[2]))
    for block in _blocks(fit):
        covariance += block[:, 2] @ block[:, 2].transpose(0, 2, 1)
        squares += np.vecdot(block, block)
        np.square(block, out=block)
        fourths += np.vecdot(block, block)
    df = np.where(fourths > 0, quotient(squares**2, fourths), np.nan)
    return {name: Estimates(rmst[at], squares[at], df[at], covariance[at]) for at, name in enumerate(fit.estimators)}


def _published_km(one: WeightedArm) -> float:
    """Equation 4.2."""
    curve, squares = one.curve, one.arm.curve(one.pq**2).at_risk
    return curve.tail_areas(one.arm.horizon) ** 2 @ (curve.greenwood * quotient(squares, curve.at_risk))


def _published_gformula(pair: Sequence[WeightedArm]) -> list[float]:
    """σ² x̄′H⁻¹x̄ for each arm, with one σ² for both."""
    total, df = np.sum([one.model.pearson for one in pair], axis=0)
    if df == 0:
        raise Refusal(
            f"the outcome models of {pair[0].arm.region.where()} fit every subject exactly, so their variance cannot "
            "be estimated. Remove a column from `outcome_covariates`, or merge small regions in the data."
        )
    return [total / df * np.square(one.model.white @ one.standardised[2]).sum() for one in pair]


def _published_variances(name: str, pair: Sequence[WeightedArm], parts: Sequence[Parts]) -> Floats:
    if name in ("hajek", "augmented"):
        e = _with_difference(_over_region(pair[0].arm.region, [parts]))
        return np.vecdot(e, e)
    arms = [_published_km(one) for one in pair] if name == "km" else _published_gformula(pair)
    return np.array([*arms, sum(arms)])


def _independent(rmst: Floats, variance: Floats) -> Estimates:
    return Estimates(rmst, variance, None, np.diag(variance[2]))


def published(fit: Fit) -> dict[str, Estimates]:
    """With the weights and the censoring curve taken as known, and the regions as independent."""
    found = {}
    for at, (name, rmst) in enumerate(zip(fit.estimators, _rmst(fit), strict=True)):
        regions = zip(fit.arms, fit.parts, strict=True)
        found[name] = _independent(rmst, np.array([_published_variances(name, a, p[at]) for a, p in regions]).T)
    return found


def naive(followup: FollowUp) -> Estimates:
    """The unweighted Kaplan-Meier analysis of each region."""
    areas = [[arm.curve().area(arm.horizon) for arm in pair] for pair in followup.arms]
    rmst = np.array([[area.estimate for area in pair] for pair in areas]).T
    variance = np.array([[area.variance for area in pair] for pair in areas]).T
    return _independent(_with_difference(rmst), np.vstack([variance, variance.sum(axis=0)]))
