"""Whether the time-to-event data and the joined file say the same in the columns that both have."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.selection import Selection
from rmstcore.data.spelling import loose
from rmstcore.data.text import matches, printable
from rmstcore.errors import listing
from rmstcore.statistics.times import Places


def check_agreement(context: Preparation, selection: Selection, used: list[str]) -> None:
    """A difference is a fault in a column that the analysis uses. In any other it suggests two different deliveries."""
    source, unused = context.source, []
    for name in source.own:
        if name == context.data.columns.subject or name not in source.joined:
            continue
        rows = _differing(context, name, _judged_by(context, selection, name))
        if name in used:
            values = source.from_join(name)[rows].raw().to_pylist()
            problems = [f"disagrees with '{printable(value)}' in {context.data.join} (`join`)" for value in values]
            context.fault_at(source[name], rows, problems)
        elif len(rows):
            unused.append(f"{printable(name)} ({len(rows):,})")
    if unused:
        context.notes.warnings["join_disagrees"] = (
            f"{source.names} and {context.data.join} disagree, for this many subjects, in columns that the analysis "
            f"does not use: {listing(unused)}. Check that they are of the same delivery."
        )


def _judged_by(context: Preparation, selection: Selection, name: str) -> Places:
    """The rows for which this column's value matters. For a filter's column, that includes those it leaves out."""
    rows = selection.rows
    if name in selection.passes or name == context.data.columns.arm:
        others = [passes for other, passes in selection.passes.items() if other != name]
        rows = np.flatnonzero(np.all([selection.in_time, *others], axis=0))
    return rows[context.source.partners[rows] >= 0]


def _differing(context: Preparation, name: str, rows: Places) -> Places:
    """Those of the rows whose two values are not the same text, number, label or date."""
    ours, theirs = context.source[name][rows], context.source.from_join(name)[rows]
    differ = np.flatnonzero(pc.not_equal(ours.raw(), theirs.raw()).to_numpy(zero_copy_only=False))
    for meaning in (_as_numbers, _as_labels, _as_dates):
        if len(differ):
            differ = differ[meaning(context, ours[differ]) != meaning(context, theirs[differ])]
    return rows[differ]


def _as_numbers(context: Preparation, cells: Cells) -> Any:
    parsed = cells.stack.numbers
    return np.where(parsed.missing & ~matches(cells.stack.texts, "NA"), np.inf, parsed.values)[cells.codes]


def _as_labels(context: Preparation, cells: Cells) -> Any:
    labels = np.empty(len(cells.counts), object)
    for code, label in context.labels(cells).written.items():
        absent = cells.stack.numbers.missing[code] and np.isfinite(cells.stack.numbers.values).any()
        labels[code] = "" if absent else label if context.data.spellings == "distinct" else loose(label)
    return labels[cells.codes]


def _as_dates(context: Preparation, cells: Cells) -> Any:
    return cells.stack.dates.values[cells.codes]
