"""From all of a scenario's replicates to its result rows."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rmstcore.analyses.simulation.record import COVERED, HAPPENED, INFERENCE, TIME, Analysis, P, Term
from rmstcore.analyses.simulation.replicates import Replicates, replicator
from rmstcore.plan.simulation.base import Comparison, OutsideFigures
from rmstcore.plan.simulation.study import Scenario, Simulation
from rmstcore.results.rows import WARNING, Row
from rmstcore.statistics.simulation import performance
from rmstcore.statistics.simulation.performance import Measures
from rmstcore.statistics.times import Floats

_UNITLESS = ("n", "coverage", "power", "rate")
_TOO_FEW = "too few replicates have this result"
_ABSENT = "the study has no such result"


@dataclass
class Summary:
    study: Simulation
    scenario: Scenario
    replicates: Replicates
    cut: str

    def rows(self) -> list[Row]:
        kind = replicator(self.study, self.scenario)
        truths, rows = kind.truths(), list[Row]()
        columns: dict[Analysis, dict[Term, dict[str, Floats]]] = {one: defaultdict(dict) for one in kind.analyses()}
        for cell, values in zip(self.replicates.cells, self.replicates.values.T, strict=True):
            columns[cell[:2]][cell[:4]][cell[4]] = values
        measured = {}
        for analysis, terms in columns.items():
            rows += self._counts(analysis, [values for stats in terms.values() for values in stats.values()])
            for term, stats in terms.items():
                measured[term] = self._measures(stats, truths.get(term))
                rows += self._rows(term, measured[term], timed=bool({TIME, *INFERENCE} & stats.keys()))
        for comparison in self.scenario.compare:
            for figures in comparison.figures:
                rows += self._compared(comparison, figures, measured)
        return [*rows, *self._verdicts(rows)]

    def _row(self, term: Term, stat: str, value: float, unit: str = "", note: str = "") -> Row:
        return Row(self.cut, self.scenario.id, *term, stat, float(value), unit, note)

    def _rows(self, term: Term, measures: Measures, *, timed: bool) -> Iterator[Row]:
        for stat, value in measures.items():
            unit = self.study.time_unit if timed and stat.removesuffix("_mcse") not in _UNITLESS else ""
            yield self._row(term, stat, value, unit, _TOO_FEW if math.isnan(value) else "")

    def _counts(self, analysis: Analysis, columns: list[Floats]) -> Iterator[Row]:
        reasons = Counter(reason for _, failed, reason in self.replicates.failures if failed == analysis)
        done = int((~np.isnan(columns)).any(axis=0).sum()) if columns else 0
        yield self._row((*analysis, "", "replicates"), "n", done + reasons.total())
        yield self._row((*analysis, "", "replicates"), "failed", reasons.total())
        for place, (reason, count) in enumerate(reasons.most_common(), 1):
            yield self._row((*analysis, "", f"failure:{place}"), "n", count, note=reason)

    def _measures(self, stats: dict[str, Floats], truth: float | None) -> Measures:
        stat, values = next(iter(stats.items()))
        present = ~np.isnan(values)
        values, counted = values[present], {"n": float(present.sum())}
        if not len(values):
            return counted | dict.fromkeys(("rate", "rate_mcse"), math.nan)
        if stat in INFERENCE:
            assert truth is not None
            estimate, se, lower, upper = (stats[name][present] for name in INFERENCE)
            return counted | performance.of_estimates(estimate, se, lower, upper, truth, self.study.benefit)
        if stat == COVERED:
            return counted | performance.rate("coverage", values == 1)
        if stat in (HAPPENED, P):
            return counted | performance.rate("rate", values < 1 - self.study.confidence if stat == P else values == 1)
        return counted | ({} if truth is None else {"truth": truth}) | performance.mean("mean", values)

    def _compared(self, source: Comparison, figures: OutsideFigures, measured: dict[Term, Measures]) -> Iterator[Row]:
        term = (figures.method, figures.horizon, figures.group, figures.term)
        ours = measured.get(term, {})
        for stat, theirs in figures.stated.items():
            tolerance = math.nan
            if not math.isnan(ours.get(stat, math.nan)):
                tolerance = source.margin + performance.tolerance(stat, ours, theirs, source.replicates)
            yield self._row(term, f"{stat}_outside", theirs, note=source.source)
            yield self._row(term, f"{stat}_tolerance", tolerance, note=_ABSENT if math.isnan(tolerance) else "")
            yield self._row(term, f"{stat}_agrees", abs(ours.get(stat, math.nan) - theirs) <= tolerance)

    def _verdicts(self, rows: list[Row]) -> Iterator[Row]:
        """For the scenario as a whole, which has the method `study`."""
        whole, warning = ("study", None, "", "replicates"), ("study", None, "", WARNING)
        name, total = f"Scenario '{self.scenario.id}'", self.scenario.replicates
        failed = len({number for number, _, _ in self.replicates.failures})
        yield self._row(whole, "n", total)
        yield self._row(whole, "failed", failed)
        if failed:
            message = f"{name}: a method failed in {failed:,} of {total:,} replicates. Its figures leave those out."
            yield self._row(warning, "failed_replicates", 1, note=message)
        if agreements := [row.value for row in rows if row.stat.endswith("_agrees")]:
            yield self._row(("study", None, "", "compared"), "n", len(agreements))
            yield self._row(("study", None, "", "compared"), "agree", sum(agreements))
        if misses := agreements.count(0):
            message = f"{name}: {misses} of the {len(agreements)} outside figures are not reproduced."
            yield self._row(warning, "not_reproduced", 1, note=message)
