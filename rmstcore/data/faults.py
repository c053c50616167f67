"""Validation of raw values by a pandera schema, and the list of all that is wrong with the data."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.config import ValidationDepth, config_context

from rmstcore.data.cells import Cells
from rmstcore.data.text import Parsed, printable, select
from rmstcore.errors import Refusal
from rmstcore.files import csv_text
from rmstcore.statistics.times import Flags, Places

FILE = "faults.csv"
ON_SCREEN = 10


class Fault(NamedTuple):
    file: str
    row: int
    subject: str
    column: str
    value: str
    problem: str

    def __str__(self) -> str:
        subject = f", subject {printable(self.subject)}" if self.subject else ""
        value = f" '{printable(self.value)}'" if self.value else ""
        return f"{self.file}, row {self.row}{subject}: {printable(self.column)}{value} {self.problem}."


@dataclass
class Faults:
    """Analyses share rows, so each fault is kept once."""

    general: dict[str, None] = field(default_factory=dict)
    of_rows: dict[Fault, None] = field(default_factory=dict)
    found: int = 0  # repeats included

    def add(self, sentence: str) -> None:
        self.general[sentence] = None
        self.found += 1

    def at(self, cells: Cells, rows: Places, ids: Cells | None, problem: str | Iterable[str]) -> None:
        """One problem for all these rows of a column, or one for each."""
        if not len(rows):
            return
        faulty = cells[rows]
        subjects = repeat("") if ids is None else ids[rows].raw().to_pylist()
        problems = repeat(problem) if isinstance(problem, str) else problem
        places = cells.stack.origins(faulty.places)
        for (file, row), subject, value, text in zip(
            places, subjects, faulty.raw().to_pylist(), problems, strict=False
        ):
            self.of_rows[Fault(file, row, subject, cells.name, value, text)] = None
        self.found += len(rows)

    def refuse(self, headline: str) -> None:
        """Raise if there is any fault."""
        lines, faults = list(self.general), sorted(self.of_rows)
        if len(faults) > ON_SCREEN:
            by_column = ", ".join(f"{name} {count:,}" for name, count in Counter(one.column for one in faults).items())
            lines += [*map(str, _varied(faults)), f"There are {len(faults):,} faults in all ({by_column})."]
        else:
            lines += map(str, faults)
        if not self.general and any("`" not in fault.problem for fault in faults):  # else a key has been named
            lines.append("Correct the data, or leave those rows out with `where`, which changes the overall result.")
        if lines:
            raise Refusal("\n".join([headline, *lines]), {FILE: csv_text([Fault._fields, *faults])} if faults else None)


def _varied(faults: list[Fault]) -> list[Fault]:
    """The first of each sort before the second of any, so that a common fault does not hide a rare one."""
    seen: Counter[tuple[str, ...]] = Counter()
    ranked = []
    for fault in faults:
        sort = (fault.column, *fault.problem.split()[:2])
        seen[sort] += 1
        if seen[sort] <= ON_SCREEN:
            ranked.append((seen[sort], fault))
    return sorted(fault for _, fault in sorted(ranked)[:ON_SCREEN])


class Schema:
    """Rules for the raw text of some columns. Nothing is cast until the text has passed them."""

    def __init__(self, ids: Cells | None) -> None:
        self.ids = ids
        self._cells: dict[str, Cells] = {}
        self._refused: dict[str, dict[str, Flags]] = {}

    def forbid(self, cells: Cells, texts: Flags, problem: str) -> None:
        """`texts` flags the distinct values of the column that have this problem."""
        self._cells[cells.name] = cells
        rules = self._refused.setdefault(cells.name, {})
        rules[problem] = rules.get(problem, False) | (texts & (cells.counts > 0))

    def require(self, cells: Cells, parsed: Parsed, *, gaps: bool = False) -> None:
        if not gaps:
            self.forbid(cells, parsed.missing, "is missing")
        for problem, texts in parsed.problems.items():
            self.forbid(cells, texts, problem)

    def validate(self, faults: Faults) -> None:
        raw = pd.DataFrame({name: pd.arrays.ArrowExtensionArray(cells.raw()) for name, cells in self._cells.items()})
        schema = pandera.DataFrameSchema({name: self._column(name) for name in self._cells}, strict=True)
        try:
            # pandera can be switched off from the environment, which must not let bad data through.
            with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                schema.validate(raw, lazy=True, inplace=True)
        except pandera.errors.SchemaErrors as errors:
            for error in errors.schema_errors:
                cells, problem = self._cells[error.schema.name], error.check.name
                rows = np.flatnonzero(~error.check_output.to_numpy(bool))
                # With a file for each trial, a text may be wrong in one file and right in another.
                faults.at(cells, rows[self._refused[cells.name][problem][cells.codes[rows]]], self.ids, problem)

    def _column(self, name: str) -> pandera.Column:
        texts = self._cells[name].stack.texts
        checks = [
            pandera.Check(
                _none_of, refused=select(texts, flags).to_pylist(), name=problem, ignore_na=False, n_failure_cases=1
            )
            for problem, flags in self._refused[name].items()
            if flags.any()
        ]
        return pandera.Column(checks=checks, nullable=False)


def _none_of(raw: "pd.Series[str]", refused: list[str]) -> "pd.Series[bool]":
    return ~raw.isin(refused)
