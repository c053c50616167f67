"""What the Python functions return."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rmstcore.errors import listing
from rmstcore.frames import Factor
from rmstcore.plan.base import ARMS
from rmstcore.reporting.numbers import Formatter, quantity, stated
from rmstcore.reporting.text import plain, tidy
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import WARNING, Key, Row, Stats, by_term
from rmstcore.results.vocabulary import PROPORTIONS

if TYPE_CHECKING:  # an analysis does not wait for the report's libraries
    from rmstcore.api.display import ReportFigure
    from rmstcore.reporting.context import Context
    from rmstcore.reporting.document import Document

_EFFECTS = ("difference", "hazard_ratio")
_TESTS = ("interaction", "consistency", "heterogeneity", "non_inferiority")
_PRINTED = (*ARMS, *_EFFECTS, "ratio", "rmtl_ratio", "delta", *_TESTS)
_PRINTED_OF = {"logrank": ("test",), "cox": ("proportional_hazards",)}  # further terms, by method


class Result:
    """The numbers of one analysis, which are the rows of `results.csv`, and the report's figures of them.

    Printing it shows the main numbers and every warning, and a notebook shows the report's tables. Results come from
    the analysis functions, such as `two_arm`, and from `load`; do not make one yourself.

    Example:
        >>> import rmstcore
        >>> trial = {"arm": ["A", "B"] * 20, "time": range(1, 41), "event": [1, 1, 1, 0] * 10}  # simulated
        >>> arms = {"experimental": "A", "control": "B"}
        >>> result = rmstcore.two_arm(trial, horizons=30, time_unit="months", arms=arms)
        >>> round(result.value("experimental", "estimate"), 2)
        18.75
        >>> result.figures
        ['survival', 'horizon']
        >>> files = result.figure("survival").save("survival.svg")  # doctest: +SKIP
    """

    _adjusted: Sequence[Row] = ()  # its rows in the families of the plan's `multiplicity`

    def __init__(self, folder: CutFolder, entry: Any, primary: str, by_group: str = "") -> None:
        self._folder, self._entry, self._id = folder, entry, entry.id
        self._methods = (primary, by_group or primary)  # of the overall estimate, and of the groups' or any others
        self._rows = folder.results.where(analysis=entry.id)
        self._terms = by_term(self._rows)
        self._adjusted = [
            row
            for family in folder.plan.families_of(entry.id)
            for row in folder.results.where(analysis=family.id)
            if row.group in ("", entry.id)
        ]
        self._arms = folder.state("validate", entry.id)["arms"]

    @property
    def warnings(self) -> list[str]:
        """What a report would say on its first page."""
        return [row.note for row in self._rows if row.term == WARNING]

    def value(
        self,
        term: str = "difference",
        stat: str = "estimate",
        *,
        method: str | None = None,
        horizon: float | None = None,
        group: str = "",
    ) -> float:
        """One number, by default of the primary method and horizon and of all subjects. NaN is an undefined one.

        Args:
            term: What is estimated or tested, such as `difference`, `ratio` or `experimental`.
            stat: Which of its numbers, such as `estimate`, `se`, `lower`, `upper` or `p`.
            method: One of the analysis's methods, as in the column `method` of `to_frame()`.
            horizon: One of its horizons.
            group: A subgroup, region or trial, as the data name it.

        Raises:
            KeyError: There is no such row.
        """
        methods = self._methods if method is None else (method,)
        horizons = (self._primary_horizon(), None) if horizon is None else (horizon,)
        for key in ((name, at, str(group), term) for name in methods for at in horizons):
            if stat in (stats := self._terms.get(key, {})):
                return stats[stat].value
        first = "none" if horizons[0] is None else stated(horizons[0])
        wanted = f"method '{methods[0]}', horizon {first}, group '{group}', term '{term}', stat '{stat}'"
        raise KeyError(f"no result has {wanted}; to_frame() lists them all")

    def _primary_horizon(self) -> float | None:
        return self._primary[3] if self._entry.TAKES_LOOKS else self._entry.horizons[0]

    def to_frame(self) -> pd.DataFrame:
        """Every number, with the columns of `results.csv`. Those adjusted for multiplicity have their family's ID."""
        return pd.DataFrame([*self._rows, *self._adjusted], columns=Row._fields).astype({"horizon": float})

    def details(self, name: str) -> pd.DataFrame:
        """A table behind the figures, such as `curves`, or the `subjects` as they were analysed.

        Raises:
            KeyError: There is no such table. The message lists those that there are.
        """
        outputs = self._folder.outputs(self._id).values()
        homes = {key: output.frames for output in outputs for key in output.frames}
        if name not in homes:
            raise KeyError(f"no table is called '{name}'; there are {listing(homes, len(homes))}")
        columns = homes[name][name].items()
        return pd.DataFrame({key: it.labels() if isinstance(it, Factor) else np.array(it) for key, it in columns})

    @property
    def figures(self) -> list[str]:
        """The names that `figure` takes, in the report's order."""
        return list(self._figures)

    def figure(self, name: str) -> "ReportFigure":
        """One of the report's figures. A notebook displays it, and its `save(path)` writes an SVG or a PNG file.

        Args:
            name: One of `figures`, such as `survival`.

        Raises:
            KeyError: There is no such figure. The message lists those that there are.
        """
        if name not in (figures := self._figures):
            there = f"there are {listing(figures, len(figures))}" if figures else "this analysis has none"
            raise KeyError(f"no figure is called '{name}'; {there}")
        return figures[name]

    @cached_property
    def _figures(self) -> dict[str, "ReportFigure"]:
        from rmstcore.api.display import figures_of

        return figures_of(self._document, self._id)

    @cached_property
    def _context(self) -> "Context[Any]":
        from rmstcore.reporting.context import Context

        return Context(self._folder, self._entry)

    @cached_property
    def _document(self) -> "Document":
        from rmstcore.reporting.assemble import analysis_document

        return analysis_document(self._context)

    @cached_property
    def _primary(self) -> Key:
        return self._context.primary

    @cached_property
    def _headline(self) -> list[str]:
        return [plain(sentence).replace("\u00a0", " ") for sentence in self._context.headline]

    @property
    def _counted(self) -> list[str]:
        if not (counts := self._terms.get(("subjects", None, "", "rows"))):
            return []
        return [f"{counts['analysed'].value:,.0f} subjects analysed, of {counts['read'].value:,.0f} rows read"]

    def _repr_html_(self) -> str:
        from rmstcore.api.display import result_html

        document, sentences = self._document, [*self._headline, *(f"{line}." for line in self._counted)]
        return result_html(document, sentences, self.warnings, self._primary, self.figures)

    def __repr__(self) -> str:
        if self._entry.TAKES_LOOKS:  # a table of estimates would leave out the decision, and which interval is repeated
            return self._in_sentences()
        plan, arms = self._folder.plan, self._arms
        unit, measure = plan.data.time_unit, "time lost" if self._entry.OF_TIME_LOST else "survival time"
        lines = [
            f"Restricted mean {measure} ({unit}): {arms['experimental']} against {arms['control']}",
            *self._counted,
        ]
        table = [["", "Estimate", f"{stated(plan.confidence * 100)}% CI", "p"]]
        reasons: list[str] = []
        for (method, horizon), terms in self._printed().items():
            when = "at" if method in PROPORTIONS else "up to"
            table.append([method + ("" if horizon is None else f", {when} {quantity(horizon, unit)}")])
            for label, stats in terms:
                table.append([f"  {tidy(label)}", *_cells(stats)])
                reasons += [f"NE: {row.note}." for row in stats.values() if math.isnan(row.value)][:1]
        reasons += self._headline if self._adjusted else []  # its claim rests on the adjusted test, not on the table
        notes = [*dict.fromkeys(reasons), *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join([*lines, "", *_aligned(table), *([""] if notes else []), *map(tidy, notes)])

    def _in_sentences(self) -> str:
        return "\n".join([*self._headline, *(f"Warning: {warning}" for warning in self.warnings)])

    def _printed(self) -> dict[tuple[str, float | None], list[tuple[str, Stats]]]:
        """The overall results of every method, the primary one first and with its groups' effects."""
        primary, by_group = self._methods
        blocks: dict[tuple[str, float | None], list[tuple[str, Stats]]] = {}
        overall_first = sorted(self._terms.items(), key=lambda item: bool(item[0][2]))
        for (method, horizon, group, term), stats in overall_first:
            if (
                not group
                and term in (*_PRINTED, *_PRINTED_OF.get(method, ()))
                and stats.keys() & {"estimate", "p", "shown"}
            ):
                blocks.setdefault((method, horizon), []).append((term, stats))
            elif group and method == by_group and term in _EFFECTS and "estimate" in stats:
                blocks.setdefault((primary, horizon), []).append((f"{term} in {group}", stats))
            elif method == by_group and term == "interaction":
                blocks.setdefault((primary, horizon), []).append((f"{term} with {group}", stats))
        return dict(sorted(blocks.items(), key=lambda block: block[0][0] != primary))


def _cells(stats: Stats) -> list[str]:
    fmt = Formatter()
    if "shown" in stats:
        verdict = {1.0: "shown", 0.0: "not shown"}.get(stats["shown"].value, "NE")
        return [verdict, f"margin {stated(stats['margin'].value)}", ""]
    return [
        str(fmt.number(stats["estimate"])) if "estimate" in stats else "",
        str(fmt.interval(stats)) if "lower" in stats else "",
        str(fmt.p(stats["p"])) if "p" in stats else "",
    ]


def _aligned(table: list[list[str]]) -> Iterator[str]:
    """Labels to the left and numbers to the right. A row of one cell is a heading."""
    widths = [max(map(len, column)) for column in zip(*(row for row in table if len(row) > 1), strict=True)]
    for label, *cells in table:
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=False))
        yield "  ".join([label.ljust(widths[0]), *numbers]).rstrip()
