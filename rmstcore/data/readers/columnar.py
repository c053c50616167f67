"""Parquet files, and the data frames of the Python API."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rmstcore.data.limits import check_rows, check_unpacked
from rmstcore.data.table import Contents, Raw, cell_text, locate_columns
from rmstcore.plan.data import Reading


def read_parquet(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    from pyarrow import parquet

    with path.open("rb") as raw, parquet.ParquetFile(raw, page_checksum_verification=True) as file:
        about, header = file.metadata, file.schema_arrow.names
        check_rows(about.num_rows)
        names = {key: header[at] for key, at in locate_columns(header, wanted).items()}
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names.values()))
        table = file.read(list(dict.fromkeys(names.values())), use_threads=False)
    table.validate(full=True)
    if names and len(table) != about.num_rows:
        raise ValueError(f"{len(table):,} of {about.num_rows:,} rows were read")
    labels = {field.name: (field.metadata or {}).get(b"label", b"").decode(errors="replace") for field in table.schema}
    columns = {key: Raw(name, table[name], labels[name]) for key, name in names.items()}
    return Contents("Parquet", header, columns, np.arange(about.num_rows) + 1)


def read_frame(frame: pd.DataFrame, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    """A named level of the index counts as a column."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    header = [str(name) for name in (*frame.columns, *levels)]
    width = frame.shape[1]
    columns = {
        key: _column(header[at], frame.iloc[:, at] if at < width else frame.index.get_level_values(levels[at - width]))
        for key, at in locate_columns(header, wanted).items()
    }
    return Contents("data frame", header, columns, np.arange(len(frame)) + 1)


def _column(name: str, values: Any) -> Raw:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # objects of mixed types
        texts = ["" if absent else cell_text(value) for value, absent in zip(values, pd.isna(values), strict=True)]
        return Raw(name, pa.array(texts, pa.string()), typed=False)
    if isinstance(values.dtype, pd.CategoricalDtype):  # categories, even if they are numbers
        texts = [cell_text(level) for level in values.dtype.categories]
        array = pa.array(texts, pa.string()).take(array.indices)
    return Raw(name, array)
