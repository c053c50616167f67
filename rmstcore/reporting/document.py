"""A report as plain data, from which every format is written."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, is_dataclass, replace
from pathlib import Path
from typing import Any, LiteralString, TypeAlias

from rmstcore.reporting.charts import Chart, Subhead
from rmstcore.reporting.text import Number, Text

WATERMARK = "DUMMY ARMS: a dry run, not the trial's results"


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Notice:
    """A paragraph set apart, for what a reader must not miss."""

    text: Text


@dataclass(frozen=True)
class Bullets:
    items: Sequence["Text | Bullets"]  # a list among them belongs to the item before it
    numbered: bool = False


@dataclass(frozen=True)
class Facts:
    """Names and their values, as an unnumbered list in two columns."""

    items: Sequence[tuple[Text, Text]]


@dataclass(frozen=True)
class Formula:
    """Displayed TeX of our own."""

    tex: LiteralString


TableRow: TypeAlias = "Sequence[Text] | Subhead"


@dataclass(frozen=True)
class Table:
    """A numbered table, which is also `tables/<id>.csv` and `.rtf`.

    Outside `text_columns`, every figure in a cell is a `Number`, which remembers its result row. A `Subhead` among the
    rows heads those below it, which are indented. About eight columns fit a page.
    """

    id: str
    title: Text
    columns: Sequence[Text]
    rows: Sequence[TableRow]
    _: KW_ONLY
    endpoint: str = ""
    population: str = ""
    selection: str = ""  # a footnote with the population's filter
    horizon: str = ""
    unit: str = ""
    footnotes: Sequence[Text] = ()  # the reasons for undefined numbers are added to these
    source: str = ""  # by default, results.csv and the analyses of its numbers
    text_columns: Sequence[int] = (0,)
    number: str = ""  # the plan's, if it gives one

    def __post_init__(self) -> None:
        if any(len(row) != len(self.columns) for row in self.rows if not isinstance(row, Subhead)):
            raise AssertionError(f"a row of the table {self.id} does not have {len(self.columns)} cells")


@dataclass(frozen=True)
class Figure:
    """A numbered figure, which is also `figures/<id>.svg` and `.png`. `alt` says what it shows, for those who cannot
    see it."""

    id: str
    title: Text
    chart: Chart
    alt: str
    notes: Sequence[Text] = ()
    number: str = ""  # the plan's, if it gives one


@dataclass(frozen=True)
class Section:
    """A numbered heading and what is under it. Its level is its depth; one with no blocks is left out."""

    title: Text
    blocks: Sequence["Block"]
    id: str = ""


Block: TypeAlias = Paragraph | Notice | Bullets | Facts | Formula | Table | Figure | Section


@dataclass(frozen=True)
class Style:
    """The plan's choices of how a report looks, with its files found."""

    paper: str = "a4"
    fonts: Sequence[Path] = ()
    logo: Path | None = None
    css: Path | None = None


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    _: KW_ONLY
    subtitle: str = ""
    front: Sequence[Block] = ()  # the first page, before the contents; its sections are not numbered
    header: tuple[str, str] = ("", "")  # on every page, left and right: the study and the cut
    label: str = ""  # on every page, such as "Simulated data"
    watermark: str = ""  # across every page and figure, and in the files of each table
    style: Style = Style()
    warnings: Sequence[str] = ()  # for the screen


def walk(blocks: Sequence[Block]) -> Iterator[Block]:
    """Every block in reading order, those in sections too."""
    for block in blocks:
        yield block
        if isinstance(block, Section):
            yield from walk(block.blocks)


def changed(blocks: Sequence[Block], change: Callable[[Table | Figure], Block]) -> list[Block]:
    """The blocks, with each table and figure passed through `change`."""
    return [
        replace(block, blocks=changed(block.blocks, change))
        if isinstance(block, Section)
        else (change(block) if isinstance(block, Table | Figure) else block)
        for block in blocks
    ]


def parts(value: Any) -> Iterator[Any]:
    """Every string and every object of ours within a document or a part of one, in reading order."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, float):
                yield from parts(item)
    elif isinstance(value, Number):
        yield from (value, value.text)
    elif isinstance(value, Mapping):
        yield from parts(list(value.items()))
    elif is_dataclass(value):
        yield value
        yield from parts(list(vars(value).values()))
