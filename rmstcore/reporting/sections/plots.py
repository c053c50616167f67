"""The charts that several kinds of analysis draw."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rmstcore.reporting.charts import Band, Curve, Line, LineChart, SurvivalChart, SurvivalPanel
from rmstcore.reporting.context import Context
from rmstcore.results.rows import Stats

if TYPE_CHECKING:
    from rmstcore.frames import Frame


def limits(stats: Stats) -> tuple[float, float, float]:
    """The estimate and its interval, as a forest plot's row takes them."""
    return stats["estimate"].value, stats["lower"].value, stats["upper"].value


def of_arm(frame: "Frame", group: str, arm: str, *columns: str) -> list[Any]:
    groups, arms = frame["group"], frame["arm"]
    rows = (groups.codes == (groups.levels.index(group) if group else -1)) & (arms.codes == arms.levels.index(arm))
    return [frame[column][rows] for column in columns]


def survival_chart(
    ctx: Context[Any],
    curves: "Frame",
    at_risk: "Frame | None",
    titles: Mapping[str, str],
    horizon: float | None,
    *,
    weighted: bool = False,
) -> SurvivalChart:
    """From the frames of `analyses.contrasts.curve_frames`, a panel for each group in `titles`.

    `titles` gives the headings. The group of all subjects is the empty label. Greenwood's limits do not hold for
    `weighted` curves, which get none.
    """
    panels, ticks = [], ()
    for group, title in titles.items():
        lines = []
        for arm, label in ctx.arms.items():
            ticks, numbers = of_arm(at_risk, group, arm, "time", "at_risk") if at_risk else ((), ())
            time, survival = of_arm(curves, group, arm, "time", "survival")
            curve = Curve(label, time, survival, numbers, ticks if at_risk else None)
            curve = detailed(curve, ctx.outputs["estimate"].frames, group, arm)
            lines.append(replace(curve, limits=()) if weighted else curve)
        panels.append(SurvivalPanel(title, lines))
    return SurvivalChart(panels, horizon, f"Time ({ctx.unit})", ticks=ticks)


def detailed(curve: Curve, frames: Mapping[str, "Frame"], group: str, arm: str, suffix: str = "") -> Curve:
    """With the marks and limits of `analyses.contrasts.detail_frames`, where there are any."""
    if (marks := frames.get(f"censored{suffix}")) and len(marks["time"]):
        with suppress(ValueError):  # a frame on disk knows no arm or group in which nobody was censored
            curve = replace(curve, censored=of_arm(marks, group, arm, "time")[0])
    if band := frames.get(f"limits{suffix}"):
        time, *sides = of_arm(band, group, arm, "time", "lower", "upper")
        curve = replace(curve, limits=[Curve("", time, side) for side in sides])
    return curve


def survival_note(ctx: Context[Any], chart: SurvivalChart) -> str:
    """What the shading and the limits of this chart mean."""
    curves = [curve for panel in chart.panels for curve in panel.curves]
    notes = []
    if chart.horizon and len(chart.panels[0].curves) == 2:
        notes.append(
            f"The area between the curves up to {ctx.time(chart.horizon)} is the difference in their restricted means. "
            "It is shaded in the colour of the upper curve, and areas of different colours offset each other."
        )
    elif chart.horizon:
        notes.append(
            f"The area between an arm's curve and that of {curves[-1].label} up to {ctx.time(chart.horizon)} is the "
            "difference in their restricted means. As these areas overlap, none is shaded."
        )
    if any(curve.limits for curve in curves):
        notes.append(f"Thin lines are pointwise {ctx.level} limits, by Greenwood's variance on the log-log scale.")
    elif ctx.plan.report.curves.bands:
        notes.append("No confidence limits are drawn, as Greenwood's variance does not hold for these curves.")
    return " ".join(notes)


def horizon_chart(ctx: Context[Any], curve: "Frame", label: str, *, banded: bool) -> LineChart:
    """The difference as the horizon grows, with its pointwise intervals and, if `banded`, its simultaneous band."""
    x = curve["horizon"]
    bands = [Band(f"Pointwise {ctx.level} CI", x, curve["lower"], curve["upper"])]
    if banded:
        bands.insert(0, Band(f"Simultaneous {ctx.level} band", x, curve["band_lower"], curve["band_upper"]))
    return LineChart(
        [Line(label, x, curve["estimate"])],
        f"Horizon ({ctx.unit})",
        f"Difference in RMST ({ctx.unit})",
        bands=bands,
        reference=0,
        favours=ctx.favours(),
        marks=[(ctx.time(horizon), horizon) for horizon in ctx.entry.horizons],
        times="both",
    )
