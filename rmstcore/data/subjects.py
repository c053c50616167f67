"""The validated subjects of one analysis at one cut."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmstcore.frames import Factor, Frame
from rmstcore.results.rows import exact

_OTHER = "column:"  # keeps a user's column called `time` apart from the role


@dataclass(frozen=True, eq=False)
class Subjects:
    """One entry per subject, in an order fixed by their values, so that row order in the file changes no number."""

    subject: Factor
    experimental: NDArray[np.bool_]
    time: NDArray[np.float64]  # in the plan's time unit, with the cut's cutoff applied
    event: NDArray[np.bool_]
    entry: NDArray[np.float64] | None = None  # days since 1970-01-01 for dates, else the number as given
    end: NDArray[np.float64] | None = None  # ADaM's ADT or else the cutoff, whichever is first; NaN without an ADT
    region: Factor | None = None
    trial: Factor | None = None
    reason: Factor | None = None  # why follow-up ended, for those whom `Needs.reason` picks out
    columns: Frame = field(default_factory=dict)  # what `Needs` lists and `data.baseline`, by name in the plan

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: NDArray[Any]) -> "Subjects":
        return Subjects.from_frame({name: column[rows] for name, column in self.to_frame().items()})

    @property
    def sizes(self) -> tuple[int, int]:
        """Of the experimental and the control arm."""
        return int(self.experimental.sum()), int((~self.experimental).sum())

    @property
    def has_reason(self) -> NDArray[np.bool_]:
        return np.zeros(len(self), bool) if self.reason is None else self.reason.codes >= 0

    def groups(self, name: str) -> Factor:
        """A column that forms subgroups or strata. It is a number if the analysis also has it as a covariate.

        A blank, or NaN, has the code -1.
        """
        column = self.columns[name]
        if isinstance(column, Factor):
            return column
        values, codes = np.unique(column, return_inverse=True)
        return Factor.coded(codes, [exact(value) for value in values])

    def to_frame(self) -> Frame:
        roles = {role.name: getattr(self, role.name) for role in fields(self) if role.name != "columns"}
        others = {_OTHER + name: column for name, column in self.columns.items()}
        return {name: column for name, column in roles.items() if column is not None} | others

    @classmethod
    def from_frame(cls, frame: Frame) -> "Subjects":
        roles = {name: column for name, column in frame.items() if not name.startswith(_OTHER)}
        others = {name.removeprefix(_OTHER): column for name, column in frame.items() if name not in roles}
        flags: Frame = {name: np.asarray(roles[name], bool) for name in ("experimental", "event")}
        return cls(**(roles | flags), columns=others)
