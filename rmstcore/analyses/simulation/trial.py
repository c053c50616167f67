"""From a scenario's sizes, hazards and accrual to its generator."""

from rmstcore.plan.base import ARMS
from rmstcore.plan.simulation.trial import StatedHazard, TrialScenario
from rmstcore.statistics.simulation.subjects import Accrual, Cohort, EventTime, Hazard, TrialModel, WeibullHazard


def _event_time(stated: StatedHazard) -> EventTime:
    if stated.weibull:
        return WeibullHazard(stated.weibull.shape, stated.weibull.scale, cured=stated.cured)
    return Hazard(tuple(stated.rates), tuple(stated.changes), cured=stated.cured)


def trial_model(scenario: TrialScenario) -> TrialModel:
    cohorts = []
    for region, size in enumerate(scenario.sizes):
        for arm, count in zip(ARMS, scenario.arm_sizes(size), strict=True):
            cohorts.append(Cohort(region, arm == "experimental", count, _event_time(scenario.hazards(arm)[region])))
    accrual = Accrual(tuple(scenario.accrual.until), tuple(scenario.accrual.shares))
    return TrialModel(tuple(cohorts), accrual, scenario.losses)
