"""Parquet files, and the data frames of the Python API."""

from base64 import b64decode
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa

from rmstcore.data.limits import check_rows, check_unpacked
from rmstcore.data.readers.streams import open_seekable
from rmstcore.data.table import Contents, Raw, cell_text, locate_columns
from rmstcore.errors import Refusal
from rmstcore.plan.data import Reading


def read_parquet(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    from pyarrow import parquet

    with open_seekable(path) as raw, parquet.ParquetFile(raw, page_checksum_verification=True) as file:
        about, header = file.metadata, file.schema_arrow.names
        check_rows(about.num_rows)
        names = {key: header[at] for key, at in locate_columns(header, wanted).items()}
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names.values()))
        uuids = {column.path for column in file.schema if column.logical_type.type == "UUID"}
        table = file.read(list(dict.fromkeys(names.values())), use_threads=False)
    table.validate(full=True)
    if names and len(table) != about.num_rows:
        raise Refusal(f"only {len(table):,} of its {about.num_rows:,} rows can be read. Export it again.")
    labels = {field.name: (field.metadata or {}).get(b"label", b"").decode(errors="replace") for field in table.schema}
    columns = {key: Raw(name, table[name], labels[name]) for key, name in names.items()}
    for column in columns.values():
        if column.name in uuids or _is_uuid(column.values):
            column.values = _uuid_texts(column.values)
        elif pa.types.is_dictionary(column.values.type) and _is_factor(about, column.name):
            levels = column.values.combine_chunks().dictionary.to_pylist()
            column.levels = [cell_text(level) for level in levels if level is not None]
    return Contents("Parquet", header, columns, np.arange(about.num_rows) + 1)


def _is_factor(about: Any, name: str) -> bool:
    """Whether a dictionary is in an order that somebody chose. One that only saves space is in that of the rows."""
    schema = pa.ipc.read_schema(pa.py_buffer(b64decode(about.metadata[b"ARROW:schema"])))  # as it was written
    kind = schema.field(name).type
    if kind.ordered:
        return True
    if schema.pandas_metadata:  # which gives a categorical the type of its codes
        described = [one for one in schema.pandas_metadata["columns"] if one.get("field_name") == name]
        return any(one["pandas_type"] == "categorical" and one["numpy_type"].startswith("int") for one in described)
    # R's arrow gives a factor the narrowest codes, where Arrow's and Polars' own encodings have 32 bits.
    from_r = b"r" in (schema.metadata or {}) or "nanoparquet" in (about.created_by or "")
    return from_r or kind.index_type in (pa.int8(), pa.int16())


def _is_uuid(values: Any) -> bool:
    return getattr(values.type, "extension_name", "") == "arrow.uuid"


def _uuid_texts(values: Any) -> Any:
    texts = [cell_text(UUID(bytes=one) if isinstance(one, bytes) else one) for one in values.to_pylist()]
    return pa.array(texts, pa.string())


def read_frame(frame: pd.DataFrame, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    """A named level of the index counts as a column."""
    check_rows(len(frame))
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    header = [str(name) for name in (*frame.columns, *levels)]
    width = frame.shape[1]
    columns = {
        key: _column(header[at], frame.iloc[:, at] if at < width else frame.index.get_level_values(levels[at - width]))
        for key, at in locate_columns(header, wanted).items()
    }
    return Contents("data frame", header, columns, np.arange(len(frame)) + 1)


def _column(name: str, values: Any) -> Raw:
    if isinstance(values.dtype, pd.CategoricalDtype):  # categories, even if they are numbers
        levels, codes = [cell_text(level) for level in values.dtype.categories], values.array.codes
        return Raw(name, pa.array(levels, pa.string()).take(pa.array(codes, mask=codes < 0)), levels=levels)
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # objects of mixed types
        texts = ["" if absent else cell_text(value) for value, absent in zip(values, pd.isna(values), strict=True)]
        return Raw(name, pa.array(texts, pa.string()), typed=False)
    return Raw(name, _uuid_texts(array) if _is_uuid(array) else array)
