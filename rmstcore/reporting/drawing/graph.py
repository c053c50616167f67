"""The rule graph."""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise

from rmstcore.reporting.charts import GraphChart
from rmstcore.reporting.drawing.canvas import CENTRE, GREY, NULL, SERIES, SIZE, WIDTH, Canvas, Pen
from rmstcore.reporting.fonts import Typesetter

_ROW, _GAP = 30.0, 15.0


def draw_graph(chart: GraphChart, typesetter: Typesetter) -> list[Canvas]:
    """Each step stands after all that it needs. An arrow that a chain of others implies is left out."""
    canvas, before = Canvas(typesetter), _ancestors(chart.needs)
    depths = _depths(before)
    # An arrow has a place of its own in each column that it crosses, so that it never runs behind a step.
    routes = [
        [(need, depths[need]), *((f"{need}>{step}", at) for at in range(depths[need] + 1, depths[step])), (step, depth)]
        for step, depth in depths.items()
        for need in chart.needs.get(step, ())
        if not any(need in before[other] for other in before[step])
    ]
    crossings = [stop for route in routes for stop in route[1:-1]]
    stops = [*crossings, *sorted(depths.items(), key=lambda stop: not before[stop[0]])]
    columns = [[stop for stop in stops if stop[1] == depth] for depth in range(max(depths.values()) + 1)]
    width = (WIDTH - 2 + _GAP) / len(columns) - _GAP
    canvas.height = _ROW * max(map(len, columns))
    places = {
        stop: (1 + depth * (width + _GAP), canvas.height / 2 + _ROW * (at - (len(column) - 1) / 2))
        for depth, column in enumerate(columns)
        for at, stop in enumerate(column)
    }
    for route in routes:
        points = []
        for (start, level), (x, y) in pairwise(places[stop] for stop in route):
            points += [(start + width, level), (x - _GAP + 2, level), (x - 5, y), (x - 2, y)]
        canvas.path(points, NULL)
        canvas.arrowhead(*places[route[-1]], 1, GREY)
    for step, depth in depths.items():
        x, y = places[step, depth]
        canvas.box(x, y - 10, x + width, y + 10, Pen(SERIES[0].colour), "#eef3f8")
        canvas.text(x + width / 2, y, step, CENTRE, min(SIZE, SIZE * (width - 4) / canvas.width(step)))
    return [canvas]


def _depths(before: Mapping[str, set[str]]) -> dict[str, int]:
    depths: dict[str, int] = {}
    for step in before:
        depths[step] = 1 + max((depths[earlier] for earlier in before[step]), default=-1)
    for step in (step for step in before if not before[step]):  # one that needs nothing stands just before its use
        depths[step] = min((depths[user] for user in before if step in before[user]), default=1) - 1
    return depths


def _ancestors(needs: Mapping[str, Sequence[str]]) -> dict[str, set[str]]:
    """For each step, in an order that they can run in, every step that comes before it."""
    found: dict[str, set[str]] = {}
    for step in TopologicalSorter(needs).static_order():
        found[step] = {earlier for need in needs.get(step, ()) for earlier in (need, *found[need])}
    return found
