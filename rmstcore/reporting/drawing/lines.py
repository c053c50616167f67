"""Lines, points and bands on two axes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from rmstcore.reporting.charts import Band, Line, LineChart, Values
from rmstcore.reporting.drawing.canvas import (
    AXIS,
    CENTRE,
    GREY,
    LEFT,
    MARK,
    NULL,
    RIGHT,
    SMALL,
    WIDTH,
    Canvas,
    Key,
    Pen,
    pen_of,
)
from rmstcore.reporting.drawing.scales import Scale, covering, date_scale, x_axis, x_title, y_axis
from rmstcore.reporting.fonts import Typesetter

_HEIGHT = 150.0
_STRIP = 14.0  # above and below the data, for the favoured arms
_BAND_FILLS = ("#dbe8f1", "#a3c3db")  # opaque, so that where they overlap they still match the legend


def draw_lines(chart: LineChart, typesetter: Typesetter) -> list[Canvas]:
    canvas = Canvas(typesetter)
    x, y = _x_scale(chart), _y_scale(chart)
    title = canvas.wrap(chart.y_label, _HEIGHT, most=3)
    left = 10 * len(title) + 12 + max((canvas.width(label, SMALL) for label, _ in y.ticks), default=0)
    top = canvas.legend(_keys(chart), 0, left) + (18 if chart.marks else 8)
    bottom, strip = top + _HEIGHT, _STRIP if chart.favours else 0
    x, y = x.at(left, WIDTH - 12), y.at(bottom - strip, top + strip)
    y_axis(canvas, y, x)
    canvas.path([(left, top), (left, bottom)], AXIS)
    canvas.text(5 * len(title), top + _HEIGHT / 2, title, CENTRE, upright=False)
    for at, band in enumerate(chart.bands):
        _band(canvas, band, x, y, _BAND_FILLS[at % 2])
    _guides(canvas, chart, x, y, top, bottom)
    # Intervals at the same places stand side by side.
    barred = [at for at, line in enumerate(chart.lines) if len(line.lower)]
    for at, line in enumerate(chart.lines):
        shift = 7 * (barred.index(at) - (len(barred) - 1) / 2) if at in barred else 0
        _line(canvas, line, x.at(x.start + shift, x.end + shift), y, pen_of(at))
    below = _named_axis(canvas, x, bottom) if chart.x_ticks else x_axis(canvas, x, bottom)
    canvas.height = x_title(canvas, chart.x_label, x.start, x.end, below)
    return [canvas]


def _x_scale(chart: LineChart) -> Scale:
    values = [float(value) for part in (*chart.lines, *chart.bands) for value in part.x]  # type: ignore[attr-defined]
    values += [place for _, place in (*chart.marks, *chart.x_ticks)]
    if chart.x_ticks:
        low, high = min(values), max(values)
        spare = (high - low) / len(chart.x_ticks) / 2 or 1.0
        return Scale(low - spare, high + spare, chart.x_ticks)
    return date_scale(values) if chart.dates else covering(values, log=chart.log_x, steps=7, margin=0.02)


def _y_scale(chart: LineChart) -> Scale:
    columns = [values for line in chart.lines for values in (line.y, line.lower, line.upper)]
    columns += [values for band in chart.bands for values in (band.lower, band.upper)]
    values = [float(value) for column in columns for value in column]
    values += [] if chart.reference is None else [chart.reference]
    return covering(values, log=chart.log, steps=6)


def _keys(chart: LineChart) -> list[Key]:
    keys = [
        Key(line.label, pen_of(at), line=line.style != "points", marker="points" in line.style)
        for at, line in enumerate(chart.lines)
    ]
    return keys + [Key(band.label, fill=_BAND_FILLS[at % 2]) for at, band in enumerate(chart.bands)]


def _runs(*columns: Values) -> Iterator[list[tuple[float, ...]]]:
    """The stretches in which every column is finite."""
    points = (tuple(map(float, point)) for point in zip(*columns, strict=True))
    return (list(run) for finite, run in groupby(points, lambda point: math.isfinite(sum(point))) if finite)


def _band(canvas: Canvas, band: Band, x: Scale, y: Scale, fill: str) -> None:
    for run in _runs(band.x, band.lower, band.upper):
        outline = [(x(at), y(lower)) for at, lower, _ in run] + [(x(at), y(upper)) for at, _, upper in run[::-1]]
        canvas.path(outline, None, fill)


def _line(canvas: Canvas, line: Line, x: Scale, y: Scale, pen: Pen) -> None:
    if len(line.lower):
        bar = Pen(pen.colour, 0.9)
        for at, lower, upper in zip(line.x, line.lower, line.upper, strict=True):
            if not (math.isnan(at) or math.isnan(lower) or math.isnan(upper)):
                canvas.path([(x(at), y(lower)), (x(at), y(upper))], bar)
                for limit in filter(math.isfinite, (lower, upper)):
                    canvas.path([(x(at) - 2.5, y(limit)), (x(at) + 2.5, y(limit))], bar)
    for run in _runs(line.x, line.y):
        points = [(x(at), y(value)) for at, value in run]
        if line.style != "points":
            canvas.path(points, pen)
        if "points" in line.style or len(points) == 1:
            for point in points:
                canvas.marker(*point, pen)


def _guides(canvas: Canvas, chart: LineChart, x: Scale, y: Scale, top: float, bottom: float) -> None:
    if chart.reference is not None:
        canvas.path([(x.start, y(chart.reference)), (x.end, y(chart.reference))], NULL)
    if chart.favours:
        for arm, arrow, place in zip(chart.favours, "↓↑", (bottom - 6.5, top + 5), strict=True):
            lines = canvas.wrap(f"{arrow} Favours {arm}", x.end - x.start - 10, SMALL, most=1)
            canvas.text(x.start + 5, place, lines, LEFT, SMALL, colour=GREY)
    free = 0.0
    for label, place in sorted(chart.marks, key=lambda mark: mark[1]):
        canvas.path([(x(place), bottom), (x(place), top)], MARK)
        width = canvas.width(label, SMALL)
        right = min(x(place) + width / 2, WIDTH)
        if right - width > free:
            canvas.text(right, top - 6, label, RIGHT, SMALL)
            free = right + 3


def _named_axis(canvas: Canvas, x: Scale, y: float) -> float:
    """An axis whose ticks are names, which wrap."""
    x_axis(canvas, replace(x, ticks=[("", place) for _, place in x.ticks]), y)
    room = (x.end - x.start) / (len(x.ticks) + 1)
    names = [canvas.wrap(label, room, SMALL, most=4) for label, _ in x.ticks]
    for lines, (_, place) in zip(names, x.ticks, strict=True):
        canvas.text(x(place), y + 4 + 5 * len(lines), lines, CENTRE, SMALL)
    return y + 5 + 10 * max(map(len, names))
