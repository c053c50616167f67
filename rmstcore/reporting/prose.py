"""The Markdown of our own templates as a document's blocks. It reads only what `reports/README.md` lists."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Any

import yaml
from markupsafe import Markup

from rmstcore.files import bundled
from rmstcore.reporting.document import Block, Bullets, Facts, Formula, Notice, Paragraph, Section
from rmstcore.reporting.text import Code, Emphasis, Inline, Math, Number, Ref, Reference, Strong, Text, pieces, plain

_SLOT = r"\ue000(?P<slot>\d+)\ue001"
_INLINE = re.compile(
    rf"{_SLOT}|\\(?P<literal>[*`$@])|\*\*(?P<strong>.+?)\*\*|\*(?P<emphasis>.+?)\*|`(?P<code>.+?)`|\$(?P<math>[^$\ue000]+)\$"
    r"|\[@(?P<citation>\w+)\]|@(?:tbl|fig|sec)-(?P<ref>\w+(?:-\w+)*)|(?P<space>&nbsp;)",
    re.DOTALL,
)
_MARKS = re.compile(rf"\$\$[^$\ue000]+\$\$|{_INLINE.pattern}|(?P<open>[*`$]|\[@)", re.DOTALL)
_HEADING = re.compile(r"(#+) (.+?)(?: \{#sec-(\S+)\})?", re.DOTALL)
_SPACES = re.compile(r"[ \n]+")


def slot(number: int) -> str:
    """What stands in the Markdown for the value with this number."""
    return f"\ue000{number}\ue001"


@cache
def _bibliography() -> dict[str, str]:
    return yaml.safe_load(bundled("reports/references.yaml").read_bytes())


def mistakes(markdown: str, start: int = 0) -> Iterator[tuple[int, str]]:
    """Each piece of markup that cannot be read, with its place, counted from `start`."""
    for paragraph in re.finditer(r"(?:.*\S.*\n?)+", markdown):
        for found in _MARKS.finditer(paragraph[0]):
            name, place = str(found.lastgroup), start + paragraph.start() + found.start()
            if name in ("strong", "emphasis"):
                yield from mistakes(found[name], place)
            elif name == "citation" and found[name] not in _bibliography():
                yield place, f"{found[0]} is not in reports/references.yaml"
            elif name == "open" and found[0] == "[@":
                yield place, "a citation is written [@key], with one key in each pair of brackets"
            elif name == "open":
                holds = ", or its formula holds a value" * (found[0] == "$")
                yield place, f"a {found[0]} is not closed in its paragraph{holds}. To print one, write \\{found[0]}"


@dataclass(frozen=True)
class ProseReader:
    values: Sequence[Any]  # by the number of their slot
    scope: Callable[[str], str]

    def blocks(self, markdown: str) -> list[Block]:
        blocks: list[Block] = []
        open_sections = [(0, blocks)]
        for chunk in filter(None, map(str.strip, re.split(r"\n[ \t]*\n", markdown))):
            if heading := _HEADING.fullmatch(chunk):
                level, inner = len(heading[1]), list[Block]()
                open_sections = [section for section in open_sections if section[0] < level]
                id = self.scope(plain(self.text(heading[3]))) if heading[3] else ""
                open_sections[-1][1].append(Section(self.text(heading[2]), inner, id))
                open_sections.append((level, inner))
            else:
                self._add(open_sections[-1][1], chunk)
        return blocks

    def _add(self, blocks: list[Block], chunk: str) -> None:
        """`chunk` is the lines between two empty ones."""
        name, is_fact, value = chunk.partition("\n: ")
        if (given := self._given_blocks(chunk)) is not None:
            blocks += given
        elif formula := re.fullmatch(r"\$\$([^\ue000]+)\$\$", chunk):
            blocks.append(Formula(formula[1].strip()))
        elif notice := re.fullmatch(r"::: notice\n(.*):::", chunk, re.DOTALL):
            blocks.append(Notice(self.text(notice[1])))
        elif chunk.startswith("- "):
            blocks.append(Bullets([self.text(item) for item in chunk[2:].split("\n- ")]))
        elif is_fact and blocks and isinstance(before := blocks[-1], Facts):
            blocks[-1] = Facts([*before.items, (self.text(name), self.text(value))])
        elif is_fact:
            blocks.append(Facts([(self.text(name), self.text(value))]))
        elif text := self.text(chunk):
            blocks.append(Paragraph(text))

    def _given_blocks(self, chunk: str) -> list[Block] | None:
        """The tables, figures and other blocks, if the chunk has nothing but their slots."""
        if re.sub(_SLOT, "", chunk).strip():
            return None
        values = [self.values[int(number)] for number in re.findall(_SLOT, chunk)]
        found = [one for value in values for one in (value if isinstance(value, list | tuple) else [value])]
        return found if all(isinstance(one, Block) for one in found) else None

    def text(self, markdown: str) -> list[Text]:
        """With the words between two pieces of markup as one string."""
        joined: list[Text] = []
        for are_words, group in groupby(self._pieces(markdown), lambda piece: isinstance(piece, str | Number)):
            run = list(group)
            joined += [_SPACES.sub(" ", "".join(map(str, run)))] if are_words else run
        if joined and isinstance(joined[0], str):
            joined[0] = joined[0].lstrip(" ")
        if joined and isinstance(joined[-1], str):
            joined[-1] = joined[-1].rstrip(" ")
        return [piece for piece in joined if piece != ""]

    def _pieces(self, markdown: str) -> Iterator[str | Inline]:
        end = 0
        for found in _INLINE.finditer(markdown):
            yield markdown[end : found.start()]
            yield from self._markup(str(found.lastgroup), found[str(found.lastgroup)])
            end = found.end()
        yield markdown[end:]

    def _markup(self, name: str, content: str) -> Iterator[str | Inline]:
        match name:
            case "slot":
                value = self.values[int(content)]
                for piece in pieces(str(value) if type(value) is int else value):
                    yield from self._pieces(str(piece)) if isinstance(piece, Markup) else [piece]
            case "strong":
                yield Strong(self.text(content))
            case "emphasis":
                yield Emphasis(self.text(content))
            case "code":
                yield Code(plain(self.text(re.sub(r"[*$@]", r"\\\g<0>", content))))
            case "math":
                yield Math(content)
            case "citation":
                yield Reference(content, _bibliography()[content])
            case "ref":
                yield Ref(self.scope(content))
            case "literal":
                yield content
            case "space":
                yield "\u00a0"
