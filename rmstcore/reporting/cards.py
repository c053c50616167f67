"""The results in the columns of an analysis results data set, as the pharmaverse package `cards` lays one out."""

from collections.abc import Iterable, Mapping

from rmstcore.reporting.tables import csv_bytes, inert
from rmstcore.results.rows import Row, exact
from rmstcore.results.vocabulary import stat_of, term_of

COLUMNS = (
    *("group1", "group1_level", "group2", "group2_level", "group3", "group3_level", "group4", "group4_level"),
    *("variable", "context", "stat_name", "stat_label", "stat", "unit", "warning"),
)


def cards_csv(rows: Iterable[Row], groups: Mapping[str, str]) -> bytes:
    """A line for each row. `groups` says, for each analysis, what its `group` is: a region, a trial or a column."""
    lines = [COLUMNS]
    for row in rows:
        levels = [
            (groups.get(row.analysis, "group"), row.group),
            ("analysis", row.analysis),
            ("horizon", exact(row.horizon)),
            ("cut", row.cut),
        ]
        grouping = [inert(text) if level else "" for name, level in levels for text in (name, level)]
        label = stat_of(row.term, row.stat).label or term_of(row.term).label
        texts = map(inert, (row.term, row.method, row.stat, label))
        lines.append((*grouping, *texts, exact(row.value), row.unit, inert(row.note)))  # type: ignore[arg-type]
    return csv_bytes(lines)
