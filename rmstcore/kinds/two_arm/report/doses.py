"""The one Kaplan-Meier figure of doses that share a control."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rmstcore.data.subjects import Subjects
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.reporting.charts import SurvivalChart
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure
from rmstcore.reporting.sections.plots import survival_chart, survival_note
from rmstcore.reporting.sections.subjects import doses
from rmstcore.reporting.text import series
from rmstcore.statistics.kaplan_meier import kaplan_meier


def sharing_control(ctx: Context[TwoArm]) -> list[Context[TwoArm]]:
    """The analyses of this kind with its control subjects, itself among them; none unless they have several doses."""
    entries = [entry for entry in ctx.plan.analyses if isinstance(entry, TwoArm)]
    if all(entry.arms == ctx.entry.arms for entry in entries):
        return []
    own = ctx.control_sample
    sharing = [other for entry in entries if (other := Context(ctx.folder, entry)).control_sample == own]
    return sharing if doses(sharing)[1:] else []


def doses_figure(sharing: Sequence[Context[TwoArm]]) -> Figure:
    first, compared = sharing[0], doses(sharing)
    horizon, *others = {ctx.entry.horizons[0] for ctx in compared}
    charts = [_chart(ctx, None if others else horizon) for ctx in compared]
    longest = max(charts, key=lambda chart: max(curve.time[-1] for curve in chart.panels[0].curves))
    curves = []
    for ctx, chart in zip(compared, charts, strict=True):
        # A comparison with shorter follow-up has stored its numbers at risk at other times.
        subjects = Subjects.from_frame(ctx.outputs["validate"].frames["subjects"])
        dose = kaplan_meier(subjects.time[subjects.experimental], subjects.event[subjects.experimental])
        at_risk = dose.at_risk_at(np.asarray(longest.ticks))
        curves.append(replace(chart.panels[0].curves[0], at_risk=at_risk, risk_time=longest.ticks))
    curves.append(longest.panels[0].curves[1])
    adjusted = any(ctx.entry.strata or ctx.entry.covariates for ctx in sharing)
    chart = replace(longest, panels=[replace(longest.panels[0], curves=curves)])
    return Figure(
        first.id("survival"),
        "Kaplan-Meier curves",
        chart,
        alt=f"Kaplan-Meier curves of {series(curve.label for curve in curves)}, with the numbers at risk.",
        notes=[
            f"Each arm is compared with {first.arms['control']}."
            + " The curves are not stratified or adjusted for covariates." * adjusted,
            *filter(None, [survival_note(first, chart)]),
        ],
    )


def _chart(ctx: Context[TwoArm], horizon: float | None) -> SurvivalChart:
    frames = ctx.outputs["estimate"].frames
    return survival_chart(ctx, frames["curves"], frames["at_risk"], {"": ""}, horizon)
