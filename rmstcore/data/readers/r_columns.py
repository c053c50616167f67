"""What an R vector's class and attributes say that its values mean."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data.dates import dates_from
from rmstcore.data.readers.r_objects import DOUBLE, INTEGER, LOGICAL, NA_INTEGER, STRINGS, RObject
from rmstcore.data.record import Inferred
from rmstcore.data.spelling import tidy
from rmstcore.data.table import Raw, cell_text
from rmstcore.errors import Refusal
from rmstcore.statistics.times import Floats

# What a file's record says of a column, by its name.
UNIT_OF, ZONE_OF = "unit of {}", "time zone of {}"
AS_UTC = "not saved; every time is midnight in UTC"

_ENCODINGS = {1 << 6: "latin-1", 1 << 7: "utf-8"}  # by the mark in the third byte of a string's flags
_UNITS = {"secs": "seconds", "mins": "minutes"}
_HOUR, _DAY = 3600, 86400
_YEARS_1700_TO_2250 = (-8.5e9, 8.8e9)  # in seconds; pandas can hold these


def strings(vector: RObject | None, encoding: str, errors: str = "strict") -> list[str]:
    """NA is the empty string."""
    return _decoded(vector.values(), encoding, errors) if vector and vector.type == STRINGS else []


def _decoded(stored: list[bytes], encoding: str, errors: str = "strict") -> list[str]:
    return [text[8:].decode(_ENCODINGS.get(text[2] & 0xC0, encoding), errors) for text in stored]


def _values(vector: RObject, encoding: str) -> Any:
    """Every NaN is missing, which covers haven's tagged NAs."""
    values = vector.values()
    if vector.type == STRINGS:
        stored = pa.array(values, pa.binary()).dictionary_encode()
        return pa.array(_decoded(stored.dictionary.to_pylist(), encoding), pa.string()).take(stored.indices)
    if vector.type == DOUBLE:
        return pa.array(values, mask=np.isnan(values))
    return pa.array(values != 0 if vector.type == LOGICAL else values, mask=values == NA_INTEGER)


def read_column(name: str, vector: RObject, encoding: str, inferred: Inferred) -> Raw:
    """Adds to `inferred` what the values alone do not show."""
    if vector.type not in (STRINGS, LOGICAL, INTEGER, DOUBLE):
        raise Refusal(f"the column '{name}' is not a vector of numbers or text. Convert it.")
    about = vector.attributes
    classes, label = strings(about.get("class"), encoding), " ".join(strings(about.get("label"), encoding))
    column = Raw(name, _values(vector, encoding), label)
    if "factor" in classes:
        column.levels = strings(about.get("levels"), encoding)
        column.values = pa.array(["", *column.levels]).take(column.values)
    elif "Date" in classes:
        column.values = dates_from(_floats(column.values))
    elif "POSIXct" in classes:
        seconds = np.clip(_floats(column.values), *_YEARS_1700_TO_2250)
        column.values, zone = _days(seconds, next(iter(strings(about.get("tzone"), encoding)), ""))
        inferred |= {ZONE_OF.format(tidy(name)): zone} if zone else {}
    elif "integer64" in classes:  # bit64 keeps its integers in the bytes of doubles
        whole = vector.values().view(np.int64)
        column.values = pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    elif "difftime" in classes or ("Duration" in classes and vector.type == DOUBLE):  # lubridate's is in seconds
        unit = " ".join(strings(about.get("units"), encoding)) or "secs"
        unit = inferred[UNIT_OF.format(tidy(name))] = _UNITS.get(unit, unit)
        column.label = f"{label or name} ({unit})"
    else:
        column.values = _without_user_missing(column.values, about, encoding)
    if (labels := about.get("labels")) and labels.type in (STRINGS, LOGICAL, INTEGER, DOUBLE):
        codes = map(cell_text, _without_user_missing(_values(labels, encoding), about, encoding).to_pylist())
        names = strings(labels.attributes.get("names"), encoding)
        column.meanings = {tidy(code): tidy(text) for code, text in zip(codes, names, strict=False) if tidy(code)}
    return column


def _floats(values: Any) -> Floats:
    return values.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _without_user_missing(values: Any, about: dict[str, RObject], encoding: str) -> Any:
    """SPSS's codes for a missing value, which haven leaves in the data and R's `is.na` counts as missing."""
    ranges = [[code, code] for code in _values(about["na_values"], encoding)] if "na_values" in about else []
    for low, high in ranges + ([[*_values(about["na_range"], encoding)]] if "na_range" in about else []):
        within = pc.and_(pc.greater_equal(values, low), pc.less_equal(values, high)).fill_null(False)
        values = pc.if_else(within, pa.scalar(None, values.type), values)
    return values


def _days(seconds: Floats, zone: str) -> tuple[Any, str]:
    """The dates of some moments, and what was assumed of a time zone that the file does not name."""
    moments = pd.to_datetime(seconds, unit="s", utc=True)
    if zone:
        with suppress(KeyError, ValueError, OSError):  # a name that only that machine knew
            return pa.array(moments.tz_convert(zone).tz_localize(None)), ""
    # Dates that R turned into times are all midnights, at one offset from UTC but for summer time. From 10 to 12
    # hours, the offset could be on either side of the date line.
    nearest = np.round(seconds / _DAY)
    offsets = (nearest * _DAY - seconds)[~np.isnan(seconds)]
    if not offsets.any():
        return dates_from(nearest), AS_UTC
    if not (offsets % (_HOUR / 4)).any() and np.ptp(offsets) <= _HOUR and -10 < offsets.min() / _HOUR < 12:
        return dates_from(nearest), f"not saved; every time is taken for midnight at UTC{offsets.min() / _HOUR:+g}"
    # The day is unknown. As text that is no date, it is refused only where a date is needed.
    texts = pa.array(np.datetime_as_string(moments.tz_localize(None).to_numpy(), "s"), mask=np.isnan(seconds))
    return pc.binary_join_element_wise(texts, "UTC, zone not saved: use as.Date()", " "), "not saved; days unknown"
