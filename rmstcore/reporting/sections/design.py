"""The report of a design. It reads `results.csv`, the curves and the scenarios, and computes nothing.

A kind that has a design extends `DesignView`, and has `reports/<kind>/design.qmd`, with the macros `protocol`,
`results` and `methods`.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from rmstcore.plan.base import ARMS
from rmstcore.plan.registry import kind_named
from rmstcore.plan.simulation.design import Design
from rmstcore.plan.simulation.trial import DesignedTrial
from rmstcore.reporting.charts import Line, LineChart
from rmstcore.reporting.document import Document, Facts, Figure, Paragraph, Style, Table, TableRow
from rmstcore.reporting.sections.provenance import software_facts
from rmstcore.reporting.sections.simulation.view import FORMATTER, View
from rmstcore.reporting.sections.summary import run_time_text
from rmstcore.reporting.templates import from_template
from rmstcore.reporting.text import Number, Text, plain
from rmstcore.results.rows import WARNING, Results, Stats

Planned = TypeVar("Planned", bound=DesignedTrial)
Curves = Mapping[str, Mapping[str, Any]]

_DECIMALS = {"efficacy_bound": 3, "futility_bound": 3, "fraction": 3, "alpha": 4, "at_risk": 1, "size_by_accrual": 1}
_COUNTS = ("size", "events", "events_to_horizon", "expected_size", "expected_events", *ARMS)


@dataclass(frozen=True)
class DesignView(View[Planned]):
    curves: Curves = field(default_factory=dict)

    @property
    @abstractmethod
    def horizons(self) -> Mapping[float | None, float]:
        """By the `horizon` of the rows, that of the last analysis. The first is primary."""

    @property
    @abstractmethod
    def alpha(self) -> float: ...

    @property
    def horizon(self) -> float:
        return next(iter(self.horizons.values()))

    def name(self, method: str) -> str:
        return "RMST"

    def of(self, term: str, group: str = "", at: float | None = None) -> Stats:
        return self.stats("rmst", at or next(iter(self.horizons)), group, term)

    def shown(self, term: str, stat: str, group: str = "", at: float | None = None) -> Number:
        """Chances and shares are per cent, and expected counts are whole."""
        row = self.of(term, group, at)[stat]
        if row.unit or stat in _DECIMALS:
            return FORMATTER.number(row, _DECIMALS.get(stat, FORMATTER.places(row) if row.unit else 0))
        if stat in _COUNTS:
            return FORMATTER.number(row, int((term, stat, group) == ("needed", "size", "")))
        return Number(">99.9", row) if row.value > 0.999 else FORMATTER.percent(row)

    @staticmethod
    def summary(views: Sequence["DesignView[Any]"]) -> Table:
        cells = {
            "Difference": ("difference", "estimate"),
            "Stated size": ("trial", "size"),
            "Its power, %": ("test", "power"),
            "Needed size": ("rounded", "size"),
            "Power there, %": ("rounded", "power"),
            "Events there": ("rounded", "events"),
        }
        rows = [[view.scenario.id, *(view.shown(*cell) for cell in cells.values())] for view in views]
        notes = ["The difference in RMST is that of the primary horizon, at the last analysis. Each arm is rounded up."]
        unit = views[0].study.time_unit
        return Table("designs", "Power and size", ["Scenario", *cells], rows, unit=unit, footnotes=notes)

    def table(self, id: str, title: str, columns: list[str], rows: list[TableRow], notes: Sequence[Text]) -> Table:
        return Table(self.id(id), self.caption(title), columns, rows, unit=self.study.time_unit, footnotes=notes)

    def _by_horizon(self, id: str, title: str, lines: Mapping[str, tuple[str, str]], note: str) -> Table:
        rows: list[TableRow] = [
            [label, *(self.shown(term, stat, "", at) if stat in self.of(term, "", at) else "–" for at in self.horizons)]
            for label, (term, stat) in lines.items()
        ]
        return self.table(
            id, title, ["Quantity", *(f"Up to {self.time(at)}" for at in self.horizons.values())], rows, [note]
        )

    def as_stated(self) -> Table:
        lines = {
            "RMST, experimental": ("experimental", "estimate"),
            "RMST, control": ("control", "estimate"),
            "Difference": ("difference", "estimate"),
            "Its standard error": ("difference", "se"),
            "Power, %": ("test", "power"),
            "Events by the last cutoff": ("trial", "events"),
            "Of these, up to the horizon": ("trial", "events_to_horizon"),
            "At risk at the horizon, experimental": ("experimental", "at_risk"),
            "At risk at the horizon, control": ("control", "at_risk"),
            "Chance that the horizon can be estimated, %": ("trial", "estimable"),
        }
        title = f"The trial with the stated {self.scenario.subjects:,} subjects"
        return self._by_horizon("stated", title, lines, "Counts are expected values, at the last analysis.")

    def needed(self) -> Table:
        lines = {
            "Subjects, over the same accrual periods": ("needed", "size"),
            "The same, with each arm rounded up": ("rounded", "size"),
            "Or length of accrual, at the stated rates": ("needed", "accrual"),
            "Subjects who enter in that time": ("needed", "size_by_accrual"),
            "Or follow-up after the last entry": ("needed", "follow_up"),
        }
        title, note = (
            f"Three ways to a power of {100 * self.scenario.power:g}%",
            "Each changes one thing, and holds the rest.",
        )
        return self._by_horizon("needed", title, lines, note)

    def survival(self) -> Figure:
        curve = self.curves["survival"]
        lines = [Line(arm.capitalize(), curve["time"], curve[arm]) for arm in ARMS]
        x_label, marks = f"Time since entry, {self.study.time_unit}", [("Horizon", self.horizon)]
        chart = LineChart(lines, x_label, "Proportion without the event", reference=0, marks=marks)
        alt = "The survival curves that are assumed for the two arms, with the horizon."
        return Figure(self.id("survival"), self.caption("The assumed survival curves"), chart, alt)

    def power_by_size(self) -> Figure:
        curve = self.curves["power_by_size"]
        marks = [("Needed", self.of("rounded")["size"].value), ("Stated", self.scenario.subjects)]
        lines = [Line("", curve["size"], 100 * curve["power"])]
        chart = LineChart(lines, "Subjects", "Power, %", reference=100 * self.scenario.power, marks=marks)
        alt, notes = "Power rises with the number of subjects.", ["The horizontal line is the target."]
        return Figure(self.id("power-by-size"), self.caption("Power against size"), chart, alt, notes)

    def power_by_horizon(self) -> Figure:
        curve = self.curves["power_by_horizon"]
        drawn = {"power": "Power", "estimable": "Chance that the horizon can be estimated"}
        lines = [Line(label, curve["horizon"], 100 * curve[name]) for name, label in drawn.items()]
        x_label, marks = f"Horizon, {self.study.time_unit}", [("Planned", self.horizon)]
        chart = LineChart(lines, x_label, "Per cent", reference=100 * self.scenario.power, marks=marks)
        alt = "The power, and the chance that the horizon can be estimated, at each horizon."
        note: Text = ["For ", self.shown("rounded", "size"), " subjects and a single analysis, at the last cutoff."]
        return Figure(self.id("power-by-horizon"), self.caption("Power against the horizon"), chart, alt, [note])


def _views(study: Design, results: Results, curves: Mapping[str, Curves]) -> list[DesignView[Any]]:
    views = []
    for scenario in study.scenarios:
        declared = kind_named(scenario.kind).design_view
        assert declared, "a kind that has a design has a view of it"
        views.append(declared(study, scenario, results.where(analysis=scenario.id), curves.get(scenario.id, {})))
    return views


def design_headlines(study: Design, results: Results, *, named: bool = True) -> list[str]:
    """For the screen."""
    return [
        f"{view.scenario.id}: " * named + plain(block.text).replace("\u00a0", " ")
        for view in _views(study, results, {})
        for block in from_template("design/headline.qmd", {"view": view})
        if isinstance(block, Paragraph)
    ]


def design_body(study: Design, results: Results, curves: Mapping[str, Curves]) -> Document:
    """The report of a design that was not sealed, and so has no first page or provenance."""
    values = {"study": study, "views": _views(study, results, curves), "summary": [], "fingerprint": "", "software": []}
    return Document("Design", from_template("design/report.qmd", values))


def design_document(study: Design, results: Results, curves: Mapping[str, Curves], run: dict[str, Any]) -> Document:
    """`run` has the `time`, `software`, `engine` and `fingerprint`."""
    views, software = _views(study, results, curves), software_facts(run, study.seed)
    assert isinstance(software, Facts)
    values = {
        "study": study,
        "views": views,
        "date": run_time_text(run["time"]),
        "warnings": results.where(term=WARNING),
        "summary": DesignView.summary(views),
        "fingerprint": run["fingerprint"]["scenarios"],
        "software": replace(software, items=software.items[:-1]),  # nothing is random, so without the seed
    }
    return Document(
        study.study.title or study.study.id,
        from_template("design/report.qmd", values),
        subtitle="Design report: restricted mean survival time",
        front=from_template("design/first-page.qmd", values),
        header=(f"Study {study.study.id}", "Design"),
        style=Style(study.report.paper),
    )
