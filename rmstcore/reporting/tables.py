"""Each table as a CSV file."""

from collections.abc import Iterable, Sequence

from rmstcore.files import csv_text
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Table
from rmstcore.reporting.numbers import MINUS
from rmstcore.reporting.text import Number, Text, leaves, plain


def inert(label: str) -> str:
    """A label that a spreadsheet would run as a formula gets an apostrophe before it."""
    return "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) else label


def csv_bytes(lines: Iterable[Sequence[str]]) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    return csv_text(lines).encode("utf-8-sig", "backslashreplace")


def table_csv(table: Table, names: dict[str, str], watermark: str = "") -> bytes:
    """One rectangle of cells as they are printed. Subheads become a first column, and a watermark the last row."""

    def cell(text: Text) -> str:
        shown = plain(text, names).replace("\u00a0", " ")
        if isinstance(next(leaves(text), None), Number):
            return shown.replace(MINUS, "-")
        return inert(shown)

    grouped, group = any(isinstance(row, Subhead) for row in table.rows), ""
    lines = [["Section"] * grouped + [cell(column) for column in table.columns]]
    for row in table.rows:
        if isinstance(row, Subhead):
            group = cell(row.text)
        else:
            lines.append([group] * grouped + [cell(text) for text in row])
    if watermark:
        lines.append([watermark, *[""] * (len(lines[0]) - 1)])
    return csv_bytes(lines)
