"""Reading dates from text, as days since 1970-01-01. A time of day is dropped."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data.text import NO_NUMBER, Parsed, Texts, matches
from rmstcore.statistics.times import Floats

EPOCH = date(1970, 1, 1)
YEARS = range(1800, 2200)  # any other is a slip, or stands for a missing date
KEY = "`data.read.date_format`"
NOT_A_DATE = f"is not a whole date; write it as 2025-06-30, or give its pattern in {KEY}"
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name: number for number, month in enumerate(_NAMES.split(), 1) for name in (month, month[:3], month[:4])}
_CLOCK = r"(?i)[T :]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?$"
_YEAR_FIRST = re.compile(r"(?P<y>\d{4})([-/.]?)(?P<m>\d\d)\2(?P<d>\d\d)|(?P<Y>\d{4})[-/.](?P<M>\d\d?)[-/.](?P<D>\d\d?)")
_NAMED = (
    re.compile(r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]{3,9})\.?,?[-/ ]?(?P<y>\d{4})"),
    re.compile(r"(?P<m>[a-z]{3,9})\.?[-/ ](?P<d>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?P<y>\d{4})"),
    re.compile(r"(?P<y>\d{4})[-/ ]?(?P<m>[a-z]{3,9})[-/ ]?(?P<d>\d\d?)"),
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_SHORT_YEAR = r"\d\d?[-/. ]?[a-z]{3,9}[-/. ]?\d\d|\d\d?[-/.]\d\d?[-/.]\d\d?"


def days(day: date) -> float:
    return float((day - EPOCH).days)


def day_of(number: float) -> date:
    return EPOCH + timedelta(days=round(number))


def dates_from(counts: Floats) -> Any:
    """From days since 1970-01-01. One that is absurd stays so, and is then refused as a date."""
    whole = np.floor(np.clip(np.nan_to_num(counts), -700_000, 2_900_000)).astype(np.int32)
    return pa.array(whole, mask=np.isnan(counts)).cast(pa.date32())


def parse_dates(texts: Texts, stated: str | None) -> Parsed:
    """`stated` is `dmy`, `mdy` or a pattern. A date that can be read in only one way needs none."""
    pattern = stated if stated and "%" in stated else None
    encoded = (
        texts if pattern and "%H" in pattern else pc.replace_substring_regex(texts, _CLOCK, "")
    ).dictionary_encode()
    distinct = [text.lower() for text in encoded.dictionary.to_pylist()]
    order = stated if stated in ("dmy", "mdy") else _order(distinct)
    values = np.array([_day(text, order, pattern) for text in distinct], np.float64)[encoded.indices.to_numpy()]

    missing = matches(texts, NO_NUMBER)
    unread = np.isnan(values) & ~missing
    ambiguous = unread & matches(texts, r"(0?[1-9]|1[0-2])[-/.] ?(0?[1-9]|1[0-2])[-/.] ?\d{4}.*") & (order is None)
    short = unread & matches(texts, f"({_SHORT_YEAR})([t :].*)?")
    problems = {
        f"is ambiguous, as the day or the month may come first; set {KEY} to dmy or mdy": ambiguous,
        f"has a two-digit year; give its pattern in {KEY}, such as '%d%b%y' or '%d/%m/%y'": short,
        NOT_A_DATE: unread & ~ambiguous & ~short,
    }
    used = order and not stated and any(_YEAR_LAST.fullmatch(text) for text in distinct)
    return Parsed(values, missing, problems, {"date_format": str(order)} if used else {})


def _order(texts: Iterable[str]) -> str | None:
    """Day or month first, where the column shows one and never the other. Dates with dots put the day first."""
    parts = [found.groups() for text in texts if (found := _YEAR_LAST.fullmatch(text))]
    day_first = any(int(first) > 12 >= int(second) for first, _, second, _ in parts)
    month_first = any(int(second) > 12 >= int(first) for first, _, second, _ in parts)
    if day_first != month_first:
        return "dmy" if day_first else "mdy"
    return "dmy" if not day_first and all(mark == "." for _, mark, _, _ in parts) else None


def _day(text: str, order: str | None, pattern: str | None) -> float:
    day = (_by_pattern(text, pattern) if pattern else None) or _by_shape(text, None if pattern else order)
    return days(day) if day and day.year in YEARS else np.nan


def _by_pattern(text: str, pattern: str) -> date | None:
    """Months' names are replaced first, because `strptime` would want them in the language of the locale."""
    if "%b" in pattern.lower():
        text = re.sub("[a-z]{3,9}", lambda name: f"<{_MONTHS.get(name[0], 0)}>", text)
    try:
        return datetime.strptime(text, re.sub("%[bB]", "<%m>", pattern)).date()
    except (ValueError, re.error):
        return None


def _by_shape(text: str, order: str | None) -> date | None:
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            return date(*(int(found[part] or found[part.upper()]) for part in "ymd"))
        if found := _YEAR_LAST.fullmatch(text):
            first, second, year = int(found[1]), int(found[3]), int(found[4])
            if order is None and first != second and max(first, second) <= 12:
                return None
            return (
                date(year, first, second)
                if order == "mdy" or (not order and second > 12)
                else date(year, second, first)
            )
        for form in _NAMED:
            if found := form.fullmatch(text):
                return date(int(found["y"]), _MONTHS.get(found["m"], 0), int(found["d"]))
    except ValueError:
        pass
    return None
