"""The page, what every format prints around a table, and how wide its columns are."""

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Table, parts
from rmstcore.reporting.numbers import UNDEFINED
from rmstcore.reporting.text import Number, Text, plain, series

TEXT_WIDTH = 468.0  # points; also that of a figure, which is therefore never scaled
_PADDING = 2.4  # of a cell, in widths of a digit


class Paper(NamedTuple):
    typst: str  # its name there
    width: float  # points, upright
    height: float

    @property
    def margin(self) -> float:
        return round((self.width - TEXT_WIDTH) / 2, 2)


PAPERS = {"a4": Paper("a4", 595.3, 841.9), "letter": Paper("us-letter", 612.0, 792.0)}


def body(table: Table) -> list[Sequence[Text]]:
    return [row for row in table.rows if not isinstance(row, Subhead)]


def numbers(table: Table) -> list[Number]:
    return [part for part in parts(table.rows) if isinstance(part, Number)]


def scope(table: Table) -> str:
    """The line under the title."""
    facts = {"Population": table.population, "Horizon": table.horizon, "Unit": table.unit}
    return " ".join(f"{name}: {value.rstrip('.')}." for name, value in facts.items() if value)


def footnotes(table: Table) -> list[Text]:
    """The table's own, why any number is undefined, and the source."""
    rows = [number.row for number in numbers(table)]
    reasons = list(dict.fromkeys(row.note.rstrip(".") for row in rows if math.isnan(row.value)))
    undefined = [f"{UNDEFINED}: not estimable ({'; '.join(reasons)})."] if reasons else []
    analyses = list(dict.fromkeys(row.analysis for row in rows))
    word = "analysis" if len(analyses) == 1 else "analyses"
    source = table.source or (f"results.csv, {word} {series(analyses)}" if analyses else "")
    return [*table.footnotes, *undefined, *([f"Source: {source.rstrip('.')}."] if source else [])]


def cell_text(cell: Text, numeric: bool) -> str:
    """An interval stays on one line: a cell that must wrap does so before the bracket."""
    text = plain(cell)
    return text.replace(" to ", "\u00a0to\u00a0") if numeric else text


def span(text: str) -> float:
    """Roughly, in widths of a digit."""
    narrow = sum(character in " \u00a0.,:;()/iljtfr" for character in text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text if character > "\u10ff")
    capital = sum(character.isupper() or character in "mw%−<>=" for character in text)
    broad = sum(character in "bdhknopqu" for character in text)
    return len(text) - 0.4 * narrow + wide + 0.45 * capital + 0.15 * broad


def column_needs(table: Table) -> tuple[list[float], list[float], list[float]]:
    """For each column, the width that it needs so that no word breaks, so that no cell wraps, and no heading either."""
    least, cells, whole = [], [], []
    indent = 2 * any(isinstance(row, Subhead) for row in table.rows)
    for at, heading in enumerate(table.columns):
        texts = {cell_text(row[at], at not in table.text_columns) for row in body(table)}
        extra, title = _PADDING + indent * (at == 0), plain(heading)
        words = [span(word) for text in texts for word in text.split(" ")]
        words += [1.12 * span(word) for word in title.split(" ")]
        least.append(min(max(words), 24) + extra)
        cells.append(max(least[-1], min(max([0.56 * span(title), *map(span, texts)]), 60) + extra))
        whole.append(max(cells[-1], min(1.12 * span(title), 40) + extra))
    return least, cells, whole


def column_widths(table: Table, room: float) -> list[float]:
    """Widths that add up to `room`. Numbers get theirs first, then labels, then headings."""
    least, cells, whole = column_needs(table)
    numeric = [least[at] if at in table.text_columns else width for at, width in enumerate(cells)]
    labels = [max(width, min(cells[at], 20)) if at in table.text_columns else width for at, width in enumerate(least)]
    both = [max(pair) for pair in zip(labels, numeric, strict=True)]
    widths = [0.0] * len(least)
    easy = [1.06 * width for width in cells]  # as `span` is rough
    whole = [max(pair) for pair in zip(easy, whole, strict=True)]
    for wanted in (least, labels, both, cells, easy, whole, [width + room for width in whole]):
        if sum(wanted) >= room:
            share = (room - sum(widths)) / (sum(wanted) - sum(widths))
            return [have + share * (want - have) for have, want in zip(widths, wanted, strict=True)]
        widths = wanted
    raise AssertionError("the last widths exceed the room")
