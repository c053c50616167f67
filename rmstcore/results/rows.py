"""The result row, and `results.csv`."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rmstcore.files import csv_text, write_text

DUMMY_ARMS = "dummy_arms"  # the name of the warning that each analysis of a dry run has
OUTCOMES = "outcomes"  # the method of the rows that say how follow-up ended
WARNING = "warning"  # the term of a row whose note is a warning, and whose stat names it
# Warnings that other steps act on.
BEYOND_DATA = "cutoff_beyond_data"
FAR_BEYOND_DATA = "cutoff_far_beyond_data"
PROVISIONAL = "provisional_look"

Key = tuple[str, str, str, float | None, str, str, str]
Term = tuple[str, float | None, str, str]  # method, horizon, group and term


class Row(NamedTuple):
    """One number. The first seven fields identify it. An undefined value is NaN, with the reason in `note`."""

    cut: str
    analysis: str
    method: str
    horizon: float | None
    group: str
    term: str
    stat: str
    value: float
    unit: str = ""
    note: str = ""

    @property
    def key(self) -> Key:
        return self[:7]


Stats = dict[str, Row]  # the rows of one term, by their `stat`


def by_term(rows: Iterable[Row]) -> dict[Term, Stats]:
    found: dict[Term, Stats] = {}
    for row in rows:
        found.setdefault(row[2:6], {})[row.stat] = row
    return found


def exact(value: float | None) -> str:
    """The shortest text that reads back as the same number; empty for an undefined one."""
    if value is None or math.isnan(value):
        return ""
    return repr(float(value) + 0.0).removesuffix(".0")


class Results:
    """Rows in the order in which they were made, each key once."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self._rows: dict[Key, Row] = {}
        self.extend(rows)

    def extend(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if row.key in self._rows:
                raise AssertionError(f"two results have the key {row.key}")
            if math.isnan(row.value) and not row.note:
                raise AssertionError(f"the result {row.key} is undefined and gives no reason")
            self._rows[row.key] = row

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows.values())

    def __len__(self) -> int:
        return len(self._rows)

    def get(self, key: Key) -> Row | None:
        return self._rows.get(key)

    def where(self, **fields: Any) -> list[Row]:
        """The rows with these values in these fields. It reads every row: in a loop, use `get`."""
        wanted = [(Row._fields.index(name), value) for name, value in fields.items()]
        return [row for row in self if all(row[at] == value for at, value in wanted)]

    def write(self, path: Path) -> None:
        lines = ((*row[:3], exact(row.horizon), *row[4:7], exact(row.value), *row[8:]) for row in self)
        write_text(path, csv_text([Row._fields, *lines]))

    @classmethod
    def read(cls, path: Path) -> "Results":
        with path.open(encoding="utf-8", newline="") as file:
            lines = list(csv.reader(file))[1:]
        return cls(
            Row(cut, analysis, method, float(at) if at else None, group, term, stat, float(value or "nan"), unit, note)
            for cut, analysis, method, at, group, term, stat, value, unit, note in lines
        )
