"""Excel workbooks. A formula gives the value that was saved with it, and hidden rows count like any other."""

import re
import zipfile
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import time, timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from openpyxl.utils import get_column_letter

from rmstcore.data.limits import check_rows, check_unpacked
from rmstcore.data.readers.header import SEARCHED, find_header
from rmstcore.data.readers.streams import open_seekable
from rmstcore.data.readers.workbook import MAIN, ErrorValue, Range, Sheet, Workbook
from rmstcore.data.record import Inferred
from rmstcore.data.spelling import fold, tidy
from rmstcore.data.table import Contents, Raw, cell_text, locate_columns, stated_missing
from rmstcore.data.text import NO_NUMBER, printable, yaml_text
from rmstcore.errors import Refusal, listing
from rmstcore.plan.data import Reading

_KEY = "`data.read.sheet` (for `join`, `data.read.join_sheet`)"
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate all of it, and save it."
_NO_NUMBER = re.compile(NO_NUMBER, re.IGNORECASE)
_NUMBER_OR_DATE = re.compile(rf"{NO_NUMBER}|[-+\d.,/: ]+", re.IGNORECASE)


def read_excel(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    with open_seekable(path) as file, zipfile.ZipFile(file) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        if MAIN not in archive.namelist():
            raise Refusal(
                "it is a ZIP archive but not an .xlsx workbook, and .xlsb and .ods are not supported. "
                "Unpack it, or save it as .xlsx."
            )
        book = Workbook(archive)
        tops = {title: _top(Sheet(book, title)) for title in _candidates(book, reading.sheet)}
        sheet = Sheet(book, _choose(tops, wanted, reading))
        at = find_header(tops[sheet.title], wanted, reading.header_row).at
        header = tops[sheet.title][at] if at < len(tops[sheet.title]) else []
        rows: list[int] = []
        kept = {name: _Column(header[place], place, rows) for name, place in locate_columns(header, wanted).items()}
        if kept:
            _fill(sheet, at + 1, rows, list(kept.values()))
    columns = {name: column.raw(sheet, reading) for name, column in kept.items()}
    found = (("sheet", sheet.title), ("header_row", at + 1))
    inferred: Inferred = {key: value for key, value in found if not getattr(reading, key)}
    contents = Contents("Excel", [tidy(name) for name in header], columns, np.array(rows), inferred)
    if merged := [tidy(column.name) for column in kept.values() if column.filled]:
        contents.inferred["merged_cells"] = listing(merged)
    if book.needs_recalculation and (computed := [tidy(column.name) for column in kept.values() if column.formulas]):
        contents.warnings["formulas"] = (
            f"is marked for recalculation, so the values saved with the formulas in {listing(computed)} may not be "
            f"their results. {_RECALCULATE}"
        )
    return contents


def _top(sheet: Sheet) -> list[list[str]]:
    top: list[list[str]] = []
    for number, cells in takewhile(lambda row: row[0] <= SEARCHED, sheet.rows()):
        top += [[] for _ in range(number - 1 - len(top))]
        texts = {place: cell_text(sheet.book.value(cell)) for place, cell in cells.items()}
        top.append([texts.get(place, "") for place in range(max(texts, default=-1) + 1)])
    return top


def _candidates(book: Workbook, stated: str | None) -> list[str]:
    titles = [title for title in book.sheets if not stated or fold(title) == fold(stated)]
    if not titles:
        raise Refusal(f"it has no sheet '{stated}'. Set {_KEY} to one of {listing(map(yaml_text, book.sheets))}.")
    return titles


def _choose(tops: dict[str, list[list[str]]], wanted: Sequence[str] | None, reading: Reading) -> str:
    headers = {title: find_header(top, wanted, reading.header_row) for title, top in tops.items()}
    merit = {title: header.matched if wanted else header.width for title, header in headers.items()}
    best = [title for title in merit if merit[title] == max(merit.values())]
    if len(best) > 1 and wanted and merit[best[0]]:
        raise Refusal(f"the sheets {listing(map(yaml_text, best))} all have the plan's columns. Name one in {_KEY}.")
    return max(best, key=lambda title: headers[title].width)


def _fill(sheet: Sheet, header_row: int, rows: list[int], columns: list["_Column"]) -> None:
    """Add each row below the header that has a value anywhere, or lacks that of a wanted formula."""
    value = sheet.book.value
    for number, cells in sheet.rows():
        if number <= header_row:
            continue
        own = [cells.get(column.place) for column in columns]
        saved = [None if cell is None else value(cell) for cell in own]
        formulas = [cell is not None and sheet.has_formula(cell) for cell in own]
        unsaved = any(formula and one is None for formula, one in zip(formulas, saved, strict=True))
        if unsaved or not all(_blank(value(cell)) for cell in cells.values()):
            for column, one, formula in zip(columns, saved, formulas, strict=True):
                column.cells.append(one)
                if formula:
                    column.formulas.add(len(rows))
            rows.append(number)
            check_rows(len(rows))


def _blank(value: Any) -> bool:
    return value is None or not str(value).strip()


@dataclass
class _Column:
    name: str
    place: int
    rows: list[int]  # the sheet's number for each cell
    cells: list[Any] = field(default_factory=list)
    formulas: set[int] = field(default_factory=set)  # indices of `cells`
    filled: bool = False  # from merged cells

    def raw(self, sheet: Sheet, reading: Reading) -> Raw:
        """Each cell has its own type. A number is written with the decimal mark of any that were typed as text."""
        self.formulas.update(at for array in sheet.arrays for at in self._within(array))
        flaw = self._uncalculated(sheet.book) or self._unmerge(sheet.merged)
        errors = {} if flaw else self._errors(reading)
        types = set(map(type, self.cells))
        if float in types and types <= {float, int, type(None)}:
            numbers = [None if cell is None else float(cell) for cell in self.cells]
            return Raw(self.name, pa.array(numbers, pa.float64()), flaw=flaw)
        mark = "," if reading.decimal == "comma" else "."
        texts = [cell_text(cell).replace(".", mark) if type(cell) is float else cell_text(cell) for cell in self.cells]
        return Raw(self.name, pa.array(texts, pa.string()), typed=False, flaw=flaw, errors=errors)

    def _within(self, area: Range) -> range:
        if self.place not in area.places:
            return range(0)
        return range(bisect_left(self.rows, area.rows.start), bisect_left(self.rows, area.rows.stop))

    def _address(self, at: int) -> str:
        return f"{get_column_letter(self.place + 1)}{self.rows[at]}"

    def _has(self, what: str, indices: Sequence[int]) -> str:
        cells = listing(map(self._address, indices), 3)
        return f"the column '{printable(self.name)}' has {what} in {cells}"

    def _uncalculated(self, book: Workbook) -> str:
        """A program that writes formulas and cannot calculate saves no value with them, or the same 0 with each."""
        formulas = sorted(self.formulas)
        if unsaved := [at for at in formulas if self.cells[at] is None]:
            return f"{self._has('a formula with no saved value', unsaved)}. {_RECALCULATE}"
        placeholders = (0, "", "0", time(), timedelta())  # the last two are 0 in the format of a date or a duration
        if book.needs_recalculation and formulas and all(self.cells[at] in placeholders for at in formulas):
            return f"{self._has('a formula with a placeholder for its value', formulas)}. {_RECALCULATE}"
        return ""

    def _unmerge(self, merged: list[Range]) -> str:
        """Cells that are merged down a column all have the value that is shown, which only the first one stores."""
        for area in merged:
            covered = self._within(area)
            if not covered:
                continue
            shown = self.cells[covered[0]] if self.rows[covered[0]] == area.rows.start else None
            if self.place != area.places.start:
                return f"{self._has('cells merged with another column', covered)}. Unmerge and fill them."
            if hidden := [at for at in covered if not _blank(self.cells[at]) and self.cells[at] != shown]:
                return f"{self._has('a value hidden by merged cells', hidden)}. Unmerge and fill them."
            self.cells[covered.start : covered.stop] = [shown] * len(covered)
            self.filled |= len(covered) > 1
        return ""

    def _errors(self, reading: Reading) -> dict[int, str]:
        """#N/A and #NULL! are missing values among numbers and dates. Among labels the plan must say what they are."""
        errors = [at for at, cell in enumerate(self.cells) if type(cell) is ErrorValue]
        stated = stated_missing(reading, self.name)
        errors = [at for at in errors if fold(self.cells[at]) not in map(fold, stated or [])]
        if errors and (stated is not None or self._holds_no_labels()):
            errors = [at for at in errors if not _NO_NUMBER.fullmatch(self.cells[at])]
        return {at: self._address(at) for at in errors}

    def _holds_no_labels(self) -> bool:
        return all(_NUMBER_OR_DATE.fullmatch(cell.strip()) for cell in self.cells if type(cell) is str)
