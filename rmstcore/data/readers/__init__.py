"""One reader for each format. Each is given the wanted columns and reads only those."""

import importlib
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rmstcore.data.limits import MAX_COLUMNS, check_rows
from rmstcore.data.readers.streams import head_of
from rmstcore.data.table import Column, Contents, Table
from rmstcore.data.text import matches, printable, select
from rmstcore.errors import Refusal
from rmstcore.files import sha256
from rmstcore.plan.data import Pin, Reading
from rmstcore.plan.encoding import WINDOWS, garbled

# A file's first bytes say more than its name. Each format is a reader's module and function.
_SIGNATURES = {
    b"HEADER RECORD*******LIB": "statistical.read_xport",
    b"PK\x03\x04": "excel.read_excel",
    b"PAR1": "columnar.read_parquet",
    b"$FL2": "statistical.read_spss",
    b"$FL3": "statistical.read_spss",
    b"<stata_dta>": "statistical.read_stata",
}
_SUFFIXES = {
    "statistical.read_xport": (".xpt", ".xport", ".v8xpt"),
    "statistical.read_sas": (".sas7bdat",),
    "statistical.read_stata": (".dta",),
    "statistical.read_spss": (".sav", ".zsav"),
    "dataset_json.read_dataset_json": (".json", ".ndjson", ".dsjc"),
    "excel.read_excel": (".xlsx", ".xlsm"),
    "columnar.read_parquet": (".parquet", ".pq"),
    "rds.read_rds": (".rds", ".rda", ".rdata"),
}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected Excel file. Save it as .xlsx without a password.",
    b"**COMPRESSED**": "it was made by PROC CPORT, which only SAS can read. Export it with the XPORT engine.",
    b"RDX": "it is an R workspace. Save the data frame alone with saveRDS().",
    b"version https://git-lfs": "it is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`.",
}


def read_table(
    path: str, source: Path | pd.DataFrame, wanted: Sequence[str] | None, reading: Reading, pin: Pin | None = None
) -> Table:
    """Those of the wanted columns that the file has, or all for None. `path` is its name in the plan."""
    try:
        _check_hash(source, pin)
        contents = _contents(source, wanted, reading)
        _check_size(contents, pin)
        semicolons = contents.inferred.get("delimiter", reading.delimiter) == "semicolon"
        columns = {name: Column.of(raw, reading, semicolons=semicolons) for name, raw in contents.columns.items()}
        about = (contents.rows, contents.inferred, contents.may_be_cut_short)
        table = Table(path, contents.format, contents.header, columns, *about)
        _check_code_page(table)
    except Refusal as refusal:
        raise Refusal(f"{path}: {refusal}") from None
    except MemoryError:
        raise Refusal(f"{path}: it does not fit in memory, or is damaged. Export it again.") from None
    except Exception as error:  # on a damaged file, a format's library may raise anything
        if isinstance(error, OSError) and error.strerror:
            raise Refusal(f"{path}: cannot be opened: {error.strerror}. Paths are relative to the plan.") from None
        detail = printable(str(error) or type(error).__name__, 160)
        raise Refusal(f"{path}: it is damaged, cut short or not of its format ({detail}). Export it again.") from None
    return table


def _contents(source: Path | pd.DataFrame, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    reader = "columnar.read_frame" if isinstance(source, pd.DataFrame) else _reader(source)
    if reading.sheet and reader != "excel.read_excel":
        raise Refusal(f"the plan names the sheet '{reading.sheet}', but this is not an Excel file. Remove that key.")
    module, function = reader.split(".")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the libraries' remarks on styles and attributes that are not read
        return getattr(importlib.import_module(f"{__name__}.{module}"), function)(source, wanted, reading)


def _reader(path: Path) -> str:
    head = head_of(path, 64)
    if not head:
        raise Refusal("the file is empty.")
    for signature, problem in _UNREADABLE.items():
        if head.startswith(signature):
            raise Refusal(problem)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    by_content = (reader for signature, reader in _SIGNATURES.items() if head.startswith(signature))
    by_name = (reader for reader, suffixes in _SUFFIXES.items() if suffix in suffixes)
    return next(by_content, None) or next(by_name, "delimited.read_delimited")


def _check_hash(source: Path | pd.DataFrame, pin: Pin | None) -> None:
    if not (pin and pin.sha256):
        return
    if isinstance(source, pd.DataFrame):
        raise Refusal("the plan pins a SHA-256, which a data frame does not have. Remove the pin, or give the file.")
    if (found := sha256(source)) != pin.sha256:
        raise Refusal(f"its SHA-256 is {found}, but `pins` has {pin.sha256}. This is not the file that was planned.")


def _check_size(contents: Contents, pin: Pin | None) -> None:
    rows = len(contents.rows)
    check_rows(rows)
    if len(contents.header) > MAX_COLUMNS:
        raise Refusal(f"it has more than the limit of {MAX_COLUMNS:,} columns. Keep only the columns needed.")
    if pin and pin.rows not in (None, rows):
        raise Refusal(f"it has {rows:,} rows, but `pins` has {pin.rows:,}. It is cut short, or another delivery.")
    if not rows and contents.columns:
        raise Refusal("it has column names but no rows of data.")


def _check_code_page(table: Table) -> None:
    """Windows-1252 is only the likeliest code page, which matters where a value that is used has an accent."""
    if table.inferred.get("encoding") != WINDOWS:
        return
    for column in table.columns.values():
        accented = select(column.texts, ~matches(column.texts, "[ -~]*")).to_pylist()
        if odd := next(filter(garbled, accented), None):
            raise Refusal(
                f"it is not UTF-8, and as Windows-1252 the column '{column.name}' has '{printable(odd)}'. "
                "State its encoding in `data.read.encoding`, such as shift_jis, gbk or cp1251."
            )
        if accented:
            table.warnings["encoding"] = (
                f"{table.path} is not UTF-8 and was read as Windows-1252, which gives '{printable(min(accented))}' "
                f"in the column {column.name}. Confirm or change that with `data.read.encoding`."
            )
