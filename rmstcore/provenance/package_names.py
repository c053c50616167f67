"""The names in a package: lower case, with one extension to a file and none to a folder."""

import re
from collections.abc import Collection
from itertools import count
from pathlib import PurePosixPath

_SAS_LENGTHS = {"xpt": 8, "sas7bdat": 32}  # of a data set's name, which also takes no hyphen and no leading digit
_LENGTH = 40
_KNOWN_BY_CONTENT = ("", "csv", "tsv", "txt", "xpt")  # so a compressed one reads alike without that extension


def plain_name(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LENGTH].strip("-") or "file"


def file_name(written: str, taken: Collection[str], number: int | None = None) -> str:
    """A name that is not `taken`, for a file that a plan names. It ends in `number`, or a higher one, if given."""
    stem, ending = _parts(written)
    length = _SAS_LENGTHS.get(ending, _LENGTH)
    if ending in _SAS_LENGTHS:
        joined = stem.replace("-", "")
        adam = re.search(r"\bad[a-z0-9]+", stem) if len(joined) > length else None
        stem = adam[0] if adam else joined if joined[0].isalpha() else f"d{joined}"
    if number is None and (name := f"{stem[:length]}.{ending}") not in taken:
        return name
    names = (f"{stem[: length - len(str(next_one))]}{next_one}.{ending}" for next_one in count(number or 2))
    return next(name for name in names if name not in taken)


def _parts(written: str) -> tuple[str, str]:
    path, packing = PurePosixPath(written.lower()), ""
    if path.suffix in (".gz", ".bz2", ".xz"):
        path, packing = PurePosixPath(path.stem), path.suffix[1:]
    ending = re.sub(r"[^a-z0-9]", "", path.suffix)[:8]
    if packing and ending in _KNOWN_BY_CONTENT:
        ending = packing
    return plain_name(path.stem), "txt" if ending in ("", "md", "markdown", "qmd", "css") else ending
