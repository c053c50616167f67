"""Each table as an RTF file in the usual layout of a submission."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

from rmstcore.reporting import layout
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Document, Table
from rmstcore.reporting.text import plain

_MARGINS = (1.0, 1.0, 1.0, 0.75, 0.6, 0.5)  # inches: left, right, top, bottom, to the header, to the footer
_DIGITS_PER_INCH, _LINES_PER_INCH = 15.0, 5.9  # of 9-point Times, with some to spare
_TWIPS = 1440  # in an inch
_OPENING = r"{\rtf1\ansi\deff0\deflang1033{\fonttbl{\f0\froman\fcharset0\fprq2 Times New Roman;}}"
_PAPER = r"\paperw{}\paperh{}\landscape\margl{}\margr{}\margt{}\margb{}\headery{}\footery{}"
_RULE_ABOVE, _RULE_BELOW = r"\clbrdrt\brdrs\brdrw15", r"\clbrdrb\brdrs\brdrw15"
_PAGE_NUMBER = r"Page \chpgn\~of {\field{\*\fldinst NUMPAGES}{\fldrslt 1}}"
_NEW_PAGE = r"{\pard\fs2\par}\page{\pard\fs2\par}"
_Line = tuple[str, list[str]]  # a row's subhead, and its cells


def rtf_text(text: str) -> str:
    """As ASCII: RTF's own marks and all other characters become UTF-16 code units."""

    def units(found: re.Match[str]) -> str:
        data = found[0].encode("utf-16-be")
        return "".join(f"\\uc1\\u{int.from_bytes(data[at : at + 2], signed=True)}?" for at in range(0, len(data), 2))

    return re.sub(r"[^ -~]|[\\{}]", units, text)


@dataclass(frozen=True)
class _Sheet:
    """What every page of a table has."""

    paper: layout.Paper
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
        [names[table.id], plain(table.title, names), *filter(None, [plain(layout.scope(table)), document.watermark])],
        [plain(column, names) for column in table.columns],
        layout.column_widths(table, (paper.height / 72 - sum(_MARGINS[:2])) * _DIGITS_PER_INCH),
        ["l" if at in table.text_columns else "c" for at in range(len(table.columns))],
        [plain(note, names) for note in layout.footnotes(table)],
    )
    running = plain(" | ".join(filter(None, [*document.header, document.label])))
    parts = [
        _OPENING,
        _PAPER.format(*(round(inches * _TWIPS) for inches in (paper.height / 72, paper.width / 72, *_MARGINS))),
        rf"{{\header\pard\qr\fs18 {rtf_text(running)} | {_PAGE_NUMBER}\par}}",
        _NEW_PAGE.join(_page(sheet, lines) for lines in _paged(sheet, _lines(table, names))),
        "}\n",
    ]
    return "\n".join(parts).encode("ascii")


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
    rows = []
    for subhead, group in groupby(lines, key=lambda line: line[0]):
        rows += [[_bold(subhead)]] if subhead else []
        indent = r"\~\~\~" if subhead else ""
        rows += [[indent + rtf_text(first), *map(rtf_text, rest)] for _, (first, *rest) in group]
    titles, notes = (r"\line ".join(map(rtf_text, texts)) for texts in (sheet.titles, sheet.notes))
    parts = [
        rf"{{\pard\sb180\sa180\qc\fs20 {titles}\par}}",
        _row(sheet, [_bold(heading) for heading in sheet.headings], rf"\clvertalb{_RULE_ABOVE}{_RULE_BELOW}"),
        *(_row(sheet, cells) for cells in rows[:-1]),
        _row(sheet, rows[-1], _RULE_BELOW),
        rf"\pard{{\sb15\sa15\ql\fs18 {notes}\par}}",
    ]
    return "\n".join(parts)


def _bold(text: str) -> str:
    return rf"{{\b {rtf_text(text)}}}"


def _row(sheet: _Sheet, cells: Sequence[str], look: str = "") -> str:
    """`cells` are RTF already. A single one spans the columns."""
    edges = [round(digits / _DIGITS_PER_INCH * _TWIPS) for digits in accumulate(sheet.widths)][-len(cells) :]
    places = "".join(rf"{look}\cellx{edge}" for edge in edges)
    sides = sheet.sides if len(cells) == len(sheet.sides) else ["l"]
    texts = (rf"\pard\intbl\sb15\sa15\q{sides[at]}\fs18 {cell}\cell" for at, cell in enumerate(cells))
    return rf"\trowd\trgaph108\trleft0\trqc{places}{''.join(texts)}\row"
