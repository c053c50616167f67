"""A file's bytes, unpacked if it is compressed, and its text in whichever encoding it has."""

import bz2
import gzip
import io
import lzma
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import numpy as np

from rmstcore.data.limits import MAX_LINE, check_rows, check_unpacked
from rmstcore.data.table import Contents
from rmstcore.errors import Refusal
from rmstcore.plan.encoding import WINDOWS, marked_encoding

UNPARSED = "it is cut short, is not of its format, or has a feature that is not supported"
_ZLIB = (b"\x78\x01", b"\x78\x9c", b"\x78\xda")  # those of its headers that no text starts with


class _Inflated(io.RawIOBase):
    """A zlib stream, which the standard library has no file object for."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.inflater = zlib.decompressobj()

    def read(self, size: int = -1) -> bytes:
        while not self.inflater.eof:
            packed = self.inflater.unconsumed_tail or self.file.read(1 << 16)
            if unpacked := self.inflater.decompress(packed, size):
                return unpacked
            if not packed:
                raise EOFError("the compressed data end early")
        return b""


class _Capped(io.RawIOBase):
    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk = self.stream.read(len(buffer))
        self.size += len(chunk)
        check_unpacked(self.size)
        buffer[: len(chunk)] = chunk
        return len(chunk)


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    if path.exists() and not path.is_file():
        raise Refusal("it is a folder or a device, not a file.")
    with path.open("rb") as file:
        head = file.peek(10)
        unpackers: list[tuple[bool, Any]] = [
            (head.startswith(b"\x1f\x8b"), gzip.open),
            (head.startswith(b"\xfd7zXZ"), lzma.open),
            (head.startswith(b"BZh") and head[4:10] == b"1AY&SY", bz2.open),
            (head.startswith(_ZLIB) or (path.suffix.lower() == ".dsjc" and _is_zlib(head)), _Inflated),
        ]
        unpack = next((unpacker for packed, unpacker in unpackers if packed), None)
        yield io.BufferedReader(_Capped(unpack(file)), 1 << 16) if unpack else file


def _is_zlib(head: bytes) -> bool:
    """The header of RFC 1950, for any level and window."""
    return len(head) > 1 and head[0] & 0x8F == 8 and int.from_bytes(head[:2]) % 31 == 0


@contextmanager
def open_seekable(path: Path) -> Iterator[BinaryIO]:
    """For formats that are not read from start to end. An unpacked copy has no name, and goes when it is closed."""
    with open_bytes(path) as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy


def head_of(path: Path, size: int) -> bytes:
    with open_bytes(path) as file:
        return file.read(size)


def read_text(path: Path, stated: str | None, read: Callable[[TextIO], Contents]) -> Contents:
    """Give `read` the text, with any line end as a newline. A byte-order mark overrules the plan."""
    marked = marked_encoding(head_of(path, 400))

    def attempt(encoding: str) -> Contents:
        with open_bytes(path) as file, io.TextIOWrapper(file, encoding.replace("utf-8", "utf-8-sig")) as text:
            return read(text)

    return in_any_encoding(stated.removesuffix("-sig") if stated else None, attempt, marked)


def in_any_encoding(stated: str | None, attempt: Callable[[str], Contents], marked: str | None = None) -> Contents:
    """Read as marked or stated, or else as UTF-8 and then Windows-1252."""
    known = marked or stated
    for encoding in [known] if known else ["utf-8", WINDOWS]:
        try:
            contents = attempt(encoding)
        except UnicodeError:
            continue
        if encoding != stated:
            contents.inferred.setdefault("encoding", encoding)
        return contents
    raise Refusal(
        f"its text is not valid {known or 'UTF-8 or Windows-1252'}. State its encoding in `data.read.encoding`, "
        "or export it again as UTF-8."
    )


def check_length(
    path: Path, encoding: str, mark: str, unless_after: str, spare: int = 0, *, json: bool = False
) -> None:
    """Refuse too many rows without parsing them.

    Each row has one `mark` that is outside quotation marks and not after `unless_after`. So have `spare` other lines.
    """
    count, quotes, before = -spare, 0, b"\n"
    with open_bytes(path) as file, io.TextIOWrapper(file, encoding) as text:
        for chunk in chain(iter(lambda: text.read(1 << 22), ""), "\n"):  # the last line may lack its end
            while chunk.endswith("\\") and (more := text.read(1)):
                chunk += more
            content = chunk.encode()
            if json:
                content = content.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, b" \t\n")
            codes = np.frombuffer(before + content, np.uint8)
            marks, quoted = (np.flatnonzero(codes[1:] == ord(one)) for one in (mark, '"'))
            outside = (quotes + np.searchsorted(quoted, marks)) % 2 == 0
            count += int((outside & (codes[marks] != ord(unless_after))).sum())
            quotes, before = quotes + len(quoted), codes[-1:].tobytes()
            check_rows(count)


def next_line(text: TextIO) -> str:
    line = text.readline(MAX_LINE)
    if len(line) == MAX_LINE:
        raise Refusal(f"a line is longer than the limit of {MAX_LINE:,} characters. Is this a table?")
    return line
