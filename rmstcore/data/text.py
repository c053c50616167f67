"""What the parsers share: raw values as Arrow text, and the outcome of reading them."""

import json
import re
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rmstcore.errors import escaped
from rmstcore.statistics.times import Flags, Floats

Texts: TypeAlias = Any  # a pyarrow.StringArray without nulls

# How R, SAS, Stata, pandas, Excel and SQL write a missing number, in lower case.
NO_NUMBER = r"|\.|\.[a-z_]|na|nan|nat|n/a|<na>|#n/a|#null!|null"


@dataclass
class Parsed:
    """For each distinct text, its value: NaN where it is missing or has a problem."""

    values: Floats
    missing: Flags
    problems: dict[str, Flags] = field(default_factory=dict)
    inferred: dict[str, str] = field(default_factory=dict)


def matches(texts: Texts, pattern: str) -> Flags:
    """Whether the whole of each text fits the pattern, in any letter case."""
    return pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True).to_numpy(zero_copy_only=False)


def select(texts: Texts, chosen: NDArray[Any]) -> Texts:
    return texts.filter(pa.array(chosen)) if chosen.dtype == np.bool_ else texts.take(pa.array(chosen))


def yaml_text(text: str) -> str:
    """A user's text as it must be typed in a plan, be it as a key, as a value or within brackets."""
    if re.fullmatch(r"\w[\w./-]*( [\w./-]+)*", text) and text.lower() != "null":
        return text
    return "'" + text.replace("'", "''") + "'" if text.isprintable() else json.dumps(text)


def printable(text: str, most: int = 60) -> str:
    """A user's text, fit for one line of a message."""
    return escaped(text[:most]) + ("..." if len(text) > most else "")
