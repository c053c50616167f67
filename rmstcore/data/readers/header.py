"""Finding the row of column names below any title, in a text file or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rmstcore.data.spelling import fold

SEARCHED = 210  # rows
_NUMBER = re.compile(r"[-+]?[0-9.,]+")


class Header(NamedTuple):
    """The better of two candidates is the greater."""

    matched: int  # how many of the wanted names it has
    width: int
    at: int


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str] | None, stated: int | None) -> Header:
    """The first row with the most wanted names. Failing that, the first row of names as wide as the table."""
    names = {fold(name) for name in wanted or []}
    hits = {cell: folded for cell in set().union(*rows) if (folded := fold(cell)) in names}
    matched = [len({hits[cell] for cell in hits.keys() & row}) for row in rows]
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    if stated:
        return (
            Header(matched[stated - 1], len(filled[stated - 1]), stated - 1)
            if stated <= len(rows)
            else Header(0, 0, stated - 1)
        )
    if any(matched):
        at = matched.index(max(matched))
        return Header(matched[at], len(filled[at]), at)
    widths = Counter(len(cells) for cells in filled if cells)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    for at, cells in enumerate(filled):
        if len(cells) >= usual and not all(map(_NUMBER.fullmatch, cells)):
            above = filled[at - 1] if at else []
            # A column of row names has no name, so the first row of data is wider than the header.
            if len(above) == usual - 1 > 1 and _has_number(cells) and not _has_number(above):
                return Header(0, usual, at - 1)
            return Header(0, usual, at)
    return Header(0, 0, 0)


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells))
