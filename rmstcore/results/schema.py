"""The pandera schema of `results.csv`, built from the vocabulary. Its columns are text, as the file has them."""

import csv
import math
from pathlib import Path

import numpy as np
import pandas as pd
from pandera.extensions import register_check_method
from pandera.pandas import Check, Column, DataFrameSchema

from rmstcore.errors import Failure, escaped
from rmstcore.plan.data import DAYS
from rmstcore.results import vocabulary
from rmstcore.results.checks import UNIQUE_KEY, failures, whole_number
from rmstcore.results.rows import Row

_UNSIGNED = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
_ROUNDING = 1e-9  # a share that is 0 or 1 in theory may be beyond that in its last digits
# For each scale of the vocabulary: the least and the largest value, whether it is whole, and the same in words.
_SCALES = {
    "p": (0, 1, False, "a p-value, from 0 to 1"),
    "fraction": (-_ROUNDING, 1 + _ROUNDING, False, "a fraction, from 0 to 1"),
    "percent": (-_ROUNDING, 100 + _ROUNDING, False, "a percentage, from 0 to 100"),
    "count": (0, math.inf, True, "a count"),
    "size": (0, math.inf, False, "a size, at least 0"),
    "flag": (0, 1, True, "a flag, 0 or 1"),
}
_SHOWN = 10


def _among(names: "pd.Series[str]", families: list[str]) -> "pd.Series[bool]":
    return names.isin({name for name in names.unique() if vocabulary.family(name) in families})


def _values(rows: pd.DataFrame) -> "pd.Series[float]":
    return pd.to_numeric(rows["value"], errors="coerce").astype(np.float64)


@register_check_method
def undefined_has_note(rows: pd.DataFrame) -> "pd.Series[bool]":
    return (rows["value"] != "") | (rows["note"] != "")


@register_check_method(statistics=["terms"])
def term_among(rows: pd.DataFrame, *, terms: list[str]) -> "pd.Series[bool]":
    return _among(rows["term"], terms)


@register_check_method(statistics=["stats", "except_terms"])
def stat_among(rows: pd.DataFrame, *, stats: list[str], except_terms: list[str]) -> "pd.Series[bool]":
    return _among(rows["stat"], stats) | _among(rows["term"], except_terms)


@register_check_method(statistics=["terms"])
def value_is_one(rows: pd.DataFrame, *, terms: list[str]) -> "pd.Series[bool]":
    return (rows["value"] == "1") | ~_among(rows["term"], terms)


@register_check_method(statistics=["terms", "stats", "except_methods"])
def unit_just_for(
    rows: pd.DataFrame, *, terms: list[str], stats: list[str], except_methods: list[str]
) -> "pd.Series[bool]":
    timed = _among(rows["term"], terms) & _among(rows["stat"], stats) & ~rows["method"].isin(except_methods)
    return (rows["unit"] != "") == timed


@register_check_method(statistics=["stats", "least", "most", "whole"])
def value_within(rows: pd.DataFrame, *, stats: list[str], least: float, most: float, whole: bool) -> "pd.Series[bool]":
    values = _values(rows.loc[_among(rows["stat"], stats), ["value"]])
    fits = values.between(least, most) & (whole_number(values) & np.isfinite(values) if whole else True)
    return (fits | values.isna()).reindex(rows.index, fill_value=True)


def results_schema(*, declared: bool = True) -> DataFrameSchema:
    """Without `declared` the rows may have any term and statistic, as those of a simulation study do."""
    columns = {name: Column() for name in Row._fields}
    for name in ("cut", "analysis", "term", "stat"):
        columns[name] = Column(checks=Check.not_equal_to("", error=f"has no {name}"))
    for name, pattern, meant in (
        ("horizon", f"{_UNSIGNED}|inf", "a time"),
        ("value", f"-?(?:{_UNSIGNED}|inf)", "a number"),
    ):
        columns[name] = Column(checks=Check.str_matches(f"^(?:{pattern})?$", error=f"has a {name} that is not {meant}"))
    columns["unit"] = Column(checks=Check.isin(["", *DAYS], error="has an unknown unit"))
    checks = [Check.undefined_has_note(error="is undefined and gives no reason")]
    return DataFrameSchema(
        columns,
        checks + (_vocabulary_checks() if declared else []),
        strict=True,
        ordered=True,
        unique=list(Row._fields[:7]),
        report_duplicates="exclude_first",
        name="results.csv",
        description="Every column is read as text. A name that ends in a colon stands for all that begin so.",
    )


def _vocabulary_checks() -> list[Check]:
    terms, stats = vocabulary.declared()

    def on(scale: str) -> list[str]:
        return sorted(name for name, stat in stats.items() if stat.scale == scale)

    flags = sorted(name for name, term in terms.items() if term.named_flags)
    times = sorted(name for name, term in terms.items() if term.unit == "time")
    return [
        Check.term_among(terms=sorted(terms), error="has a term that is not declared"),
        Check.stat_among(stats=sorted(stats), except_terms=flags, error="has a statistic that is not declared"),
        Check.value_is_one(terms=[*flags], error="names a warning or a reason, so its value must be 1"),
        Check.unit_just_for(
            terms=times,
            stats=on("measure"),
            except_methods=[*vocabulary.PROPORTIONS],
            error="must have a unit if, and only if, it is a time",
        ),
        *(
            Check.value_within(stats=on(scale), least=least, most=most, whole=whole, error=f"is not {meant}")
            for scale, (least, most, whole, meant) in _SCALES.items()
        ),
    ]


def require_valid(path: Path, *, declared: bool = True) -> None:
    """Raise `Failure`, naming the rows, unless the file meets `results_schema`."""
    with path.open(encoding="utf-8", newline="") as file:
        header, *lines = [*csv.reader(file)] or [[]]
    if tuple(header) != Row._fields or any(len(line) != len(header) for line in lines):
        faults = [f"The header and every row must have the columns {', '.join(Row._fields)}."]
    else:
        found = failures(results_schema(declared=declared), pd.DataFrame(lines, columns=header, dtype=object))
        faults = [
            f"Row {row + 2} ({escaped(','.join(lines[row][:9]))}) {problem}."
            for row, problem in sorted(
                (row, "has the key of an earlier row" if rule == UNIQUE_KEY else rule)
                for rule, rows in found
                for row in rows
            )
        ]
    if faults:
        more = [f"There are {len(faults):,} such rows in all."] if len(faults) > _SHOWN else []
        advice = "The fault is in rmstcore, not in the plan or the data. Please report it, with these lines."
        raise Failure("\n".join([f"{path} does not meet the schema of results.", *faults[:_SHOWN], *more, advice]))
