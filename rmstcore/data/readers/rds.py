"""A data frame saved by R's `saveRDS`, or one of those in a workspace saved by `save`."""

import codecs
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from rmstcore.data.limits import check_rows
from rmstcore.data.readers.r_columns import read_column, strings
from rmstcore.data.readers.r_objects import INTEGER, LIST, NA_INTEGER, RObject, Saved, check_first_column, parse
from rmstcore.data.readers.streams import head_of, in_any_encoding, open_bytes
from rmstcore.data.spelling import fold
from rmstcore.data.table import Contents, locate_columns
from rmstcore.data.text import printable
from rmstcore.errors import Refusal, listing
from rmstcore.plan.data import Reading

_KEY = "`data.read.sheet` (for `join`, `data.read.join_sheet`)"


def read_rds(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    saved = _load(path)
    frames, declared = _frames(saved), None if reading.encoding else _code_page(saved.encoding)

    def attempt(encoding: str) -> Contents:
        name = _choose(frames, wanted, reading.sheet)
        contents = _read(frames[name], wanted, encoding)
        contents.inferred |= {"sheet": name} if name and not reading.sheet else {}
        contents.inferred |= {"encoding": f"{declared}, as declared"} if declared else {}
        return contents

    return in_any_encoding(reading.encoding or declared, attempt)


def frame_names(path: Path) -> list[str]:
    """The data frames of a workspace."""
    return [name for name in _frames(_load(path)) if name]


def _load(path: Path) -> Saved:
    check_first_column(head_of(path, 4096))
    with open_bytes(path) as file:
        return parse(b"".join(iter(lambda: file.read(1 << 20), b"")))


def _code_page(declared: str) -> str | None:
    """ASCII and UTF-8 are what a session reports whatever bytes it was given, so they settle nothing."""
    with suppress(LookupError):
        if (name := codecs.lookup(declared).name) not in ("ascii", "utf-8"):
            return name
    return None


def _frames(saved: Saved) -> dict[str, RObject]:
    frames = {
        name: found
        for name, found in saved.objects.items()
        if found.type == LIST and "data.frame" in strings(found.attributes.get("class"), "latin-1")
    }
    if not frames:
        raise Refusal("it does not hold a data frame. Save one with saveRDS(as.data.frame(x), ...).")
    return frames


def _choose(frames: dict[str, RObject], wanted: Sequence[str] | None, stated: str | None) -> str:
    """As a workbook's sheet is chosen: by name, or as the only one with the most of the wanted columns."""
    if stated and "" in frames:
        raise Refusal(f"the plan names the sheet '{stated}', but this file holds one data frame. Remove that key.")
    if stated:
        named = [stated] if stated in frames else [name for name in frames if fold(name) == fold(stated)]
        if len(named) != 1:
            raise Refusal(f"it has no data frame '{stated}'. Set {_KEY} to one of {listing(map(printable, frames))}.")
        return named[0]
    names = set(map(fold, wanted or []))
    headers = {name: strings(frame.attributes.get("names"), "utf-8", "replace") for name, frame in frames.items()}
    matched = {name: len(names.intersection(map(fold, header))) for name, header in headers.items()}
    best = [name for name, count in matched.items() if count == max(matched.values())]
    if len(best) > 1 and matched[best[0]]:
        raise Refusal(
            f"the data frames {listing(map(printable, best))} all have the plan's columns. Name one in {_KEY}."
        )
    return best[0]


def _read(frame: RObject, wanted: Sequence[str] | None, encoding: str) -> Contents:
    header, vectors = strings(frame.attributes.get("names"), encoding), frame.values()
    rows = _count_rows(frame)
    check_rows(rows)
    contents = Contents("R data frame", header, {}, np.arange(rows) + 1)
    for key, at in locate_columns(header, wanted).items():
        column = contents.columns[key] = read_column(header[at], vectors[at], encoding, contents.inferred)
        if len(column.values) != rows:
            raise Refusal(f"the column '{header[at]}' is a matrix, such as a `Surv` object. Save plain columns.")
    return contents


def _count_rows(frame: RObject) -> int:
    """Rows without names are stored as NA and their number. A frame made by hand may lack even that."""
    vector = frame.attributes.get("row.names") or next(iter(frame.values()), frame)
    names = vector.values()
    numbered = "row.names" in frame.attributes and vector.type == INTEGER and len(names) == 2 and names[0] == NA_INTEGER
    return abs(int(names[1])) if numbered else len(names)
