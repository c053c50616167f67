"""From a scenario's sizes, hazards and accrual to its generator."""

from rmstcore.plan.base import ARMS
from rmstcore.plan.simulation.trial import TrialScenario
from rmstcore.statistics.simulation.subjects import Accrual, Cohort, Hazard, TrialModel


def trial_model(scenario: TrialScenario) -> TrialModel:
    cohorts = []
    for region, size in enumerate(scenario.sizes):
        for arm, count in zip(ARMS, scenario.arm_sizes(size), strict=True):
            stated = scenario.hazards(arm)[region]
            hazard = Hazard(tuple(stated.rates), tuple(stated.changes), stated.cured)
            cohorts.append(Cohort(region, arm == "experimental", count, hazard))
    accrual = Accrual(tuple(scenario.accrual.until), tuple(scenario.accrual.shares))
    return TrialModel(tuple(cohorts), accrual, scenario.loss)
