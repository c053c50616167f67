"""One scenario's result rows, and what the report calls them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rmstcore.kinds.meta.plan import METHODS
from rmstcore.kinds.meta.report.names import MODELS
from rmstcore.kinds.regional.report.names import method_name
from rmstcore.kinds.regional.scenario import MISSPECIFIED, PUBLISHED
from rmstcore.plan.simulation.study import Scenario, Simulation
from rmstcore.reporting.numbers import Formatter, quantity
from rmstcore.reporting.text import Number, Text
from rmstcore.results.rows import Row, Stats, Term, by_term

FORMATTER = Formatter()
ERRORS = "Monte Carlo standard errors are in brackets."
_RATES = ("coverage", "power", "rate")
_TESTS = {
    "km": "Kaplan-Meier",
    "windows": "Windows",
    "windows.updated": "Windows, updated variance",
    "rmst": "RMST",
    "logrank": "Log-rank",
    "peto_peto": "Peto-Peto",
    "fleming_harrington": "Fleming-Harrington",
}


def number(row: Row, decimals: int | None = None) -> Number:
    """Rates are printed as per cent. An error, a tolerance or an outside figure is printed like its measure."""
    if row.stat.startswith(_RATES):
        return FORMATTER.percent(row)
    if row.stat in ("n", "failed", "agree"):
        return FORMATTER.count(row)
    return FORMATTER.number(row, 1 if row.term in ("events", "sample_number", "ess") else decimals)


def measure(stats: Stats, name: str) -> Text:
    """As "94.8 (0.7)"; a dash where every replicate failed."""
    if name not in stats:
        return "–"
    error = stats.get(f"{name}_mcse")
    return [number(stats[name]), " (", number(error), ")"] if error else number(stats[name])


@dataclass(frozen=True)
class View:
    study: Simulation
    scenario: Scenario
    rows: Sequence[Row]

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
        return next(analysis for analysis in self.having("replicates") if analysis[0] != "naive")

    @property
    def regions(self) -> list[str]:
        """Those that are analysed one by one."""
        if self.scenario.kind == "two_arm" or self.scenario.kind == "regional":
            return [region.name for region in self.scenario.regions]
        return []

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

    def name(self, method: str) -> str:
        if self.scenario.kind == "meta":
            base, _, model = method.partition(".")
            return METHODS.get(base, base) + (f", {MODELS.get(model, model)}" if model else "")
        if self.scenario.kind != "regional" or (method, None) in self.having("ess"):
            return _TESTS.get(method, "Regions combined" if method == "naive" else method.capitalize())
        plain = method.removesuffix(PUBLISHED)
        remarks = [" (misspecified)"] * plain.endswith(MISSPECIFIED) + [", published variance"] * (plain != method)
        return method_name(plain.removesuffix(MISSPECIFIED)) + "".join(remarks)

    def analysis(self, method: str, horizon: float | None) -> str:
        """With its horizon or window."""
        return self.name(method) + ("" if horizon is None else f", {self.time(horizon)}")
