"""Telling a text's encoding from its bytes, for the plan and for data files."""

import codecs
import re

WINDOWS = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has single accented letters. Runs of them, or UTF-8's lead bytes, betray another encoding.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3}|[ÂÃ][^\x00-\x7f]|[\x80-\x9f\ufffd]")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:400:2], head[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return name
    return None


def garbled(text: str) -> bool:
    """Whether text that was decoded as Windows-1252 was probably written in something else."""
    return _GARBLED.search(text) is not None
