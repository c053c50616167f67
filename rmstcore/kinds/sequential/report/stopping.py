"""The tables of a sequential scenario."""

from rmstcore.kinds.sequential.scenario import SequentialScenario
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Block, Table, TableRow
from rmstcore.reporting.sections.simulation.view import ERRORS, View, measure, number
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


def outcomes(view: View, method: str, horizon: float | None, group: str) -> list[Text]:
    return [measure(view.stats(method, horizon, group, term), stat) for term, (stat, _) in OUTCOMES.items()]


def stopping(view: View, scenario: SequentialScenario) -> list[Block]:
    tests = view.having("efficacy")
    rows: list[TableRow] = []
    for group in ["", *scenario.safety]:
        rows.append(Subhead(f"With the safety bound ‘{group}’" if group else "With the efficacy bound alone"))
        rows += [[view.analysis(*test), *outcomes(view, *test, group)] for test in tests]
    notes: list[Text] = [ENDINGS, ERRORS]
    shortened = view.stats("rmst", None, "", "horizon_shortened")
    if "rate" in shortened and shortened["rate"].value > 0:
        share = number(shortened["rate"])
        notes.append(["An RMST horizon had to be cut to an arm's follow-up in ", share, "% of the replicates."])
    table = Table(
        view.id("stopping"),
        view.caption("Stopping rates, study time, subjects and events"),
        ["Test", *(heading for _, heading in OUTCOMES.values())],
        rows,
        unit=view.study.time_unit,
        footnotes=notes,
    )
    return [table, *(_by_look(view, scenario, first) for first in range(0, len(scenario.looks), _LOOKS_ACROSS))]


def _by_look(view: View, scenario: SequentialScenario, first: int) -> Table:
    looks = list(enumerate(scenario.looks, 1))[first : first + _LOOKS_ACROSS]
    rows: list[TableRow] = [
        [view.analysis(*test), *(measure(view.stats(*test, "", f"efficacy_by_look:{at}"), "rate") for at, _ in looks)]
        for test in view.having("efficacy")
    ]
    return Table(
        view.id("looks", first + 1),
        view.caption("Per cent stopped for efficacy by each look"),
        ["Test", *(f"At {view.time(cutoff)}" for _, cutoff in looks)],
        rows,
        footnotes=["With the efficacy bound alone.", ERRORS],
    )
