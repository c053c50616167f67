"""A user's own sections and template.

Their Markdown is parsed into the document's own blocks and written out again like any label. So nothing in it can
name a filter, a cell, a shortcode, a file or an address that a renderer would act on.
"""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from rmstcore.errors import listing
from rmstcore.reporting.document import Block, Bullets, Notice, Paragraph, Section, Table
from rmstcore.reporting.engines import RenderError
from rmstcore.reporting.rendering import pandoc
from rmstcore.reporting.text import Code, Emphasis, Ref, Strong, Text, plain

_DIALECT = "markdown_strict-raw_html+pipe_tables+table_captions+backtick_code_blocks+all_symbols_escapable"
_DIALECT += "+intraword_underscores+lists_without_preceding_blankline"
_PART = re.compile(r"^[ \t]*\{\{[ \t]*(\w+)[ \t]*\}\}[ \t]*\r?$", re.MULTILINE)
Node = dict[str, Any]  # of Pandoc's syntax tree


def own_blocks(path: Path, id: str) -> list[Block]:
    """The file's content. Its tables are called `<id>-1` and so on."""
    return _Reader(path, id).read(_text(path))


def arranged(template: Path, parts: Mapping[str, Sequence[Block]]) -> list[Block]:
    """The template's text, with each line like `{{methods}}` replaced by that part. Parts that it omits follow."""
    first, *rest = _PART.split(_text(template))
    reader, left = _Reader(template, "template"), dict(parts)
    blocks = reader.read(first)
    for name, text in zip(rest[::2], rest[1::2], strict=True):
        if name not in left:
            fault = "is there twice" if name in parts else f"is no part of the report. The parts are {listing(parts)}"
            raise RenderError(f"`report.template`: in {template.name}, {{{{{name}}}}} {fault}.")
        blocks += [*left.pop(name), *reader.read(text)]
    return blocks + [block for part in left.values() for block in part]


def _text(path: Path) -> str:
    try:
        return path.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise RenderError(f"{path.name} is not UTF-8 text. Save it as Markdown in UTF-8.") from None


@dataclass
class _Reader:
    path: Path
    id: str
    tables: Iterator[int] = field(default_factory=lambda: count(1))

    def read(self, markdown: str) -> list[Block]:
        if not markdown.strip():
            return []
        with tempfile.TemporaryDirectory(prefix="rmst-report-") as folder:
            Path(folder, "own.md").write_bytes(markdown.encode())
            tree = pandoc(["--sandbox", f"--from={_DIALECT}", "--to=json", "own.md"], Path(folder))
        blocks: list[Block] = []
        open_sections: list[tuple[int, list[Block]]] = [(0, blocks)]
        for node in json.loads(tree)["blocks"]:
            if node["t"] == "Header":
                level, _, title = node["c"]
                open_sections = [section for section in open_sections if section[0] < level]
                inner: list[Block] = [Paragraph("")]  # or a heading with nothing under it would be left out
                open_sections[-1][1].append(Section(self.text(title), inner))
                open_sections.append((level, inner))
            else:
                open_sections[-1][1].extend(self.blocks(node))
        return blocks

    def blocks(self, node: Node) -> list[Block]:
        match node["t"]:
            case "BulletList" | "OrderedList":
                return [self.bullets(node)]
            case "BlockQuote":
                return [Notice(self.text(node["c"]))]
            case "CodeBlock":
                return [Paragraph(Code(line)) for line in node["c"][1].splitlines() if line.strip()]
            case "Table":
                return [self.table(node)]
            case "HorizontalRule":
                return []
        return [Paragraph(self.text([node]))]

    def bullets(self, node: Node) -> Bullets:
        numbered = node["t"] == "OrderedList"
        items: list[Text | Bullets] = []
        for item in node["c"][1] if numbered else node["c"]:
            items.append(self.text([part for part in item if not part["t"].endswith("List")]))
            items += [self.bullets(part) for part in item if part["t"].endswith("List")]
        return Bullets(items, numbered)

    def table(self, node: Node) -> Table:
        _, (_, caption), columns, (_, head), bodies, _ = node["c"]
        if not (caption and head):
            raise RenderError(
                f"A table in {self.path.name} lacks its headings or its title. Tables are numbered, so put a line "
                "like `Table: Its title` below it, after an empty one."
            )
        heading, *rows = [[self.text(cell[4]) for cell in cells] for _, cells in [*head, *bodies[0][3]]]
        id = f"{self.id}-{next(self.tables)}"
        source = f"{self.path.name}, as written there"
        return Table(id, self.text(caption), heading, rows, source=source, text_columns=range(len(columns)))

    def text(self, nodes: Sequence[Node]) -> list[Text]:
        return [self.inline(node) for node in nodes]

    def inline(self, node: Node) -> Text:
        content: Any = node.get("c")
        match node["t"]:
            case "Str":
                return content
            case "Space" | "SoftBreak" | "LineBreak":
                return " "
            case "Para" | "Plain":
                return [self.text(content), " "]
            case "Strong":
                return Strong(self.text(content))
            case "Emph":
                return Emphasis(self.text(content))
            case "Code":
                return Code(content[1])
            case "Link":
                words, target = self.text(content[1]), content[2][0]
                shown: Text = Ref(target[1:], self.path.name) if target.startswith("#") else target
                return shown if plain(words) in ("", target) else [words, " (", shown, ")"]
        what = "a picture" if node["t"] == "Image" else f"a {node['t']} at that place"
        raise RenderError(
            f"{self.path.name} has {what}, which the report cannot show. "
            "Keep to headings, paragraphs, lists, quotations and tables."
        )
