"""When two spellings are the same text. Statistical jobs use this, so it needs neither pandas nor pyarrow."""

import re
import unicodedata

WHOLE = r"(-?(?:0|[1-9][0-9]*))(?:[.,]0{1,2}|[.,]0{4,})?"  # three zeros might be a thousand
_WHOLE = re.compile(WHOLE)
PADDING = "".join(map(chr, (0, 0x200B, 0xFEFF))) + "".join(filter(str.isspace, map(chr, range(0x3001))))
_UNSEEN = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\xad\u0300-\u036f\u200b-\u200f\u2060\ufeff]")
_AROUND = " ,;'\"‘’“”"
# Only beside a letter: `1-2` is not `12`, and `HER2-` is not `HER2`.
_SEPARATORS = re.compile(r"(?<=[^\W\d])[ _.-]+(?=[^\W\d])|(?<=[^\W\d])[ _-](?=\d)|(?<=\d)[ _.-]+(?=[^\W\d])")


def tidy(text: str) -> str:
    """Without padding or repeated spaces, and with accented letters in one form."""
    return unicodedata.normalize("NFC", " ".join(text.strip(PADDING).split()))


def fold(text: str) -> str:
    return tidy(text).casefold()


def loose(label: str) -> str:
    """What is left of a label without its letter case, accents, separators, quotes and a trailing `.0` or full stop."""
    bare = _UNSEEN.sub("", unicodedata.normalize("NFKD", label)).strip(_AROUND).removesuffix(".") or label
    whole = _WHOLE.fullmatch(bare)
    return whole[1] if whole else _SEPARATORS.sub("", fold(bare))
