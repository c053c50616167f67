"""The structure of a SAS transport file, which has no end mark: a reader would take a truncated one for a short one."""

import mmap
from typing import BinaryIO

from rmstcore.errors import Refusal

CARD = 80
_HEADER = b"HEADER RECORD*******"
_CUT_SHORT = "The file is cut short or damaged; get it again, copied in binary mode."


def check_xport(file: BinaryIO) -> tuple[range, bool]:
    """The numbers of rows that the file can hold, and whether it ends just as a truncated file could."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[: len(_HEADER) + 3] != _HEADER + b"LIB":
            raise Refusal("it is not a SAS transport file. Export it with the XPORT engine or %loc2xpt.")
        if len(content) % CARD:
            raise Refusal(f"its {len(content):,} bytes are not a whole number of {CARD}-byte records. {_CUT_SHORT}")
        member, names, data = (_find(content, kind, 0) for kind in (b"MEMB", b"NAM", b"OBS"))
        if not 0 < member < names < data:
            raise Refusal(f"its headers are incomplete. {_CUT_SHORT}")
        if _find(content, b"MEMB", data) > 0:
            raise Refusal("it holds several data sets. Export each to a file of its own.")
        width = _row_width(content, member, names)
        start = data + CARD
        rows, rest = divmod(len(content) - start, width)
        if rest >= CARD or content[len(content) - rest :].strip(b" \0"):
            raise Refusal(f"it ends in the middle of row {rows + 1:,}. {_CUT_SHORT}")
        # Blank padding can be as long as several narrow rows.
        last_card = content[max(start, len(content) - CARD) :]
        padding = len(last_card) - len(last_card.rstrip(b" "))
        possible = range(-((len(content) - start - padding) // -width) if rows else 0, rows + 1)
        stated = content[data + 48 : data + 63].strip() if content[data + 20 : data + 25] == b"OBSV8" else b""
    if stated.isdigit() and int(stated) and int(stated) not in possible:
        raise Refusal(f"its header gives {int(stated):,} rows, but it holds {rows:,}. {_CUT_SHORT}")
    return possible, rest == 0 and len(possible) == 1 and not (stated.isdigit() and int(stated))


def _find(content: mmap.mmap, kind: bytes, start: int) -> int:
    at = content.find(_HEADER + kind, start)
    while at > 0 and at % CARD:
        at = content.find(_HEADER + kind, at + 1)
    return at


def _row_width(content: mmap.mmap, member: int, names: int) -> int:
    """The sum of the variables' lengths."""
    size, count = int(content[member + 74 : member + 78]), int(content[names + 53 : names + 58])
    end = names + CARD - (-size * count // CARD) * CARD
    if content[end : end + len(_HEADER)] != _HEADER:
        raise Refusal(f"it does not describe the {count} variables that its header gives. {_CUT_SHORT}")
    starts = range(names + CARD, names + CARD + size * count, size)
    return sum(int.from_bytes(content[at + 4 : at + 6]) for at in starts)
