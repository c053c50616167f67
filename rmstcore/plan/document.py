"""The plan's YAML as dicts, lists and the text that was typed, with the line of every key."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from rmstcore.errors import Refusal
from rmstcore.plan.base import Location
from rmstcore.plan.encoding import WINDOWS, garbled, marked_encoding

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000  # with every alias written out
MAX_DEPTH = 30
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INDENT = re.compile(r"^[ \t\xa0-]+", re.MULTILINE)
# In a list of horizons, `1,825` is more likely five years in days than 1 and 825.
_THOUSANDS = re.compile(r"^[^#\n]*horizons *: *\[[\d\s.,]*?(?<![\d.])([1-3]),(\d{3})\b", re.MULTILINE)
_NOTHING = ("", "~", "null")


class Malformed(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


@dataclass
class Node:
    line: int
    value: Any  # text, None, a list of nodes or a dict of them
    size: int = 1
    depth: int = 0

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value

    def child(self, key: str | int) -> "Node | None":
        if isinstance(self.value, dict):
            return self.value.get(key)
        inside = isinstance(self.value, list) and isinstance(key, int) and key < len(self.value)
        return self.value[key] if inside else None

    def line_of(self, location: Location) -> int:
        """The line of a key, or of the nearest part around it that is written."""
        child = self.child(location[0]) if location else None
        return child.line_of(location[1:]) if child else self.line


@dataclass
class YamlDocument:
    root: Node
    repeats: list[tuple[int, str]] = field(default_factory=list)  # keys given twice, as line and sentence


def read_document(path: Path) -> YamlDocument:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Refusal(f"Cannot read the plan {path}: {error.strerror}. `rmst init DIR` writes one.") from None
    if len(content) > MAX_BYTES:
        raise Refusal(f"{path} is over the limit of {MAX_BYTES:,} bytes for a plan. Is it the data file?")
    try:
        text = _decode(content)
        _refuse_thousands(text)
        return _with_any_tabs(text)
    except Malformed as fault:
        raise Refusal(f"{path}, line {fault.line}: {fault}.") from None


def _decode(content: bytes) -> str:
    marked = marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        text = content.decode(WINDOWS, "replace")
        if marked or garbled(text):
            line = content[: error.start].count(b"\n") + 1
            raise Malformed(line, "the text's encoding cannot be told; save the plan as UTF-8") from None
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    return re.sub(r"(?<=[:,-])\xa0", " ", text)  # as in text copied from a web page


def _refuse_thousands(text: str) -> None:
    if found := _THOUSANDS.search(text):
        first, rest = found.groups()
        problem = f"{first},{rest} may be one horizon or two; write {first}{rest}, or put a space after the comma"
        raise Malformed(text.count("\n", 0, found.end()) + 1, problem)


def _with_any_tabs(text: str) -> YamlDocument:
    """YAML forbids indenting by tabs. They are accepted where the width of a tab cannot change the meaning."""
    readings, faults = [], []
    for spaced in dict.fromkeys(_spaced(text, width) for width in (2, 4, 8)):
        try:
            readings.append(_parse(spaced))
        except Malformed as fault:
            faults.append(fault)
    if readings and all(other.root.plain() == readings[0].root.plain() for other in readings[1:]):
        return readings[0]
    tab = re.search(r"^ *\t", text, re.MULTILINE)
    if tab is None:
        raise faults[0]
    line = text.count("\n", 0, tab.start()) + 1
    if readings:
        raise Malformed(line, "the meaning depends on the width of a tab; indent with spaces")
    raise Malformed(faults[0].line, f"{faults[0]}. Line {line} is indented with a tab; use spaces")


def _spaced(text: str, width: int) -> str:
    return _INDENT.sub(lambda indent: indent[0].replace("\xa0", " ").expandtabs(width), text)


def _parse(text: str) -> YamlDocument:
    try:
        return _Builder(yaml.parse(text, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        start = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        advice = "Check the indentation and brackets, and quote any text that has `:`, `#`, `%` or `\\` as 'text'"
        raise Malformed(line, f"this is not valid YAML: {error.problem}{start}. {advice}") from None
    except yaml.YAMLError:
        control = re.search(r"[^\t\n -~\x85\xa0-\ufffd\U00010000-\U0010ffff]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        raise Malformed(line, "there is a control character here; a plan is plain text") from None


class _Builder:
    """Builds from the parser's events, so that no limit is passed before it is checked."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, Node] = {}
        self.repeats: list[tuple[int, str]] = []

    def document(self) -> YamlDocument:
        starts = (event for event in self.events if isinstance(event, yaml.DocumentStartEvent))
        root = self.node(next(self.events), 0) if next(starts, None) else Node(1, None)
        for _ in starts:
            if (other := self.node(next(self.events), 0)).value is not None:
                raise Malformed(other.line, "a second document starts here; a plan is one, so remove the `---`")
        return YamlDocument(root, self.repeats)

    def node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise Malformed(line, f"the alias *{event.anchor} has no complete &{event.anchor} before it")
            node = self.anchors[str(event.anchor)]
        elif event.tag not in (None, "tag:yaml.org,2002:str"):
            raise Malformed(line, f"the tag {event.tag} has no meaning in a plan; remove it, or quote the text")
        elif isinstance(event, yaml.ScalarEvent):
            if re.search(r"[\0-\b\v-\x1f]", event.value):
                raise Malformed(line, "a backslash in double quotes makes a control character here; use single quotes")
            node = Node(line, None if not event.style and event.value in _NOTHING else event.value)
        else:
            node = self.collection(event, line, depth) if depth < MAX_DEPTH else Node(line, None, depth=1)
        if depth + node.depth > MAX_DEPTH:
            raise Malformed(line, f"this is nested deeper than the limit of {MAX_DEPTH} levels")
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def collection(self, start: Any, line: int, depth: int) -> Node:
        items, size = [], 1
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            items.append(self.node(event, depth + 1))
            size += items[-1].size
            if size > MAX_VALUES:
                raise Malformed(line, f"with its aliases written out, this is over the limit of {MAX_VALUES:,} values")
        value = self.mapping(items) if isinstance(start, yaml.MappingStartEvent) else items
        return Node(line, value, size, 1 + max((item.depth for item in items), default=0))

    def mapping(self, items: list[Node]) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        own: dict[str, Node] = {}
        for key, node in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                raise Malformed(key.line, "a key must be a word; quote any text that has braces or brackets")
            name = key.value.strip()
            if name == "<<":
                for source in node.value if isinstance(node.value, list) else [node]:
                    if not isinstance(source.value, dict):
                        raise Malformed(key.line, "`<<` merges keys, so it needs an alias of something that has keys")
                    merged = source.value | merged
            elif name in own:
                self.repeats.append((key.line, f"`{name}` is given twice, first on line {own[name].line}; keep one"))
            else:
                own[name] = Node(key.line, node.value)
        return merged | own
