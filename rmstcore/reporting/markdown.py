"""A document as `report.qmd`, in the part of Quarto's Markdown that the embedded engine renders alike.

It names no filter and has no raw code. Divs and spans only mark what a thing is: an engine that ignored them all would
print the same words, plainly. Their look comes from the style sheet, the Typst header and Word's styles.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, zip_longest

from rmstcore.reporting import layout
from rmstcore.reporting.charts import GraphChart, LineChart, Subhead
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
    Table,
    walk,
)
from rmstcore.reporting.numbering import Numbering
from rmstcore.reporting.text import Code, Emphasis, Math, Ref, Reference, Strong, Text, pieces, plain, tidy

STYLE = "report.style"  # the folder, beside report.qmd, of the files that it names
_FRONT_MATTER = f"""\
---
pagetitle: Statistical report
lang: en
engine: markdown
from: markdown-smart
number-sections: true
toc: false
format:
  html:
    embed-resources: true
    html-math-method: mathml
    minimal: true
    theme: none
    default-image-extension: svg
    include-in-header: {STYLE}/header.html
  typst:
    mainfont: Libertinus Serif
    fontsize: 10.5pt
    papersize: {{paper}}
    margin: {{{{x: {{margin}}pt, y: 72pt}}}}{{fonts}}
    pdf-standard: a-2b
    default-image-extension: svg
    include-in-header: {STYLE}/header.typ
  docx:
    default-image-extension: png
    reference-doc: {STYLE}/reference.docx
---"""
_ROOM, _SMALL_ROOM = 110, 124  # digits across a table in its usual type, and in a smaller one
_FEWEST_ENTRIES = 6  # that deserve a contents list
_WORD_STYLES = {
    "lead": "Lead",
    "title": "Title",
    "subtitle": "Subtitle",
    "label": "Data Label",
    "notice": "Notice",
    "notes": "Notes",
    "heading": "Contents Heading",
    "reference": "Bibliography",
}
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Pandoc leaves some of Typst's markup live: the mark of a list or a heading, dashes and dots. A word joiner in these
# places, which has no width, makes them text.
_TYPST_MARKUP = re.compile(r"^ ?(?=(?:[-+/]|=+|\d+\.)(?: |$))|(?<=-)(?=[-?])|(?<=\.)(?=\.)|(?<=(?<!\w)-)(?=\d)")


def escape(text: str) -> str:
    """Text that neither Pandoc, Typst nor Quarto's shortcodes can read as anything else."""
    text = _TYPST_MARKUP.sub("\\g<0>\u2060", tidy(text))
    first_word = len(text) - len(text.lstrip(" ").partition(" ")[2])

    def escaped(found: re.Match[str]) -> str:
        if found[0] in "{};":  # Quarto finds a shortcode even after a backslash
            return f"[\\{found[0]}]{{.t}}"
        # These mean something only as the mark of a list, or just after markup.
        return found[0] if found[0] in ".,()%" and found.start() >= first_word else "\\" + found[0]

    return _PUNCTUATION.sub(escaped, text)


def _description(text: str) -> str:
    """Alternative text as an attribute. Nothing can be escaped there, so it keeps only what is never markup."""
    words = re.sub(r"[^\w.,:()%=/-]+", " ", plain(text)).strip()
    return f'fig-alt="{words}"'


def write_qmd(document: Document, numbering: Numbering, pictures: Mapping[str, Sequence[str]], logo: str) -> str:
    """`pictures` has each figure's files, and `logo` the logo's if there is one, as paths from the report."""
    writer = _Writer(numbering, pictures)
    paper = layout.PAPERS[document.style.paper]
    fonts = "\n    font-paths: [fonts, inputs/report, ../inputs/report]" if document.style.fonts else ""
    titles = [
        writer.div("logo", f"![]({logo}){{height=0.6in {_description('Logo')}}}") if logo else "",
        writer.div("label", escape(document.label)) if document.label else "",
        writer.div("title", escape(document.title)),
        writer.div("subtitle", escape(document.subtitle)) if document.subtitle else "",
    ]
    references = [
        writer.div("reference", f"[\\[{number}\\]]{{#ref{number}}} {escape(reference.text)}")
        for number, reference in enumerate(numbering.references.values(), 1)
    ]
    chunks = [
        _FRONT_MATTER.format(paper=paper.typst, margin=paper.margin, fonts=fonts),
        *titles,
        writer.blocks(document.front, 1, numbered=False),
        writer.contents(document.blocks),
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
    return " whole" if sum(depths) + len(table.rows) - len(depths) <= 16 else " long"


@dataclass(frozen=True)
class _Writer:
    numbering: Numbering
    pictures: Mapping[str, Sequence[str]]
    _divs: Iterator[int] = field(default_factory=lambda: count(1))

    def div(self, kinds: str, *content: str) -> str:
        """HTML knows it by its classes, Typst by its ID, which Pandoc makes a label, and Word by its style."""
        names = kinds.split()
        marks = [f"#rmst-{'-'.join(names)}-{next(self._divs)}", *(f".rmst-{name}" for name in names)]
        marks += [f'custom-style="{_WORD_STYLES[kinds]}"'] if kinds in _WORD_STYLES else []
        return "\n\n".join([f"::: {{{' '.join(marks)}}}", *filter(None, content), ":::"])

    def inline(self, text: Text) -> str:
        written, words = [], ""
        for piece in pieces(text):
            if isinstance(piece, Strong | Emphasis | Code | Math | Ref | Reference):
                written += [escape(words), self._markup(piece)]
                words = ""
            else:
                words += str(piece)
        return "".join([*written, escape(words)]).strip(" ")

    def _markup(self, piece: Strong | Emphasis | Code | Math | Ref | Reference) -> str:
        match piece:
            case Strong(text) | Emphasis(text):
                stars, inner = "**" if isinstance(piece, Strong) else "*", self.inline(text)
                after = " " if plain([text, "."]).endswith(" .") else ""
                return f"[{stars}{inner}{stars}]{{.t}}{after}" if inner else ""
            case Code(text):
                return f"[{escape(text)}]{{.rmst-code}}"
            case Math(tex):
                return f"${tex.strip()}$"
            case Ref(id):
                return f"@{self.numbering.anchors[id]}"
            case Reference():
                number = self.numbering.citation(piece)
                return f"[\\[{number}\\]](#ref{number})"

    def blocks(self, blocks: Sequence[Block], level: int, *, numbered: bool) -> str:
        written = []
        for block, following in zip_longest(blocks, blocks[1:]):
            text = self._block(block, level, numbered)
            # A tall figure could not share its page with the words that lead to it.
            low = isinstance(following, Figure) and isinstance(following.chart, LineChart | GraphChart)
            leads = isinstance(block, Paragraph) and (low or isinstance(following, Bullets | Formula | Facts | Table))
            written.append(self.div("lead", text) if leads else text)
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
                return self.div("notice", self.inline(text))
            case Bullets():
                return self.div("list", "\n".join(self._items(block)))
            case Facts(items):
                return self.div(
                    "facts", *(f"{self.inline(name)}\n:   {self.inline(value) or '–'}" for name, value in items)
                )
            case Formula(tex):
                return f"$${' '.join(tex.split())}$$"
            case Table():
                return self._table(block)
            case Figure():
                return self._figure(block)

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
                heading = self.inline(row.text)
                indent = bool(heading)
                lines += [[f"[**{heading}**]{{.rmst-subhead}}", *[""] * (len(rule) - 1)]] if heading else []
            else:
                texts = [self._cell(cell, at not in table.text_columns, stacked) for at, cell in enumerate(row)]
                lines.append([f"[\u2003{texts[0]}]{{.rmst-indent}}" if indent else texts[0], *texts[1:]])
        scope = f"[\\.]{{.rmst-stop}} [{escape(text)}]{{.rmst-scope}}" if (text := layout.scope(table)) else ""
        return self.div(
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
        return self.div("notes", *map(self.inline, notes)) if notes else ""

    def _figure(self, figure: Figure) -> str:
        anchor, (first, *rest) = self.numbering.anchors[figure.id], self.pictures[figure.id]
        # A little narrower than the text, as Quarto puts a figure in a table's cell for Word.
        looks = f"width=6.2in {_description(figure.alt)}"
        pages = [
            self.div(
                "figure whole",
                f"![{self.inline(figure.title)}]({first}){{#{anchor} {looks}}}",
                self._notes(figure.notes),
            )
        ]
        for picture in rest:
            pages.append(
                self.div("figure whole", f"![]({picture}){{{looks}}}", self.div("notes", f"@{anchor}\\, continued."))
            )
        return "\n\n".join(pages)

    def contents(self, blocks: Sequence[Block]) -> str:
        """Quarto's own list would stand before the first page, and be empty in a DOCX until Word updates it."""
        if sum(isinstance(block, Section | Table | Figure) for block in walk(blocks)) < _FEWEST_ENTRIES:
            return ""
        lines = []
        for section in (block for block in blocks if isinstance(block, Section)):
            lines.append(self._entry(section))
            lines += ["    " + self._entry(inner) for inner in section.blocks if isinstance(inner, Section)]
        # Quarto gives an unnumbered heading no label in Typst.
        lines += ["-   [References](#ref1)"] if self.numbering.references else []
        lists = [self.div("heading", "Contents"), "\n".join(lines)]
        for kind, title in ((Table, "Tables"), (Figure, "Figures")):
            if entries := [self._entry(block) for block in walk(blocks) if isinstance(block, kind)]:  # type: ignore[arg-type]
                lists += [self.div("heading", title), "\n".join(entries)]
        return self.div("contents", *lists)

    def _entry(self, block: Section | Table | Figure) -> str:
        name = self.numbering.names[block.id].removeprefix("Section ")
        title = escape(plain(block.title, self.numbering.names))
        return f"-   [{name}\u2002{title}](#{self.numbering.anchors[block.id]})"
