"""A `sequential` scenario in the report of a simulation study."""

from collections.abc import Mapping, Sequence

from rmstcore.kinds.sequential.methods import SPENDING, TESTS
from rmstcore.kinds.sequential.scenario import FUTILITY, UPDATED, SequentialScenario
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.sections.simulation.view import ERRORS, View, measure, number, summary_table
from rmstcore.reporting.text import Text

_MEANS = {"study_time": ("mean", "Study time"), "sample_number": ("mean", "Subjects"), "events": ("mean", "Events")}
OUTCOMES = {"efficacy": ("rate", "Efficacy, %"), "safety": ("rate", "Safety, %")} | _MEANS
_WITH_FUTILITY = {"efficacy": OUTCOMES["efficacy"], "futility": ("rate", "Futility, %")} | _MEANS
ENDINGS = "How often the trial stops at each bound, and its means when it ends."
_LOOKS_ACROSS = 6


class SequentialView(View[SequentialScenario]):
    SPENDING = SPENDING

    def name(self, method: str) -> str:
        return TESTS[method.removesuffix(UPDATED)].short_label + ", updated variance" * method.endswith(UPDATED)

    @staticmethod
    def summary(views: Sequence["SequentialView"]) -> Table:
        last = ""
        rows: list[TableRow] = []
        for view in views:
            safety = next(iter(view.scenario.safety), "")
            heading = view.analysis(*view.primary) + (f", with the safety bound ‘{safety}’" if safety else "")
            if heading != last:
                rows.append(Subhead(last := heading))
            rows.append([view.scenario.id, *view._outcomes(*view.primary, safety)])
        columns, unit = [heading for _, heading in OUTCOMES.values()], views[0].study.time_unit
        return summary_table("stopping", "How the sequential trials end", columns, rows, unit, ENDINGS)

    def _outcomes(
        self, method: str, horizon: float | None, group: str, outcomes: Mapping[str, tuple[str, str]] = OUTCOMES
    ) -> list[Text]:
        return [measure(self.stats(method, horizon, group, term), stat) for term, (stat, _) in outcomes.items()]

    def stopping(self) -> list[Table]:
        tests = self.having("efficacy")
        rows: list[TableRow] = []
        for group in ["", *self.scenario.safety]:
            rows.append(Subhead(f"With the safety bound ‘{group}’" if group else "With the efficacy bound alone"))
            rows += [[self.analysis(*test), *self._outcomes(*test, group)] for test in tests]
        notes: list[Text] = [ENDINGS, ERRORS]
        for test in self.having("horizon_shortened"):
            if (rate := self.stats(*test, "", "horizon_shortened")["rate"]).value > 0:
                share = number(rate)
                notes.append(["An RMST horizon had to be cut to an arm's follow-up in ", share, "% of the replicates."])
        table = Table(
            self.id("stopping"),
            self.caption("Stopping rates, study time, subjects and events"),
            ["Test", *(heading for _, heading in OUTCOMES.values())],
            rows,
            unit=self.study.time_unit,
            footnotes=notes,
        )
        by_look = map(self._by_look, range(0, len(self.scenario.looks), _LOOKS_ACROSS))
        return [table, *self._futility(), *by_look, *self._coverage()]

    def _futility(self) -> list[Table]:
        rows: list[TableRow] = [
            [self.analysis(*test), *self._outcomes(*test, FUTILITY, _WITH_FUTILITY)] for test in self.having("futility")
        ]
        columns = ["Test", *(heading for _, heading in _WITH_FUTILITY.values())]
        caption = self.caption("Stopping rates where the futility bound is obeyed")
        notes: list[Text] = ["Futility counts the stops before the last look.", ERRORS]
        table = Table(self.id("futility"), caption, columns, rows, unit=self.study.time_unit, footnotes=notes)
        return [table] if rows else []

    def _coverage(self) -> list[Table]:
        rows: list[TableRow] = [
            [
                self.analysis(*test) + ", futility obeyed" * bool(group),
                *(measure(self.stats(*test, group, term), "rate") for term in ("adjusted_covers", "adjusted_above")),
            ]
            for test in self.having("adjusted_covers")
            for group in ("", FUTILITY)
            if self.stats(*test, group, "adjusted_covers")
        ]
        columns = ["Test", "Coverage, %", "Estimate more favourable than the truth, %"]
        caption = self.caption("The adjusted interval and estimate after stopping")
        notes: list[Text] = ["The truth is the difference that the stopping look estimates.", ERRORS]
        return [Table(self.id("coverage"), caption, columns, rows, footnotes=notes)] if rows else []

    def _by_look(self, first: int) -> Table:
        looks = list(enumerate(self.scenario.looks, 1))[first : first + _LOOKS_ACROSS]
        rows: list[TableRow] = [
            [
                self.analysis(*test),
                *(measure(self.stats(*test, "", f"efficacy_by_look:{at}"), "rate") for at, _ in looks),
            ]
            for test in self.having("efficacy")
        ]
        return Table(
            self.id("looks", first + 1),
            self.caption("Per cent stopped for efficacy by each look"),
            ["Test", *(f"At {self.time(cutoff)}" for _, cutoff in looks)],
            rows,
            footnotes=["With the efficacy bound alone.", ERRORS],
        )
