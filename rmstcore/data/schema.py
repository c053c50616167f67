"""The pandera schema of an analysis's subjects, or of one of its further tables.

pandera is given each value just as its text reads, with nothing coerced: 0.7 is still 0.7, a missing value is null,
and text that is no number is NaN. Its failure cases become the faults, which quote the text.
"""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandera.extensions import register_check_method
from pandera.pandas import Check, Column, DataFrameSchema

from rmstcore.data.cells import Cells
from rmstcore.data.dates import NOT_A_DATE, YEARS, dates_from, days
from rmstcore.data.faults import Faults
from rmstcore.data.labels import Labels, variants_among
from rmstcore.data.numbers import NOT_A_NUMBER
from rmstcore.data.spelling import tidy
from rmstcore.data.text import Parsed, Texts, printable
from rmstcore.errors import listing
from rmstcore.results.checks import NOT_NULL, UNIQUE, failures
from rmstcore.statistics.times import Flags, Floats, Places

LARGEST = 1e100  # beyond this a variance overflows
_NOT_AN_EVENT = "is not 1 (an event) or 0 (none); other codes need `data.event_values` and `data.censored_values`"
_NOT_A_CENSORING = "is not 0 (an event) or a positive integer (censored)"
_MISSPELT = "is nearly the same as another label"
_FLAG = "A number; yes or true is 1, and no or false is 0."

Explain = Callable[[Places], Iterable[str]]  # says more than the rule does of each row that breaks it


@register_check_method(statistics=["listed"])
def spelt_alike(labels: "pd.Series[Any]", *, listed: list[str]) -> "pd.Series[bool]":
    """Two spellings may be one group or two, unless the plan lists both."""
    counts, known = labels.value_counts(), set(listed)
    variants = variants_among(counts[counts > 0].to_dict())
    return ~labels.isin([label for label, usual in variants.items() if not {label, usual} <= known])


class Schema:
    """Each method states the rules for one use of a column and applies them, so that one column is held at a time."""

    def __init__(self, faults: Faults, ids: Cells | None = None) -> None:
        self.faults = faults
        self.ids = ids  # the subject of each row that is checked
        self.columns: dict[str, Column] = {}

    def subject(self, cells: Cells, ids: Texts, explain: Explain, name: str = "") -> None:
        """`ids` are the cells as IDs."""
        rules = Column(unique=True, report_duplicates="exclude_first", description="A subject's ID, as text.")
        values = pd.arrays.ArrowExtensionArray(pc.if_else(pc.equal(ids, ""), None, ids))
        self._apply(rules, cells, values, {UNIQUE: explain}, cells, name)

    def time(self, cells: Cells) -> None:
        self._number(
            cells,
            Check.greater_than_or_equal_to(0, error="is negative"),
            Check.less_than_or_equal_to(LARGEST, error="is too large to be a time"),
        )

    def number(self, cells: Cells, *, optional: bool = False) -> None:
        self._number(cells, Check.in_range(-LARGEST, LARGEST, error="is too large to compute with"), optional=optional)

    def entry(self, cells: Cells, *, is_date: bool) -> None:
        if not is_date:
            self._number(cells)
            return
        parsed = cells.stack.dates
        within = Check.in_range(date(YEARS[0], 1, 1), date(YEARS[-1], 12, 31), error=NOT_A_DATE)
        rules = Column(checks=within, description="A date. Text that is none reads as the year 1000.")
        read = np.where(parsed.missing, np.nan, np.nan_to_num(parsed.values, nan=days(date(1000, 1, 1))))
        values = pd.arrays.ArrowExtensionArray(dates_from(read).take(cells.codes))
        self._apply(rules, cells, values, {NOT_A_DATE: _unreadable(cells, parsed)}, self.ids)

    def event(self, cells: Cells, numbers: Floats) -> None:
        """`numbers` has one for each distinct text, here and in `censor`."""
        rules = Column(checks=Check.isin([0, 1], error=_NOT_AN_EVENT), description=_FLAG)
        self._apply(rules, cells, _numbers(cells, numbers), {}, self.ids)

    def censor(self, cells: Cells, numbers: Floats) -> None:
        checks = [Check.greater_than_or_equal_to(0, error=_NOT_A_CENSORING), Check.whole_number(error=_NOT_A_CENSORING)]
        self._apply(Column(checks=checks, description=_FLAG), cells, _numbers(cells, numbers), {}, self.ids)

    def status(self, cells: Cells, read: Mapping[int, str], both: Flags, events: list[str], nones: list[str]) -> None:
        """`read` has, by code, the plan's value that a text spells, or else its label. `both` spell one of each."""
        neither = f"is in neither `event_values` ({listing(events)}) nor `censored_values` ({listing(nones)})"
        rules = Column(checks=Check.isin([*events, *nones], error=neither), description="As the plan spells it.")

        def explain(rows: Places) -> list[str]:
            twice = "fits both `event_values` and `censored_values`"
            return [twice if both[code] else neither for code in cells.codes[rows]]

        self._apply(rules, cells, _labels(cells, read), {neither: explain}, self.ids)

    def label(
        self, labels: Labels, *, optional: bool = False, listed: Iterable[str] = (), missing: Flags | None = None
    ) -> None:
        """`listed` are the plan's values for the column. `missing` flags the texts that name nothing."""
        cells, absent = labels.cells, labels.missing if missing is None else missing
        alike = Check.spelt_alike(listed=[*map(tidy, listed)], error=_MISSPELT)

        def explain(rows: Places) -> list[str]:
            advice = "spell them alike, or set `data.spellings` to merge or distinct"
            usual = (labels.variants[labels.written[code]] for code in cells.codes[rows])
            return [f"is nearly the same as '{printable(label)}'; {advice}" for label in usual]

        values = _labels(cells, {code: label for code, label in labels.written.items() if not absent[code]})
        rules = Column(checks=alike if labels.spellings == "refuse" else [], nullable=optional, description="A label.")
        self._apply(rules, cells, values, {_MISSPELT: explain}, self.ids)

    def text(self, name: str, written: dict[str, str]) -> str:
        """The rules that have been applied, as pandera's YAML. That is slow to write, so `written` keeps each form."""
        errors = [(rules.unique, [check.error for check in rules.checks]) for rules in self.columns.values()]
        form = repr([{key: _stated(rules) for key, rules in self.columns.items()}, errors])
        if form not in written:
            written[form] = str(DataFrameSchema(self.columns, name="unnamed").to_yaml())
        return written[form].replace("\nname: unnamed\n", f"\nname: {name}\n")

    def _number(self, cells: Cells, *bounds: Check, optional: bool = False) -> None:
        parsed = cells.stack.numbers
        checks = [Check.less_than(math.inf, error=NOT_A_NUMBER), *bounds]
        rules = Column(checks=checks, nullable=optional, description="A number. Text that is none reads as NaN.")
        self._apply(rules, cells, _numbers(cells, parsed.values), {NOT_A_NUMBER: _unreadable(cells, parsed)}, self.ids)

    def _apply(
        self, rules: Column, cells: Cells, values: Any, explain: dict[str, Explain], ids: Cells | None, name: str = ""
    ) -> None:
        """A column with several uses has an entry for each that has other rules."""
        name = name or cells.name
        key, use = name, 1
        while key in self.columns and _stated(self.columns[key]) != _stated(rules):
            use += 1
            key = f"{name} (use {use})"
        self.columns[key] = rules
        # Analyses share rows, which need not be checked twice. What is missing may depend on an analysis's arms.
        case = repr([_stated(rules), hashlib.sha256(cells.places.tobytes()).digest(), values.isna().sum()])
        if case in cells.stack.passed:
            return
        found = self.faults.found
        for rule, rows in failures(DataFrameSchema({key: rules}), pd.DataFrame({key: values}, copy=False)):
            problem = explain[rule](rows) if rule in explain else "is missing" if rule == NOT_NULL else rule
            self.faults.at(cells, rows, ids, problem)
        if self.faults.found == found:
            cells.stack.passed.add(case)


def _stated(rules: Column) -> list[object]:
    return [rules.description, rules.nullable, *((check.name, check.statistics) for check in rules.checks)]


def _numbers(cells: Cells, numbers: Floats) -> Any:
    """Arrow, unlike NumPy, tells a missing value from NaN."""
    return pd.arrays.ArrowExtensionArray(pa.array(numbers, mask=cells.stack.numbers.missing).take(cells.codes))


def _labels(cells: Cells, by_code: Mapping[int, str]) -> Any:
    places = {label: at for at, label in enumerate(dict.fromkeys(by_code.values()))}
    codes = np.full(len(cells.stack.texts), -1, np.int32)
    codes[list(by_code)] = [places[label] for label in by_code.values()]
    return pd.Categorical.from_codes(codes[cells.codes], pd.Index(list(places), dtype=object))


def _unreadable(cells: Cells, parsed: Parsed) -> Explain:
    """The parser knows why a text has no value: it may be ambiguous, say."""
    return lambda rows: [next(why for why, texts in parsed.problems.items() if texts[at]) for at in cells.codes[rows]]
