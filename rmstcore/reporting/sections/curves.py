"""The frames of `analyses.contrasts.curve_frames` as a survival chart."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rmstcore.reporting.charts import Curve, SurvivalChart, SurvivalPanel
from rmstcore.reporting.context import Context

if TYPE_CHECKING:
    from rmstcore.frames import Frame


def of_arm(frame: "Frame", group: str, arm: str, *columns: str) -> list[Any]:
    groups, arms = frame["group"], frame["arm"]
    rows = (groups.codes == (groups.levels.index(group) if group else -1)) & (arms.codes == arms.levels.index(arm))
    return [frame[column][rows] for column in columns]


def survival_chart(
    ctx: Context[Any], curves: "Frame", at_risk: "Frame | None", titles: Mapping[str, str], horizon: float | None
) -> SurvivalChart:
    """A panel for each group in `titles`, which gives its heading. The group of all subjects is the empty label."""
    panels, ticks = [], ()
    for group, title in titles.items():
        lines = []
        for arm, label in ctx.arms.items():
            ticks, numbers = of_arm(at_risk, group, arm, "time", "at_risk") if at_risk else ((), ())
            time, survival = of_arm(curves, group, arm, "time", "survival")
            lines.append(Curve(label, time, survival, numbers, ticks if at_risk else None))
        panels.append(SurvivalPanel(title, lines))
    return SurvivalChart(panels, horizon, f"Time ({ctx.unit})", ticks=ticks)
