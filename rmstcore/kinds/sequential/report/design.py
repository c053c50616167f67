"""A `sequential` scenario in the report of a design."""

from collections.abc import Mapping

from rmstcore.kinds.sequential.design import SequentialDesign
from rmstcore.kinds.sequential.methods import SPENDING
from rmstcore.reporting.charts import Line, LineChart
from rmstcore.reporting.document import Figure, Table, TableRow
from rmstcore.reporting.sections.design import DesignView


class SequentialDesignView(DesignView[SequentialDesign]):
    SPENDING = SPENDING

    @property
    def horizons(self) -> dict[float | None, float]:
        return {None: self.scenario.horizons[-1]}

    @property
    def alpha(self) -> float:
        return self.scenario.efficacy.alpha

    @property
    def looks(self) -> list[str]:
        return [str(look + 1) for look in range(len(self.scenario.horizons))]

    def each(self, term: str, stat: str) -> list[object]:
        """By look."""
        return [self.shown(term, stat, look) for look in self.looks]

    def _by_look(self, id: str, title: str, cells: Mapping[str, tuple[str, str]], note: str) -> Table:
        cells = {heading: (term, stat) for heading, (term, stat) in cells.items() if stat in self.of(term, "1")}
        rows: list[TableRow] = [[look, *(self.shown(*cell, look) for cell in cells.values())] for look in self.looks]
        return self.table(id, title, ["Look", *cells], rows, [note])

    def course(self) -> Table:
        cells = {
            "Cutoff": ("trial", "cutoff"),
            "Horizon": ("trial", "horizon"),
            "Difference": ("difference", "estimate"),
            "Standard error": ("needed", "se"),
            "Subjects": ("needed", "size"),
            "Events": ("needed", "events"),
            "Estimable, %": ("needed", "estimable"),
        }
        note = "At the needed size, before rounding. Estimable is the chance that the horizon can be estimated."
        return self._by_look("looks", "What is expected at each look", cells, note)

    def bounds(self) -> Table:
        cells = {
            "Fraction": ("test", "fraction"),
            "α spent so far": ("test", "alpha"),
            "Efficacy bound": ("test", "efficacy_bound"),
            "Futility bound": ("test", "futility_bound"),
            "Stops for efficacy, %": ("needed", "efficacy_stop"),
            "Stops without success, %": ("needed", "futility_stop"),
        }
        note = "Bounds are for z. At the needed size, before rounding, and under the assumed curves."
        return self._by_look("bounds", "The bounds, and the chance of stopping at each look", cells, note)

    def bounds_figure(self) -> Figure:
        drawn = {"efficacy_bound": "Efficacy bound"} | (
            {"futility_bound": "Futility bound"} if self.scenario.futility else {}
        )
        cutoffs = [self.of("trial", look)["cutoff"].value for look in self.looks]
        lines = [
            Line(label, cutoffs, [self.of("test", look)[stat].value for look in self.looks], style="joined points")
            for stat, label in drawn.items()
        ]
        x_label = f"Time since the start of accrual, {self.study.time_unit}"
        chart = LineChart(lines, x_label, "Standardised statistic z", reference=0)
        notes = ["At the needed size. The lines between looks only guide the eye."]
        alt = "The stopping bounds at each look."
        return Figure(self.id("bounds-by-time"), self.caption("The stopping bounds"), chart, alt, notes)
