"""The display unit. Everything stays in the plan's unit until it is printed or drawn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rmstcore.reporting.charts import (
    BoxChart,
    Chart,
    Curve,
    ForestChart,
    ForestRow,
    LineChart,
    MapChart,
    StackedChart,
    SurvivalChart,
    Values,
)
from rmstcore.reporting.numbers import Formatter, short


def in_display_unit(chart: Chart, fmt: Formatter) -> Chart:
    factor, times = fmt.factor(), getattr(chart, "times", "neither")
    if times is None:
        raise AssertionError(f"a {type(chart).__name__} does not say by `times` which of its axes are times")
    x_is_time, y_is_time = times in ("x", "both"), times in ("y", "both")

    def scaled(part: Any, *names: str) -> Any:
        given = {name: value for name in names if (value := getattr(part, name)) is not None}
        return replace(part, **{name: _times(value, factor) for name, value in given.items()})

    def places(named: Sequence[tuple[str, float]]) -> list[tuple[str, float]]:
        return [(name, place * factor) for name, place in named]

    if isinstance(chart, SurvivalChart | StackedChart):
        # The horizon and the ticks are printed too: the one as short as in the text, the others as they were chosen.
        stored = list(chart.ticks)
        ticks = [float(f"{tick * factor:.12g}") for tick in stored]

        def curve(one: Curve) -> Curve:
            at_ticks = one.risk_time is not None and list(one.risk_time) == stored
            one = replace(scaled(one, "time", "risk_time", "censored"), limits=[*map(curve, one.limits)])
            return replace(one, risk_time=ticks) if at_ticks else one

        panels: Any = [replace(panel, curves=[*map(curve, panel.curves)]) for panel in chart.panels]
        horizon: Any = chart.horizon and float(short(chart.horizon * factor))
        return replace(chart, panels=panels, ticks=ticks, horizon=horizon)
    if isinstance(chart, MapChart):
        return replace(scaled(chart, "threshold"), values=[[value * factor for value in row] for row in chart.values])
    if isinstance(chart, ForestChart) and x_is_time:
        drawn = ("estimate", "lower", "upper", "shrunken", "prediction")
        rows = [scaled(row, *drawn) if isinstance(row, ForestRow) else row for row in chart.rows]
        return replace(chart, rows=rows, marks=places(chart.marks))
    if isinstance(chart, BoxChart) and x_is_time:
        boxes = [scaled(box, "least", "q1", "median", "q3", "most") for box in chart.boxes]
        return replace(scaled(chart, "reference"), boxes=boxes)
    if isinstance(chart, LineChart):
        x, y = ["x"] * x_is_time, ["lower", "upper"] * y_is_time
        lines = [scaled(line, *x, *y, *["y"] * bool(y)) for line in chart.lines]
        chart = replace(chart, lines=lines, bands=[scaled(band, *x, *y) for band in chart.bands])
        if x:
            chart = replace(chart, marks=places(chart.marks), x_ticks=places(chart.x_ticks))
        return scaled(chart, "reference") if y else chart
    return chart


def _times(values: "float | Values", factor: float) -> "float | Values":
    return values * factor if isinstance(values, int | float) else tuple(float(value) * factor for value in values)
