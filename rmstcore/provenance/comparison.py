"""Whether a reproduced cut is the one that was sealed."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from rmstcore.files import sha256
from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.printed import READ, Known, cells, changed_cell, printed, without_images
from rmstcore.results.graph import STAGE_FOLDERS
from rmstcore.results.rows import Results, Row

TOLERANCE = 1e-9  # of max(1, |value|): room for another processor or BLAS, far below any printed digit
SAME, CLOSE, FORM, DIFFERENT = "same bytes", "equal within tolerance", "changed in form", "different"
_DRAWN = re.compile(r"(open/)?(figures/.*|report\.(html|pdf|docx))")

# A whole CSV field or JSON value. Digits within a label, an ID or a hash must match exactly.
_NUMBER = re.compile(r'("(?:[^"\\]|\\.)*")|(?<![^\s,\[])(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(?![^\s,\]])')
_RAW_VALUE = re.compile(r'("rawValue":)"([^"]*)"')  # a number, which ars.json must give as text


@dataclass(frozen=True)
class Likeness:
    verdict: str
    detail: str = ""


def compare_cuts(sealed: Path, again: Path, *, other_software: bool) -> dict[str, Likeness]:
    """Every file that a rule made, but those that describe the machine or the run."""
    then, now = read_manifest(sealed), read_manifest(again)
    rules = {
        name: about["rule"]
        for name, about in sorted((now["files"] | then["files"]).items())
        if about["rule"] not in (None, "environment", "inherit", "seal") and not name.startswith("logs/")
    }
    found = {name: likeness(sealed / name, again / name) for name in rules}
    differing = [name for name in found if found[name].verdict == DIFFERENT]
    results = [
        name for name in rules if rules[name] in (*STAGE_FOLDERS, "compare") and name.endswith((".csv", ".json"))
    ]
    if other_software or then["engine"] != now["engine"]:
        rows = [row for name in results if _has_rows(again / name) for row in Results.read(again / name)]
        reports = [again / name for name in rules if name not in results and name in now["files"]]
        shown = (number for path in reports for number in printed(path))
        known = Known((value for row in rows for value in (row.value, row.horizon or 0)), shown, TOLERANCE)
        for name in differing:
            if name not in results and not (sealed / name).exists():
                found[name] = Likeness(FORM, "only this software writes it")
            elif name not in results:
                found[name] = _same_print(sealed / name, again / name, known)
            elif other_software:
                found[name] = _same_results(sealed / name, again / name)
        return found
    elsewhere = then["environment"] != now["environment"] or any(one.verdict == CLOSE for one in found.values())
    if elsewhere and all(map(_DRAWN.fullmatch, differing)) and any("figures/" in name for name in differing):
        found |= {name: _redrawn(sealed / name, again / name) or found[name] for name in differing}
    return found


def _redrawn(sealed: Path, again: Path) -> Likeness | None:
    """Where results, tables and the report's source agree, and another processor's rounding has moved a figure."""
    if not (sealed.is_file() and again.is_file()):
        return None
    if sealed.suffix == ".html" and without_images(sealed) != without_images(again):
        return None
    return Likeness(FORM, "a figure drawn from numbers that are equal within tolerance")


def _same_print(sealed: Path, again: Path, known: Known) -> Likeness:
    """A file of the report may be worded and laid out anew, but each number that it printed must still be given."""
    table = sealed.parent.name == "tables" and sealed.suffix == ".csv" and again.is_file()
    if table and (change := changed_cell(sealed, again)):
        return Likeness(DIFFERENT, change)
    if lost := [number for number in printed(sealed) if number not in known]:
        return Likeness(DIFFERENT, f"it prints {lost[0]}, which the rerun does not give")
    if not again.is_file():
        return Likeness(FORM, "this software does not write it")
    return Likeness(FORM, "wording or layout" if sealed.suffix in READ else "made by other software, and not read")


def _same_results(sealed: Path, again: Path) -> Likeness:
    """A file of results may gain rows, columns or keys, and reword its notes. All else must be there, and agree."""
    if not sealed.is_file():
        return Likeness(FORM, "only this software writes it")
    if not again.is_file():
        return Likeness(DIFFERENT, "not reproduced")
    try:
        then, now = dict(_values(sealed)), dict(_values(again))
    except ValueError:
        return Likeness(DIFFERENT, "it cannot be read")
    faults = [
        f"{place}: {value} " + (f"became {now[place]}" if place in now else "is missing")
        for place, value in then.items()
        if place not in now or not _agree(value, now[place])
    ]
    if faults:
        return Likeness(DIFFERENT, faults[0] + f"; and {len(faults) - 1} more" * (len(faults) > 1))
    added = len(now) - len(then)
    return Likeness(FORM, f"{added} values that only this software writes" if added else "wording or order")


def _has_rows(path: Path) -> bool:
    return path.name in ("results.csv", "rows.csv") and path.is_file()


def _values(path: Path) -> Iterator[tuple[str, Any]]:
    """By their places. Of a JSON file only the numbers and flags, as its text is wording."""
    if path.suffix == ".json":
        yield from _leaves(json.loads(path.read_bytes()), "")
        return
    headings, *rows = cells(path) or [[]]
    # A quoted field is a label or an ID, whose digits must match exactly, and the first row shows which those are.
    first = "".join(path.read_text("utf-8", "replace").splitlines()[1:2])
    labels = [field.startswith('"') for field in re.findall(r'(?:^|,)("(?:[^"]|"")*"|[^,]*)', first)]
    for line, row in enumerate(rows, 2):
        if tuple(headings) == Row._fields:
            *key, value, unit, _ = row
            yield " ".join(part or "-" for part in (*key, unit)), float(value or "nan")
        else:
            for at, (heading, cell) in enumerate(zip(headings, row, strict=True)):
                number = not any(labels[at : at + 1]) and _NUMBER.fullmatch(cell)
                yield f"{heading}, line {line}", float(cell) if number else cell
    if tuple(headings) != Row._fields:
        yield "the number of lines", len(rows)


def _leaves(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(part, f"{place}/{key}")
    elif isinstance(value, int | float):
        yield place, value


def _agree(then: Any, now: Any) -> bool:
    if isinstance(then, str) or isinstance(now, str):
        return bool(then == now)
    return then == now or (math.isnan(then) and math.isnan(now)) or _gap(then, now) <= TOLERANCE


def _gap(then: float, now: float) -> float:
    gap = abs(then - now) / max(1, abs(then))
    return gap if math.isfinite(gap) else math.inf


def likeness(sealed: Path, reproduced: Path) -> Likeness:
    if not (sealed.is_file() and reproduced.is_file()):
        return Likeness(DIFFERENT, "not reproduced" if sealed.is_file() else "only in the rerun")
    if sha256(sealed) == sha256(reproduced):
        return Likeness(SAME)
    largest = _largest_difference(sealed, reproduced) if sealed.suffix in (".csv", ".json") else None
    if largest is None:
        return Likeness(DIFFERENT)
    return Likeness(CLOSE if largest <= TOLERANCE else DIFFERENT, f"largest difference {largest:.2g}")


def _largest_difference(first: Path, second: Path) -> float | None:
    """None where the files differ in more than their numbers."""
    largest = 0.0
    with first.open(encoding="utf-8", errors="replace") as one, second.open(encoding="utf-8", errors="replace") as two:
        for lines in zip_longest(one, two, fillvalue=""):
            if lines[0] == lines[1]:
                continue
            old, new = (_NUMBER.split(_RAW_VALUE.sub(r"\1 \2", line)) for line in lines)  # text, quoted, number, ...
            if old[::3] != new[::3] or old[1::3] != new[1::3]:
                return None
            for before, after in zip(old[2::3], new[2::3], strict=True):
                if before != after:
                    largest = max(largest, _gap(float(before), float(after)))
    return largest
