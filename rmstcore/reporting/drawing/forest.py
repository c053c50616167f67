"""Forest plots: labels, the plot, then columns of numbers."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from rmstcore.reporting.charts import ForestChart, ForestRow, Subhead
from rmstcore.reporting.drawing.canvas import (
    AXIS,
    GREY,
    INK,
    LEADING,
    LEFT,
    MARK,
    NULL,
    RIGHT,
    SERIES,
    SIZE,
    SMALL,
    TALLEST,
    WIDTH,
    Canvas,
    Key,
    Pen,
)
from rmstcore.reporting.drawing.scales import Scale, covering, x_axis, x_title
from rmstcore.reporting.fonts import Typesetter
from rmstcore.reporting.text import plain

_GAP, _INDENT, _LEAST_PLOT, _ARROW = 10.0, 7.0, 130.0, 22.0
_ESTIMATE, _SHRUNKEN = Pen(SERIES[0].colour, 0.9, marker="square"), Pen(SERIES[1].colour, 0.9, hollow=True)
_PREDICTION = Pen(GREY, 2.2)


@dataclass(frozen=True)
class _Layout:
    size: float
    label_room: float
    indent: float
    columns: list[tuple[float, float]]  # the right edge and the width of each
    scale: Scale
    heaviest: float


def draw_forest(chart: ForestChart, typesetter: Typesetter) -> list[Canvas]:
    """As many pages as the rows need, all on one scale."""
    ruler = Canvas(typesetter)
    layout = _lay_out(ruler, chart)
    frame = _page(ruler, chart, layout, []).height
    heights = [_height(ruler, row, layout) for row in chart.rows]
    pages = _paged(chart, heights, TALLEST - frame)
    if len(pages) > 1:  # of like length, so that none has only a row or two
        pages = min(_paged(chart, heights, min(sum(heights) / len(pages) + 50, TALLEST - frame)), pages, key=len)
    return [_page(Canvas(typesetter), chart, layout, rows) for rows in pages]


def _paged(chart: ForestChart, heights: Sequence[float], room: float) -> list[list[ForestRow | Subhead]]:
    pages: list[list[ForestRow | Subhead]] = [[]]
    above: list[ForestRow | Subhead] = []  # the subhead that a new page repeats
    used = repeated = 0.0
    for row, height in zip(chart.rows, heights, strict=True):
        heads = isinstance(row, Subhead)
        if used + height + 20 * heads > room and pages[-1]:
            pages.append([] if heads else list(above))
            used = 0.0 if heads else repeated
        if heads:
            above, repeated = [row], height
        pages[-1].append(row)
        used += height
    return pages


def _lay_out(canvas: Canvas, chart: ForestChart) -> _Layout:
    rows = [row for row in chart.rows if isinstance(row, ForestRow)]
    indent = _INDENT * (len(rows) < len(chart.rows))
    for size in (SIZE, SMALL, 7.0):
        widths = [_column_width(canvas, chart, rows, at, size) for at in range(len(chart.columns))]
        labels = [indent + canvas.width(row.label, size, row.summary) for row in rows]
        wanted = min(max([canvas.width(chart.heading, size, True), *labels]), 150)
        spare = WIDTH - sum(widths) - _GAP * (len(widths) + 1) - _LEAST_PLOT
        if spare >= min(wanted, 110):
            break
    room = max(min(wanted, spare), min(wanted, 60))
    if chart.favours:  # no effect may be at the plot's left end, with its label to the left of that
        longest = max(canvas.width(f"{word} ", SMALL) for word in f"Favours {chart.favours[0]}".split(" "))
        room = max(room, min(longest + _ARROW - _GAP, 60))
    columns = [(WIDTH - sum(widths[at + 1 :]) - _GAP * len(widths[at + 1 :]), width) for at, width in enumerate(widths)]
    scale = _scale(chart, rows).at(room + _GAP, WIDTH - sum(widths) - _GAP * max(len(widths), 1))
    weights = [row.weight for row in rows if row.weight and math.isfinite(row.weight) and not row.summary]
    return _Layout(size, room, indent, columns, scale, max(weights, default=1.0))


def _column_width(canvas: Canvas, chart: ForestChart, rows: list[ForestRow], at: int, size: float) -> float:
    cells = [canvas.width(plain(row.cells[at]), size, row.summary) for row in rows if at < len(row.cells)]
    words = [min(canvas.width(word, size, True), 70) for word in plain(chart.columns[at]).split(" ")]
    return max([*cells, *words, min(canvas.width(chart.columns[at], size, True), 44)])


def _scale(chart: ForestChart, rows: list[ForestRow]) -> Scale:
    """Over all intervals but the few so wide that they would flatten the rest. Those end in arrows."""

    def span(row: ForestRow) -> float:
        return math.log(row.upper / row.lower) if chart.log else row.upper - row.lower

    bounded = [row for row in rows if math.isfinite(row.upper - row.lower) and (row.lower > 0 or not chart.log)]
    usual = statistics.median(map(span, bounded)) if bounded else 0
    values = [float(chart.log), *(place for _, place in chart.marks)]
    values += [limit for row in bounded if row.summary or span(row) <= 4 * usual for limit in (row.lower, row.upper)]
    values += [value for row in rows for value in (row.estimate, *(row.prediction or ()), *(row.shrunken or ()))]
    return covering(values, log=chart.log, steps=7)


def _lines(canvas: Canvas, row: ForestRow | Subhead, layout: _Layout) -> list[str]:
    if isinstance(row, Subhead):
        return canvas.wrap(plain(row.text), WIDTH, layout.size, bold=True)
    return canvas.wrap(row.label, layout.label_room - layout.indent, layout.size, row.summary)


def _height(canvas: Canvas, row: ForestRow | Subhead, layout: _Layout) -> float:
    least = 17 if isinstance(row, Subhead) or row.summary else 21 if row.shrunken else 0
    return max(LEADING * len(_lines(canvas, row, layout)) + 3, least)


def _page(canvas: Canvas, chart: ForestChart, layout: _Layout, rows: Sequence[ForestRow | Subhead]) -> Canvas:
    top = _header(canvas, chart, layout)
    scale, y = layout.scale, top + 2
    heights = [_height(canvas, row, layout) for row in rows]
    bottom = y + sum(heights) + 3
    for pen, place in [(NULL, float(chart.log)), *((MARK, place) for _, place in chart.marks)]:
        canvas.path([(scale(place), top), (scale(place), bottom)], pen)
    for row, height in zip(rows, heights, strict=True):
        lines, middle = _lines(canvas, row, layout), y + height / 2
        if isinstance(row, Subhead):
            canvas.box(
                0, y + 3, max(canvas.width(line, layout.size, True) for line in lines) + 2, y + height, None, "#fff"
            )
            canvas.text(0, middle + 1.5, lines, size=layout.size, bold=True)
        else:
            canvas.text(layout.indent, middle, lines, size=layout.size, bold=row.summary)
            for cell, (right, _) in zip(row.cells, layout.columns, strict=False):
                canvas.text(right, middle, plain(cell), RIGHT, layout.size, bold=row.summary)
            _estimates(canvas, row, layout, middle)
        y += height
    y = x_title(canvas, chart.x_label, scale.start, scale.end, x_axis(canvas, scale, bottom) - 2)
    if chart.favours:
        y = _favours(canvas, chart.favours, scale(float(chart.log)), y)
    canvas.height = canvas.legend(_keys(chart, rows), y) + 2
    return canvas


def _header(canvas: Canvas, chart: ForestChart, layout: _Layout) -> float:
    places = [(0.0, layout.scale.end), *layout.columns]
    titles = [chart.heading, *chart.columns]
    wrapped = [canvas.wrap(title, room, layout.size, True) for title, (_, room) in zip(titles, places, strict=True)]
    bottom = LEADING * max(map(len, wrapped)) + 4
    for lines, (x, _) in zip(wrapped, places, strict=True):
        canvas.text(x, bottom - 2 - 5 * len(lines), lines, RIGHT if x else LEFT, layout.size, bold=True)
    canvas.path([(0, bottom), (WIDTH, bottom)], AXIS)
    return bottom


def _estimates(canvas: Canvas, row: ForestRow, layout: _Layout, y: float) -> None:
    scale = layout.scale
    if row.prediction:
        _interval(canvas, scale, *row.prediction, y, _PREDICTION)
        for limit in filter(math.isfinite, row.prediction):
            canvas.path([(scale(limit), y - 3.5), (scale(limit), y + 3.5)], Pen(GREY, 1))
    if row.shrunken:
        _point(canvas, scale, row.shrunken, y + 4, _SHRUNKEN, 2.0)
        y -= 2.5
    if row.summary and math.isfinite(row.estimate + row.lower + row.upper):
        middle = scale(row.estimate)
        canvas.path([(scale(row.lower), y), (middle, y - 4.5), (scale(row.upper), y), (middle, y + 4.5)], AXIS, INK)
    else:
        weighted = row.weight is not None and math.isfinite(row.weight) and not row.summary
        radius = max(4.6 * math.sqrt((row.weight or 0) / layout.heaviest), 1.0) if weighted else 2.4
        _point(canvas, scale, (row.estimate, row.lower, row.upper), y, _ESTIMATE, radius)


def _point(canvas: Canvas, scale: Scale, values: tuple[float, float, float], y: float, pen: Pen, radius: float) -> None:
    estimate, lower, upper = values
    _interval(canvas, scale, lower, upper, y, pen)
    if scale.low <= estimate <= scale.high:
        canvas.marker(scale(estimate), y, pen, radius)


def _interval(canvas: Canvas, scale: Scale, lower: float, upper: float, y: float, pen: Pen) -> None:
    if math.isnan(lower) or math.isnan(upper):
        return
    canvas.path([(scale(lower) + 2 * (lower < scale.low), y), (scale(upper) - 2 * (upper > scale.high), y)], pen)
    if lower < scale.low:
        canvas.arrowhead(scale.start, y, -1, pen.colour)
    if upper > scale.high:
        canvas.arrowhead(scale.end, y, 1, pen.colour)


def _favours(canvas: Canvas, arms: tuple[str, str], null: float, top: float) -> float:
    """An arrow and a label on each side of no effect."""
    depth = 0.0
    for arm, side, room in zip(arms, (-1, 1), (null, WIDTH - null), strict=True):
        lines = canvas.wrap(f"Favours {arm}", min(room - _ARROW, 170), SMALL)
        canvas.path([(null + 4 * side, top + 4), (null + 13 * side, top + 4)], NULL)
        canvas.arrowhead(null + 16 * side, top + 4, side, GREY)
        canvas.text(null + 19 * side, top - 1 + 5 * len(lines), lines, LEFT if side > 0 else RIGHT, SMALL)
        depth = max(depth, LEADING * len(lines))
    return top + depth + 3


def _keys(chart: ForestChart, page: Sequence[ForestRow | Subhead]) -> list[Key]:
    rows = [row for row in page if isinstance(row, ForestRow)]
    keys = [Key(label, MARK) for label, _ in chart.marks]
    if any(row.shrunken for row in rows):
        keys += [Key("Estimate", _ESTIMATE, marker=True), Key("Shrunken estimate", _SHRUNKEN, marker=True)]
    if any(row.prediction and not math.isnan(row.prediction[0]) for row in rows):
        keys.append(Key("Prediction interval", _PREDICTION))
    return keys
