"""Each table as an RTF file in the usual layout of a submission."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rmstcore.reporting import layout
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Document, Table
from rmstcore.reporting.text import plain

_MARGINS = (1.0, 1.0, 1.0, 0.75, 0.6, 0.5)  # inches: left, right, top, bottom, to the header, to the footer
_DIGITS_PER_INCH, _LINES_PER_INCH = 15.0, 5.9  # of 9-point Times, with some to spare
_NO_SUBHEAD = "-----"  # for which rtflite prints none
_PAGE_NUMBER = r"Page \chpgn\~of {\field{\*\fldinst NUMPAGES}{\fldrslt 1}}"
_NEW_PAGE = r"{\pard\fs2\par}\page{\pard\fs2\par}"
_Line = tuple[str, list[str]]  # a row's subhead, and its cells


def rtf_text(text: str) -> str:
    """As ASCII. rtflite passes RTF's own syntax through, and miswrites accents and characters beyond 16 bits."""

    def units(found: re.Match[str]) -> str:
        data = found[0].encode("utf-16-be")
        return "".join(f"\\uc1\\u{int.from_bytes(data[at : at + 2], signed=True)}?" for at in range(0, len(data), 2))

    return re.sub(r"[^ -~]|[\\{}]", units, text)


@dataclass(frozen=True)
class _Sheet:
    """What every page of a table has."""

    paper: layout.Paper
    running: str
    titles: list[str]
    headings: list[str]
    widths: list[float]
    sides: list[str]
    notes: list[str]


def table_rtf(table: Table, document: Document, names: dict[str, str]) -> bytes:
    """Landscape, with the study and page on every page, and the titles, headings and footnotes repeated."""
    paper = layout.PAPERS[document.style.paper]
    sheet = _Sheet(
        paper,
        plain(" | ".join(filter(None, [*document.header, document.label]))),
        [names[table.id], plain(table.title, names), *filter(None, [plain(layout.scope(table))])],
        [plain(column, names) for column in table.columns],
        layout.column_widths(table, (paper.height / 72 - sum(_MARGINS[:2])) * _DIGITS_PER_INCH),
        ["l" if at in table.text_columns else "c" for at in range(len(table.columns))],
        [plain(note, names) for note in layout.footnotes(table)],
    )
    # rtflite's own paging takes time with the square of the rows, so it gets a page at a time.
    first, *rest = (_page(sheet, lines).rstrip().removesuffix("}") for lines in _paged(sheet, _lines(table, names)))
    bodies = [re.split(r"\\footery\d+", page, maxsplit=1)[1] for page in rest]
    return (_NEW_PAGE.join([first, *bodies]) + "}\n").encode("ascii")


def _lines(table: Table, names: dict[str, str]) -> list[_Line]:
    lines, subhead = [], ""
    for row in table.rows:
        if isinstance(row, Subhead):
            subhead = plain(row.text, names)
        else:
            lines.append((subhead, [plain(cell, names) for cell in row]))
    return lines or [("", [""] * len(table.columns))]


def _paged(sheet: _Sheet, lines: Sequence[_Line]) -> list[list[_Line]]:
    def depth(cells: Sequence[str], widths: Sequence[float]) -> int:
        return max(math.ceil((layout.span(cell) + 3) / width) for cell, width in zip(cells, widths, strict=True))

    whole = [sum(sheet.widths)]
    around = sum(depth([text], whole) for text in [*sheet.titles, *sheet.notes]) + depth(sheet.headings, sheet.widths)
    room = max((sheet.paper.width / 72 - sum(_MARGINS[2:4])) * _LINES_PER_INCH - around - 4, 8)
    pages: list[list[_Line]] = []
    used, above = math.inf, ""
    for subhead, cells in lines:
        used += depth(cells, sheet.widths) + (subhead != above)
        if used > room:
            pages.append([])
            used = depth(cells, sheet.widths) + bool(subhead)
        pages[-1].append((subhead, cells))
        above = subhead
    return pages


def _page(sheet: _Sheet, lines: Sequence[_Line]) -> str:
    import polars
    import rtflite

    rows = []
    for subhead, cells in lines:
        first, *rest = map(rtf_text, cells)
        rows.append(
            [rf"{{\b {rtf_text(subhead)}}}", r"\~\~\~" + first, *rest] if subhead else [_NO_SUBHEAD, first, *rest]
        )
    literal: dict[str, Any] = {"text_convert": [False]}
    cell: dict[str, Any] = {"border_left": [[""]], "border_right": [[""]], "text_convert": [[False]]}
    width, notes = sheet.paper.height / 72, [rtf_text(note) for note in sheet.notes]
    return rtflite.RTFDocument(
        df=polars.DataFrame(rows, schema=[f"c{at}" for at in range(len(rows[0]))], orient="row"),
        rtf_page=rtflite.RTFPage(
            orientation="landscape",
            width=width,
            height=sheet.paper.width / 72,
            margin=_MARGINS,
            col_width=width - sum(_MARGINS[:2]),
            nrow=10**6,
            border_first="single",
            border_last="single",
        ),
        rtf_page_header=rtflite.RTFPageHeader(
            text=[f"{rtf_text(sheet.running)} | {_PAGE_NUMBER}"], text_font_size=[9], **literal
        ),
        rtf_title=rtflite.RTFTitle(text=[rtf_text(title) for title in sheet.titles], text_font_size=[10], **literal),
        rtf_column_header=[
            rtflite.RTFColumnHeader(
                text=[rtf_text(heading) for heading in sheet.headings],
                col_rel_width=sheet.widths,
                text_justification=[sheet.sides],
                text_format=[["b"]],
                border_bottom=[["single"]],
                **cell,
            )
        ],
        rtf_body=rtflite.RTFBody(
            page_by=["c0"],
            border_first=[[""]],
            col_rel_width=[1, *sheet.widths],
            text_justification=[["l", *sheet.sides]],
            **cell,
        ),
        rtf_footnote=rtflite.RTFFootnote(text=notes, as_table=False, **cell) if notes else None,
    ).rtf_encode()
