"""The page, what every format prints around a table, and how wide its columns are."""

import math
import unicodedata
from collections.abc import Sequence
from functools import cache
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
    horizon = "Horizons" if " and " in table.horizon else "Horizon"
    facts = {"Endpoint": table.endpoint, "Population": table.population, horizon: table.horizon, "Unit": table.unit}
    return " ".join(f"{name}: {value.rstrip('.')}." for name, value in facts.items() if value)


def footnotes(table: Table) -> list[Text]:
    """The table's own, why any number is undefined unless they say so, the filter and the source."""
    rows = [number.row for number in numbers(table)]
    reasons = list(dict.fromkeys(row.note.rstrip(".") for row in rows if math.isnan(row.value)))
    told = [note for note in map(plain, table.footnotes) if f"({UNDEFINED})" in note]
    reasons = [why for why in reasons if not any(f", as {plain(why.split(', as ', 1)[-1])}." in note for note in told)]
    undefined = [f"{UNDEFINED}: not estimable ({'; '.join(reasons)})."] if reasons else []
    analyses = list(dict.fromkeys(row.analysis for row in rows))
    word = "analysis" if len(analyses) == 1 else "analyses"
    source = table.source or (f"results.csv, {word} {series(analyses)}" if analyses else "")
    return [*table.footnotes, *undefined, *filter(None, [table.selection, source and f"Source: {source.rstrip('.')}."])]


def cell_text(cell: Text, numeric: bool) -> str:
    """An interval stays on one line: a cell that must wrap does so before the bracket."""
    text = plain(cell)
    return text.replace(" to ", "\u00a0to\u00a0") if numeric else text


@cache
def span(text: str) -> float:
    """Roughly, in widths of a digit."""
    narrow = sum(character in " \u00a0.,:;()/iljtfr" for character in text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text if character > "\u10ff")
    capital = sum(character.isupper() or character in "mw%−<>=" for character in text)
    broad = sum(character in "bdhknopqu" for character in text)
    return len(text) - 0.4 * narrow + wide + 0.45 * capital + 0.15 * broad


def _steps(table: Table, stacked: bool) -> list[list[float]]:
    """Ever more generous widths of the columns: so that no word breaks, no short label wraps, no number does either,
    no cell, the columns stand well apart, and no heading wraps. `stacked` numbers take two lines anyway."""
    columns = []
    indent = 2 * any(isinstance(row, Subhead) for row in table.rows)
    for at, heading in enumerate(table.columns):
        numeric, title = at not in table.text_columns, plain(heading)
        texts = {cell_text(row[at], numeric) for row in body(table)}
        words = [span(word) for text in texts for word in text.split(" ")]
        least = min(max([*words, *(1.12 * span(word) for word in title.split(" "))]), 24)
        whole = [] if numeric and stacked else map(span, texts)
        cells = max(least, min(max([min(0.56 * span(title), 15), *whole]), 60))
        label = least if numeric else max(least, min(cells, 18))
        easy = 1.08 * cells  # as `span` is rough
        apart = easy + 3
        unbroken = max(apart, min(1.12 * span(title), 40))
        widths = (least, label, cells if numeric else label, cells, easy, apart, unbroken)
        columns.append([width + _PADDING + indent * (at == 0) for width in widths])
    return [list(step) for step in zip(*columns, strict=True)]


def need(table: Table, stacked: bool = False) -> float:
    """The width at which no number and no short label wraps."""
    return sum(_steps(table, stacked)[2])


def column_widths(table: Table, room: float, stacked: bool = False) -> list[float]:
    """Widths that add up to `room`."""
    steps = _steps(table, stacked)
    widths = [0.0] * len(table.columns)
    for wanted in [*steps, [width + room for width in steps[-1]]]:
        if sum(wanted) >= room:
            share = (room - sum(widths)) / (sum(wanted) - sum(widths))
            return [have + share * (want - have) for have, want in zip(widths, wanted, strict=True)]
        widths = wanted
    raise AssertionError("the last widths exceed the room")
