"""A file's bytes, unpacked if it is compressed, and its text in whichever encoding it has."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from rmstcore.data.limits import MAX_LINE, check_unpacked
from rmstcore.data.table import Contents
from rmstcore.errors import Refusal
from rmstcore.plan.encoding import WINDOWS, marked_encoding

_ZLIB = (b"\x78\x01", b"\x78\x9c", b"\x78\xda")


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
            (head.startswith(_ZLIB), _Inflated),
        ]
        unpack = next((unpacker for packed, unpacker in unpackers if packed), None)
        yield io.BufferedReader(_Capped(unpack(file)), 1 << 16) if unpack else file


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


def next_line(text: TextIO) -> str:
    line = text.readline(MAX_LINE)
    if len(line) == MAX_LINE:
        raise Refusal(f"a line is longer than the limit of {MAX_LINE:,} characters. Is this a table?")
    return line
