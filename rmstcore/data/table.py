"""A file's columns as raw text.

Every format becomes the same thing, text as a clean CSV file would have it, so one path validates them all. Each
distinct text is held and parsed once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rmstcore.data.dates import NOT_A_DATE, YEARS, days, parse_dates
from rmstcore.data.numbers import AMBIGUOUS, NOT_A_NUMBER, parse_numbers
from rmstcore.data.record import FileRecord, Inferred
from rmstcore.data.spelling import PADDING, fold, tidy
from rmstcore.data.text import Parsed, Texts, matches, printable, yaml_text
from rmstcore.errors import Refusal, listing
from rmstcore.plan.data import DATE_ORIGINS, Reading

Type = Literal["number", "text", "date"]
_UNTIDY = r"  |[^ -~]"


def locate_columns(header: Sequence[str], wanted: Iterable[str] | None) -> dict[str, int]:
    """Where each wanted name is, if anywhere: as it is spelt, or else in another letter case. None wants them all."""
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for at, name in enumerate(header):
        exact.setdefault(tidy(name), []).append(at)
        folded.setdefault(fold(name), []).append(at)
    if wanted is None:
        return {name: places[0] for name, places in exact.items() if name and len(places) == 1}
    found = {name: exact.get(tidy(name)) or folded.get(fold(name), []) for name in wanted}
    for name, places in found.items():
        if len(places) > 1:
            raise Refusal(f"columns {places[0] + 1} and {places[1] + 1} are both called '{name}'. Rename one.")
    return {name: places[0] for name, places in found.items() if places}


def stated_missing(reading: Reading, column: str) -> list[str] | None:
    """The plan's further missing values for a column, or None if it says nothing of it."""
    return next((values for name, values in reading.missing_values.items() if fold(name) == fold(column)), None)


@dataclass
class Raw:
    """A column as a reader finds it."""

    name: str
    values: Any  # an Arrow array of any type
    label: str = ""
    typed: bool = True  # False where the format has no types, so that text may well be numbers
    meanings: dict[str, str] = field(default_factory=dict)  # value labels, by the value as text
    levels: list[str] = field(default_factory=list)  # of a factor or a categorical, in the order that the file states
    flaw: str = ""  # why its values cannot be trusted; it is refused only if the plan uses it
    errors: dict[int, str] = field(default_factory=dict)  # the address of each error cell, by its place in `values`


@dataclass
class Contents:
    """What a reader gives."""

    format: str
    header: list[str]
    columns: dict[str, Raw]  # by the name that was asked for
    rows: NDArray[Any]  # each record's number as the user sees it: the row of a sheet, or the observation
    inferred: Inferred = field(default_factory=dict)
    may_be_cut_short: bool = False  # the format has no end mark, and the file ends just as a truncated one could
    warnings: dict[str, str] = field(default_factory=dict)  # each goes on from the name of the file


@dataclass(eq=False)
class Column:
    name: str
    label: str
    type: Type | None
    meanings: dict[str, str]
    codes: NDArray[np.int32]
    texts: Texts  # distinct; the first is the empty one
    reading: Reading
    semicolons: bool
    inferred: Inferred = field(default_factory=dict)
    levels: list[str] = field(default_factory=list)
    flaw: str = ""
    errors: dict[int, str] = field(default_factory=dict)
    neighbours: Iterable["Column"] = ()  # the file's columns that were read

    @classmethod
    def of(cls, raw: Raw, reading: Reading, *, semicolons: bool = False) -> "Column":
        values = raw.values.combine_chunks() if isinstance(raw.values, pa.ChunkedArray) else raw.values
        try:
            encoded = values if pa.types.is_dictionary(values.type) else _comparable(values).dictionary_encode()
            kind, written = as_text(encoded.dictionary)
        except (Refusal, pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise Refusal(f"the column '{printable(raw.name)}' {_unsupported(values.type)}") from None
        texts = _tidied(written)
        inferred: Inferred = {} if texts.equals(written) else {"spaces": "trimmed"}
        if absent := stated_missing(reading, raw.name):
            plain = pc.replace_substring_regex(pc.utf8_lower(texts), r"^(-?\d+)[.,]0+$", r"\1")
            either = pc.or_(pc.is_in(texts, pa.array(absent)), pc.is_in(plain, pc.utf8_lower(pa.array(absent))))
            texts = pc.if_else(either, "", texts)
        distinct = pa.concat_arrays([pa.array([""]), texts]).dictionary_encode()
        codes = distinct.indices.to_numpy()[encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy() + 1]
        kind = kind if raw.typed else None
        about = (tidy(raw.name), tidy(raw.label), kind, raw.meanings)
        levels = [*map(tidy, raw.levels)]
        return cls(*about, codes, distinct.dictionary, reading, semicolons, inferred, levels, raw.flaw, raw.errors)

    def error_message(self, places: list[int]) -> str:
        """For these of its error cells."""
        shown = list(dict.fromkeys(self.texts.take(self.codes[places]).to_pylist()))
        values = ", ".join(map(yaml_text, [*(stated_missing(self.reading, self.name) or []), *shown]))
        return (
            f"the column '{printable(self.name)}' has the error {printable(' or '.join(shown))} in "
            f"{listing((self.errors[at] for at in places), 3)}. Correct the workbook or, if that means a missing "
            f"value, set `data.read.missing_values` to {{{yaml_text(self.name)}: [{values}]}}."
        )

    @cached_property
    def numbers(self) -> Parsed:
        parsed = self._numbers()
        if parsed.inferred or not parsed.problems[AMBIGUOUS].any():
            return parsed
        others = [other._numbers() for other in self.neighbours if other.type is None]
        marks = {other.inferred.get("decimal") for other in others if not other.problems[NOT_A_NUMBER].any()} - {None}
        return self._numbers(str(marks.pop())) if len(marks) == 1 else parsed

    def _numbers(self, elsewhere: str = "") -> Parsed:
        counts = np.bincount(self.codes, minlength=len(self.texts)).astype(np.float64)
        mark = "point" if self.type == "number" else self.reading.decimal
        return parse_numbers(self.texts, counts, mark, semicolons=self.semicolons, elsewhere=elsewhere)

    @cached_property
    def dates(self) -> Parsed:
        stated = self.reading.date_format
        parsed = parse_dates(self.texts, stated)
        if stated in DATE_ORIGINS:
            counted = np.floor(self.numbers.values) + DATE_ORIGINS[stated]
            valid = (counted >= days(date(YEARS.start, 1, 1))) & (counted < days(date(YEARS.stop, 1, 1)))
            parsed.values[valid] = counted[valid]
            parsed.problems[NOT_A_DATE] &= ~valid
        return parsed


@dataclass(eq=False)
class DataTable:
    path: str  # as the plan writes it
    format: str
    header: list[str]
    columns: dict[str, Column]
    rows: NDArray[Any]
    inferred: Inferred
    may_be_cut_short: bool
    warnings: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for column in self.columns.values():
            column.neighbours = self.columns.values()

    def __len__(self) -> int:
        return len(self.rows)

    def record(self) -> FileRecord:
        return {
            "path": self.path,
            "format": self.format,
            "rows": len(self),
            "inferred": self.inferred,
            "columns": {
                name: {"name": column.name, "label": column.label, "type": column.type, "inferred": column.inferred}
                for name, column in self.columns.items()
            },
        }


def as_text(values: Any) -> tuple[Type | None, Texts]:
    """Typed values as the shortest text that reads back as the same value."""
    kind = values.type
    if pa.types.is_floating(kind):
        whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 2.0**62))
        digits = pc.if_else(whole, values, pa.scalar(None, kind)).cast(pa.int64(), safe=False).cast(pa.string())
        texts = pc.if_else(pc.is_nan(values), "", pc.coalesce(digits, values.cast(pa.string())))
        return "number", texts.fill_null("")
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        local = pc.local_timestamp(values) if getattr(kind, "tz", None) else values
        return "date", local.cast(pa.date32(), safe=False).cast(pa.string()).fill_null("")
    if pa.types.is_temporal(kind) or pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
        raise Refusal(f"a column holds values of the type {kind}. Convert it to numbers, dates or text.")
    texts = values.cast(pa.string()).fill_null("")
    if pa.types.is_boolean(kind):
        return "text", pc.utf8_upper(texts)
    return "number" if pa.types.is_integer(kind) or pa.types.is_decimal(kind) else "text", texts


def cell_text(value: Any) -> str:
    """One Python value, as `as_text` would give it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, float):
        return "" if np.isnan(value) else str(int(value)) if value.is_integer() else repr(float(value))
    return "" if value is None else value.isoformat()[:10] if isinstance(value, date) else str(value)


def _comparable(values: Any) -> Any:
    if pa.types.is_null(values.type):
        return values.cast(pa.string())
    if pa.types.is_nested(values.type) or isinstance(values.type, pa.BaseExtensionType):
        as_text(values)
    return values.cast(pa.float32()) if pa.types.is_float16(values.type) else values


def _unsupported(kind: Any) -> str:
    if pa.types.is_duration(kind):
        return "holds durations, which are not supported. Store it as numbers in the unit of `data.time_unit`."
    return f"has the type {printable(str(kind))}, which is not supported. Convert it to numbers, dates or text."


def _tidied(texts: Texts) -> Texts:
    texts = pc.utf8_trim(texts, PADDING)
    untidy = matches(texts, f"(?s:.*(?:{_UNTIDY}).*)")
    if not untidy.any():
        return texts
    mask = pa.array(untidy)
    return pc.replace_with_mask(texts, mask, pa.array([tidy(text) for text in texts.filter(mask).to_pylist()]))
