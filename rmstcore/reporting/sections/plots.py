"""The charts that several kinds of analysis draw."""

from collections.abc import Mapping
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
    ctx: Context[Any], curves: "Frame", at_risk: "Frame | None", titles: Mapping[str, str], horizon: float | None
) -> SurvivalChart:
    """From the frames of `analyses.contrasts.curve_frames`, a panel for each group in `titles`.

    `titles` gives the headings. The group of all subjects is the empty label.
    """
    panels, ticks = [], ()
    for group, title in titles.items():
        lines = []
        for arm, label in ctx.arms.items():
            ticks, numbers = of_arm(at_risk, group, arm, "time", "at_risk") if at_risk else ((), ())
            time, survival = of_arm(curves, group, arm, "time", "survival")
            lines.append(Curve(label, time, survival, numbers, ticks if at_risk else None))
        panels.append(SurvivalPanel(title, lines))
    return SurvivalChart(panels, horizon, f"Time ({ctx.unit})", ticks=ticks)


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
    )
