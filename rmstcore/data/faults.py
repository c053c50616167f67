"""The list of all that is wrong with the data."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

from rmstcore.data.cells import Cells
from rmstcore.data.text import printable
from rmstcore.errors import Refusal
from rmstcore.files import csv_text
from rmstcore.statistics.times import Places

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
