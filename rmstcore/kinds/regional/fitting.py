"""The declared weightings and estimators, as both an analysis and a simulation call them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from rmstcore.kinds.regional.methods import ESTIMATORS
from rmstcore.statistics.regional import membership, weighting
from rmstcore.statistics.regional.calibration import Constraints, calibrate, calibrated
from rmstcore.statistics.regional.estimators import Estimator
from rmstcore.statistics.regional.trial import Region, RegionalTrial
from rmstcore.statistics.regional.weighting import Weighting
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class WeightingData:
    trial: RegionalTrial
    constraints: Constraints  # the covariates, and the target's moments
    region: Region | None = None  # if the target is one
    scores: Floats | None = None  # of sampling
    seed: int = 0


def calibration(data: WeightingData) -> Weighting:
    return calibrate(data.trial, data.constraints.columns, data.constraints.target, data.constraints.squared)


def logit(data: WeightingData) -> Weighting:
    return membership.logit(data.trial, data.constraints.columns, data.region)


def boosted(data: WeightingData) -> Weighting:
    return membership.boosted(data.trial, data.constraints.columns, data.region, data.seed)


def known(data: WeightingData) -> Weighting:
    assert data.scores is not None
    return weighting.known(data.trial, data.scores)


def stored_calibration(data: WeightingData, p: Floats) -> Weighting:
    return calibrated(data.trial, data.constraints, p)


def stored_logit(data: WeightingData, p: Floats) -> Weighting:
    return replace(logit(data), p=p)


def stored_as_known(data: WeightingData, p: Floats) -> Weighting:
    return Weighting(data.trial, p)


def estimators_named(names: Iterable[str]) -> dict[str, Estimator]:
    chosen = (ESTIMATORS[name] for name in names)
    return {one.name: Estimator(one.function.load(), one.published.load(), one.has_outcome_model) for one in chosen}
