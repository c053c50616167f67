"""A data frame saved by R's `saveRDS`. The file is only parsed: nothing in it is run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.parser import RObjectType, parse_data

from rmstcore.data.dates import dates_from
from rmstcore.data.readers.streams import in_any_encoding, open_bytes
from rmstcore.data.table import Contents, Raw, cell_text, locate_columns, tidy
from rmstcore.errors import Refusal
from rmstcore.plan.data import Reading

_ENCODINGS = {1 << 2: "latin-1", 1 << 3: "utf-8"}  # by the flag that R puts on a string


def read_rds(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    with open_bytes(path) as file:
        frame = parse_data(file.read(), extension=".rds").object
    return in_any_encoding(reading.encoding, lambda encoding: _read(frame, wanted, encoding))


def _read(frame: Any, wanted: Sequence[str] | None, encoding: str) -> Contents:
    about = _attributes(frame)
    if "data.frame" not in _strings(about.get("class"), encoding):
        raise Refusal("it does not hold a data frame. Save one with saveRDS(as.data.frame(x), ...).")
    header = _strings(about["names"], encoding)
    columns = {
        key: _column(header[at], frame.value[at], encoding) for key, at in locate_columns(header, wanted).items()
    }
    lengths = {len(column.values) for column in columns.values()}
    if len(lengths) > 1:
        raise Refusal("its columns differ in length, as where one is a matrix. Save plain columns.")
    return Contents("R data frame", header, columns, np.arange(max(lengths, default=0)) + 1)


def _attributes(vector: Any) -> dict[str, Any]:
    found, pair = {}, vector.attributes
    while pair is not None and pair.info.type == RObjectType.LIST:
        symbol = pair.tag.referenced_object or pair.tag
        found[symbol.value.value.decode(errors="replace")], pair = pair.value
    return found


def _strings(vector: Any, encoding: str) -> list[str]:
    if vector is None or vector.info.type != RObjectType.STR:
        return []
    return [(text.value or b"").decode(_ENCODINGS.get(text.info.gp & 12, encoding)) for text in vector.value]


def _values(vector: Any, encoding: str) -> Any:
    if vector.info.type == RObjectType.STR:
        return pa.array(_strings(vector, encoding), pa.string())
    return pa.array(np.ma.getdata(vector.value), mask=np.ma.getmaskarray(vector.value))


def _column(name: str, vector: Any, encoding: str) -> Raw:
    if vector.info.type not in (RObjectType.STR, RObjectType.LGL, RObjectType.INT, RObjectType.REAL):
        raise Refusal(f"the column '{name}' is not a vector of numbers or text. Convert it.")
    about = _attributes(vector)
    classes, values = _strings(about.get("class"), encoding), _values(vector, encoding)
    label = " ".join(_strings(about.get("label"), encoding))
    if "factor" in classes:
        values = pa.array(["", *_strings(about["levels"], encoding)]).take(values)
    elif "Date" in classes:
        values = dates_from(values.cast(pa.float64()).to_numpy(zero_copy_only=False))
    elif "POSIXct" in classes:
        values = _local_days(name, values.to_numpy(zero_copy_only=False), _strings(about.get("tzone"), encoding))
    elif "integer64" in classes:  # bit64 keeps its integers in the bytes of doubles
        whole = np.asarray(vector.value, np.float64).view(np.int64)
        values = pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    elif "difftime" in classes:
        label = f"{label or name} ({' '.join(_strings(about.get('units'), encoding))})"
    meanings = {}
    if "labels" in about:
        names = _strings(_attributes(about["labels"]).get("names"), encoding)
        codes = _values(about["labels"], encoding).to_pylist()
        meanings = {cell_text(code): tidy(text) for code, text in zip(codes, names, strict=False)}
    return Raw(name, values, label, meanings=meanings)


def _local_days(name: str, seconds: Any, zone: list[str]) -> Any:
    if not any(zone):
        raise Refusal(f"the column '{name}' has times without a time zone, so its dates are unknown. Use as.Date().")
    return pa.array(pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone[0]).tz_localize(None))
