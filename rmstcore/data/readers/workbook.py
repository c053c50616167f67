"""The cells of an Office Open XML workbook, in its Transitional or Strict form.

openpyxl opens no Strict workbook, gives either a formula or its value, and shows merged ranges only with the whole
sheet in memory. So the XML is read here, and openpyxl says what is a date.
"""

import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

MAIN = "xl/workbook.xml"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_TRUE = ("1", "true")


class ErrorValue(str):
    """Such as #REF!, which a cell shows in place of a value."""


@dataclass(frozen=True)
class Range:
    rows: range  # from 1
    places: range  # of the columns, from 0

    @classmethod
    def of(cls, reference: str) -> "Range":
        left, top, right, bottom = range_boundaries(reference)
        return cls(range(top or 1, (bottom or 1 << 20) + 1), range((left or 1) - 1, right or 1 << 14))


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        root = fromstring(archive.read(MAIN))
        self.namespace = root.tag[: root.tag.find("}") + 1]
        parts = {
            link.get("Id"): (link.get("Type", "").rpartition("/")[2], posixpath.join("/xl", link.get("Target", "")))
            for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        }
        parts = {key: (kind, posixpath.normpath(part).lstrip("/")) for key, (kind, part) in parts.items()}
        self.sheets: dict[str, str] = {}  # each one's part, by its title
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            kind, part = parts.get(next((key for name, key in sheet.items() if name.endswith("}id")), None), ("", ""))
            if kind == "worksheet":
                self.sheets[_unescaped(sheet.get("name", ""))] = part
        settings = {
            key: value
            for tag in ("workbookPr", "calcPr")
            for one in root.iterfind("{*}" + tag)
            for key, value in one.items()
        }
        self.epoch = MAC_EPOCH if settings.get("date1904") in _TRUE else WINDOWS_EPOCH
        self.needs_recalculation = (
            settings.get("fullCalcOnLoad") in _TRUE or settings.get("calcCompleted", "1") not in _TRUE
        )
        present = {kind: part for kind, part in parts.values() if part in archive.NameToInfo}
        self.strings = (
            [*map(self._text, self.elements(present["sharedStrings"], "si"))] if "sharedStrings" in present else []
        )
        self.time_formats = _time_formats(fromstring(archive.read(present["styles"]))) if "styles" in present else {}

    def elements(self, part: str, *names: str) -> Iterator[Element]:
        """Each is emptied once it has been seen, to bound the memory."""
        tags = {self.namespace + name for name in names}
        with self.archive.open(part) as file:
            for _, element in iterparse(file):
                if element.tag in tags:
                    yield element
                    element.clear()

    def value(self, cell: Element) -> Any:
        """None where nothing was saved."""
        kind, saved = cell.get("t", "n"), cell.findtext(self.namespace + "v")
        if kind == "inlineStr" and (inline := cell.find(self.namespace + "is")) is not None:
            return self._text(inline)
        if kind in ("str", "inlineStr"):
            return saved and _unescaped(saved)
        if not saved:
            return None
        if kind == "n":
            return self._number(saved, self.time_formats.get(cell.get("s", "0")))
        if kind == "s":
            return self.strings[int(saved)]
        return saved in _TRUE if kind == "b" else from_ISO8601(saved) if kind == "d" else ErrorValue(saved)

    def _number(self, saved: str, time_format: str | None) -> Any:
        number = int(saved) if saved.lstrip("-").isdigit() else float(saved)
        if time_format:
            with suppress(OverflowError, ValueError):
                return from_excel(number, self.epoch, timedelta=is_timedelta_format(time_format))
        return number

    def _text(self, item: Element) -> str:
        """Plain or in runs, without any phonetic guide."""
        runs = [item, *item.findall(self.namespace + "r")]
        return _unescaped("".join(run.findtext(self.namespace + "t") or "" for run in runs))


@dataclass
class Sheet:
    """The ranges are complete once every row has been read."""

    book: Workbook
    title: str
    merged: list[Range] = field(default_factory=list)
    arrays: list[Range] = field(default_factory=list)  # each is filled by one formula, which only its first cell has

    def rows(self) -> Iterator[tuple[int, dict[int, Element]]]:
        """The number of each row that is stored, and its cells by their place."""
        number, cell_tag = 0, self.book.namespace + "c"
        for element in self.book.elements(self.book.sheets[self.title], "row", "mergeCell"):
            if element.tag.endswith("mergeCell"):
                self.merged.append(Range.of(element.attrib["ref"]))
                continue
            number, place, cells = int(float(element.get("r", number + 1))), -1, {}
            for cell in element.findall(cell_tag):
                letters = cell.get("r", "").rstrip("0123456789")
                place = column_index_from_string(letters) - 1 if letters else place + 1
                cells[place] = cell
            formulas = element.iter(self.book.namespace + "f")
            self.arrays += [Range.of(one.attrib["ref"]) for one in formulas if one.get("t") == "array"]
            yield number, cells

    def has_formula(self, cell: Element) -> bool:
        return cell.find(self.book.namespace + "f") is not None


def _time_formats(styles: Element) -> dict[str, str]:
    """The number formats of dates and times, by the index of the style."""
    own = {int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/{*}numFmt")}
    known = BUILTIN_FORMATS | own
    used = [known.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return {str(at): code for at, code in enumerate(used) if is_date_format(code)}


def _unescaped(text: str) -> str:
    """_xHHHH_ stands for a UTF-16 unit, such as a carriage return, or the underscore of text that looks like one."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
