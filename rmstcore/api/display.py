"""The report's own tables and figures, as a notebook shows them. Every text passes through `_html`."""

import base64
import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.reporting import layout
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Document, Figure, Notice, Table, walk
from rmstcore.reporting.text import Text, plain
from rmstcore.results.rows import Key

# Styles are inline, as a notebook may drop a style sheet, and set no colour of text, so that a dark theme works.
_NOTE = "margin:0.2em 0;font-size:0.85em;opacity:0.75"
_NOTICE = "margin:0.5em 0;padding:0.3em 0.7em;border-left:3px solid #d55e00"
_CELL = "padding:0.25em 0.6em;text-align:"
_LEFT, _RIGHT = f"{_CELL}left", f"{_CELL}right"


class ReportFigure:
    """A figure of the report. A notebook displays it with its title and notes."""

    def __init__(self, figure: Figure, document: Document) -> None:
        self._figure, self._document = figure, document

    def save(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write the figure, replacing any file of that name.

        Args:
            path: Its ending, `.svg` or `.png`, chooses the format.

        Returns:
            The files written. A figure too tall for one page continues in `name--2.svg` and so on, as in a report.
        """
        path = Path(path)
        if (ending := path.suffix.lower()) not in (".svg", ".png"):
            raise Refusal(f"A figure is saved as SVG or PNG. Give a name that ends in .svg or .png, not '{path.name}'.")
        pages = self._pages[ending]
        paths = [path, *(path.with_stem(f"{path.stem}--{page}") for page in range(2, len(pages) + 1))]
        for file, picture in zip(paths, pages, strict=True):
            file.write_bytes(picture)
        return paths

    @cached_property
    def _pages(self) -> dict[str, list[bytes]]:
        from rmstcore.reporting.publish import publish_figures

        with tempfile.TemporaryDirectory(prefix="rmst-") as scratch:
            publish_figures(replace(self._document, blocks=[self._figure]), Path(scratch))
            files = sorted(Path(scratch, "figures").iterdir(), key=lambda file: (len(file.name), file.name))
            return {ending: [one.read_bytes() for one in files if one.suffix == ending] for ending in (".svg", ".png")}

    def _repr_html_(self) -> str:
        figure, names = self._figure, _names(self._document)
        looks = f'alt="{_html(figure.alt)}" style="display:block;width:100%;background:#fff"'
        pictures = [
            f'<img src="data:image/svg+xml;base64,{base64.b64encode(page).decode()}" {looks}>'
            for page in self._pages[".svg"]
        ]
        notes = [_paragraph(note, _NOTE, names) for note in figure.notes]
        return _frame([f"<p><b>{_html(figure.title)}</b></p>", *pictures, *notes], self._document.label, "46em")

    def _repr_png_(self) -> bytes | None:
        """For consoles and exports that show no HTML. One page of several would mislead."""
        first, *rest = self._pages[".png"]
        return None if rest else first

    def __repr__(self) -> str:
        return f"<Figure: {plain(self._figure.title)}>"


def figures_of(document: Document, owner: str) -> dict[str, ReportFigure]:
    """By their IDs, without the start that ends in that of the analysis or scenario."""
    figures = [block for block in walk(document.blocks) if isinstance(block, Figure)]
    return {figure.id.partition(f"{owner}-")[2]: ReportFigure(figure, document) for figure in figures}


def result_html(
    document: Document, sentences: Sequence[str], warnings: Sequence[str], primary: Key, figures: Sequence[str]
) -> str:
    """The tables after the first that has the primary result are folded away."""
    blocks, names = list(walk(document.blocks)), _names(document)
    tables = [block for block in blocks if isinstance(block, Table)]
    holding = (at for at, table in enumerate(tables) if any(one.row.key == primary for one in layout.numbers(table)))
    last_open = next(holding, 0)
    notices = [*(f"Warning: {one}" for one in warnings), *(one.text for one in blocks if isinstance(one, Notice))]
    parts = [_paragraph(" ".join(sentences), ""), *(_paragraph(notice, _NOTICE, names) for notice in notices)]
    for at, table in enumerate(tables):
        summary = f'<summary style="display:list-item;cursor:pointer"><b>{_html(table.title, names)}</b></summary>'
        opened = ' open=""' * (at <= last_open)
        parts.append(f'<details{opened} style="margin:0.7em 0">{summary}{_table(table, names)}</details>')
    if figures:
        parts.append(_paragraph(f"Figures, for figure(name): {', '.join(figures)}.", _NOTE))
    return _frame(parts, document.label, "60em")


def _table(table: Table, names: dict[str, str]) -> str:
    def line(tag: str, cells: Sequence[Text], indent: bool = False) -> str:
        styles = [_LEFT if at in table.text_columns else _RIGHT for at in range(len(cells))]
        styles[0] += ";padding-left:1.6em" * indent
        texts = [layout.cell_text(plain(cell, names), at not in table.text_columns) for at, cell in enumerate(cells)]
        return "".join(f'<{tag} style="{how}">{_html(text)}</{tag}>' for how, text in zip(styles, texts, strict=True))

    lines, indent = [], False
    for row in table.rows:
        if not isinstance(row, Subhead):
            lines.append(line("td", row, indent))
        elif indent := bool(plain(row.text)):
            lines.append(f'<th colspan="{len(table.columns)}" style="{_LEFT}">{_html(row.text, names)}</th>')
    body = "".join(f"<tr>{cells}</tr>" for cells in lines)
    grid = (
        '<div style="overflow-x:auto"><table style="margin:0.3em 0;border-collapse:collapse;table-layout:auto">'
        f'<thead><tr style="border-bottom:1px solid">{line("th", table.columns)}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )
    notes = [note for note in layout.footnotes(table) if not plain(note).startswith("Source: ")]  # a file of a report
    return _paragraph(layout.scope(table), _NOTE) + grid + "".join(_paragraph(note, _NOTE, names) for note in notes)


def _names(document: Document) -> dict[str, str]:
    """Tables and figures have no numbers here, so a reference to one gives its title."""
    return {one.id: f"‘{plain(one.title)}’" for one in walk(document.blocks) if isinstance(one, Table | Figure)}


def _frame(parts: Sequence[str], label: str, width: str) -> str:
    """The classes keep MathJax, of either version, from reading a label's dollar signs as a formula."""
    content = "".join([_paragraph(label, _NOTE) if label else "", *parts])
    return f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:{width}">{content}</div>'


def _paragraph(text: Text, style: str, names: dict[str, str] | None = None) -> str:
    return f'<p style="{style}">{_html(text, names)}</p>'


def _html(text: Text, names: dict[str, str] | None = None) -> str:
    return escape(plain(text, names))
