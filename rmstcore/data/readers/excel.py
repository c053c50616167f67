"""Excel workbooks. A formula gives the value that was saved with it, and hidden rows count like any other."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pyarrow as pa

from rmstcore.data.limits import check_rows, check_unpacked
from rmstcore.data.readers.header import SEARCHED, find_header
from rmstcore.data.table import Contents, Raw, cell_text, fold, locate_columns, tidy
from rmstcore.errors import Refusal, listing
from rmstcore.plan.data import Reading

_KEY = "`data.read.sheet` (for `join`, `data.read.join_sheet`)"


def read_excel(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            raise Refusal("it is a ZIP archive but not an .xlsx workbook. Unpack it, or save it as .xlsx.")
    with path.open("rb") as file, closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
        tops = {sheet.title: _top(sheet) for sheet in _candidates(book, reading.sheet)}
        title = _choose(tops, wanted, reading)
        at = find_header(tops[title], wanted, reading.header_row).at
        header = tops[title][at] if at < len(tops[title]) else []
        places = locate_columns(header, wanted)
        kept: dict[str, list[Any]] = {name: [] for name in places}
        rows = []
        for number, cells in islice(enumerate(_rows(book[title]), 1), at + 1, None if places else 0):
            check_rows(number)
            if any(cell is not None and str(cell).strip() for cell in cells):
                rows.append(number)
                for name, place in places.items():
                    kept[name].append(cells[place] if place < len(cells) else None)
    columns = {name: _column(header[place], kept[name], reading) for name, place in places.items()}
    inferred = {key: value for key, value in (("sheet", title), ("header_row", at + 1)) if not getattr(reading, key)}
    return Contents("Excel", [tidy(name) for name in header], columns, np.array(rows), inferred)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state too small a range, and the rows past it would be lost
    return sheet.iter_rows(values_only=True)


def _top(sheet: Any) -> list[list[str]]:
    return [[cell_text(cell) for cell in cells] for cells in islice(_rows(sheet), SEARCHED)]


def _candidates(book: Any, stated: str | None) -> list[Any]:
    sheets = [sheet for sheet in book.worksheets if not stated or fold(sheet.title) == fold(stated)]
    if not sheets:
        raise Refusal(f"it has no sheet '{stated}'. Set {_KEY} to one of {listing(book.sheetnames)}.")
    return sheets


def _choose(tops: dict[str, list[list[str]]], wanted: Sequence[str] | None, reading: Reading) -> str:
    headers = {title: find_header(top, wanted, reading.header_row) for title, top in tops.items()}
    merit = {title: header.matched if wanted else header.width for title, header in headers.items()}
    best = [title for title in merit if merit[title] == max(merit.values())]
    if len(best) > 1 and wanted and merit[best[0]]:
        raise Refusal(f"the sheets {listing(best)} all have the plan's columns. Name one in {_KEY}.")
    return max(best, key=lambda title: headers[title].width)


def _column(name: str, cells: list[Any], reading: Reading) -> Raw:
    """Each cell has its own type. A number is written with the decimal mark of any that were typed as text."""
    types = set(map(type, cells))
    if float in types and types <= {float, int, type(None)}:
        return Raw(name, pa.array([None if cell is None else float(cell) for cell in cells], pa.float64()))
    texts = [cell_text(cell) for cell in cells]
    if reading.decimal == "comma":
        texts = [
            text.replace(".", ",") if isinstance(cell, float) else text for cell, text in zip(cells, texts, strict=True)
        ]
    return Raw(name, pa.array(texts, pa.string()), typed=False)
