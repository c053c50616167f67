"""What the Python functions return."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.frames import Factor
from rmstcore.plan.base import ARMS
from rmstcore.reporting.numbers import Formatter, quantity, stated
from rmstcore.reporting.text import tidy
from rmstcore.results.rows import WARNING, Row, Stats, by_term

_EFFECTS = ("difference", "hazard_ratio")
_TESTS = ("interaction", "consistency", "heterogeneity", "non_inferiority")
_PRINTED = (*ARMS, *_EFFECTS, "ratio", "rmtl_ratio", "delta", *_TESTS)


class Result:
    """The numbers of one analysis: the rows that `rmst run` would write to `results.csv`.

    Printing it shows the main ones and every warning. Only the analysis functions, such as `two_arm`, make these.
    """

    def __init__(self, job: Job[Any], primary: str, by_group: str = "") -> None:
        self._job = job
        self._methods = (primary, by_group or primary)  # of the overall estimate, and of the groups' or any others
        self._rows = [row for output in job.done.values() for row in output.rows]
        self._terms = by_term(self._rows)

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
        return self._job.entry.horizons[0]

    def to_frame(self) -> pd.DataFrame:
        """Every number, with the columns of `results.csv`."""
        return pd.DataFrame(self._rows, columns=Row._fields).astype({"horizon": float})

    def details(self, name: str) -> pd.DataFrame:
        """A table behind the figures, such as `curves`, or the `subjects` as they were analysed.

        Raises:
            KeyError: There is no such table. The message lists those that there are.
        """
        frames = {key: frame for output in self._job.done.values() for key, frame in output.frames.items()}
        if name not in frames:
            raise KeyError(f"no table is called '{name}'; there are {listing(frames, len(frames))}")
        columns = frames[name].items()
        return pd.DataFrame({key: it.labels() if isinstance(it, Factor) else np.array(it) for key, it in columns})

    def __repr__(self) -> str:
        job = self._job
        arms = job.done["validate"].state["arms"]
        measure = "time lost" if job.entry.OF_TIME_LOST else "survival time"
        lines = [f"Restricted mean {measure} ({job.unit}): {arms['experimental']} against {arms['control']}"]
        if counts := self._terms.get(("subjects", None, "", "rows")):
            lines.append(f"{counts['analysed'].value:,.0f} subjects analysed, of {counts['read'].value:,.0f} rows read")
        table = [["", "Estimate", f"{stated(job.plan.confidence * 100)}% CI", "p"]]
        reasons: list[str] = []
        for (method, horizon), terms in self._printed().items():
            table.append([method + ("" if horizon is None else f", up to {quantity(horizon, job.unit)}")])
            for label, stats in terms:
                table.append([f"  {tidy(label)}", *_cells(stats)])
                reasons += [f"NE: {row.note}." for row in stats.values() if math.isnan(row.value)][:1]
        notes = [*dict.fromkeys(reasons), *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join([*lines, "", *_aligned(table), *([""] if notes else []), *map(tidy, notes)])

    def _printed(self) -> dict[tuple[str, float | None], list[tuple[str, Stats]]]:
        """The overall results of every method, the primary one first and with its groups' effects."""
        primary, by_group = self._methods
        blocks: dict[tuple[str, float | None], list[tuple[str, Stats]]] = {}
        overall_first = sorted(self._terms.items(), key=lambda item: bool(item[0][2]))
        for (method, horizon, group, term), stats in overall_first:
            if not group and term in _PRINTED and stats.keys() & {"estimate", "p", "shown"}:
                blocks.setdefault((method, horizon), []).append((term, stats))
            elif group and method == by_group and term in _EFFECTS and "estimate" in stats:
                blocks.setdefault((primary, horizon), []).append((f"{term} in {group}", stats))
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
