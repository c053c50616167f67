"""Running text. A `str` is always shown as it is typed, in every format: markup exists only as the classes here."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import LiteralString, TypeAlias

from rmstcore.results.rows import Row

# White space but the no-break space, and the control and non-characters, which XML and PDF/A forbid.
_SPACES = re.compile(r"[^\S\u00a0]+")
_FORBIDDEN = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Inline:
    """A piece of a line. One that has no plain form cannot go into an f-string: list it beside the strings."""

    def __str__(self) -> str:
        raise TypeError(f"{type(self).__name__} cannot be part of a string; pass it as a part of its own")


Text: TypeAlias = "str | Inline | Sequence[Text]"


@dataclass(frozen=True)
class Number(Inline):
    """A result as it is printed. `Formatter` makes these."""

    text: str
    row: Row

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Joined(Inline):
    """Parts that belong together, such as an estimate and its interval."""

    parts: Sequence[Text]

    def __str__(self) -> str:
        return "".join(map(str, pieces(self.parts)))


@dataclass(frozen=True)
class Strong(Inline):
    text: Text


@dataclass(frozen=True)
class Emphasis(Inline):
    text: Text


@dataclass(frozen=True)
class Code(Inline):
    """A plan key, a column, a file name or a hash."""

    text: str


@dataclass(frozen=True)
class Math(Inline):
    """TeX of our own, never a user's. Tables and figures take Unicode (τ², χ²) instead."""

    tex: LiteralString


@dataclass(frozen=True)
class Ref(Inline):
    """Prints as "Table 3", "Figure 2" or "Section 4.1", by what has this `id`."""

    id: str
    file: str = ""  # the user's, if it was written in one


@dataclass(frozen=True)
class Reference(Inline):
    """Prints as "[2]", and puts `text` in the list of references. Those with one `key`, like `uno2014`, are one."""

    key: str
    text: str


def pieces(text: Text) -> Iterator[str | Inline]:
    """The strings and inline pieces of a text, in order."""
    if isinstance(text, Joined):
        yield from pieces(text.parts)
    elif isinstance(text, str | Inline):
        yield text
    else:
        for part in text:
            yield from pieces(part)


def leaves(text: Text) -> Iterator[str | Inline]:
    """The pieces of a text, with its styling taken off."""
    for piece in pieces(text):
        if isinstance(piece, Strong | Emphasis):
            yield from leaves(piece.text)
        else:
            yield piece


def plain(text: Text, names: dict[str, str] | None = None) -> str:
    """A text on one line, without styling or citations. `names` says how each `Ref` prints."""
    words = []
    for piece in leaves(text):
        if isinstance(piece, Ref):
            words.append((names or {}).get(piece.id, "the report"))
        elif isinstance(piece, Math):
            words.append(piece.tex)
        elif not isinstance(piece, Reference):
            words.append(piece.text if isinstance(piece, Code) else str(piece))
    return tidy("".join(words)).strip(" ")


def tidy(text: str) -> str:
    """On one line, with any control character spelt out, and no place to break "95% CI"."""
    return _FORBIDDEN.sub(lambda found: stand_in(found[0]), _SPACES.sub(" ", text)).replace("% CI", "%\u00a0CI")


def stand_in(character: str) -> str:
    """What is printed for a character that cannot be. Unlike an empty box, it keeps labels apart."""
    return f"[U+{ord(character):04X}]"


def capital(words: str) -> str:
    """Unlike `str.capitalize`, it leaves "Kaplan-Meier" and "RMST" as they are."""
    return words[:1].upper() + words[1:]


def series(items: Iterable[Text], last: str = "and") -> Joined:
    """Items as "a, b and c"."""
    parts: list[Text] = []
    for item in items:
        parts += [", ", item]
    if len(parts) > 2:
        parts[-2] = f" {last} "
    return Joined(parts[1:])
