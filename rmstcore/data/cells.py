"""A column's raw values for some rows of the data, which may come from several files."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rmstcore.data.table import Column, DataTable
from rmstcore.data.text import Parsed, Texts, matches, select
from rmstcore.statistics.times import Flags, Places


class Stack:
    """The same column of each of some tables, one below the other. Codes index `texts`."""

    def __init__(self, name: str, tables: list[DataTable]) -> None:
        self.name = name
        self.tables = tables
        self.passed: set[str] = set()  # each says which rules some of its rows have met
        self.columns = [table.columns[name] for table in tables]
        self.texts: Texts = pa.concat_arrays([column.texts for column in self.columns])
        starts = np.cumsum([0, *(len(column.texts) for column in self.columns)], dtype=np.int32)
        self.codes = np.concatenate([column.codes + at for column, at in zip(self.columns, starts, strict=False)])

    @property
    def label(self) -> str:
        return next((column.label for column in self.columns if column.label), "")

    @cached_property
    def meanings(self) -> dict[int, str]:
        """The value labels of Stata, SPSS and haven, by code."""
        found: dict[int, str] = {}
        start = 0
        for column in self.columns:
            texts = column.texts.to_pylist() if column.meanings else []
            found |= {start + at: column.meanings[text] for at, text in enumerate(texts) if text in column.meanings}
            start += len(column.texts)
        return found

    @cached_property
    def numbers(self) -> Parsed:
        return self._parsed(lambda column: column.numbers)

    @cached_property
    def dates(self) -> Parsed:
        return self._parsed(lambda column: column.dates)

    def _parsed(self, parse: Callable[[Column], Parsed]) -> Parsed:
        """Each file has its own conventions."""
        parts = [parse(column) for column in self.columns]
        problems = {
            problem: np.concatenate([part.problems.get(problem, np.zeros(len(part.values), bool)) for part in parts])
            for problem in dict.fromkeys(problem for part in parts for problem in part.problems)
        }
        for column, part in zip(self.columns, parts, strict=True):
            column.inferred |= part.inferred
        values, missing = (np.concatenate([getattr(part, name) for part in parts]) for name in ("values", "missing"))
        return Parsed(values, missing, problems)

    @cached_property
    def errors(self) -> Places:
        """The places of a workbook's error cells."""
        starts = np.cumsum([0, *map(len, self.tables)])
        pairs = zip(self.columns, starts, strict=False)
        return np.array([start + at for column, start in pairs for at in column.errors], np.intp)

    def error_messages(self, places: Places) -> Iterator[str]:
        """One for each file that has an error cell in any of these places."""
        wrong = np.intersect1d(places, self.errors)
        for table, column in zip(self.tables, self.columns, strict=True):
            if own := wrong[(wrong >= 0) & (wrong < len(table))].tolist():
                yield f"{table.path}: {column.error_message(own)}"
            wrong = wrong - len(table)

    def origins(self, places: Places) -> list[tuple[str, int]]:
        """The file and row of each place."""
        starts = np.cumsum([0, *map(len, self.tables)])
        owners = np.searchsorted(starts, places, side="right") - 1
        rows = np.concatenate([table.rows for table in self.tables])[places]
        return [(self.tables[owner].path, row) for owner, row in zip(owners.tolist(), rows.tolist(), strict=True)]


@dataclass(frozen=True, eq=False)
class Cells:
    stack: Stack
    places: Places  # in the stack; -1, for a subject whom the join does not match, reads as empty

    @classmethod
    def whole(cls, stack: Stack) -> "Cells":
        return cls(stack, np.arange(len(stack.codes)))

    def __getitem__(self, rows: NDArray[Any]) -> "Cells":
        return Cells(self.stack, self.places[rows])

    def __len__(self) -> int:
        return len(self.places)

    @property
    def name(self) -> str:
        return self.stack.name

    @cached_property
    def codes(self) -> NDArray[np.int32]:
        return np.where(self.places < 0, 0, self.stack.codes[self.places])

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        """How often each text occurs here."""
        return np.bincount(self.codes, minlength=len(self.stack.texts))

    @cached_property
    def distinct(self) -> dict[int, str]:
        """The texts that occur here, by code."""
        used = np.flatnonzero(self.counts)
        return dict(zip(used.tolist(), select(self.stack.texts, used).to_pylist(), strict=True))

    @property
    def variety(self) -> int:
        """How many different values there are, the empty one apart."""
        return int((~matches(select(self.stack.texts, self.counts > 0).unique(), "")).sum())

    def raw(self) -> Texts:
        return select(self.stack.texts, self.codes)

    def flags(self, codes: Iterable[int]) -> Flags:
        """For each text, whether it has one of these codes."""
        flags = np.zeros(len(self.stack.texts), bool)
        flags[list(codes)] = True
        return flags
