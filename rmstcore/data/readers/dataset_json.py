"""CDISC Dataset-JSON 1.1, as one object, as lines, or compressed. Rows are decoded one by one, to bound the memory."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pyarrow as pa

from rmstcore.data.limits import MAX_LINE, check_rows
from rmstcore.data.readers.streams import check_length, read_text
from rmstcore.data.table import Contents, Raw, cell_text, locate_columns
from rmstcore.data.text import printable
from rmstcore.errors import Refusal
from rmstcore.plan.data import Reading

CHUNK = 1 << 20  # characters
LONG = 4  # chunks, after which the rows are counted before any more are decoded
_SPACE = re.compile(r"\s*")
_NOT_THIS = "it is not CDISC Dataset-JSON 1.1, which has `columns`, `records` and rows. Export it in that version."


def _not_json(detail: str) -> Refusal:
    return Refusal(f"it is cut short or is not valid JSON ({detail}). Export it again.")


class _Stream:
    def __init__(self, text: TextIO, when_long: Callable[[], None]) -> None:
        self.when_long, self.chunks = when_long, 0
        self.text, self.held, self.at = text, "", 0
        self.decode = json.JSONDecoder().raw_decode

    def _more(self) -> bool:
        self.chunks += 1
        if self.chunks == LONG:
            self.when_long()
        chunk = self.text.read(CHUNK)
        self.held, self.at = self.held[self.at :] + chunk, 0
        return bool(chunk)

    def peek(self) -> str:
        """The next character after any white space; empty at the end."""
        while True:
            self.at = _SPACE.match(self.held, self.at).end()  # type: ignore[union-attr]
            if self.at < len(self.held) or not self._more():
                return self.held[self.at : self.at + 1]

    def expect(self, marks: str) -> str:
        mark = self.peek()
        if not mark or mark not in marks:
            raise _not_json(f"it needs {' or '.join(marks)} where it has {printable(mark) or 'its end'}")
        self.at += 1
        return mark

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self.decode(self.held, self.at)
            except json.JSONDecodeError as error:
                if len(self.held) - self.at > MAX_LINE or not self._more():
                    raise _not_json(error.msg) from None
                continue
            if end < len(self.held):  # else a number may go on in the next chunk
                self.at = end
                return value
            if not self._more():
                self.at = len(self.held)
                return value

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Stop before each member of an object or an array."""
        self.expect(opening)
        more = self.peek() != closing or not self.expect(closing)
        while more:
            yield
            more = self.expect("," + closing) == ","


def read_dataset_json(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    def read(text: TextIO) -> Contents:
        # Every array that is not the value of a key is a row.
        return _read(_Stream(text, lambda: check_length(path, text.encoding, "[", ":", json=True)), wanted)

    return read_text(path, reading.encoding, read)


def _read(stream: _Stream, wanted: Sequence[str] | None) -> Contents:
    about: dict[str, Any] = {}
    places: dict[str, int] = {}
    kept: list[list[Any]] = []
    for count, row in enumerate(_rows(stream, about), 1):
        if count == 1:
            places = locate_columns(_header(about), wanted)
            kept = [[] for _ in places]
        if not isinstance(row, list) or len(row) != len(about["columns"]):
            raise Refusal(f"row {count:,} does not have one value for each of the {len(about['columns'])} columns.")
        if not places:
            return Contents("Dataset-JSON", _header(about), {}, np.empty(0))
        for values, place in zip(kept, places.values(), strict=True):
            values.append(row[place])
        check_rows(count)
    header, rows = _header(about), len(kept[0]) if kept else 0
    if about.get("records", rows) not in (rows, str(rows)):
        raise Refusal(f"`records` says {about['records']} rows, but it holds {rows:,}. Is it cut short?")
    if not rows:
        raise Refusal("it has column names but no rows of data.")
    columns = {
        name: _column(about["columns"][at], values) for (name, at), values in zip(places.items(), kept, strict=True)
    }
    return Contents("Dataset-JSON", header, columns, np.arange(rows) + 1)


def _rows(stream: _Stream, about: dict[str, Any]) -> Iterator[Any]:
    """The rows inside the first object or after it. Its other members go into `about`."""
    if stream.peek() != "{":
        raise Refusal(_NOT_THIS)
    for _ in stream.members("{", "}"):
        key = stream.value()
        stream.expect(":")
        if key in about:
            raise Refusal(f"it has `{key}` twice. Export it again.")
        if key in ("clinicalData", "referenceData"):
            raise Refusal(_NOT_THIS)
        if key != "rows":
            about[key] = stream.value()
            if key == "records" and str(about[key]).isdecimal():
                check_rows(int(about[key]))
        elif "columns" in about:
            about[key] = []
            yield from (stream.value() for _ in stream.members("[", "]"))
        else:
            about[key] = [stream.value() for _ in stream.members("[", "]")]
    yield from about.get("rows", [])
    while stream.peek():
        yield stream.value()


def _header(about: dict[str, Any]) -> list[str]:
    columns = about.get("columns")
    if not isinstance(columns, list) or not all(isinstance(one, dict) and "name" in one for one in columns):
        raise Refusal(_NOT_THIS)
    return [str(column["name"]) for column in columns]


def _column(about: dict[str, Any], values: list[Any]) -> Raw:
    """Decimals and dates are strings in this format, so only a `string` is text for certain."""
    texts = pa.array([cell_text(value) for value in values], pa.string())
    return Raw(str(about["name"]), texts, str(about.get("label") or ""), typed=about.get("dataType") == "string")
