"""One scenario's result rows, and what the report calls them.

A kind that has a scenario extends `View`, and has two templates in `reports/<kind>/`: `simulation.qmd` for a scenario's
design and results, and `simulation-methods.qmd`. They are given the `view`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from rmstcore.plan.simulation.base import ScenarioBase
from rmstcore.plan.simulation.study import Simulation
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.numbers import Formatter, quantity
from rmstcore.reporting.text import Number, Text
from rmstcore.results.rows import Row, Stats, Term, by_term

Shown = TypeVar("Shown", bound=ScenarioBase)

FORMATTER = Formatter()
ERRORS = "Monte Carlo standard errors are in brackets."
_RATES = ("coverage", "power", "rate")


def number(row: Row, decimals: int | None = None) -> Number:
    """Rates are printed as per cent. An error, a tolerance or an outside figure is printed like its measure."""
    if row.stat.startswith(_RATES):
        return FORMATTER.percent(row)
    if row.stat in ("n", "failed", "agree"):
        return FORMATTER.count(row)
    if row.term in ("events", "sample_number", "ess"):
        return FORMATTER.number(row, 1)
    # The vocabulary has no study's rows, so the formatter is asked only for the decimals of a time.
    usual = FORMATTER.places(row) if row.unit else 3
    return FORMATTER.number(row, usual if decimals is None else decimals)


def measure(stats: Stats, name: str) -> Text:
    """As "94.8 (0.7)"; a dash where every replicate failed."""
    if name not in stats:
        return "–"
    error = stats.get(f"{name}_mcse")
    return [number(stats[name]), " (", number(error), ")"] if error else number(stats[name])


def summary_table(id: str, title: str, columns: list[str], rows: list[TableRow], unit: str, note: str) -> Table:
    notes = f"By each scenario's first method. {note} {ERRORS}"
    return Table(id, title, ["Scenario", *columns], rows, unit=unit, footnotes=[notes], source="results.csv")


@dataclass(frozen=True)
class View(ABC, Generic[Shown]):
    study: Simulation
    scenario: Shown
    rows: Sequence[Row]

    @abstractmethod
    def name(self, method: str) -> str:
        """What the tables call a method of the result rows."""

    @staticmethod
    @abstractmethod
    def summary(views: Sequence[Any]) -> Table:
        """One table of all the scenarios whose views share this function."""

    @cached_property
    def terms(self) -> dict[Term, Stats]:
        return by_term(self.rows)

    def stats(self, method: str, horizon: float | None, group: str, term: str) -> Stats:
        return self.terms.get((method, horizon, group, term), {})

    def having(self, term: str) -> list[tuple[str, float | None]]:
        """The methods and horizons with this term, in the order of the results."""
        return list(dict.fromkeys(key[:2] for key in self.terms if key[3] == term and key[0] != "study"))

    @property
    def primary(self) -> tuple[str, float | None]:
        """The first method and horizon that the scenario names, which are never `naive`."""
        return next(analysis for analysis in self.having("replicates") if not analysis[0].startswith("naive"))

    @property
    def failed(self) -> int:
        """The replicates in which some method failed."""
        return int(self.stats("study", None, "", "replicates")["failed"].value)

    @property
    def title(self) -> str:
        return self.scenario.title or f"Scenario ‘{self.scenario.id}’"

    def id(self, *parts: str | int) -> str:
        """The place in the file comes first, so that no two scenarios' IDs can run together."""
        place = [scenario.id for scenario in self.study.scenarios].index(self.scenario.id) + 1
        return "-".join(map(str, [f"s{place}", self.scenario.id, *parts]))

    def caption(self, words: str) -> str:
        return f"{words} ({self.scenario.id})"

    def time(self, value: float) -> str:
        return quantity(value, self.study.time_unit)

    def analysis(self, method: str, horizon: float | None) -> str:
        """With its horizon or window."""
        return self.name(method) + ("" if horizon is None else f", {self.time(horizon)}")
