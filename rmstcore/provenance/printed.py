"""The numbers that a report prints, whatever its wording and layout."""

import csv
import html
import math
import re
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path

READ = (".csv", ".html", ".qmd")
_NUMBER = r"-?\d+(?:\.\d+)?"
_APART = re.compile(rf"(?<![\w.-]){_NUMBER}(?![\w-]|\.\d)")
# In prose, where years, sections and versions are numbers too: an estimate with its interval, a test, and a time.
_QUOTED = re.compile(
    rf"(?<![\w.])({_NUMBER})[a-z ]* \((?:[^()]*CI )?({_NUMBER}) to ({_NUMBER})|\b[pz] [=<] ({_NUMBER})"
    r"|(?<![\w.])(-?\d+\.\d+) (?:days|weeks|months|years|with)\b"
)


def cells(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.reader(file))


def _in_cell(cell: str) -> list[str]:
    return _APART.findall(cell.replace("−", "-"))


def printed(path: Path) -> list[str]:
    """The numbers in the cells of a table's CSV file that start with one, or those that a report's text quotes."""
    if path.suffix == ".csv":
        figures = (cell for row in cells(path)[1:] for cell in row if re.match(r"[-−<>( ]*\d", cell))
        return [number for cell in figures for number in _in_cell(cell)]
    if path.suffix not in READ:
        return []
    text = html.unescape(without_images(path)).replace("\\", "").replace("−", "-")
    return [number for found in _QUOTED.findall(" ".join(text.split())) for number in found if number]


def without_images(path: Path) -> str:
    return re.sub(r'"data:[^"]*"', "", path.read_text("utf-8", "replace"))


def changed_cell(old: Path, new: Path) -> str:
    """The first cell that has the same heading, labels and format in both tables, but other digits."""
    then, now = _labelled(old), _labelled(new)
    for place, cell in then.items():
        other = now.get(place, cell)
        if other != cell and _format(other) == _format(cell):
            return f"{cell} became {other}"
    return ""


def _format(cell: str) -> str:
    return re.sub(r"[-−]?\d+(\.\d+)?", lambda found: f"#{len(found[1] or '')}", cell)


def _labelled(path: Path) -> dict[tuple[str, ...], str]:
    """Cells with a heading and labels that no other cell shares."""
    found: dict[tuple[str, ...], list[str]] = {}
    headings, *rows = cells(path) or [[]]
    for row in rows:
        labels = [cell for at, cell in enumerate(row) if at == 0 or cell[:1].isalpha()]
        for heading, cell in zip(headings, row, strict=False):
            found.setdefault((heading, *labels), []).append(cell)
    return {place: alike[0] for place, alike in found.items() if len(alike) == 1}


class Known:
    """The numbers that a rerun gave: `values` in full, and those that its report `shows`."""

    def __init__(self, values: Iterable[float], shows: Iterable[str], tolerance: float) -> None:
        self.values = sorted(value * scale for value in values if math.isfinite(value) for scale in (1, 100))
        self.shows, self.tolerance = {"0", *shows}, tolerance  # a row that counts nobody may be left out

    def __contains__(self, number: str) -> bool:
        half = 0.5 * 10.0 ** -len(number.partition(".")[2]) + self.tolerance * max(1, abs(float(number)))
        at = bisect_left(self.values, float(number) - half)
        return number in self.shows or (at < len(self.values) and self.values[at] <= float(number) + half)
