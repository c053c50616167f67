"""The tables of a scenario that estimates a difference in RMST, overall and in any regions."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.sections.simulation.view import ERRORS, Shown, View, measure, number, summary_table
from rmstcore.reporting.text import Text
from rmstcore.results.rows import Stats

HEADINGS = {
    "truth": "True value",
    "bias": "Bias",
    "empirical_se": "Empirical SE",
    "average_se": "Average SE",
    "coverage": "Coverage, %",
    "power": "Power, %",
    "rate": "Rate, %",
    "mean": "Mean",
}
_INTERVALS = {
    "experimental": "Experimental arm",
    "control": "Control arm",
    "ratio": "Ratio",
    "rmtl_ratio": "Ratio of time lost",
    "against_rest": "Against the rest",
    "band": "Band",
    "test": "Test rejects",
}
POWER = "Where the true difference is 0, power is the one-sided type I error."


class EstimatesView(View[Shown]):
    PUBLISHED: ClassVar[str] = ""  # ends the name of a method that has the published variance, where there is one

    @property
    def regions(self) -> list[str]:
        """Those that are analysed one by one."""
        return []

    def name_in(self, method: str, group: str) -> str:
        return self.name(method)

    def overall(self) -> tuple[str, Stats]:
        """The heading and the rows by which the summary judges the primary method."""
        return self.analysis(*self.primary), self.stats(*self.primary, "", "difference")

    @staticmethod
    def summary(views: Sequence["EstimatesView[Any]"]) -> Table:
        shown, last, study = ("truth", "bias", "coverage", "power"), "", views[0].study
        compared = any(scenario.compare for scenario in study.scenarios)
        rows: list[TableRow] = []
        for view in views:
            heading, stats = view.overall()
            if heading != last:
                rows.append(Subhead(last := heading))
            counts = view.stats("study", None, "", "compared")
            agree: Text = [number(counts["agree"]), " of ", number(counts["n"])] if counts else "–"
            failed = measure(view.stats(*view.primary, "", "replicates"), "failed")
            rows.append([view.scenario.id, *(measure(stats, name) for name in shown), failed, *[agree] * compared])
        columns = [HEADINGS[name] for name in shown] + ["Failed"] + ["Outside figures reproduced"] * compared
        return summary_table("estimates", "The overall difference in RMST", columns, rows, study.time_unit, POWER)

    def _leading(self, term: str) -> list[tuple[str, float | None]]:
        """Without a published variance that stands beside the corrected one, since their estimates are the same."""
        found = self.having(term)
        beside = {(name + self.PUBLISHED, at) for name, at in found if self.PUBLISHED}
        return [analysis for analysis in found if analysis not in beside]

    def sets(self, term: str) -> Iterator[tuple[str, dict[str, Stats], float, str]]:
        """For each horizon and group: its heading, each method's rows, the horizon and the group."""
        leading = self._leading(term)
        for horizon in dict.fromkeys(at for _, at in leading if at):
            for group in [*self.regions, ""]:
                found = {name: self.stats(name, at, group, term) for name, at in leading if at == horizon}
                if found := {name: stats for name, stats in found.items() if "truth" in stats}:
                    place = f"{group}, up to" if group else "Overall, up to" if self.regions else "Up to"
                    yield f"{place} {self.time(horizon)}", found, horizon, group

    def performance(self, term: str, title: str) -> list[Table]:
        both = len(self._leading(term)) < len(self.having(term))
        shown = ["bias", "empirical_se", "average_se", "coverage"] + ["power"] * (not both)
        again = ["average_se", "coverage"] * both
        rows: list[TableRow] = []
        for heading, methods, horizon, group in self.sets(term):
            rows.append(Subhead([heading, ": true difference ", number(next(iter(methods.values()))["truth"])]))
            for method, stats in methods.items():
                other = self.stats(method + self.PUBLISHED, horizon, group, term)
                cells = [*(measure(stats, name) for name in shown), *(measure(other, name) for name in again)]
                rows.append([self.name_in(method, group), *cells])
        columns = ["Method", *(HEADINGS[name] for name in shown), *(f"Published: {HEADINGS[name]}" for name in again)]
        notes = [ERRORS] + ["The last two columns use the published variance; the others, the corrected one."] * both
        notes += [POWER] * (not both)
        table = Table(self.id(term), self.caption(title), columns, rows, unit=self.study.time_unit, footnotes=notes)
        return [table] if rows else []

    def coverage(self) -> list[Table]:
        """Of the intervals other than the difference's, and the rate at which its test rejects."""
        shown = {term: heading for term, heading in _INTERVALS.items() if self.having(term)}
        rows: list[TableRow] = []
        for _, methods, horizon, group in self.sets("difference"):
            found = {name: [self.stats(name, horizon, group, term) for term in shown] for name in methods}
            if found := {name: terms for name, terms in found.items() if any(terms)}:
                rows.append(Subhead(f"{group or 'Overall'}, up to {self.time(horizon)}"))
            for name, terms in found.items():
                cells = [measure(stats, "coverage" if "coverage" in stats else "rate") for stats in terms]
                rows.append([self.name_in(name, group), *cells])
        notes = [
            "A band covers where it holds the whole true curve. " * ("band" in shown)
            + "The two-sided test's rate of rejection is its size where the true difference is 0. " * ("test" in shown)
            + ERRORS
        ]
        title = self.caption("Coverage of the other intervals, %")
        return [Table(self.id("coverage"), title, ["Method", *shown.values()], rows, footnotes=notes)] if rows else []

    def consistency(self) -> list[Table]:
        leading = self._leading("consistency")
        both = len(leading) < len(self.having("consistency"))
        columns = [("", "consistency", "Test rejects, %")] + [
            (self.PUBLISHED, "consistency", "Published: rejects, %")
        ] * both
        columns += [("", "mhlw_method_1", "Method 1 met by all, %"), ("", "mhlw_method_2", "Method 2 met, %")]
        rows: list[TableRow] = [
            [
                self.analysis(name, at),
                *(measure(self.stats(name + end, at, "", term), "rate") for end, term, _ in columns),
            ]
            for name, at in leading
        ]
        notes = ["The rate of rejection is the test's size only where the regions' true differences are equal.", ERRORS]
        headings, title = ["Method", *(heading for *_, heading in columns)], self.caption("Consistency across regions")
        return [Table(self.id("consistency"), title, headings, rows, footnotes=notes)] if rows else []

    def mhlw(self, only: str | None = None) -> list[Table]:
        """For every method, or `only` one. results.csv has them all."""
        rows: list[TableRow] = []
        for method, horizon in self.having("mhlw_method_1"):
            if only in (None, method):
                rows.append(Subhead(self.analysis(method, horizon)))
                for group in [*self.regions, ""]:
                    each = (
                        self.stats(method, horizon, group, f"mhlw_method_1{end}") for end in ("", "_if_significant")
                    )
                    rows.append([group or "All regions at once", *(measure(stats, "rate") for stats in each)])
        columns = ["Region", "Of all trials, %", "Of those with a significant benefit, %"]
        title = self.caption("The chance of meeting MHLW Method 1")
        return [Table(self.id("mhlw"), title, columns, rows, footnotes=[ERRORS])] if rows else []
