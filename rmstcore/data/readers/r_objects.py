"""R's serialisation, versions 2 and 3, as `saveRDS` and `save` write it.

Vectors, lists and their attributes are kept. Functions, environments and the like are stepped over, so nothing is
ever run. A vector stays a view of the file's bytes until its values are asked for.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rmstcore.data.limits import check_rows
from rmstcore.errors import Refusal

# R's numbers for its types, and for the marks that only a file has.
SYMBOL, PAIRS, ENVIRONMENT, CALL, CHARACTERS, LOGICAL, INTEGER, DOUBLE, COMPLEX = 1, 2, 4, 6, 9, 10, 13, 14, 15
STRINGS, LIST, EXPRESSIONS, BYTECODE, POINTER, WEAK, RAW, S4 = 16, 19, 20, 21, 22, 23, 24, 25
_ALTREP, _PAIRS_WITH_ATTRIBUTES, _CALL_WITH_ATTRIBUTES, _SHARED_USE, _SHARED, _REFERENCE = 238, 239, 240, 243, 244, 255
_LINKED = (PAIRS, 3, 5, CALL, 17)  # also functions, promises and `...`
_PRIMITIVES = (7, 8)
_NAMED_ENVIRONMENTS = (247, 248, 249)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)  # NULL, the global environment and so on
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10

NA_INTEGER = -(2**31)
_START = re.compile(rb"(RD[XAB][23]\r?\n)?([XAB])\r?\n")
_STRING = rb"\0..\x09....[^\0]*+"  # flags, length and text. No text has a zero byte, and the next flags start with one
_UNMARKED = bytes(8)


@dataclass
class RObject:
    """`values` gives numbers as an array, and strings each with the 8 bytes of their flags and length in front."""

    type: int
    values: Callable[[], Any] = list
    attributes: dict[str, "RObject"] = field(default_factory=dict)
    name: str = ""  # of a symbol
    pairs: list[tuple[str, "RObject"]] = field(default_factory=list)  # of a pair list, ending with its tail


@dataclass
class Saved:
    objects: dict[str, RObject]  # the one object of an .rds file has no name
    encoding: str  # of the R session, where the file says


def parse(data: bytes, *, limit_rows: bool = False) -> Saved:
    """With `limit_rows`, any vector past the limit is refused as soon as its length is read."""
    start = _START.match(data)
    if not start:
        raise Refusal("it is not in a format of R's that can be read. Save it again with saveRDS(x, file).")
    workspace, form = start.groups()
    stream = {b"X": _Portable, b"A": _Text, b"B": _Binary}[form](data, start.end())
    version, _, _ = stream.integers(3)
    if version not in (2, 3):
        raise Refusal(f"it has version {version} of R's format. Save it again with saveRDS(x, file, version = 3).")
    encoding = stream.text(stream.integer()).decode() if version == 3 else ""
    try:
        top = _Parser(stream, limit_rows and not workspace).item()
    except RecursionError:
        raise Refusal("it holds objects that are nested too deeply. Save the data frame alone.") from None
    return Saved(dict(top.pairs[:-1]) if workspace else {"": top}, encoding)


def check_first_column(head: bytes) -> None:
    """Refuse an .rds file past the limit of rows by its first bytes, before the rest is unpacked."""
    with suppress(EOFError):
        parse(head, limit_rows=True)


class _Binary:
    """In the byte order of today's machines, as with `xdr = FALSE`."""

    order = "<"

    def __init__(self, data: bytes, at: int) -> None:
        self.data, self.at = data, at

    def skip(self, size: int) -> int:
        if not 0 <= size <= len(self.data) - self.at:
            raise EOFError("the data end early")
        self.at += size
        return self.at - size

    def text(self, size: int) -> bytes:
        return self.data[self.skip(size) : self.at]

    def raw(self, count: int) -> None:
        self.skip(count)

    def integers(self, count: int) -> Any:
        return np.frombuffer(self.data, f"{self.order}i4", count, self.skip(4 * count))

    def doubles(self, count: int) -> Any:
        return np.frombuffer(self.data, f"{self.order}f8", count, self.skip(8 * count))

    def integer(self) -> int:
        return int(self.integers(1)[0])

    def string(self) -> bytes:
        flags, size = self.integer(), self.integer()
        if flags & 255 != CHARACTERS:
            raise ValueError("a string is expected")
        return flags.to_bytes(4) + bytes(4) + (b"" if size == -1 else self.text(size))

    def strings(self, count: int) -> Callable[[], list[bytes]]:
        return [self.string() for _ in range(count)].copy


class _Portable(_Binary):
    """R's default. A regular expression steps over strings many times faster than a loop."""

    order = ">"

    def strings(self, count: int) -> Callable[[], list[bytes]]:
        if count < 2:
            return super().strings(count)
        found = re.compile(rb"(?s:%b){%d}+" % (_STRING, count - 1)).match(self.data, self.at)
        if not found:
            raise EOFError("the strings end early")
        self.at = found.end()
        last = self.string()  # by its length, as anything may follow it
        return lambda: [*re.compile(_STRING, re.DOTALL).findall(self.data, *found.span()), last]


class _Text(_Binary):
    """A value on each line, as with `ascii = TRUE`."""

    def line(self) -> bytes:
        return self.data[self.skip(self.data.find(b"\n", self.at) - self.at + 1 or -1) : self.at].rstrip()

    def text(self, size: int) -> bytes:
        return self.line().replace(rb"\?", b"?").decode("unicode_escape").encode("latin-1")

    def raw(self, count: int) -> None:
        for _ in range(count):
            self.line()

    def integers(self, count: int) -> Any:
        lines = (self.line() for _ in range(count))
        return np.array([NA_INTEGER if line == b"NA" else int(line) for line in lines], np.int32)

    def doubles(self, count: int) -> Any:
        lines = (self.line().decode().replace("NA", "nan") for _ in range(count))
        return np.array([float.fromhex(line) if "x" in line else float(line) for line in lines])


class _Parser:
    def __init__(self, stream: _Binary, limit_rows: bool) -> None:
        self.stream, self.limit_rows = stream, limit_rows
        self.seen: list[RObject] = []  # what a reference can point to

    def item(self, flags: int | None = None) -> RObject:
        flags = self.stream.integer() if flags is None else flags
        kind = flags & 255
        if kind == _REFERENCE:
            return self.seen[(flags >> 8 or self.stream.integer()) - 1]
        if kind in _LINKED:
            return self._linked(flags)
        if kind == _ALTREP:
            return self._compact(self.item(), self.item(), self.item())
        found = RObject(kind)
        if kind in (SYMBOL, ENVIRONMENT, POINTER, WEAK, *_NAMED_ENVIRONMENTS):
            self.seen.append(found)
        if kind == SYMBOL:
            found.name = self.stream.string()[8:].decode(errors="replace")
        elif kind in (LOGICAL, INTEGER, DOUBLE):
            numbers = (self.stream.doubles if kind == DOUBLE else self.stream.integers)(self._length())
            found.values = lambda: numbers.astype(numbers.dtype.newbyteorder("="))
        elif kind == STRINGS:
            found.values = self.stream.strings(self._length())
        elif kind in (LIST, EXPRESSIONS):
            found.values = self._elements(self._length()).copy
        else:
            self._skip(kind)
        if flags & _HAS_ATTRIBUTES:
            found.attributes = dict(self.item().pairs)
        return found

    def _length(self) -> int:
        length = self.stream.integer()
        if length == -1:
            length = (self.stream.integer() << 32) + self.stream.integer() % 2**32
        return self._limited(length)

    def _limited(self, length: int) -> int:
        if self.limit_rows:
            check_rows(length)
        return length

    def _elements(self, count: int) -> list[RObject]:
        elements = []
        for _ in range(count):
            elements.append(self.item())
            self.limit_rows = False  # a later column may be a matrix, which is longer than its rows
        return elements

    def _linked(self, flags: int) -> RObject:
        found = RObject(flags & 255)
        while flags & 255 in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            found.pairs.append((self.item().name if flags & _HAS_TAG else "", self.item()))
            flags = self.stream.integer()
        found.pairs.append(("", self.item(flags)))
        return found

    def _compact(self, about: RObject, state: RObject, attributes: RObject) -> RObject:
        """ALTREP: a vector that is stored as a recipe. One of a package's own has no values here."""
        recipe, found = about.pairs[0][1].name, RObject(_ALTREP, attributes=dict(attributes.pairs))
        if recipe in ("compact_intseq", "compact_realseq"):
            length, first, step = state.values()
            self._limited(int(length))

            def sequence() -> Any:
                check_rows(int(length))
                return (first + step * np.arange(length)).astype(np.int32 if found.type == INTEGER else np.float64)

            found.type, found.values = INTEGER if recipe == "compact_intseq" else DOUBLE, sequence
        elif recipe.startswith("wrap_"):
            found.type, found.values = state.pairs[0][1].type, state.pairs[0][1].values
        elif recipe == "deferred_string":
            (_, numbers), (_, penalty) = state.pairs
            found.type = STRINGS
            found.values = lambda: _as_character(numbers.values().tolist(), int(penalty.values()[0]))
        return found

    def _skip(self, kind: int) -> None:
        stream = self.stream
        if kind == ENVIRONMENT:
            stream.integer()
            self._elements(4)
        elif kind == POINTER:
            self._elements(2)
        elif kind in _NAMED_ENVIRONMENTS:
            stream.strings(int(stream.integers(2)[1]))
        elif kind in _PRIMITIVES or kind == CHARACTERS:
            if (size := stream.integer()) != -1:
                stream.text(size)
        elif kind == COMPLEX:
            stream.doubles(2 * self._length())
        elif kind == RAW:
            stream.raw(self._length())
        elif kind == BYTECODE:
            stream.integer()
            self._skip_compiled(BYTECODE)
        elif kind not in (WEAK, S4, *_CONSTANTS):
            raise ValueError(f"R has no type {kind}")

    def _skip_compiled(self, kind: int) -> None:
        """Byte code, or one of its constants."""
        while kind in (_SHARED, PAIRS, CALL, _PAIRS_WITH_ATTRIBUTES, _CALL_WITH_ATTRIBUTES):
            kind = self.stream.integers(2)[1] if kind == _SHARED else kind
            self._elements(1 if kind in (PAIRS, CALL) else 2)  # any attributes, and the tag
            self._skip_compiled(self.stream.integer())
            kind = self.stream.integer()
        if kind == _SHARED_USE:
            self.stream.integer()
            return
        self.item()
        for _ in range(self.stream.integer() if kind == BYTECODE else 0):
            self._skip_compiled(self.stream.integer())


def _as_character(numbers: list[Any], penalty: int) -> list[bytes]:
    """As R's function: 15 digits, and an exponent where that is shorter by more than the option `scipen`."""

    def text(number: float) -> str:
        if isinstance(number, int):
            return "" if number == NA_INTEGER else str(number)
        if not np.isfinite(number):
            return "" if np.isnan(number) else "Inf" if number > 0 else "-Inf"
        rounded = float(f"{number:.15g}") + 0.0
        fixed = f"{number + 0.0:.0f}" if rounded.is_integer() else np.format_float_positional(rounded)
        scientific = np.format_float_scientific(rounded, trim="-")
        return fixed if len(fixed) <= len(scientific) + penalty else scientific

    return [_UNMARKED + text(number).encode() for number in numbers]
