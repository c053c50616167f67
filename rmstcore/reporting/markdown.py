"""A document as `report.qmd`, in the part of Quarto's Markdown that the embedded engine renders alike.

It names no filter and has no raw code. Divs and spans only mark what a thing is: an engine that ignored them all would
print the same words, plainly. Their look comes from the files in `reports/style/`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from string import Template

from rmstcore.files import bundled
from rmstcore.reporting import layout
from rmstcore.reporting.charts import ForestChart, GraphChart, LineChart, Subhead
from rmstcore.reporting.document import (
    Block,
    Bullets,
    Document,
    Facts,
    Figure,
    Formula,
    Notice,
    Paragraph,
    Section,
    Style,
    Table,
    walk,
)
from rmstcore.reporting.escaping import escape
from rmstcore.reporting.numbering import Numbering
from rmstcore.reporting.text import Code, Emphasis, Math, Ref, Reference, Strong, Text, pieces, plain

STYLE = "report.style"  # the folder, beside report.qmd, of the files that it names
_ROOM, _SMALL_ROOM = 110, 124  # digits across a table in its usual type, and in a smaller one
_FEWEST_ENTRIES = 6  # that deserve a contents list
_MOST_ROWS_IN_PLACE = 16  # of a forest plot, beyond which it may float to the next page
_NAME = re.compile(r"\w+(?:[-./]\w+)*/?")  # which is safe between backticks


def _description(text: str) -> str:
    """Alternative text as an attribute. Nothing can be escaped there, so it keeps only what is never markup."""
    words = re.sub(r"[^\w.,:()%=/-]+", " ", plain(text)).strip()
    return f'fig-alt="{words}"'


def _front_matter(style: Style) -> str:
    paper = layout.PAPERS[style.paper]
    fonts = "\n    font-paths: [fonts, inputs/report, ../inputs/report]" if style.fonts else ""
    keys = Template(bundled("reports/style/front-matter.yaml").read_text("utf-8"))
    return f"---\n{keys.substitute(style=STYLE, paper=paper.typst, margin=paper.margin, font_paths=fonts)}---"


def _div(kinds: str, *content: str) -> str:
    """HTML knows it by its classes, from which `layout.lua` makes a label for Typst and a style for Word."""
    names = [f"rmst-{name}" for name in kinds.split()]
    mark = names[0] if len(names) == 1 else f"{{.{' .'.join(names)}}}"
    body = "\n\n".join(filter(None, content))
    return f"::: {mark}\n{body}\n:::"


def write_qmd(document: Document, numbering: Numbering, pictures: Mapping[str, Sequence[str]], logo: str) -> str:
    """`pictures` has each figure's files, and `logo` the logo's if there is one, as paths from the report."""
    writer = _Writer(numbering, pictures)
    titles = [
        _div("logo", f"![]({logo}){{height=0.6in {_description('Logo')}}}") if logo else "",
        _div("label", escape(document.label)) if document.label else "",
        _div("title", escape(document.title)),
        _div("subtitle", escape(document.subtitle)) if document.subtitle else "",
    ]
    references = [
        _div("reference", f"[\\[{number}\\]]{{#ref{number}}} {escape(reference.text)}")
        for number, reference in enumerate(numbering.references.values(), 1)
    ]
    chunks = [
        _front_matter(document.style),
        *titles,
        writer.blocks(document.front, 1, numbered=False),
        writer.contents(document.front, document.blocks),
        writer.blocks(document.blocks, 1, numbered=True),
        *(["# References {#references .unnumbered}", *references] if references else []),
    ]
    return "\n\n".join(filter(None, chunks)) + "\n"


def _length(table: Table, widths: Sequence[float]) -> str:
    """A short table is kept whole, a long one splits between rows, and a tall row may itself split."""
    depths = [
        max(layout.span(plain(cell)) // width + 1 for cell, width in zip(row, widths, strict=True))
        for row in layout.body(table)
    ]
    if max(depths, default=0) > 12:
        return " long tall"
    return " whole" if sum(depths) + len(table.rows) - len(depths) <= 12 else " long"


@dataclass(frozen=True)
class _Writer:
    numbering: Numbering
    pictures: Mapping[str, Sequence[str]]

    def inline(self, text: Text, *, styled: bool = False) -> str:
        """`styled` text is within bold or italics."""
        written, words = "", ""
        for piece in pieces(text):
            if isinstance(piece, Strong | Emphasis | Code | Math | Ref | Reference):
                written += escape(words, before=written)
                written += self._markup(piece, crowded=styled or written.endswith(("*", "`")))
                words = ""
            else:
                words += str(piece)
        return (written + escape(words, before=written)).strip(" ")

    def _markup(self, piece: Strong | Emphasis | Code | Math | Ref | Reference, crowded: bool) -> str:
        """Where it is `crowded` by other markup, a span keeps its stars or backticks from joining the other's."""
        match piece:
            case Strong(text) | Emphasis(text):
                stars, inner = "**" if isinstance(piece, Strong) else "*", self.inline(text, styled=True)
                after = " " if plain([text, "."]).endswith(" .") else ""
                marked = f"{stars}{inner}{stars}"
                return (f"[{marked}]{{.t}}" if crowded else marked) + after if inner else ""
            case Code(text):
                is_name = _NAME.fullmatch(text) and not crowded and "{" not in escape(text)
                return f"`{text}`" if is_name else f"[{escape(text)}]{{.rmst-code}}"
            case Math(tex):
                return f"${tex.strip()}$"
            case Ref(id):
                return f"@{self.numbering.anchors[id]}"
            case Reference():
                number = self.numbering.citation(piece)
                return f"[[{number}]](#ref{number})"

    def blocks(self, blocks: Sequence[Block], level: int, *, numbered: bool) -> str:
        written = []
        for at, (block, following) in enumerate(zip_longest(blocks, blocks[1:])):
            # A figure that does not fit may give way to what follows, unless it opens its section.
            if isinstance(block, Figure) and (at > 0 or not numbered):
                text = self._figure(block, floats=True)
            else:
                text = self._block(block, level, numbered)
            # A tall figure could not share its page with the words that lead to it.
            low = isinstance(following, Figure) and isinstance(following.chart, LineChart | GraphChart)
            leads = isinstance(block, Paragraph) and (low or isinstance(following, Bullets | Formula | Facts | Table))
            written.append(_div("lead", text) if leads else text)
        return "\n\n".join(written)

    def _block(self, block: Block, level: int, numbered: bool) -> str:
        match block:
            case Section(title, blocks, id):
                mark = f"#{self.numbering.anchors[id]}" if numbered else ".unnumbered .unlisted"
                heading = f"{'#' * min(level, 5)} {self.inline(title)} {{{mark}}}"
                return f"{heading}\n\n{self.blocks(blocks, level + 1, numbered=numbered)}"
            case Paragraph(text):
                return self.inline(text)
            case Notice(text):
                return _div("notice", self.inline(text))
            case Bullets():
                return _div("list", "\n".join(self._items(block)))
            case Facts(items):
                return _div(
                    "facts", *(f"{self.inline(name)}\n:   {self.inline(value) or '–'}" for name, value in items)
                )
            case Formula(tex):
                return f"$${' '.join(tex.split())}$$"
            case Table():
                return self._table(block)
            case Figure():
                return self._figure(block, floats=False)

    def _items(self, bullets: Bullets) -> list[str]:
        lines = []
        for item in bullets.items:
            if isinstance(item, Bullets):
                lines += ["    " + line for line in self._items(item)]
            else:
                lines.append(("1.  " if bullets.numbered else "-   ") + self.inline(item))
        return lines

    def _table(self, table: Table) -> str:
        # Type gets smaller before intervals go below their estimates.
        stacked = layout.need(table) > _SMALL_ROOM
        small = layout.need(table, stacked) > _ROOM
        widths = layout.column_widths(table, _SMALL_ROOM if small else _ROOM, stacked)
        # Pandoc takes the columns' widths from these dashes.
        dashes = ["-" * max(round(2 * width) - 1, 2) for width in widths]
        rule = [f":{line}" if at in table.text_columns else f"{line}:" for at, line in enumerate(dashes)]
        lines, indent = [[self.inline(column) for column in table.columns], rule], False
        for row in table.rows:
            if isinstance(row, Subhead):
                heading = self.inline(row.text, styled=True)
                indent = bool(heading)
                lines += [[f"[**{heading}**]{{.rmst-subhead}}", *[""] * (len(rule) - 1)]] if heading else []
            else:
                texts = [self._cell(cell, at not in table.text_columns, stacked) for at, cell in enumerate(row)]
                lines.append(["\u2003" * indent + texts[0], *texts[1:]])
        scope = f"[.]{{.rmst-stop}} [{escape(text)}]{{.rmst-scope}}" if (text := layout.scope(table)) else ""
        return _div(
            "table" + " wide" * small + _length(table, widths),
            "\n".join(f"| {' | '.join(line)} |" for line in lines),
            f": {self.inline(table.title)}{scope} {{#{self.numbering.anchors[table.id]}}}",
            self._notes(layout.footnotes(table)),
        )

    def _cell(self, cell: Text, numeric: bool, stacked: bool) -> str:
        text = self.inline(cell)
        if numeric and stacked:
            text = re.sub(r"(?<=\d) (\([^()]*\))$", r" [\1]{.rmst-below}", text)
        return text.replace(" to ", "\u00a0to\u00a0") if numeric else text

    def _notes(self, notes: Sequence[Text]) -> str:
        return _div("notes", *map(self.inline, notes)) if notes else ""

    def _figure(self, figure: Figure, *, floats: bool) -> str:
        anchor, (first, *rest) = self.numbering.anchors[figure.id], self.pictures[figure.id]
        # A little narrower than the text, as Quarto puts a figure in a table's cell for Word.
        looks = f"width=6.2in {_description(figure.alt)}"
        tall = isinstance(figure.chart, ForestChart) and len(figure.chart.rows) > _MOST_ROWS_IN_PLACE and not rest
        pages = [
            _div(
                "figure whole" + " floating" * (tall or (floats and not rest)),
                f"![{self.inline(figure.title)}]({first}){{#{anchor} {looks}}}",
                self._notes(figure.notes),
            )
        ]
        for picture in rest:
            pages.append(_div("figure whole", f"![]({picture}){{{looks}}}", _div("notes", f"@{anchor}, continued.")))
        return "\n\n".join(pages)

    def contents(self, front: Sequence[Block], blocks: Sequence[Block]) -> str:
        """Quarto's own list would stand before the first page, and be empty in a DOCX until Word updates it."""
        if sum(isinstance(block, Section | Table | Figure) for block in walk(blocks)) < _FEWEST_ENTRIES:
            return ""
        lines = []
        for section in (block for block in blocks if isinstance(block, Section)):
            lines.append(self._entry(section))
            lines += ["    " + self._entry(inner) for inner in section.blocks if isinstance(inner, Section)]
        # Quarto gives an unnumbered heading no label in Typst.
        lines += ["-   [References](#ref1)"] if self.numbering.references else []
        lists = [_div("heading", "Contents"), "\n".join(lines)]
        for kind, title in ((Table, "Tables"), (Figure, "Figures")):
            if entries := [self._entry(block) for block in walk([*front, *blocks]) if isinstance(block, kind)]:  # type: ignore[arg-type]
                lists += [_div("heading", title), "\n".join(entries)]
        return _div("contents", *lists)

    def _entry(self, block: Section | Table | Figure) -> str:
        name = self.numbering.names[block.id].removeprefix("Section ")
        title = escape(plain(block.title, self.numbering.names))
        return f"-   [{name}\u2002{title}](#{self.numbering.anchors[block.id]})"
