"""The other columns of an analysis: groups, numbers and covariates."""

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.context import Notes
from rmstcore.data.labels import Labels, means_missing
from rmstcore.data.limits import MAX_GROUPS, too_many_labels
from rmstcore.data.numbers import NOT_A_NUMBER, looks_numeric
from rmstcore.data.schema import Schema
from rmstcore.data.spelling import fold
from rmstcore.data.table import stated_missing
from rmstcore.data.text import matches, yaml_text
from rmstcore.frames import Column, Factor
from rmstcore.plan.data import Data
from rmstcore.statistics.times import Flags, Floats


def gaps(column: Column) -> Flags:
    return column.codes < 0 if isinstance(column, Factor) else np.isnan(column)


class Caster:
    """Each method checks a column by the schema, and gives the values that it has if it passes."""

    def __init__(self, data: Data, schema: Schema, notes: Notes) -> None:
        self.data, self.schema, self.faults, self.notes = data, schema, schema.faults, notes

    def number(self, cells: Cells, *, optional: bool = False) -> Floats:
        self.schema.number(cells, optional=optional)
        return cells.stack.numbers.values[cells.codes]

    def group(self, cells: Cells, *, optional: bool = False) -> Factor:
        if (count := cells.variety) > MAX_GROUPS:
            self.faults.add(too_many_labels(cells.name, count))
            return Factor(np.zeros(len(cells), np.int32), ("",))
        labels = Labels(cells, self.data.spellings)
        self.schema.label(labels, optional=optional)
        if labels.variants and self.data.spellings == "merge":
            self.notes.note("merged", cells.name, dict(sorted(labels.variants.items())))
        for label, usual in labels.slips() if self.data.spellings != "distinct" else []:
            self.notes.warnings[f"misspelt:{cells.name}={label}"] = (
                f"'{label}' in {cells.name} looks like a slip for '{usual}', but is analysed as a group of its own. "
                "If it is one, `data.spellings: distinct` says so."
            )
        return labels.factor()

    def covariate(self, cells: Cells, *, optional: bool, numeric: bool | None = None) -> Column:
        """Numbers or categories, with gaps left in. `numeric` settles which."""
        if numeric is None:
            numeric = fold(cells.name) not in map(fold, self.data.categorical) and self._is_numeric(cells)
        self.notes.note("covariates", cells.name, "number" if numeric else "category")
        blank = cells.stack.numbers.missing if numeric else matches(cells.stack.texts, r"\.?")
        optional = optional or not cells.counts[~blank].any()  # an empty column is one fault, not one in each row
        if numeric:
            return self.number(cells, optional=optional)
        factor = self.group(cells, optional=optional)
        stated = any(stated_missing(column.reading, column.name) is not None for column in cells.stack.columns)
        typed = all(column.type for column in cells.stack.columns)
        if not (stated or typed) and (word := next(filter(means_missing, factor.levels), None)):
            key = yaml_text(cells.name)
            self.notes.warnings[f"category_or_missing:{cells.name}"] = (
                f"'{word}' in {cells.name} is analysed as a category. If it means a missing value, set "
                f"`data.read.missing_values` to {{{key}: {yaml_text(word)}}}; if not, to {{{key}: []}}."
            )
        return factor

    def _is_numeric(self, cells: Cells) -> bool:
        """Numbers with a few strays are numbers with faults, not a hundred categories."""
        stack = cells.stack
        used = (cells.counts > 0) & ~stack.numbers.missing
        numbers = used & looks_numeric(stack.numbers)
        labelled = stack.meanings and all(code in stack.meanings for code in np.flatnonzero(used).tolist())
        if labelled or any(column.type == "text" for column in stack.columns):
            if not labelled and numbers.sum() == used.sum() > 10:
                self.notes.warnings[f"numbers_as_text:{cells.name}"] = (
                    f"{cells.name} holds numbers, but its file stores them as text, so each of its {used.sum():,} "
                    "values is a category. Store it as numbers, or confirm this in `data.categorical`."
                )
            return False
        if not (used & stack.numbers.problems[NOT_A_NUMBER]).any():
            if (numbers & matches(stack.texts, r"0\d+")).any():
                self.notes.warnings[f"padded_numbers:{cells.name}"] = (
                    f"{cells.name} is analysed as a number, though its leading zeros suggest codes. "
                    "If they are codes, list it in `data.categorical`."
                )
            return True
        mostly = numbers.sum() > 5 or cells.counts[numbers].sum() >= 0.9 * cells.counts[used].sum()
        if mostly and 2 * numbers.sum() > used.sum():
            self.faults.add(
                f"The column {cells.name} has both numbers and other text. List values that mean a missing one in "
                "`data.read.missing_values`, or the column in `data.categorical`."
            )
            return True
        return False
