"""A trial that is analysed once: `km` for the whole of it, and `naive` for any regions."""

import math
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from rmstcore.analyses.simulation.comparing import RegionComparison
from rmstcore.analyses.simulation.record import HAPPENED, VALUE, Analysis, Record, Replicator, Term
from rmstcore.analyses.simulation.trial import trial_model
from rmstcore.errors import Refusal
from rmstcore.kinds.two_arm.scenario import TwoArmScenario
from rmstcore.plan.base import ARMS
from rmstcore.statistics.inference import infer
from rmstcore.statistics.kaplan_meier import KaplanMeier, kaplan_meier
from rmstcore.statistics.regional.outcome import follow_up
from rmstcore.statistics.regional.trial import RegionalTrial
from rmstcore.statistics.regional.variance import naive
from rmstcore.statistics.simulation.subjects import SimulatedSubjects, TrialModel
from rmstcore.statistics.times import apply_cutoff


class TwoArmReplicator(Replicator[TwoArmScenario]):
    @cached_property
    def model(self) -> TrialModel:
        return trial_model(self.scenario)

    @cached_property
    def regions(self) -> RegionComparison:
        names = [region.name for region in self.scenario.regions]
        return RegionComparison(self.study, names, self.scenario.sizes, self.scenario.retained_fraction)

    def analyses(self) -> list[Analysis]:
        methods = ["km", "naive"] if self.scenario.regions else ["km"]
        return [(method, horizon) for method in methods for horizon in self.scenario.horizons]

    def truths(self) -> dict[Term, float]:
        truths: dict[Term, float] = {}
        for horizon in self.scenario.horizons:
            truths["km", horizon, "", "difference"] = self.model.true_difference(horizon)
            if regions := self.scenario.regions:
                differences = np.array([self.model.true_difference(horizon, at) for at in range(len(regions))])
                truths |= self.regions.truths(("naive", horizon), "difference", differences)
        return truths

    def draw(self, generator: np.random.Generator) -> SimulatedSubjects:
        return self.model.draw(generator)

    def analyse(self, data: SimulatedSubjects, record: Record, generator: np.random.Generator) -> None:
        kept, time, event = apply_cutoff(data.entry, data.time, data.event, self.scenario.cutoff, 0.0)
        experimental = data.experimental[kept]
        curves = [kaplan_meier(time[arm], event[arm]) for arm in (experimental, ~experimental)]
        for horizon in self.scenario.horizons:
            with record.attempt([("km", horizon)]):
                self._overall(record, curves, horizon)
        if self.scenario.regions:
            trial = RegionalTrial.of(data.region[kept], experimental, time, event, self.regions.names)
            for horizon in self.scenario.horizons:
                with record.attempt([("naive", horizon)]):
                    estimates = naive(follow_up(trial, horizon, "events_first"))
                    self.regions.write(record, ("naive", horizon), estimates, ["difference"])

    def _overall(self, record: Record, curves: list[KaplanMeier], horizon: float) -> None:
        for arm, curve in zip(ARMS, curves, strict=True):
            if not curve.supports(horizon):
                raise Refusal(f"the follow-up of the {arm} arm ends before the horizon")
        first, second = (curve.area(horizon) for curve in curves)
        se = math.sqrt(first.variance + second.variance)
        record.inference(
            ("km", horizon, "", "difference"), infer(first.estimate - second.estimate, se, self.study.confidence)
        )
        record.add(("km", horizon, "", "events"), VALUE, sum(curve.events_through(horizon) for curve in curves))
        if self.scenario.efficacy or self.scenario.margin:
            distance = self.study.benefit * (first.estimate - second.estimate) + (self.scenario.margin or 0)
            critical = -ndtri(self.scenario.alpha(self.study.confidence))
            record.add(("km", horizon, "", "efficacy"), HAPPENED, se > 0 and distance >= critical * se)
