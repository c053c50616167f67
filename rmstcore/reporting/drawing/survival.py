"""Survival curves, with the area between them shaded, their censoring marks and the numbers at risk."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from rmstcore.reporting.charts import Curve, SurvivalChart, SurvivalPanel
from rmstcore.reporting.drawing.canvas import (
    CENTRE,
    GREY,
    LEADING,
    MARK,
    RIGHT,
    SMALL,
    WIDTH,
    Canvas,
    Key,
    Pen,
    Point,
    pen_of,
)
from rmstcore.reporting.drawing.scales import Scale, covering, time_scale, x_axis, x_title, y_axis
from rmstcore.reporting.fonts import Typesetter
from rmstcore.reporting.numbers import rounded, stated

_SHADE = "38"  # an opacity, after a colour


def draw_survival(chart: SurvivalChart, typesetter: Typesetter) -> list[Canvas]:
    ends = [curve.time[-1] for panel in chart.panels for curve in panel.curves if len(curve.time)]
    alone = len(chart.panels) == 1
    time = time_scale(max([*ends, chart.horizon or 0]), chart.horizon, 7 if alone else 4)
    if len(chart.ticks):
        time = replace(time, ticks=[(stated(tick), tick) for tick in chart.ticks if tick <= time.high])
    if alone:
        return [_large(Canvas(typesetter), chart, time)]
    across = 2 if len(chart.panels) in (2, 4) else 3
    pages = [chart.panels[at : at + 3 * across] for at in range(0, len(chart.panels), 3 * across)]
    return [_small(Canvas(typesetter), chart, panels, time, across) for panels in pages]


def at_risk(curve: Curve, time: float) -> float:
    times = curve.time if curve.risk_time is None else curve.risk_time
    at = bisect_left(times, time * (1 - 1e-12))
    return curve.at_risk[at] if at < len(times) else 0


def _large(canvas: Canvas, chart: SurvivalChart, time: Scale) -> Canvas:
    (panel,) = chart.panels
    counted = [(at, curve) for at, curve in enumerate(panel.curves) if len(curve.at_risk)]
    names = [canvas.wrap(curve.label, 100, SMALL, most=3) for _, curve in counted]
    left = max([44, *(canvas.width(line, SMALL) + 20 for lines in names for line in lines)])
    top = canvas.legend(_keys(chart), 0, left) + 8
    time, survival = time.at(left, WIDTH - 14), _proportion(5).at(top + 160, top)
    y_axis(canvas, survival, time)
    canvas.text(left - 31, top + 80, canvas.wrap(chart.y_label, 160), CENTRE, upright=False)
    _curves(canvas, panel, chart.horizon, time, survival)
    y = x_title(canvas, chart.x_label, time.start, time.end, x_axis(canvas, time, survival.start))
    if counted:
        canvas.text(0, y + 2, "Number at risk", size=SMALL, bold=True)
        y += 8
    for (at, curve), lines in zip(counted, names, strict=True):
        height = LEADING * len(lines) + 1
        canvas.text(0, y + height / 2, lines, size=SMALL, colour=pen_of(at).colour)
        counts_at_risk(canvas, curve, time, y + height / 2)
        y += height
    canvas.height = y + 3
    return canvas


def _small(canvas: Canvas, chart: SurvivalChart, panels: Sequence[SurvivalPanel], time: Scale, across: int) -> Canvas:
    width, height = (WIDTH - 14) / across, 105 if across == 2 else 90
    first = y = canvas.legend(_keys(chart), 0, 44) + 4
    for start in range(0, len(panels), across):
        row = panels[start : start + across]
        titles = [canvas.wrap(panel.title, width - 36, bold=True, most=3) for panel in row]
        top = y + LEADING * max(map(len, titles)) + 6
        for column, (panel, title) in enumerate(zip(row, titles, strict=True)):
            left = 14 + column * width
            scale, survival = time.at(left + 30, left + width - 14), _proportion(2).at(top + height, top)
            canvas.text(scale.start, top - 4 - 5 * len(title), title, bold=True)
            y_axis(canvas, survival, scale)
            _curves(canvas, panel, chart.horizon, scale, survival)
            below = x_axis(canvas, scale, survival.start)
            for at, curve in enumerate(curve for curve in panel.curves if len(curve.at_risk)):
                canvas.sample(left + 6, below + 5, Key("", pen_of(at)), 10)
                counts_at_risk(canvas, curve, scale, below + 5)
                below += 9
            y = max(y, below + 8)
    canvas.text(5, (first + y) / 2, chart.y_label, CENTRE, upright=False)
    counted = any(len(curve.at_risk) for panel in panels for curve in panel.curves)
    title_text = chart.x_label + (", with the numbers at risk" if counted else "")
    canvas.height = x_title(canvas, title_text, 42, WIDTH, y - 6)
    return canvas


def _proportion(steps: int) -> Scale:
    return covering([0, 1], steps=steps, margin=0)


def _keys(chart: SurvivalChart) -> list[Key]:
    keys = [Key(curve.label, pen_of(at)) for at, curve in enumerate(chart.panels[0].curves)]
    if any(len(curve.censored) for panel in chart.panels for curve in panel.curves):
        keys.append(Key("Censored", Pen(GREY, marker="tick"), line=False, marker=True))
    return keys + ([Key(f"Horizon ({stated(chart.horizon)})", MARK)] if chart.horizon else [])


def _curves(canvas: Canvas, panel: SurvivalPanel, horizon: float | None, time: Scale, survival: Scale) -> None:
    lines = [_steps(curve, time, survival) for curve in panel.curves]
    if horizon:
        if len(lines) == 2:
            _shade(canvas, lines, time(horizon), survival.start)
        canvas.path([(time(horizon), survival.start), (time(horizon), survival.end)], MARK)
    for at, (curve, line) in enumerate(zip(panel.curves, lines, strict=True)):
        pen = pen_of(at)
        for limit in curve.limits:
            canvas.path(_steps(limit, time, survival), replace(pen, width=0.4))
        canvas.path(line, pen)
        for x in map(time, map(float, curve.censored)):
            canvas.marker(x, _height(line, x), Pen(pen.colour, marker="tick"))


def _height(line: Sequence[Point], x: float) -> float:
    """Just after any step at `x`."""
    return line[bisect_right(line, x, key=lambda point: point[0]) - 1][1]


def _shade(canvas: Canvas, lines: Sequence[Sequence[Point]], horizon: float, floor: float) -> None:
    """Each stretch between two lines, in the colour of the upper one. A line that has reached the floor stays there."""
    end = min([horizon, *(line[-1][0] for line in lines if line[-1][1] != floor)])
    edges = sorted({end, *(x for line in lines for x, _ in line if x < end)})
    strips = [(left, right, _height(lines[0], left), _height(lines[1], left)) for left, right in pairwise(edges)]
    for side, run in groupby(strips, key=lambda strip: (strip[2] > strip[3]) - (strip[2] < strip[3])):
        if side:
            stretch = list(run)
            first, second = ([(x, strip[at]) for strip in stretch for x in strip[:2]] for at in (2, 3))
            canvas.path(first + second[::-1], None, pen_of(side > 0).colour + _SHADE)


def _steps(curve: Curve, time: Scale, survival: Scale) -> list[Point]:
    points = [(time(0), survival(1))]
    for at, value in zip(map(float, curve.time), map(float, curve.survival), strict=True):
        if not math.isnan(value):
            points += [(time(at), points[-1][1]), (time(at), survival(value))]
    return points


def counts_at_risk(canvas: Canvas, curve: Curve, time: Scale, y: float) -> None:
    """Under every tick, but for those where they would touch."""
    room, free = canvas.width(rounded(at_risk(curve, 0), 0), SMALL) + 2, -math.inf
    for _, tick in time.ticks:
        if time(tick) >= free:
            count, free = rounded(at_risk(curve, tick), 0), time(tick) + room
            canvas.text(min(time(tick) + canvas.width(count, SMALL) / 2, WIDTH), y, count, RIGHT, SMALL)
