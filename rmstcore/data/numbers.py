"""Reading numbers from text, with either decimal mark."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data.text import NO_NUMBER, Parsed, Texts, matches, select
from rmstcore.statistics.times import Flags, Floats

MARKS = {"point": ".", "comma": ","}
NOT_A_NUMBER = "is not a number"
_OTHER = {"point": "comma", "comma": "point"}
_SIGN = "[+−-]?"
_BLANKS = "'’ "  # group thousands under either mark
_EITHER_WAY = rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}"
_KEY = "`data.read.decimal`"
AMBIGUOUS = f"is ambiguous, as its mark may be decimal or may group thousands; set {_KEY} to point or comma"


def parse_numbers(texts: Texts, counts: Floats, stated: str | None, *, semicolons: bool, elsewhere: str = "") -> Parsed:
    """`counts` says how often each text occurs, and `elsewhere` is a mark that the file's other columns show.

    Without such evidence `1,234` is ambiguous, and so is `1.234` in a file of semicolons.
    """
    missing = matches(texts, NO_NUMBER)
    fits = {mark: matches(texts, _pattern(mark)) for mark in MARKS}
    doubtful = matches(texts, _EITHER_WAY)
    votes = {mark: counts[fits[mark] & ~fits[_OTHER[mark]]].sum() + (mark == elsewhere) for mark in MARKS}
    mark = stated or ("comma" if votes["comma"] > votes["point"] else "point")

    ambiguous = np.zeros(len(texts), bool)
    if not stated and doubtful.any():
        grouped = matches(texts, f".*{re.escape(MARKS[_OTHER[mark]])}.*") & fits[mark]
        if not (grouped & ~doubtful).any():  # nothing like 1,234.5 shows that this column groups thousands
            ambiguous = doubtful if semicolons and not votes[mark] else doubtful & grouped
    good = fits[mark] & ~ambiguous
    values = np.full(len(texts), np.nan)
    values[good] = _convert(select(texts, good), mark)

    infinite = np.isinf(values) | matches(texts, f"{_SIGN}(inf|infinity|∞)")
    values[infinite] = np.nan
    foreign = fits[_OTHER[mark]] & ~fits[mark]
    problems = {
        AMBIGUOUS: ambiguous,
        f"has a decimal {_OTHER[mark]}, but the column is read with a decimal {mark} ({_KEY})": foreign,
        "is infinite": infinite,
        NOT_A_NUMBER: ~(fits[mark] | missing | foreign | infinite),
    }
    return Parsed(values, missing, problems, {"decimal": mark} if votes[mark] and not stated else {})


def looks_numeric(parsed: Parsed) -> Flags:
    """Whether each text was meant as a number, be it a valid one or not."""
    return ~(parsed.missing | parsed.problems[NOT_A_NUMBER])


def _pattern(mark: str) -> str:
    point = re.escape(MARKS[mark])
    plain = rf"(\d+({point}\d*)?|{point}\d+)(e[+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}([{MARKS[_OTHER[mark]]}{_BLANKS}]\d{{3}})+({point}\d*)?"
    return f"{_SIGN}({plain}|{grouped})"


def _convert(texts: Texts, mark: str) -> Floats:
    """Arrow rounds correctly, so a number reads as it does in R and SAS."""
    if matches(texts, r".*[^0-9.e-].*" if mark == "point" else ".+").any():
        texts = pc.replace_substring_regex(texts, rf"^\+|[{MARKS[_OTHER[mark]]}{_BLANKS}]", "")
        texts = pc.replace_substring(pc.replace_substring(texts, "−", "-"), MARKS[mark], ".")
    return pc.cast(texts, pa.float64()).to_numpy() + 0.0  # no negative zero
