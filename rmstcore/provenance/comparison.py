"""Whether a reproduced file is the one that was sealed."""

import math
import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from rmstcore.files import sha256

TOLERANCE = 1e-9  # of max(1, |value|): room for another processor or BLAS, far below any printed digit
SAME, CLOSE, DIFFERENT = "same bytes", "equal within tolerance", "different"

# A whole CSV field or JSON value. Digits within a label, an ID or a hash must match exactly.
_NUMBER = re.compile(r'("(?:[^"\\]|\\.)*")|(?<![^\s,\[])(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(?![^\s,\]])')


@dataclass(frozen=True)
class Likeness:
    verdict: str
    detail: str = ""


def likeness(sealed: Path, reproduced: Path) -> Likeness:
    if not (sealed.is_file() and reproduced.is_file()):
        return Likeness(DIFFERENT, "not reproduced" if sealed.is_file() else "only in the rerun")
    if sha256(sealed) == sha256(reproduced):
        return Likeness(SAME)
    largest = _largest_difference(sealed, reproduced) if sealed.suffix in (".csv", ".json") else None
    if largest is None:
        return Likeness(DIFFERENT)
    return Likeness(CLOSE if largest <= TOLERANCE else DIFFERENT, f"largest difference {largest:.2g}")


def _largest_difference(first: Path, second: Path) -> float | None:
    """None where the files differ in more than their numbers."""
    largest = 0.0
    with first.open(encoding="utf-8", errors="replace") as one, second.open(encoding="utf-8", errors="replace") as two:
        for lines in zip_longest(one, two, fillvalue=""):
            if lines[0] == lines[1]:
                continue
            old, new = (_NUMBER.split(line) for line in lines)  # text, quoted text, number, text, ...
            if old[::3] != new[::3] or old[1::3] != new[1::3]:
                return None
            for before, after in zip(old[2::3], new[2::3], strict=True):
                if before != after:
                    gap = abs(float(before) - float(after)) / max(1, abs(float(before)))
                    largest = max(largest, gap if math.isfinite(gap) else math.inf)
    return largest
