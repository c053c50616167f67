"""A meta-analysis of simulated trials, by each method and model."""

import math
from functools import cached_property

import numpy as np

from rmstcore.analyses.simulation.record import Analysis, Record, Replicator, Term
from rmstcore.kinds.meta.plan import BY_TRIAL_RMST, PETO, PETO_MODELS
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.statistics.inference import infer
from rmstcore.statistics.meta.areas import brown_areas, by_trial, exponential_areas
from rmstcore.statistics.meta.hazards import stewart_parmar
from rmstcore.statistics.meta.peto import peto, quintile_cuts, yearly_cuts
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.pooling import pool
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
        for method in self.scenario.methods:
            generator.bit_generator.state = state  # so that another method in the list changes no resample
            if method in BY_TRIAL_RMST:
                self._pooled(record, trials, method)
            elif method in PETO:
                self._peto(record, trials, method, generator)
            elif method == "naive_km":
                self._naive(record, trials)
            else:
                self._stewart_parmar(record, trials, generator)

    def _write(self, record: Record, analysis: Analysis, estimate: float, se: float, df: float = math.inf) -> None:
        found = infer(float(estimate), float(se), self.study.confidence, df if math.isfinite(df) else None)
        record.inference((*analysis, "", "difference"), found)

    def _pooled(self, record: Record, trials: Trials, method: str) -> None:
        horizons = self.scenario.horizons
        areas = by_trial(brown_areas if method == "pooled_km" else exponential_areas, trials.curves, np.array(horizons))
        for horizon, estimates, variances in zip(
            horizons, areas.difference.T, areas.difference_variance.T, strict=True
        ):
            for model, name in zip(self.scenario.models, self.scenario.variants(method), strict=True):
                with record.attempt([(name, horizon)]):
                    pooled = pool(estimates, variances, model)
                    self._write(record, (name, horizon), float(pooled.estimate), float(pooled.se), float(pooled.df))

    def _naive(self, record: Record, trials: Trials) -> None:
        areas = by_trial(brown_areas, [trials.naive_curves], np.array(self.scenario.horizons))
        for at, horizon in enumerate(self.scenario.horizons):
            se = math.sqrt(areas.difference_variance[0, at])
            self._write(record, ("naive_km", horizon), areas.difference[0, at], se)

    def _peto(self, record: Record, trials: Trials, method: str, generator: np.random.Generator) -> None:
        horizons, names = self.scenario.horizons, self.scenario.variants(method)
        cuts = [yearly_cuts(1.0, end) if method == "peto_yearly" else quintile_cuts(trials, end) for end in horizons]
        with record.attempt([(name, horizon) for name in names for horizon in horizons]):
            fit = peto(trials, cuts, PETO_MODELS, self.scenario.bootstrap, generator)
            for at, model in np.ndindex(len(horizons), len(names)):
                se = math.sqrt(fit.variance[at, model, 2])
                self._write(record, (names[model], horizons[at]), fit.estimate[at, model, 2], se)

    def _stewart_parmar(self, record: Record, trials: Trials, generator: np.random.Generator) -> None:
        for horizon in self.scenario.horizons:
            with record.attempt([("stewart_parmar", horizon)]):
                fit = stewart_parmar(trials, horizon, self.scenario.bootstrap, generator)
                self._write(record, ("stewart_parmar", horizon), fit.estimate[2], math.sqrt(fit.variance[2]))
