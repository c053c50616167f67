"""SAS, Stata and SPSS files, by pyreadstat."""

import codecs
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyreadstat

from rmstcore.data.dates import dates_from
from rmstcore.data.limits import MAX_ROWS, check_rows
from rmstcore.data.readers.streams import UNPARSED, in_any_encoding, open_seekable
from rmstcore.data.readers.xport import check_xport
from rmstcore.data.record import Inferred
from rmstcore.data.spelling import tidy
from rmstcore.data.table import Contents, Raw, cell_text, locate_columns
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
_LABEL_BYTES = (40, 80, 256)  # the room for a variable's label in XPT 5, old Stata files and XPT 8


def read_xport(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    with open_seekable(path) as file:
        possible, may_be_cut_short = check_xport(file)
        check_rows(possible.start)
        contents = _read("SAS transport", pyreadstat.read_xport, _SAS, file, wanted, reading, declares=False)
    if contents.columns and len(contents.rows) not in possible:
        raise Refusal(f"only {len(contents.rows):,} of its {possible.start:,} rows can be read. Export it again.")
    contents.may_be_cut_short = may_be_cut_short
    return contents


def read_sas(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    with open_seekable(path) as file:
        return _read("sas7bdat", pyreadstat.read_sas7bdat, _SAS, file, wanted, reading)


def read_stata(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    with open_seekable(path) as file:
        release = re.search(rb"<release>(\d+)", file.read(64))
        unicode = release is not None and int(release[1]) >= 118  # Stata 14; older files name no encoding
        return _read("Stata", pyreadstat.read_dta, _STATA, file, wanted, reading, declares=unicode)


def read_spss(path: Path, wanted: Sequence[str] | None, reading: Reading) -> Contents:
    with open_seekable(path) as file:
        return _read("SPSS", pyreadstat.read_sav, _SPSS, file, wanted, reading)


def _read(
    name: str,
    read: Callable[..., Any],
    calendar: Calendar,
    file: BinaryIO,
    wanted: Sequence[str] | None,
    reading: Reading,
    *,
    declares: bool = True,
) -> Contents:
    """`declares` says whether the format names its encoding."""

    def parse(**options: Any) -> Any:
        file.seek(0)
        try:
            return read(file, output_format="dict", disable_datetime_conversion=True, **options)
        except pyreadstat.ReadstatError as error:
            if re.search("encoding|character set", str(error)):
                raise UnicodeError from None
            raise Refusal(f"{UNPARSED} ({error}). Export it again.") from None

    def attempt(encoding: str) -> Contents:
        as_declared = declares and encoding == "utf-8" and not reading.encoding
        # Latin-1 keeps every byte. pyreadstat's own conversion would drop a last byte that does not fit, unseen.
        own = {} if as_declared else {"encoding": "ISO-8859-1"}
        decode = _Decoder(None if as_declared else encoding, stated=bool(reading.encoding))
        about = parse(metadataonly=True, **own)[1]
        check_rows(about.number_rows or 0)
        stored = [column or "" for column in about.column_names]
        header = [*map(decode, stored)]
        names = {key: stored[at] for key, at in locate_columns(header, wanted).items()}
        values, full = parse(usecols=[*names.values()] or stored[:1], row_limit=MAX_ROWS + 1, **own)
        rows = len(next(iter(values.values())))
        if about.number_rows not in (None, rows):
            raise Refusal(f"its header gives {about.number_rows:,} rows, but it holds {rows:,}. Is it cut short?")
        columns = {key: _column(column, values[column], full, calendar, decode) for key, column in names.items()}
        declared: Inferred = (
            {"encoding": f"{about.file_encoding}, as declared"} if about.file_encoding and as_declared else {}
        )
        return Contents(name, header, columns, np.arange(rows) + 1, declared)

    return in_any_encoding(reading.encoding, attempt)


@dataclass
class _Decoder:
    """From the Latin-1 that stands for a text's bytes. Without an encoding, the text is decoded already."""

    encoding: str | None
    stated: bool

    def __call__(self, text: str, *, may_be_cut: bool = False) -> str:
        """Half a character at the end shows that a guessed encoding is wrong, unless the text was cut to fit."""
        if self.encoding is None:
            return text
        decoder = codecs.getincrementaldecoder(self.encoding)()
        return decoder.decode(text.encode("latin-1"), final=not (self.stated or may_be_cut))

    def label(self, text: str) -> str:
        return self(text, may_be_cut=len(text) in _LABEL_BYTES)


def _column(name: str, values: Any, about: Any, calendar: Calendar, decode: _Decoder) -> Raw:
    text = about.readstat_variable_types[name] == "string"
    array = pa.array(values, pa.string() if text else pa.float64(), from_pandas=True)
    if text and about.variable_storage_width[name]:  # pyreadstat decodes a Stata strL itself, always as UTF-8
        coded = array.dictionary_encode()
        array = pa.array([*map(decode, coded.dictionary.to_pylist())], pa.string()).take(coded.indices)
    if about.readstat_variable_types[name] == "float":
        array = array.cast(pa.float32())  # so that a Stata float of 0.1 reads as 0.1
    for pattern, per_day, origin in () if text else calendar:
        if re.fullmatch(pattern, about.original_variable_types.get(name) or "", re.IGNORECASE):
            array = dates_from(array.to_numpy(zero_copy_only=False) / per_day + origin)
            break
    labels = about.variable_value_labels.get(name, {})
    meanings = {decode(cell_text(code)): tidy(decode(str(label))) for code, label in labels.items()}
    return Raw(decode(name), array, decode.label(about.column_names_to_labels.get(name) or ""), meanings=meanings)
