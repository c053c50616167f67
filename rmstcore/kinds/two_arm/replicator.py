"""A trial that is analysed once: `km` and `permutation` for the whole of it, and `naive` for any regions."""

import math
from functools import cached_property

import numpy as np

from rmstcore.analyses.contrasts import Arms
from rmstcore.analyses.simulation.comparing import RegionComparison, by_inference
from rmstcore.analyses.simulation.record import COVERED, HAPPENED, VALUE, Analysis, Record, Replicator, Term
from rmstcore.analyses.simulation.trial import trial_model
from rmstcore.errors import Refusal
from rmstcore.kinds.two_arm.scenario import TwoArmScenario
from rmstcore.plan.base import ARMS
from rmstcore.plan.simulation.base import SMALL_SAMPLE
from rmstcore.statistics.bands import difference_curve, horizon_grid
from rmstcore.statistics.inference import Inference, quantile
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.permutation import Stratum, permutation_test
from rmstcore.statistics.regional.outcome import follow_up
from rmstcore.statistics.regional.trial import RegionalTrial
from rmstcore.statistics.regional.variance import TERMS, naive
from rmstcore.statistics.simulation.subjects import SimulatedSubjects, TrialModel
from rmstcore.statistics.times import Floats, apply_cutoff
from rmstcore.statistics.two_arms import arm_contrasts, curve_limits, mean_area, one_arm


class TwoArmReplicator(Replicator[TwoArmScenario]):
    @cached_property
    def model(self) -> TrialModel:
        return trial_model(self.scenario)

    @cached_property
    def regions(self) -> RegionComparison:
        names = [region.name for region in self.scenario.regions]
        return RegionComparison(self.study, names, self.scenario.sizes, self.scenario.retained_fraction)

    def _names(self, method: str) -> list[str]:
        return [method, method + SMALL_SAMPLE] if self.scenario.both_inferences else [method]

    @cached_property
    def _overall_methods(self) -> list[str]:
        return self._names("km") + ["permutation"] * bool(self.scenario.permutations)

    def analyses(self) -> list[Analysis]:
        methods = self._overall_methods + self._names("naive") * bool(self.scenario.regions)
        return [(method, horizon) for method in methods for horizon in self.scenario.horizons]

    def truths(self) -> dict[Term, float]:
        truths: dict[Term, float] = {}
        for horizon in self.scenario.horizons:
            for method in self._overall_methods:
                truths[method, horizon, "", "difference"] = self.model.true_difference(horizon)
            if regions := self.scenario.regions:
                differences = np.array([self.model.true_difference(horizon, at) for at in range(len(regions))])
                for method in self._names("naive"):
                    truths |= self.regions.truths((method, horizon), "difference", differences)
        return truths

    @cached_property
    def _true_means(self) -> dict[float, Floats]:
        """At each horizon, by arm and place: the whole trial, then any regions."""
        places = [None, *range(len(self.scenario.regions))]
        return {
            horizon: np.array([[self.model.true_mean(arm, horizon, at) for at in places] for arm in (True, False)])
            for horizon in self.scenario.horizons
        }

    @cached_property
    def _true_curve(self) -> tuple[Floats, Floats]:
        grid = horizon_grid(self.scenario.horizons)
        return grid, np.array([self.model.true_difference(horizon) for horizon in grid])

    def draw(self, generator: np.random.Generator) -> SimulatedSubjects:
        return self.model.draw(generator)

    def analyse(self, data: SimulatedSubjects, record: Record, generator: np.random.Generator) -> None:
        scenario = self.scenario
        kept, time, event = apply_cutoff(data.entry, data.time, data.event, scenario.cutoff, 0.0)
        experimental = data.experimental[kept]
        first, second = (kaplan_meier(time[arm], event[arm]) for arm in (experimental, ~experimental))
        for horizon in scenario.horizons:
            with record.attempt((method, horizon) for method in self._overall_methods):
                observed = self._overall(record, (first, second), horizon)
                if scenario.permutations:
                    strata = [Stratum.of(time, event, experimental, horizon)]
                    test = permutation_test(strata, observed, horizon, scenario.permutations, generator)
                    self._difference(record, ("permutation", horizon), test.difference)
                if scenario.band_resamples and horizon == max(scenario.horizons):
                    self._band(record, (first, second), horizon, scenario.band_resamples, generator)
        if scenario.regions:
            trial = RegionalTrial.of(data.region[kept], experimental, time, event, self.regions.names)
            for horizon in scenario.horizons:
                with record.attempt((method, horizon) for method in self._names("naive")):
                    self._by_region(record, trial, horizon)

    def _overall(self, record: Record, curves: Arms, horizon: float) -> Inference:
        """Returns the difference."""
        for arm, curve in zip(ARMS, curves, strict=True):
            if not curve.supports(horizon):
                raise Refusal(f"the follow-up of the {arm} arm ends before the horizon")
        level = self.study.confidence
        for method in self._names("km"):
            first, second = (mean_area([(curves, 1.0)], arm, horizon, method != "km") for arm in (0, 1))
            found = arm_contrasts(first, second, horizon, level)
            self._difference(record, (method, horizon), found["difference"])
            if self.scenario.efficacy or self.scenario.margin:
                record.add((method, horizon, "", "efficacy"), HAPPENED, self._rejects(found["difference"]))
            if self.scenario.both_inferences:
                means = self._true_means[horizon][:, 0]
                for arm, area, mean in zip(ARMS, (first, second), means, strict=True):
                    record.covers((method, horizon, "", arm), one_arm(area, horizon, level), mean)
                for term, (top, bottom) in {"ratio": means, "rmtl_ratio": horizon - means}.items():
                    record.covers((method, horizon, "", term), found[term], top / bottom if bottom else math.nan)
        record.add(("km", horizon, "", "events"), VALUE, sum(curve.events_through(horizon) for curve in curves))
        return found["difference"]

    def _rejects(self, found: Inference) -> bool:
        """By the scenario's one-sided test."""
        critical = quantile(1 - 2 * self.scenario.alpha(self.study.confidence), found.df)
        return found.se > 0 and self.study.benefit * found.estimate + (self.scenario.margin or 0) >= critical * found.se

    def _difference(self, record: Record, analysis: Analysis, found: Inference) -> None:
        if math.isnan(found.lower):
            with record.attempt([analysis]):
                raise Refusal("too few labellings have a finite statistic for an interval")
            return
        record.inference((*analysis, "", "difference"), found)
        if self.scenario.both_inferences:  # the two-sided test rejects just where its interval leaves out 0
            record.add((*analysis, "", "test"), HAPPENED, found.se > 0 and not found.lower <= 0 <= found.upper)

    def _band(self, record: Record, arms: Arms, horizon: float, resamples: int, generator: np.random.Generator) -> None:
        """Whether it holds the whole true curve. The question does not arise in a trial too small for a band."""
        (grid, truth), level = self._true_curve, self.study.confidence
        curve = difference_curve([arms], grid, level, generator, resamples=resamples)
        for method in self._names("km"):
            limits = curve_limits(curve, [(arms, 1.0)], level, method != "km")
            missed = ((truth < limits["band_lower"]) | (limits["band_upper"] < truth)).any()
            record.add((method, horizon, "", "band"), COVERED, math.nan if math.isnan(curve.critical) else not missed)

    def _by_region(self, record: Record, trial: RegionalTrial, horizon: float) -> None:
        followup, both = follow_up(trial, horizon, "events_first"), self.scenario.both_inferences
        found = {term: naive(followup, term) for term in (TERMS if both else ["difference"])}
        for method, terms in by_inference("naive", found, both).items():
            self.regions.write(record, (method, horizon), terms["difference"], ["difference"])
            if both:
                self.regions.write_coverage(record, (method, horizon), terms, self._true_means[horizon][:, 1:])
