"""A group sequential trial, run to its first crossing by each test and each safety bound."""

from functools import cache, cached_property

import numpy as np

from rmstcore.analyses.simulation.record import HAPPENED, TIME, VALUE, Analysis, Record, Replicator
from rmstcore.analyses.simulation.trial import trial_model
from rmstcore.kinds.sequential.information import error_schedule
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.scenario import UPDATED, SequentialScenario
from rmstcore.statistics.sequential.bounds import first_crossing
from rmstcore.statistics.sequential.series import Series, Test
from rmstcore.statistics.sequential.trial import MonitoredTrial, Snapshot
from rmstcore.statistics.simulation.subjects import SimulatedSubjects, TrialModel


class SequentialReplicator(Replicator[SequentialScenario]):
    """A row's `group` is the safety bound in force beside the efficacy bound; it is empty where there is none."""

    @cached_property
    def model(self) -> TrialModel:
        return trial_model(self.scenario)

    def analyses(self) -> list[Analysis]:
        analyses: list[Analysis] = []
        for test in self.scenario.tests:
            analyses += (
                [(test, window) for window in self.scenario.windows] if TESTS[test].has_window else [(test, None)]
            )
            if "variance" in TESTS[test].options:
                analyses += [(test + UPDATED, window) for window in self.scenario.updated_windows]
        return analyses

    def draw(self, generator: np.random.Generator) -> SimulatedSubjects:
        return self.model.draw(generator)

    def analyse(self, data: SimulatedSubjects, record: Record, generator: np.random.Generator) -> None:
        trial = MonitoredTrial(data.entry, data.time, data.event, data.experimental)
        snapshots = [trial.at(cutoff) for cutoff in self.scenario.looks]
        fractions = self._fractions(snapshots)
        efficacy = error_schedule(self.scenario.efficacy, fractions)
        safety = {name: error_schedule(boundary, fractions) for name, boundary in self.scenario.safety.items()}
        for analysis in self.analyses():
            with record.attempt([analysis]):
                series = Series(self._tests(analysis, snapshots), snapshots)
                z, correlation = self.study.benefit * series.z, cache(series.correlation)
                success = first_crossing(z, correlation, efficacy)
                self._stop(record, analysis, "", series, success, None)
                reached = z if success is None else z[:success]
                for name, errors in safety.items():
                    harm = first_crossing(-reached, correlation, errors[: len(reached)])
                    self._stop(record, analysis, name, series, success if harm is None else None, harm)

    def _fractions(self, snapshots: list[Snapshot]) -> list[float]:
        looks, planned = self.scenario.looks, self.scenario.planned_events
        if planned is None:
            return [cutoff / looks[-1] for cutoff in looks]
        return [*(min(int(snapshot.both.event.sum()) / planned, 1.0) for snapshot in snapshots[:-1]), 1.0]

    def _tests(self, analysis: Analysis, snapshots: list[Snapshot]) -> list[Test]:
        """An analysis refuses a horizon beyond an arm's follow-up and asks for a shorter one, so that is taken here."""
        method, window = analysis
        declared = TESTS[method.removesuffix(UPDATED)]
        function = declared.function.load()
        if not declared.has_horizons:
            return [Test(function, window, "updated" if method.endswith(UPDATED) else "current")] * len(snapshots)
        return [
            Test(function, min([horizon, *(arm.ranked.curve.largest_horizon for arm in snapshot.arms if len(arm))]))
            for horizon, snapshot in zip(self.scenario.rmst_horizons, snapshots, strict=True)
        ]

    def _stop(
        self, record: Record, analysis: Analysis, group: str, series: Series, success: int | None, harm: int | None
    ) -> None:
        """The trial ends at the look of `success` or of `harm`, or else at the last."""
        looks, at = self.scenario.looks, (*analysis, group)
        last = next(look for look in (success, harm, len(looks) - 1) if look is not None)
        record.add((*at, "efficacy"), HAPPENED, success is not None)
        if group:
            record.add((*at, "safety"), HAPPENED, harm is not None)
        record.add((*at, "study_time"), TIME, looks[last])
        record.add((*at, "sample_number"), VALUE, len(series.snapshots[last].both))
        record.add((*at, "events"), VALUE, int(series.snapshots[last].both.event.sum()))
        if group:
            return
        for look in range(len(looks)):
            record.add((*at, f"efficacy_by_look:{look + 1}"), HAPPENED, success is not None and success <= look)
        if TESTS[analysis[0].removesuffix(UPDATED)].has_horizons:
            used = [test.horizon for test in series.tests[: last + 1]]
            record.add((*at, "horizon_shortened"), HAPPENED, used != self.scenario.rmst_horizons[: last + 1])
