"""A group sequential trial, run to its first crossing by each test and each other bound."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from rmstcore.analyses.simulation.record import HAPPENED, TIME, VALUE, Analysis, Record, Replicator
from rmstcore.analyses.simulation.trial import trial_model
from rmstcore.kinds.sequential.information import allowed_errors, error_schedule
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.scenario import FUTILITY, UPDATED, SequentialScenario
from rmstcore.statistics.sequential.bounds import Bound, all_bounds, first_crossing
from rmstcore.statistics.sequential.futility import next_futility_bound
from rmstcore.statistics.sequential.normal import ROUGH
from rmstcore.statistics.sequential.series import Series, Test, statistic, window_means
from rmstcore.statistics.sequential.stagewise import Stagewise
from rmstcore.statistics.sequential.trial import MonitoredTrial, Snapshot
from rmstcore.statistics.simulation.subjects import SimulatedSubjects, TrialModel
from rmstcore.statistics.times import Floats, Places

_LARGE = 400_000  # subjects in the trial that gives a window's true difference


class SequentialReplicator(Replicator[SequentialScenario]):
    """A row's `group` is the safety or futility bound in force beside the efficacy bound, if there is one."""

    @cached_property
    def model(self) -> TrialModel:
        return trial_model(self.scenario)

    def analyses(self) -> list[Analysis]:
        self.scenario.require_benefit(self.study.benefit)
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
        efficacy = allowed_errors(self.scenario, "efficacy", fractions)
        safety = {name: error_schedule(boundary, fractions) for name, boundary in self.scenario.safety.items()}
        for analysis in self.analyses():
            with record.attempt([analysis]):
                series = Series(self._tests(analysis, snapshots, data.region), snapshots)
                z, correlation = self.study.benefit * series.z, cache(series.correlation)
                success = first_crossing(z, correlation, efficacy)
                self._stop(record, analysis, "", series, success, None)
                reached = z if success is None else z[:success]
                for name, errors in safety.items():
                    harm = first_crossing(-reached, correlation, errors[: len(reached)])
                    self._stop(record, analysis, name, series, success if harm is None else None, harm)
                self._futility_and_coverage(record, analysis, series, correlation, fractions, success)

    def _futility_and_coverage(
        self,
        record: Record,
        analysis: Analysis,
        series: Series,
        correlation: Callable[[int], Floats],
        fractions: list[float],
        success: int | None,
    ) -> None:
        """These need the efficacy bounds themselves, up to the look that ends a trial without other bounds."""
        scenario, test, benefit = self.scenario, analysis[0].removesuffix(UPDATED), self.study.benefit
        shifts = [scenario.planned_shift(test, look, benefit) for look in range(len(fractions))]
        covers = scenario.coverage and TESTS[test].estimand
        if None in shifts and not covers:
            return
        z, last = benefit * series.z, len(fractions) - 1 if success is None else success
        tested = [0.0 if math.isnan(one) else fraction for one, fraction in zip(z, fractions, strict=True)]
        efficacy = all_bounds(correlation, allowed_errors(scenario, "efficacy", tested)[:last], points=ROUGH)
        ends = {"": last}
        if None not in shifts:
            se = [series.statistic(look).se for look in range(last)]
            means, bounds, futile = np.nan_to_num(np.array(shifts[:last], float) / se).tolist(), list[Bound](), None
            for look, beta in enumerate(allowed_errors(scenario, "futility", tested)[:last]):
                so_far = (correlation(look), means[: look + 1], efficacy[: look + 1])
                bounds.append(next_futility_bound(*so_far, bounds, beta, ROUGH))
                if z[look] <= bounds[-1].value:
                    futile = look
                    break
            self._stop(record, analysis, FUTILITY, series, success if futile is None else None, futile)
            ends[FUTILITY] = last if futile is None else futile
        for group, end in ends.items() if covers else ():
            if not math.isnan(z[end]):
                # The limits and the estimate are the effects at which this probability is α, 1 − α and ½.
                truth = benefit * (self._truth(analysis, series.tests[end], end) - series.tests[end].null)
                p = Stagewise(correlation(end), efficacy[:end], z[end], ROUGH).p(truth / series.statistic(end).se)
                record.add((*analysis, group, "adjusted_covers"), HAPPENED, min(p, 1 - p) > scenario.efficacy.alpha)
                record.add((*analysis, group, "adjusted_above"), HAPPENED, p < 0.5)

    def _truth(self, analysis: Analysis, test: Test, look: int) -> float:
        """The true difference at a look. A window's depends on the follow-up there."""
        assert test.horizon is not None
        return self._window_truths[analysis[1], look] if analysis[1] else self.model.true_difference(test.horizon)

    @cached_property
    def _window_truths(self) -> dict[tuple[float, int], float]:
        times = math.ceil(_LARGE / self.scenario.subjects)
        cohorts = tuple(replace(cohort, size=cohort.size * times) for cohort in self.model.cohorts)
        data = replace(self.model, cohorts=cohorts).draw(np.random.default_rng(self.study.seed))
        trial = MonitoredTrial(data.entry, data.time, data.event, data.experimental)
        return {
            (window, look): statistic(Test(window_means, window), snapshot).contrast
            for look, snapshot in enumerate(map(trial.at, self.scenario.looks))
            for window in {*self.scenario.windows, *self.scenario.updated_windows}
        }

    def _fractions(self, snapshots: list[Snapshot]) -> list[float]:
        looks, planned = self.scenario.looks, self.scenario.planned_events
        if planned is None:
            return self.scenario.fractions or [cutoff / looks[-1] for cutoff in looks]
        return [*(min(int(snapshot.both.event.sum()) / planned, 1.0) for snapshot in snapshots[:-1]), 1.0]

    def _tests(self, analysis: Analysis, snapshots: list[Snapshot], regions: Places) -> list[Test]:
        """An analysis refuses a horizon beyond an arm's follow-up and asks for a shorter one, so that is taken here."""
        method, window = analysis
        declared = TESTS[method.removesuffix(UPDATED)]
        null, strata = -self.study.benefit * (self.scenario.margin or 0), regions if self.scenario.stratified else None
        variance = "updated" if method.endswith(UPDATED) else "current"
        test = Test(declared.function.load(), window, variance, null, strata)
        if not declared.has_horizons:
            return [test] * len(snapshots)
        tests = []
        for horizon, snapshot in zip(self.scenario.rmst_horizons, snapshots, strict=True):
            arms = [arm for part in snapshot.strata(strata) for arm in part.arms if len(arm)]
            tests.append(replace(test, horizon=min([horizon, *(arm.ranked.curve.largest_horizon for arm in arms)])))
        return tests

    def _stop(
        self, record: Record, analysis: Analysis, group: str, series: Series, success: int | None, harm: int | None
    ) -> None:
        """The trial ends at the look of `success`, or of `harm` for the group's own bound, or else at the last."""
        looks, at = self.scenario.looks, (*analysis, group)
        last = next(look for look in (success, harm, len(looks) - 1) if look is not None)
        record.add((*at, "efficacy"), HAPPENED, success is not None)
        if group:
            record.add((*at, "safety" if group in self.scenario.safety else FUTILITY), HAPPENED, harm is not None)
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
