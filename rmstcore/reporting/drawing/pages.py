"""Any chart, drawn."""

from collections.abc import Callable
from typing import Any

from rmstcore.reporting import charts
from rmstcore.reporting.drawing import forest, graph, lines, maps, rows, stacked, survival
from rmstcore.reporting.drawing.canvas import Canvas
from rmstcore.reporting.fonts import Typesetter

_DRAW: dict[type, Callable[[Any, Typesetter], list[Canvas]]] = {
    charts.SurvivalChart: survival.draw_survival,
    charts.StackedChart: stacked.draw_stacked,
    charts.MapChart: maps.draw_map,
    charts.ForestChart: forest.draw_forest,
    charts.LoveChart: rows.draw_love,
    charts.BoxChart: rows.draw_boxes,
    charts.LineChart: lines.draw_lines,
    charts.GraphChart: graph.draw_graph,
}


def draw(chart: charts.Chart, typesetter: Typesetter) -> list[Canvas]:
    """A canvas for each page of a chart."""
    return _DRAW[type(chart)](chart, typesetter)
