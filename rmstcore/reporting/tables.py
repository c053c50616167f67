"""Each table as a CSV file and as an RTF file in the usual layout of a submission."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from rmstcore.reporting import layout
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Document, Table
from rmstcore.reporting.markdown import PAPERS
from rmstcore.reporting.numbers import MINUS
from rmstcore.reporting.text import Number, Text, leaves, plain

_NO_GROUP = "-----"  # for which rtflite prints no heading
_MARGIN = 1.0  # inches
_DIGITS_PER_INCH, _LINES_PER_INCH = 15.0, 5.9  # of 9-point Times, with some to spare


def inert(label: str) -> str:
    """A label that a spreadsheet would run as a formula gets an apostrophe before it."""
    return "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) else label


def csv_bytes(lines: Iterable[Sequence[str]]) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def table_csv(table: Table, names: dict[str, str]) -> bytes:
    """One rectangle of cells as they are printed. Subheads become a first column."""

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
    return csv_bytes(lines)


def rtf_text(text: str) -> str:
    """As ASCII. rtflite passes RTF's own syntax through, and miswrites accents and characters beyond 16 bits."""

    def units(found: re.Match[str]) -> str:
        data = found[0].encode("utf-16-be")
        return "".join(f"\\uc1\\u{int.from_bytes(data[at : at + 2], signed=True)}?" for at in range(0, len(data), 2))

    return re.sub(r"[^ -~]|[\\{}]", units, text)


def table_rtf(table: Table, document: Document, names: dict[str, str]) -> bytes:
    """Landscape, with the study and page on every page, and the titles, headings and footnotes repeated."""
    import polars
    import rtflite

    _, height, width = (points / 72 if isinstance(points, float) else 0 for points in PAPERS[document.style.paper])
    room = (width - 2 * _MARGIN) * _DIGITS_PER_INCH
    widths = layout.column_widths(table, room)
    titles = [names[table.id], plain(table.title, names), *filter(None, [layout.scope(table)])]
    notes = [plain(note, names) for note in layout.footnotes(table)]
    sides = ["l" if at in table.text_columns else "c" for at in range(len(widths))]
    rows = _rtf_rows(table, names)
    literal: dict[str, Any] = {"text_convert": [False]}
    ruled: dict[str, Any] = {"border_left": [[""]], "border_right": [[""]], "text_convert": [[False]]}
    running = " | ".join(filter(None, [*document.header, document.label]))
    page = r"Page \chpgn\~of {\field{\*\fldinst NUMPAGES}{\fldrslt 1}}"
    around = sum(math.ceil(layout.span(text) / room) for text in [*notes, *titles]) + 8
    made = rtflite.RTFDocument(
        df=polars.DataFrame(rows, schema=["subhead", *(f"c{at}" for at in range(len(widths)))], orient="row"),
        rtf_page=rtflite.RTFPage(
            orientation="landscape",
            width=width,
            height=height,
            margin=[_MARGIN, _MARGIN, _MARGIN, 0.75, 0.6, 0.5],
            col_width=width - 2 * _MARGIN,
            nrow=max(int((height - 1.75) * _LINES_PER_INCH) - around + 4, 8),
            border_first="single",
            border_last="single",
            page_title="all",
            page_footnote="all",
        ),
        rtf_page_header=rtflite.RTFPageHeader(
            text=f"{rtf_text(plain(running))} | {page}", text_font_size=[9], **literal
        ),
        rtf_title=rtflite.RTFTitle(text=[rtf_text(plain(title)) for title in titles], text_font_size=[10], **literal),
        rtf_column_header=[
            rtflite.RTFColumnHeader(
                text=[rtf_text(plain(column, names)) for column in table.columns],
                col_rel_width=widths,
                text_justification=[sides],
                text_format=[["b"]],
                border_bottom=[["single"]],
                **ruled,
            )
        ],
        rtf_body=rtflite.RTFBody(
            page_by=["subhead"],
            border_first=[[""]],
            col_rel_width=[1, *widths],
            text_justification=[["l", *sides]],
            **ruled,
        ),
        rtf_footnote=rtflite.RTFFootnote(text=[*map(rtf_text, notes)], as_table=False, **ruled) if notes else None,
    )
    return made.rtf_encode().encode("ascii")


def _rtf_rows(table: Table, names: dict[str, str]) -> list[list[str]]:
    """Each with its subhead before its cells."""
    rows, subhead = [], ""
    for row in table.rows:
        if isinstance(row, Subhead):
            subhead = rtf_text(plain(row.text, names))
        else:
            first, *rest = (rtf_text(plain(cell, names)) for cell in row)
            rows.append([rf"{{\b {subhead}}}", r"\~\~\~" + first, *rest] if subhead else [_NO_GROUP, first, *rest])
    return rows or [[_NO_GROUP, *[""] * len(table.columns)]]
