"""CSV, TSV and their kin.

The text is read in blocks. Arrow parses a block in which every line is one full record; any other block goes to the
`csv` module, which is slower but lets each odd row be judged.
"""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from rmstcore.data.limits import MAX_LINE, check_rows
from rmstcore.data.readers.header import SEARCHED, find_header
from rmstcore.data.readers.streams import check_length, next_line, read_text
from rmstcore.data.record import Inferred
from rmstcore.data.spelling import tidy
from rmstcore.data.table import Contents, Raw, locate_columns
from rmstcore.data.text import printable
from rmstcore.errors import Refusal
from rmstcore.plan.data import Reading

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
BLOCK = 1 << 22  # characters
_END_OF_FILE = "\x1a"  # written by old Windows programs


def read_delimited(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    limit = csv.field_size_limit(MAX_LINE)
    try:
        return read_text(path, reading.encoding, lambda text: _read(path, text, wanted, reading))
    finally:
        csv.field_size_limit(limit)


def _read(path: Path, text: TextIO, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    blocks = _blocks(text)
    first = next(blocks, "")
    name, at = _layout(first, wanted, reading)
    rest = io.StringIO(first)
    header = next(islice(csv.reader(rest, delimiter=DELIMITERS[name], skipinitialspace=True), at, None), [])
    below = rest.read()
    if row_names := _has_row_names(below, DELIMITERS[name], header):
        header = ["", *header]
    places = locate_columns(header, wanted)
    count = cache(lambda: check_length(path, text.encoding, "\n", "\n", spare=at + 1) if len(first) >= BLOCK else None)
    body = _Body(DELIMITERS[name], header, sorted(set(places.values())), at + 1, count)
    for block in chain([below], blocks) if places else []:
        body.add(block, blocks)
    columns = {name: Raw(header[place], body.column(place), typed=False) for name, place in places.items()}
    found: Inferred = {"delimiter": name, "header_row": at + 1}
    inferred = {key: value for key, value in found.items() if not getattr(reading, key)}
    if row_names:
        inferred["row_names"] = "skipped"
    return Contents("delimited text", [tidy(name) for name in header], columns, body.rows(), inferred)


def _blocks(text: TextIO) -> Iterator[str]:
    while block := text.read(BLOCK):
        block = (block + next_line(text)).rstrip(_END_OF_FILE)
        if "\0" in block:
            raise Refusal("it has zero bytes, so it is neither plain text nor of a supported format. Export it again.")
        yield block if block.endswith("\n") else block + "\n"


def _layout(block: str, wanted: Sequence[str] | None, reading: Reading) -> tuple[str, int]:
    """The delimiter and the header's place that make the most sense of the first rows."""
    found = {}
    for name in [reading.delimiter] if reading.delimiter else DELIMITERS:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            lines = io.StringIO(block[: 1 << 19])
            rows += islice(csv.reader(lines, delimiter=DELIMITERS[name], skipinitialspace=True), SEARCHED)
        found[name] = find_header(rows, wanted, reading.header_row)
    # Spaces are in titles and labels too, so they count only where nothing else splits the rows.
    best = max(found, key=lambda name: (found[name].matched, found[name].width > 1, name != "space", found[name].width))
    return best, found[best].at


def _has_row_names(below: str, delimiter: str, header: list[str]) -> bool:
    """R's `write.table` starts each row with a name of its own, and gives that column no place in the header."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        records = csv.reader(io.StringIO(below[: 1 << 19]), delimiter=delimiter, skipinitialspace=True)
        rows += islice(filter(None, records), SEARCHED)
    rows = rows if len(below) <= 1 << 19 else rows[:-1]
    if not rows or any(len(row) != len(header) + 1 for row in rows) or not any(row[-1].strip() for row in rows):
        return False
    names = [row[0] for row in rows]
    # Without quotation marks, one value too many may as well come from a decimal comma or a space in a label.
    certain = below.startswith('"') or delimiter == "\t" or (delimiter != "," and all(map(str.isdecimal, names)))
    return certain and len(set(names)) == len(names)


@dataclass
class _Body:
    delimiter: str
    header: list[str]
    places: list[int]
    row: int  # the last one read, counted as a spreadsheet does
    check_length: Callable[[], None]  # of the whole file, so that too long a one is not parsed slowly first

    def __post_init__(self) -> None:
        self.named = max((at + 1 for at, name in enumerate(self.header) if name.strip()), default=0)
        self.chunks: dict[int, list[Any]] = {place: [] for place in self.places}
        self.numbers = [np.empty(0, np.int64)]

    def column(self, place: int) -> Any:
        return pa.chunked_array(self.chunks[place], pa.string())

    def rows(self) -> Any:
        return np.concatenate(self.numbers)

    def add(self, block: str, later: Iterator[str]) -> None:
        table = self._regular(block)
        if table is None:
            self.check_length()
            self._add_slowly(block, later)
        else:
            for place in self.places:
                self.chunks[place] += table[str(place)].chunks
            self.numbers.append(self.row + 1 + np.arange(len(table)))
            self.row += len(table)
        check_rows(self.row - SEARCHED)

    def _regular(self, block: str) -> Any:
        """The block as a table, or None if any row in it needs a closer look."""
        quoted = '"' in block
        if self.delimiter == " " or (quoted and (block.count('"') % 2 or f'{self.delimiter} "' in block)):
            return None
        unnamed = [str(place) for place in range(self.named, len(self.header))]
        kept = [*map(str, self.places), *unnamed]
        content = block.encode()
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(content),
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=len(content) + 1, column_names=[*map(str, range(len(self.header)))]
                ),
                arrow_csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(include_columns=kept, column_types=dict.fromkeys(kept, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        lengths = {name: pc.binary_length(pc.utf8_trim_whitespace(table[name])).to_numpy() for name in kept}
        one_line_each = not quoted or len(table) == block.count("\n")
        none_empty = np.all(sum(lengths.values()))
        return table if one_line_each and none_empty and not any(lengths[name].any() for name in unnamed) else None

    def _add_slowly(self, block: str, later: Iterator[str]) -> None:
        kept, numbers = [], []
        for cells in self._records(block, later):
            if any(map(str.strip, cells)):
                self._check(cells)
                kept.append([cells[place] for place in self.places])
                numbers.append(self.row)
        for at, place in enumerate(self.places):
            self.chunks[place].append(pa.array([cells[at] for cells in kept], pa.string()))
        self.numbers.append(np.array(numbers, np.int64))

    def _records(self, block: str, later: Iterator[str]) -> Iterator[list[str]]:
        """The block's records. One whose quoted value runs on takes the next block with it."""
        ended = True

        def lines() -> Iterator[str]:
            nonlocal ended
            for text in chain([block], later):
                for line in io.StringIO(text):
                    ended = False
                    yield line
                if ended:
                    return
            raise Refusal(f"row {self.row + 1} opens a quotation mark that is never closed. Is the file cut short?")

        for cells in csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True) if block else []:
            ended = True
            self.row += 1
            yield cells

    def _check(self, cells: list[str]) -> None:
        if len(cells) < self.named or any(map(str.strip, cells[self.named :])):
            raise Refusal(
                f"row {self.row} has {len(cells)} values, but there are {self.named} column names: "
                f"'{printable(self.delimiter.join(cells))}'. Quote any value that holds the delimiter, remove notes "
                "below the table, and check that the file is not cut short."
            )
        for cell in cells:
            if "\n" in cell and cell.count(self.delimiter) >= self.named - 1 > 0 and self._swallows(cell):
                raise Refusal(f"row {self.row} has a stray quotation mark, which takes in the rows below. Remove it.")

    def _swallows(self, cell: str) -> bool:
        """Two stray quotes in one column make a single value of exactly the records between them."""
        return cell.count(self.delimiter) == cell.strip("\n").count("\n") * (len(self.header) - 1)
