"""A meta-analysis of simulated trials, by each method and model."""

import math
from functools import cached_property

import numpy as np

from rmstcore.analyses.simulation.record import COVERED, Analysis, Record, Replicator, Term
from rmstcore.errors import Refusal
from rmstcore.kinds.meta.curve import TrialCurves
from rmstcore.kinds.meta.methods import METHODS, MODELS, TAILS, MetaMethod
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.statistics.bands import horizon_grid
from rmstcore.statistics.inference import infer
from rmstcore.statistics.meta.areas import Areas, TailModel
from rmstcore.statistics.meta.peto import peto
from rmstcore.statistics.meta.trials import Trials, effective_sizes
from rmstcore.statistics.simulation.trials import Scenario, SimulatedTrials
from rmstcore.statistics.times import Floats
from rmstcore.statistics.two_arms import arm_contrasts


class MetaReplicator(Replicator[MetaScenario]):
    @cached_property
    def model(self) -> Scenario:
        its = self.scenario
        patients, (least, most) = its.patients if isinstance(its.patients, int) else tuple(its.patients), its.follow_up
        return Scenario(its.trials, patients, its.beta, its.sigma2, its.tau2, its.rho, its.proportional, (least, most))

    @cached_property
    def tail(self) -> TailModel:
        return TAILS[self.scenario.tail].function()

    @cached_property
    def _entries(self) -> dict[str, Meta]:
        """For each model, the plan's entry that has it alone."""
        keys = {"id": "band", "kind": "meta", "horizons": self.scenario.horizons, "tail": self.scenario.tail}
        return {model: Meta.model_validate(keys | {"models": model}) for model in self.scenario.models}

    @cached_property
    def _true_curve(self) -> tuple[Floats, Floats]:
        grid = horizon_grid(self.scenario.horizons)
        return grid, self.model.true_difference(grid)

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

    def pooled(self, record: Record, trials: Trials, method: MetaMethod, generator: np.random.Generator) -> None:
        its, sizes = self.scenario, effective_sizes(trials.arm_sizes)
        areas = method.function(trials, np.array(its.horizons), self.tail)
        if its.trials == 1:
            self._own(record, trials, method, areas)
            return
        state = generator.bit_generator.state
        for at, horizon in enumerate(its.horizons):
            for model, name in zip(its.models, its.variants(method.name), strict=True):
                with record.attempt([(name, horizon)]):
                    pooled = MODELS[model].pool(areas.difference[:, at], areas.difference_variance[:, at], sizes)
                    if not pooled.k:
                        raise Refusal("every trial has zero variance")
                    self._write(record, (name, horizon), float(pooled.estimate), float(pooled.se), float(pooled.df))
                    if its.band_resamples and horizon == max(its.horizons):
                        generator.bit_generator.state = state
                        covered = self._band(trials, method, model, its.band_resamples, generator)
                        record.add((name, horizon, "", "band"), COVERED, covered)

    def _band(
        self, trials: Trials, method: MetaMethod, model: str, draws: int, generator: np.random.Generator
    ) -> float:
        """Whether it holds the whole true curve. The question does not arise where the events are too few for one."""
        (grid, truth), sizes = self._true_curve, effective_sizes(trials.arm_sizes)
        curves = TrialCurves.of(trials, grid, method, self._entries[model])
        pooled, reach = curves.pooled(MODELS[model], sizes, self.study.confidence, generator, draws)
        return math.nan if np.isnan(reach).all() else not (abs(pooled.estimate - truth) > reach).any()

    def _own(self, record: Record, trials: Trials, method: MetaMethod, areas: Areas) -> None:
        """The one trial's own interval."""
        its = self.scenario
        for at, horizon in enumerate(its.horizons):
            arms = list(zip(trials.curves[0], areas.of_trial(0, at), strict=True))
            for name in its.variants(method.name):
                first, second = TAILS[its.tail].own_areas(arms, horizon, name != method.name)
                found = arm_contrasts(first, second, horizon, self.study.confidence)["difference"]
                record.inference((name, horizon, "", "difference"), found)

    def naive(self, record: Record, trials: Trials, method: MetaMethod, _: np.random.Generator) -> None:
        areas = method.function(trials, np.array(self.scenario.horizons), self.tail)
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
                fit = method.function(trials, horizon, self.tail, self.scenario.bootstrap, generator)
                self._write(record, (method.name, horizon), fit.estimate[2], math.sqrt(fit.variance[2]))
