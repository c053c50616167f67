"""The table and the chart of how follow-up ended, from the rows and frames of `analyses.reasons`."""

from typing import Any

from rmstcore.reporting.charts import Curve, StackedChart, StackedPanel, Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Table, TableRow
from rmstcore.reporting.sections.plots import of_arm
from rmstcore.reporting.text import Text
from rmstcore.results.rows import OUTCOMES


def outcomes_table(ctx: Context[Any], name: str, note: str) -> Table:
    """`name` is for the subjects with a reason, such as "Dropouts"."""
    fmt = ctx.fmt

    def counted(label: str, horizon: float, stat: str) -> TableRow:
        return [
            label,
            *(cell for arm in ctx.arms for cell in (fmt.count(ctx.row(OUTCOMES, horizon, "", arm, stat)), "")),
        ]

    def timed(label: str, horizon: float, group: str) -> TableRow:
        cells: list[Text] = [label]
        for stats in (ctx.stats(OUTCOMES, horizon, group, arm) for arm in ctx.arms):
            cells.append([fmt.count(stats["count"]), " (", fmt.number(stats["percent"]), "%)"])
            cells.append([fmt.number(stats["median"]), " (", fmt.range(stats), ")"] if stats["count"].value else "")
        return cells

    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        lines += [Subhead(f"Up to {ctx.time(horizon)}"), counted("Subjects", horizon, "n")]
        lines += [counted("Events", horizon, "events"), timed(name, horizon, "")]
        lines += [counted("Censored otherwise", horizon, "censored")]
        lines += [counted("Event-free at the horizon", horizon, "event_free")]
        reasons = [timed(group, horizon, group) for group in ctx.groups(OUTCOMES, horizon, "control")]
        lines += [Subhead(f"{name} by reason"), *reasons] if reasons else []
    heads = ["", *(f"{label}: {what}" for label in ctx.arms.values() for what in ("n", "median time (range)"))]
    title = f"{name} and other outcomes in each arm"
    return ctx.table(ctx.id("outcomes"), title, heads, lines, horizons=ctx.entry.horizons, footnotes=[note])


def stacked_figure(ctx: Context[Any], layers: dict[str, str], title: str, note: str) -> Figure:
    """`layers` labels the columns `event` and `reason`, the lower one first."""
    frames, panels = ctx.outputs["estimate"].frames, []
    for arm, label in ctx.arms.items():
        time, survival, *heights = of_arm(frames["incidence"], "", arm, "time", "survival", *layers)
        ticks, numbers = of_arm(frames["at_risk"], "", arm, "time", "at_risk")
        panels.append(StackedPanel([Curve(label, time, survival, numbers, ticks)], heights))
    chart = StackedChart([*layers.values()], panels, ctx.entry.horizons[0], f"Time ({ctx.unit})", ticks)
    alt = f"For each arm, the cumulative incidence of {' and of '.join(layers.values()).lower()}, one on the other."
    return Figure(ctx.id("incidence"), title, chart, alt=alt, notes=[f"Aalen-Johansen estimates. {note}"])
