"""A multi-regional trial, by every weighting, estimator and variance."""

from functools import cached_property
from itertools import product
from typing import cast

import numpy as np

from rmstcore.analyses.simulation.comparing import RegionComparison, by_inference
from rmstcore.analyses.simulation.record import VALUE, Analysis, Record, Replicator, Term
from rmstcore.kinds.regional import methods
from rmstcore.kinds.regional.fitting import WeightingData, estimators_named
from rmstcore.kinds.regional.methods import WEIGHTINGS
from rmstcore.kinds.regional.scenario import MISSPECIFIED, SIMULATED, RegionalScenario
from rmstcore.statistics.regional.balance import Spread, binary_ends, smd, spread
from rmstcore.statistics.regional.calibration import Constraints
from rmstcore.statistics.regional.estimators import fit_estimators
from rmstcore.statistics.regional.outcome import FollowUp, OutcomeModel, fit_outcome_models, follow_up
from rmstcore.statistics.regional.trial import CovariateMatrix, RegionalTrial, TargetMoments
from rmstcore.statistics.regional.variance import TERMS, Estimates, naive
from rmstcore.statistics.regional.weighting import Weighting
from rmstcore.statistics.simulation.regions import (
    COVARIATES,
    MEANS,
    VARIANCES,
    Linear,
    RegionModel,
    RegionsModel,
    SimulatedRegions,
    Weibull,
)
from rmstcore.statistics.times import Floats

UNWEIGHTED = "unweighted"
IN_POOLED_TRIAL = "difference_in_pooled_trial"  # the same estimate, judged against the truth that it aims at


class RegionalReplicator(Replicator[RegionalScenario]):
    @cached_property
    def model(self) -> RegionsModel:
        scenario = self.scenario
        regions = []
        for region in scenario.regions:
            selection, log_hazard, treatment = (
                cast(Linear, tuple(terms)) for terms in (region.selection, region.log_hazard, region.treatment)
            )
            regions.append(RegionModel(region.size, selection, scenario.sampling == "logistic", log_hazard, treatment))
        experimental, control = (Weibull(arm.rate, arm.shape) for arm in (scenario.experimental, scenario.control))
        return RegionsModel(tuple(regions), experimental, control, scenario.loss, scenario.grid)

    @cached_property
    def regions(self) -> RegionComparison:
        names, sizes = zip(*((region.name, region.size) for region in self.scenario.regions), strict=True)
        return RegionComparison(self.study, names, sizes, self.scenario.retained_fraction)

    @cached_property
    def _families(self) -> list[tuple[list[str], int]]:
        """The estimators that share an outcome model, and how many of the covariates it has."""
        families: dict[int, list[str]] = {0: [], 2: [], 1: []}
        for name in self.scenario.estimators:
            families[1 if name.endswith(MISSPECIFIED) else 2 * SIMULATED[name].has_outcome_model].append(name)
        return [(names, count) for count, names in families.items() if names]

    def _weighted(self, weightings: list[str], estimators: list[str], horizons: list[float]) -> list[Analysis]:
        choices = product(self.scenario.variances, weightings, estimators, horizons)
        return [
            (self.scenario.method(how, name, variance) + ending, horizon)
            for variance, how, name, horizon in choices
            for ending in self.scenario.inferences(variance)
        ]

    def _naive(self, horizons: list[float]) -> list[Analysis]:
        return [("naive" + ending, horizon) for horizon in horizons for ending in self.scenario.inferences()]

    @cached_property
    def _estimated_terms(self) -> list[str]:
        return list(TERMS) if self.scenario.both_inferences else ["difference"]

    @cached_property
    def _true_means(self) -> dict[tuple[float, bool], Floats]:
        """By horizon, and whether in the pooled trial."""
        choices = product(self.scenario.horizons, (False, True))
        return {(horizon, pooled): self.model.true_means(horizon, pooled=pooled) for horizon, pooled in choices}

    def _of(self, weightings: list[str], horizons: list[float]) -> list[Analysis]:
        return self._weighted(weightings, list(self.scenario.estimators), horizons)

    def _terms(self, weighting: str) -> list[str]:
        method = WEIGHTINGS[weighting]
        pooled = method.models_regions or (method.reads_target and self.scenario.target == "pooled")
        return ["difference", IN_POOLED_TRIAL] if pooled else ["difference"]

    def analyses(self) -> list[Analysis]:
        weightings, horizons = list[str](self.scenario.weightings), self.scenario.horizons
        weights: list[Analysis] = [(name, None) for name in (UNWEIGHTED, *weightings)]
        return [*self._naive(horizons), *self._of(weightings, horizons), *weights]

    def truths(self) -> dict[Term, float]:
        truths: dict[Term, float] = {}
        for horizon in self.scenario.horizons:
            true = {"difference": self.model.true_differences(horizon)}
            true[IN_POOLED_TRIAL] = self.model.true_differences(horizon, pooled=True)
            for analysis in self._naive([horizon]):
                truths |= self.regions.truths(analysis, "difference", true["difference"])
            for weighting in self.scenario.weightings:
                for analysis, term in product(self._of([weighting], [horizon]), self._terms(weighting)):
                    truths |= self.regions.truths(analysis, term, true[term])
        for name, region in zip(self.regions.names, self.model.regions, strict=True):
            for covariate, value in zip(COVARIATES, region.true_smds(), strict=True):
                truths[UNWEIGHTED, None, name, f"smd:{covariate}"] = value
        return truths

    def draw(self, generator: np.random.Generator) -> SimulatedRegions:
        return self.model.draw(generator)

    def analyse(self, data: SimulatedRegions, record: Record, generator: np.random.Generator) -> None:
        names = list[str](self.scenario.weightings)
        with record.attempt(self.analyses()):
            trial = RegionalTrial.of(data.region, data.experimental, data.time, data.event, self.regions.names)
            columns = trial.columns(data.covariates, COVARIATES)
            self._balance(record, UNWEIGHTED, Weighting(trial, trial.normalised(np.ones(len(trial)))), columns)
            target = (
                TargetMoments.among(columns) if self.scenario.target == "pooled" else TargetMoments(MEANS, VARIANCES)
            )
            given = WeightingData(trial, Constraints(columns, target, columns.many_valued), scores=data.score)
            weightings = {}
            for name in names:
                with record.attempt([(name, None), *self._of([name], self.scenario.horizons)]):
                    weightings[name] = WEIGHTINGS[name].function(given)
                    self._balance(record, name, weightings[name], columns)
            for horizon in self.scenario.horizons:
                with record.attempt([*self._naive([horizon]), *self._of(names, [horizon])]):
                    followup = follow_up(trial, horizon, self.scenario.censoring_ties)
                    found = {term: naive(followup, term) for term in self._estimated_terms}
                    self._write(record, "naive", horizon, found, ["difference"])
                    self._estimate(record, followup, horizon, columns, weightings)

    def _balance(self, record: Record, name: str, weighting: Weighting, columns: CovariateMatrix) -> None:
        """Against the population, whatever the weights aim at."""
        binary = binary_ends(columns.values)
        for region, size in zip(weighting.trial.regions, weighting.effective_sizes, strict=True):
            found = spread(columns.values[:, region.rows], weighting.p[region.rows], binary)
            for covariate, value in zip(COVARIATES, smd(found, Spread(MEANS, VARIANCES)), strict=True):
                record.add((name, None, region.name, f"smd:{covariate}"), VALUE, value)
            record.add((name, None, region.name, "ess"), VALUE, size)

    def _estimate(
        self,
        record: Record,
        followup: FollowUp,
        horizon: float,
        columns: CovariateMatrix,
        weightings: dict[str, Weighting],
    ) -> None:
        for estimators, count in self._families:
            with record.attempt(self._weighted(list(weightings), estimators, [horizon])):
                used = CovariateMatrix(columns.values[:count], columns.names[:count])
                models = fit_outcome_models(followup, used, "identity") if count else None
                for name, weighting in weightings.items():
                    self._fit(record, followup, horizon, name, weighting, estimators, models)

    def _fit(
        self,
        record: Record,
        followup: FollowUp,
        horizon: float,
        name: str,
        weighting: Weighting,
        estimators: list[str],
        models: list[list[OutcomeModel]] | None,
    ) -> None:
        fit = fit_estimators(
            followup, weighting, estimators_named(one.removesuffix(MISSPECIFIED) for one in estimators), models
        )
        for variance in self.scenario.variances:
            names = [self.scenario.method(name, estimator, variance) for estimator in estimators]
            endings = self.scenario.inferences(variance)
            with record.attempt((method + ending, horizon) for method in names for ending in endings):
                found = {term: methods.VARIANCES[variance].function(fit, term) for term in self._estimated_terms}
                for method, estimator in zip(names, fit.parts, strict=True):
                    own = {term: each[estimator] for term, each in found.items()}
                    self._write(record, method, horizon, own, self._terms(name))

    def _write(
        self, record: Record, method: str, horizon: float, found: dict[str, Estimates], terms: list[str]
    ) -> None:
        """Arms and contrasts of regions are judged in the population at which the weights aim."""
        for name, estimates in by_inference(method, found, self.scenario.both_inferences).items():
            self.regions.write(record, (name, horizon), estimates["difference"], terms)
            if self.scenario.both_inferences:
                true = self._true_means[horizon, IN_POOLED_TRIAL in terms]
                self.regions.write_coverage(record, (name, horizon), estimates, true)
