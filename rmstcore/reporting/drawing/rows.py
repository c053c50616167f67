"""Plots with a labelled row for each thing: Love plots and box plots."""

import math
from collections.abc import Sequence

from rmstcore.reporting.charts import BoxChart, LoveChart, LovePanel
from rmstcore.reporting.drawing.canvas import (
    GRID,
    LEADING,
    MARK,
    SERIES,
    TALLEST,
    WIDTH,
    Canvas,
    Key,
    Pen,
    pen_of,
)
from rmstcore.reporting.drawing.scales import Scale, covering, x_axis, x_title
from rmstcore.reporting.fonts import Typesetter
from rmstcore.reporting.numbers import stated

_Labels = list[tuple[int, list[str]]]  # each row's position in the chart, and its lines


def _labelled(canvas: Canvas, labels: Sequence[str]) -> tuple[float, list[_Labels]]:
    """The room that the labels take, and the rows in stretches that fit a page."""
    room = min(max((canvas.width(label) for label in labels), default=0), 140)
    stretches: list[_Labels] = [[]]
    for at, label in enumerate(labels):
        if _depth(stretches[-1]) > TALLEST - 150:
            stretches.append([])
        stretches[-1].append((at, canvas.wrap(label, room, most=4)))
    return room, stretches


def _depth(rows: _Labels) -> float:
    return sum(LEADING * len(lines) + 4 for _, lines in rows)


def _write(canvas: Canvas, rows: _Labels, top: float) -> dict[int, float]:
    """Write the labels, and return the middle of each row."""
    middles = {}
    for count, (at, lines) in enumerate(rows):
        middles[at] = top + _depth(rows[:count]) + _depth([(at, lines)]) / 2
        canvas.text(0, middles[at], lines)
    return middles


def draw_love(chart: LoveChart, typesetter: Typesetter) -> list[Canvas]:
    room, stretches = _labelled(Canvas(typesetter), chart.covariates)
    values = [float(value) for panel in chart.panels for column in panel.series.values() for value in column]
    # Wide panels while they all fit half a page.
    few = math.ceil(len(chart.panels) / 2) * (_depth(stretches[0]) + 32) < TALLEST / 2
    most = 2 if few else int((WIDTH - room) // 85)
    across = math.ceil(len(chart.panels) / math.ceil(len(chart.panels) / most))
    scale = covering([0, chart.threshold * 1.2, *values], steps=6 if across < 3 else 3)
    # The first series is the unweighted one, which takes the hollow marker.
    names = list(dict.fromkeys(name for panel in chart.panels for name in panel.series))
    pens = {name: pen_of({0: 1, 1: 0}.get(at, at)) for at, name in enumerate(names)}
    keys = [Key(name, pen, line=False, marker=True) for name, pen in pens.items()]
    keys += [Key(f"Threshold ({stated(chart.threshold)})", MARK)]
    pages: list[Canvas] = []
    for start in range(0, len(chart.panels), across):
        for rows in stretches:
            if not pages or pages[-1].height + _depth(rows) + 80 > TALLEST:
                pages.append(Canvas(typesetter))
                pages[-1].height = pages[-1].legend(keys, 0, room)
            scales = _side_by_side(scale, room, across)
            _love_row(pages[-1], chart, list(zip(chart.panels[start:], scales, strict=False)), rows, pens)
    for page in pages:
        page.height = x_title(page, chart.x_label, room, WIDTH, page.height)
    return pages


def _side_by_side(scale: Scale, left: float, count: int) -> list[Scale]:
    width = (WIDTH - left) / count
    return [scale.at(left + at * width + 12, left + (at + 1) * width - 5) for at in range(count)]


def _love_row(
    canvas: Canvas, chart: LoveChart, panels: list[tuple[LovePanel, Scale]], rows: _Labels, pens: dict[str, Pen]
) -> None:
    titles = [canvas.wrap(panel.title, scale.end - scale.start + 8, bold=True, most=3) for panel, scale in panels]
    top = canvas.height + LEADING * max(map(len, titles)) + 7
    middles, bottom = _write(canvas, rows, top), top + _depth(rows) + 2
    for (panel, scale), title in zip(panels, titles, strict=True):
        canvas.text(scale.start, top - 2 - 5 * len(title), title, bold=True)
        canvas.height = x_axis(canvas, scale, bottom, top)
        canvas.path([(scale(chart.threshold), top), (scale(chart.threshold), bottom)], MARK)
        for at, y in middles.items():
            canvas.path([(scale.start, y), (scale.end, y)], GRID)
            for name, values in panel.series.items():
                if not math.isnan(values[at]):
                    canvas.marker(scale(values[at]), y, pens[name], 2.6)


def draw_boxes(chart: BoxChart, typesetter: Typesetter) -> list[Canvas]:
    room, stretches = _labelled(Canvas(typesetter), [box.label for box in chart.boxes])
    values = [value for box in chart.boxes for value in (box.least, box.most)]
    values += [] if chart.reference is None else [chart.reference]
    scale = covering(values, steps=7).at(room + 12, WIDTH - 10)
    pen = Pen(SERIES[0].colour, 0.8)
    pages = [Canvas(typesetter) for _ in stretches]
    for canvas, rows in zip(pages, stretches, strict=True):
        bottom = _depth(rows) + 6
        canvas.height = x_title(canvas, chart.x_label, scale.start, scale.end, x_axis(canvas, scale, bottom, 0))
        if chart.reference is not None:
            canvas.path([(scale(chart.reference), 0), (scale(chart.reference), bottom)], MARK)
        for at, y in _write(canvas, rows, 2).items():
            box = chart.boxes[at]
            if math.isnan(box.least + box.q1 + box.median + box.q3 + box.most):
                continue
            canvas.path([(scale(box.least), y), (scale(box.most), y)], pen)
            canvas.box(scale(box.q1), y - 4, scale(box.q3), y + 4, pen, "#d6e4ef")
            for value, half, width in ((box.least, 2.5, 0.8), (box.median, 4, 1.6), (box.most, 2.5, 0.8)):
                canvas.path([(scale(value), y - half), (scale(value), y + half)], Pen(pen.colour, width))
    return pages
