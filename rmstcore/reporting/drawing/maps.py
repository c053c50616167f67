"""A quantity over two logarithmic axes, shaded on either side of a threshold, with the boundary between them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from rmstcore.reporting.charts import MapChart, Values
from rmstcore.reporting.drawing.canvas import AXIS, CENTRE, GREY, INK, SMALL, WIDTH, Canvas, Key, Pen, Point, pen_of
from rmstcore.reporting.drawing.scales import Scale, covering, x_axis, x_title, y_axis
from rmstcore.reporting.fonts import Typesetter
from rmstcore.reporting.numbers import rounded

_HEIGHT = 250.0
_FILLS = ("#f3c9a5", "#eaf2f8")  # of the worse side, and of the better
_BOUNDARY = Pen(INK, 1.4)
_PRINTED = slice(4, -1, 4)  # of the grid's places, those at which the quantity is printed

Corner = tuple[float, float, float]  # its place on the canvas, and how far it is on the threshold's better side


def draw_map(chart: MapChart, typesetter: Typesetter) -> list[Canvas]:
    canvas, left = Canvas(typesetter), 50.0
    keys = [Key(label, AXIS, fill=fill) for label, fill in zip(chart.sides, _FILLS, strict=True)]
    keys += [Key(label, pen_of(at), line=False, marker=True) for at, (label, _, _) in enumerate(chart.points)]
    top = canvas.legend(keys, 0, left) + 8
    x, y = _scale(chart.x).at(left, WIDTH - 14), _scale(chart.y).at(top + _HEIGHT, top)
    y_axis(canvas, y, x)
    canvas.box(x.start, y.end, x.end, y.start, None, _FILLS[1])
    rows = [
        [
            (x(across), y(up), chart.better * (value - chart.threshold))
            for across, value in zip(chart.x, row, strict=True)
        ]
        for up, row in zip(chart.y, chart.values, strict=True)
    ]
    shapes = [_worse_part(cell) for lower, upper in pairwise(rows) for cell in _cells(lower, upper)]
    for outline, _ in shapes:
        canvas.path(outline, Pen(_FILLS[0], 0.4), _FILLS[0])  # the edge hides the seams
    for _, crossings in shapes:
        for start, end in zip(crossings[::2], crossings[1::2], strict=True):
            canvas.path([start, end], _BOUNDARY)
    for row, column in product(range(len(chart.y))[_PRINTED], range(len(chart.x))[_PRINTED]):
        across, up, _ = rows[row][column]
        text = rounded(chart.values[row][column], chart.decimals)
        half = canvas.width(text, SMALL) / 2 + 3
        if any(abs(at - across) < half and abs(height - up + 8) < 7 for _, points in shapes for at, height in points):
            continue  # the boundary runs through it
        canvas.text(across, up - 8, text, CENTRE, SMALL, colour=GREY)
        canvas.marker(across, up, Pen(GREY), 0.4)
    for at, (_, across, up) in enumerate(chart.points):
        canvas.marker(x(across), y(up), pen_of(at), 3)
    canvas.path([(x.start, y.start), (x.start, y.end), (x.end, y.end), (x.end, y.start)], AXIS)
    title = canvas.wrap(chart.y_label, _HEIGHT, most=2)
    canvas.text(5 * len(title), top + _HEIGHT / 2, title, CENTRE, upright=False)
    canvas.height = x_title(canvas, chart.x_label, x.start, x.end, x_axis(canvas, x, y.start))
    return [canvas]


def _scale(places: Values) -> Scale:
    return covering(places, log=True, steps=7, margin=0)


def _cells(lower: Sequence[Corner], upper: Sequence[Corner]) -> Iterator[list[Corner]]:
    """The cells between two rows, as their corners in turn. Neighbours that the boundary misses are joined."""
    sides = [(low[2] > 0, high[2] > 0) for low, high in zip(lower, upper, strict=True)]
    inner = [at for at in range(1, len(sides) - 1) if len({*sides[at - 1], *sides[at], *sides[at + 1]}) > 1]
    for first, last in pairwise([0, *inner, len(sides) - 1]):
        yield [lower[first], lower[last], upper[last], upper[first]]


def _worse_part(cell: list[Corner]) -> tuple[list[Point], list[Point]]:
    """The outline of the cell's part on the worse side, and where the boundary crosses its edges."""
    outline, crossings = [], []
    for (x, y, excess), (next_x, next_y, next_excess) in pairwise([*cell, cell[0]]):
        if excess <= 0:
            outline.append((x, y))
        if (excess > 0) != (next_excess > 0):
            share = excess / (excess - next_excess)
            crossings.append((x + share * (next_x - x), y + share * (next_y - y)))
            outline.append(crossings[-1])
    # Each pair of crossings must enclose corners of the better side.
    return outline, crossings if cell[0][2] <= 0 else [*crossings[1:], *crossings[:1]]
