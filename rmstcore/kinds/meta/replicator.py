"""A meta-analysis of simulated trials, by each method and model."""

import math
from functools import cached_property

import numpy as np

from rmstcore.analyses.simulation.record import Analysis, Record, Replicator, Term
from rmstcore.kinds.meta.methods import METHODS, MODELS, MetaMethod
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.statistics.inference import infer
from rmstcore.statistics.meta.areas import brown
from rmstcore.statistics.meta.peto import peto
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.simulation.trials import Scenario, SimulatedTrials


class MetaReplicator(Replicator[MetaScenario]):
    @cached_property
    def model(self) -> Scenario:
        its = self.scenario
        return Scenario(its.trials, its.patients, its.beta, its.sigma2, its.tau2, its.rho, its.proportional)

    def analyses(self) -> list[Analysis]:
        its = self.scenario
        return [(name, horizon) for method in its.methods for name in its.variants(method) for horizon in its.horizons]

    def truths(self) -> dict[Term, float]:
        true = dict(zip(self.scenario.horizons, self.model.true_difference(self.scenario.horizons), strict=True))
        return {(name, horizon, "", "difference"): true[horizon] for name, horizon in self.analyses() if horizon}

    def draw(self, generator: np.random.Generator) -> SimulatedTrials:
        return self.model.draw(generator)

    def analyse(self, data: SimulatedTrials, record: Record, generator: np.random.Generator) -> None:
        trials, state = Trials.of(data.time, data.event, data.experimental, data.trial), generator.bit_generator.state
        for method in (METHODS[name] for name in self.scenario.methods):
            generator.bit_generator.state = state  # so that another method in the list changes no resample
            assert method.simulate, "a scenario names no other method"
            method.simulate(self, record, trials, method, generator)

    def _write(self, record: Record, analysis: Analysis, estimate: float, se: float, df: float = math.inf) -> None:
        found = infer(float(estimate), float(se), self.study.confidence, df if math.isfinite(df) else None)
        record.inference((*analysis, "", "difference"), found)

    def pooled(self, record: Record, trials: Trials, method: MetaMethod, _: np.random.Generator) -> None:
        horizons = self.scenario.horizons
        areas = method.function(trials, np.array(horizons), brown())
        for at, horizon in enumerate(horizons):
            estimates, variances = areas.difference[:, at], areas.difference_variance[:, at]
            for model, name in zip(self.scenario.models, self.scenario.variants(method.name), strict=True):
                with record.attempt([(name, horizon)]):
                    pooled = MODELS[model].pool(estimates, variances)
                    self._write(record, (name, horizon), float(pooled.estimate), float(pooled.se), float(pooled.df))

    def naive(self, record: Record, trials: Trials, method: MetaMethod, _: np.random.Generator) -> None:
        areas = method.function(trials, np.array(self.scenario.horizons), brown())
        for at, horizon in enumerate(self.scenario.horizons):
            se = math.sqrt(areas.difference_variance[0, at])
            self._write(record, (method.name, horizon), areas.difference[0, at], se)

    def peto(self, record: Record, trials: Trials, method: MetaMethod, generator: np.random.Generator) -> None:
        horizons, names = self.scenario.horizons, self.scenario.variants(method.name)
        with record.attempt([(name, horizon) for name in names for horizon in horizons]):
            cuts = [method.function(trials, horizon, "years") for horizon in horizons]
            models = [MODELS[name].pool for name in method.own_models]
            fit = peto(trials, cuts, models, self.scenario.bootstrap, generator)
            for at, model in np.ndindex(len(horizons), len(names)):
                se = math.sqrt(fit.variance[at, model, 2])
                self._write(record, (names[model], horizons[at]), fit.estimate[at, model, 2], se)

    def stewart_parmar(
        self, record: Record, trials: Trials, method: MetaMethod, generator: np.random.Generator
    ) -> None:
        for horizon in self.scenario.horizons:
            with record.attempt([(method.name, horizon)]):
                fit = method.function(trials, horizon, brown(), self.scenario.bootstrap, generator)
                self._write(record, (method.name, horizon), fit.estimate[2], math.sqrt(fit.variance[2]))
