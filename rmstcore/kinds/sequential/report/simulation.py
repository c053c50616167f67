"""A `sequential` scenario in the report of a simulation study."""

from collections.abc import Sequence

from rmstcore.kinds.sequential.methods import SPENDING, TESTS
from rmstcore.kinds.sequential.scenario import UPDATED, SequentialScenario
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.sections.simulation.view import ERRORS, View, measure, number, summary_table
from rmstcore.reporting.text import Text

OUTCOMES = {
    "efficacy": ("rate", "Efficacy, %"),
    "safety": ("rate", "Safety, %"),
    "study_time": ("mean", "Study time"),
    "sample_number": ("mean", "Subjects"),
    "events": ("mean", "Events"),
}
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

    def _outcomes(self, method: str, horizon: float | None, group: str) -> list[Text]:
        return [measure(self.stats(method, horizon, group, term), stat) for term, (stat, _) in OUTCOMES.items()]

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
        return [table, *(self._by_look(first) for first in range(0, len(self.scenario.looks), _LOOKS_ACROSS))]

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
