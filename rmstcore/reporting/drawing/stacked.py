"""Cumulative incidences, one on top of the other, with the numbers at risk."""

from dataclasses import replace

from rmstcore.reporting.charts import StackedChart
from rmstcore.reporting.drawing.canvas import AXIS, CENTRE, LEADING, MARK, WIDTH, Canvas, Key, Pen
from rmstcore.reporting.drawing.scales import covering, time_scale, x_axis, x_title, y_axis
from rmstcore.reporting.drawing.survival import counts_at_risk
from rmstcore.reporting.fonts import Typesetter
from rmstcore.reporting.numbers import stated

_HEIGHT = 150.0
_FILLS = ("#6fa3cb", "#f8dcc4")  # far enough apart in grey print


def draw_stacked(chart: StackedChart, typesetter: Typesetter) -> list[Canvas]:
    canvas, width = Canvas(typesetter), (WIDTH - 14) / len(chart.panels)
    time = time_scale(max(chart.horizon, *(panel.curve.time[-1] for panel in chart.panels)), chart.horizon, 4)
    time = replace(time, ticks=[(stated(tick), tick) for tick in chart.ticks if tick <= time.high])
    keys = [Key(label, AXIS, fill=_FILLS[at % 2]) for at, label in enumerate(chart.layers)]
    titles = [canvas.wrap(panel.curve.label, width - 44, bold=True, most=3) for panel in chart.panels]
    top = canvas.legend([*keys, Key(f"Horizon ({stated(chart.horizon)})", MARK)], 0, 44)
    top += LEADING * max(map(len, titles)) + 10
    y = covering([0, 1], steps=5, margin=0).at(top + _HEIGHT, top)
    for column, (panel, title) in enumerate(zip(chart.panels, titles, strict=True)):
        x = time.at(44 + column * width, (column + 1) * width)
        canvas.text(x.start, top - 4 - 5 * len(title), title, bold=True)
        y_axis(canvas, y, x)
        for count in range(len(panel.heights), 0, -1):  # each layer covers the foot of the one above it
            edge = [(x.start, y.start)]
            for at, *heights in zip(panel.curve.time, *panel.heights[:count], strict=True):
                edge += [(x(at), edge[-1][1]), (x(at), y(sum(heights)))]
            if not panel.curve.survival[-1]:  # nobody is left, so the curves are known to stay level
                edge.append((x.end, edge[-1][1]))
            canvas.path([*edge, (edge[-1][0], y.start)], None, _FILLS[(count - 1) % 2])
            canvas.path(edge, Pen(width=0.7))
        canvas.path([(x(chart.horizon), y.start), (x(chart.horizon), y.end)], MARK)
        below = x_axis(canvas, x, y.start)
        counts_at_risk(canvas, panel.curve, x, below + 5)
    canvas.text(5, top + _HEIGHT / 2, chart.y_label, CENTRE, upright=False)
    canvas.height = x_title(canvas, f"{chart.x_label}, with the numbers at risk", 44, WIDTH, below + 11)
    return [canvas]
