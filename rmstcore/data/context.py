"""What the steps that prepare one analysis's data share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.faults import Faults
from rmstcore.data.labels import Labels
from rmstcore.data.record import Noted, Topic
from rmstcore.data.sources import Source
from rmstcore.data.whole_rows import WholeRows
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.base import Arms
from rmstcore.plan.conditions import Where
from rmstcore.plan.data import Data
from rmstcore.plan.model import CutPlan
from rmstcore.statistics.times import Flags, Places


@dataclass
class Notes:
    """What is worth saying about valid data."""

    warnings: dict[str, str] = field(default_factory=dict)  # by the name that each has in the results
    record: Noted = field(default_factory=dict)

    def note(self, topic: Topic, key: str, value: str | list[str] | dict[str, str]) -> None:
        self.record.setdefault(topic, {})[key] = value


@dataclass
class Preparation:
    plan: CutPlan
    analysis: AnalysisBase
    source: Source
    faults: Faults
    notes: Notes
    whole_rows: WholeRows

    @cached_property
    def data(self) -> Data:
        return self.analysis.effective_data(self.plan.data)

    @property
    def where(self) -> Where:
        return self.data.where

    def key_of(self, key: str, column: str) -> str:
        """Where the plan states the condition on a column."""
        owner = f"analyses.{self.analysis.id}" if key != "where" or column in self.analysis.where else "data"
        return f"{owner}.{key}.{column}"

    @property
    def arms(self) -> Arms:
        arms = self.data.arms
        assert arms is not None, "the plan's cross-checks require arms"
        return arms

    def role(self, role: str) -> Cells:
        return self.source[getattr(self.data.columns, role)]

    def labels(self, cells: Cells) -> Labels:
        return Labels(cells, self.data.spellings)

    def among(self, cells: Cells, values: list[str]) -> Flags:
        """Which of the cells have one of these values of the plan's."""
        labels = self.labels(cells)
        return cells.flags(code for value in values for code in labels.match(value))[cells.codes]

    def ids(self, rows: Places) -> Cells | None:
        return self.role("subject")[rows] if self.data.columns.subject else None

    def fault_at(self, cells: Cells, rows: Places, problem: str | list[str]) -> None:
        """A fault in these rows of the source."""
        self.faults.at(cells[rows], np.arange(len(rows)), self.ids(rows), problem)
