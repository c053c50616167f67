"""One reader for each format. Each is given the wanted columns and reads only those."""

import gzip
import importlib
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa

from rmstcore.data.limits import MAX_COLUMNS, check_rows
from rmstcore.data.readers.streams import UNPARSED, head_of
from rmstcore.data.table import Column, Contents, DataTable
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
    bytes(12) + b"\xc2\xea\x81\x60": "statistical.read_sas",
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0"), "rds.read_rds"),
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
    b"PARE\x15": "it is an encrypted Parquet file, which is not supported. Export it without encryption.",
    b"ARROW1\0": "it is an Arrow or Feather file, which is not supported. Save it as Parquet.",
    b"SQLite format 3\0": "it is an SQLite database, which is not supported. Export the table as CSV.",
    **dict.fromkeys(
        (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"),
        "it is compressed by Zstandard, 7-Zip or RAR, which are not supported. Unpack it.",
    ),
    b"version https://git-lfs": "it is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`.",
}
_HOLD_SEVERAL = ("excel.read_excel", "rds.read_rds")  # tables, of which `sheet` names one
# These come from a failed checksum or an early end. No other error shows that the file is at fault.
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile)
# SAS and SPSS declare these by default, whatever the text is in.
_WESTERN = ("WINDOWS-1252, as declared", "ISO-8859-1, as declared", "ISO-8859-15, as declared")


def read_table(
    path: str, source: Path | pd.DataFrame, wanted: Sequence[str] | None, reading: Reading, pin: Pin | None = None
) -> DataTable:
    """Those of the wanted columns that the file has, or all for None. `path` is its name in the plan."""
    try:
        _check_hash(source, pin)
        contents = _contents(source, wanted, reading)
        _check_size(contents, pin)
        semicolons = contents.inferred.get("delimiter", reading.delimiter) == "semicolon"
        columns = {name: Column.of(raw, reading, semicolons=semicolons) for name, raw in contents.columns.items()}
        about = (contents.rows, contents.inferred, contents.may_be_cut_short)
        table = DataTable(path, contents.format, contents.header, columns, *about)
        table.warnings |= {key: f"{path} {text}" for key, text in contents.warnings.items()}
        _check_code_page(table)
    except Refusal as refusal:
        raise Refusal(f"{path}: {refusal}") from None
    except Exception as error:  # a format's library may raise anything
        raise Refusal(f"{path}: {_explained(error)}") from None
    return table


def _explained(error: Exception) -> str:
    detail = printable(str(error) or type(error).__name__, 160)
    if isinstance(error, MemoryError):
        return "there is not enough memory to read it. Export only the rows and columns needed."
    if isinstance(error, OSError) and error.strerror:
        return f"cannot be opened: {error.strerror}. Paths are relative to the plan."
    if isinstance(error, _DAMAGE):
        return f"it is damaged, cut short or not of its format ({detail}). Export it again."
    if isinstance(error, NotImplementedError):
        return f"it has a feature that is not supported ({detail}). Export it in another format."
    if isinstance(error, ValueError | OSError | SyntaxError):  # the last from XML
        return f"{UNPARSED} ({detail}). Export it again."
    return (
        f"its reader failed ({type(error).__name__}: {detail}). If other programs open the file, the fault is in "
        "rmstcore or in a library's version: install the versions in requirements.lock, or export another format."
    )


def _contents(source: Path | pd.DataFrame, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    reader = "columnar.read_frame" if isinstance(source, pd.DataFrame) else _reader(source)
    if reading.sheet and reader not in _HOLD_SEVERAL:
        raise Refusal(
            f"the plan names the sheet '{reading.sheet}', but this is not an Excel file or an R workspace. "
            "Remove that key."
        )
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
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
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


def _check_code_page(table: DataTable) -> None:
    """Windows-1252 is only the likeliest code page, which matters where a value that is used has an accent."""
    encoding = table.inferred.get("encoding")
    if encoding not in (WINDOWS, *_WESTERN):
        return
    guessed = encoding == WINDOWS
    for column in table.columns.values():
        texts = pa.concat_arrays([column.texts, pa.array(column.meanings.values(), pa.string())])
        accented = select(texts, ~matches(texts, "[ -~]*")).to_pylist()
        if odd := next(filter(garbled, accented), None):
            how = "it is not UTF-8, and as Windows-1252" if guessed else f"in {encoding},"
            raise Refusal(
                f"{how} the column '{column.name}' has '{printable(odd)}'. "
                "State its encoding in `data.read.encoding`, such as utf-8, shift_jis, gbk or cp1251."
            )
        accented += filter(garbled, [column.label])
        if accented and guessed:
            table.warnings["encoding"] = (
                f"{table.path} is not UTF-8 and was read as Windows-1252, which gives '{printable(min(accented))}' "
                f"in the column {column.name}. Confirm or change that with `data.read.encoding`."
            )
