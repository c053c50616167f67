"""SAS, Stata and SPSS files, by pyreadstat."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyreadstat

from rmstcore.data.dates import dates_from
from rmstcore.data.limits import MAX_ROWS, check_rows
from rmstcore.data.readers.streams import in_any_encoding
from rmstcore.data.readers.xport import check_xport
from rmstcore.data.table import Contents, Raw, cell_text, locate_columns, tidy
from rmstcore.errors import Refusal
from rmstcore.plan.data import DATE_ORIGINS, Reading

# A date is a number with a display format. For each program: the format, its units in a day, and its day 0.
Calendar = tuple[tuple[str, float, int], ...]
_1960, _1582, _SECONDS = DATE_ORIGINS["sas"], -141428, 86400.0
_SAS: Calendar = (
    (r"(DATETIME|DATEAMPM|DTDATE|MDYAMPM|NLDATM|(E|B|IS)8601D[NTXZ])[\d.]*", _SECONDS, _1960),
    (r"(DATE|(YYMMDD|DDMMYY|MMDDYY)[BCDNPS]?|(E|B|IS)8601DA|(WEEK|WORD)DAT[EX]|NLDATE|EURDFD[DE])[\d.]*", 1, _1960),
)
_STATA: Calendar = ((r"%-?t[cC].*", 1000 * _SECONDS, _1960), (r"%-?t?d.*", 1, _1960))
_SPSS: Calendar = ((r"([AEJS]?DATE|DATETIME|YMDHMS)[\d.]*", _SECONDS, _1582),)


def read_xport(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    possible, may_be_cut_short = check_xport(path)
    check_rows(possible.start)
    contents = _read("SAS transport", pyreadstat.read_xport, _SAS, path, wanted, reading)
    if contents.columns and len(contents.rows) not in possible:
        raise Refusal(f"only {len(contents.rows):,} of its {possible.start:,} rows can be read. Export it again.")
    contents.may_be_cut_short = may_be_cut_short
    return contents


def read_sas(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    return _read("sas7bdat", pyreadstat.read_sas7bdat, _SAS, path, wanted, reading)


def read_stata(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    return _read("Stata", pyreadstat.read_dta, _STATA, path, wanted, reading)


def read_spss(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    return _read("SPSS", pyreadstat.read_sav, _SPSS, path, wanted, reading)


def _read(
    name: str, read: Callable[..., Any], calendar: Calendar, path: Path, wanted: Sequence[str] | None, reading: Reading
) -> Contents:
    def attempt(encoding: str) -> Contents:
        # Without an encoding, pyreadstat takes the one that the file declares, or else UTF-8.
        own = {"encoding": encoding.replace("_", "-")} if encoding != "utf-8" or reading.encoding else {}
        options = {"output_format": "dict", "disable_datetime_conversion": True, **own}
        try:
            with path.open("rb") as file:
                about = read(file, metadataonly=True, **options)[1]
                check_rows(about.number_rows or 0)
                header = [column or "" for column in about.column_names]
                names = {key: header[at] for key, at in locate_columns(header, wanted).items()}
                file.seek(0)
                values, full = read(file, usecols=[*names.values()] or header[:1], row_limit=MAX_ROWS + 1, **options)
        except pyreadstat.ReadstatError as error:
            if "encoding" in str(error):
                raise UnicodeError from None
            raise
        rows = len(next(iter(values.values())))
        if about.number_rows not in (None, rows):
            raise Refusal(f"its header gives {about.number_rows:,} rows, but it holds {rows:,}. Is it cut short?")
        columns = {key: _column(column, values[column], full, calendar) for key, column in names.items()}
        declared = {"encoding": f"{about.file_encoding}, as declared"} if about.file_encoding and not own else {}
        return Contents(name, header, columns, np.arange(rows) + 1, declared)

    return in_any_encoding(reading.encoding, attempt)


def _column(name: str, values: Any, about: Any, calendar: Calendar) -> Raw:
    text = about.readstat_variable_types[name] == "string"
    array = pa.array(values, pa.string() if text else pa.float64(), from_pandas=True)
    if about.readstat_variable_types[name] == "float":
        array = array.cast(pa.float32())  # so that a Stata float of 0.1 reads as 0.1
    for pattern, per_day, origin in () if text else calendar:
        if re.fullmatch(pattern, about.original_variable_types.get(name) or "", re.IGNORECASE):
            array = dates_from(array.to_numpy(zero_copy_only=False) / per_day + origin)
            break
    meanings = {cell_text(code): tidy(str(label)) for code, label in about.variable_value_labels.get(name, {}).items()}
    return Raw(name, array, about.column_names_to_labels.get(name) or "", meanings=meanings)
