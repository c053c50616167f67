"""The boundary plot, and the survival curves."""

import math

from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.report.course import Course, arms_of
from rmstcore.plan.registry import kind_named
from rmstcore.reporting.charts import Line, LineChart
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure
from rmstcore.reporting.sections.plots import survival_chart, survival_note


def survival(ctx: Context[Sequential], courses: list[Course]) -> list[Figure]:
    """None where another analysis shows the same curves."""
    others = [Context(ctx.folder, entry) for entry in ctx.plan.analyses if kind_named(entry.kind).draws_curves]
    if any(other.sample == ctx.sample for other in others):
        return []
    frames = ctx.outputs["estimate"].frames
    # A stored look keeps its own time unit.
    unit = ctx.plan.data.time_unit
    horizon = next((one.horizon for one in courses if one.test.has_horizons and one.stored_unit == unit), None)
    chart = survival_chart(ctx, frames["curves"], frames["at_risk"], {"": ""}, horizon)
    notes = [note] if (note := survival_note(ctx, chart)) else []
    alt = f"Kaplan-Meier curves of {' and '.join(ctx.arms.values())}, with the numbers at risk."
    return [Figure(ctx.id("survival"), "Kaplan-Meier curves at this cutoff", chart, alt, notes)]


def boundaries(ctx: Context[Sequential], course: Course) -> Figure:
    drawn = {"z": "Observed statistic", "efficacy_bound": "Efficacy bound"}
    drawn |= {"safety_bound": "Safety bound"} if course.has_safety else {}
    drawn |= {"futility_bound": "Futility bound"} if course.has_futility else {}
    places, looks = list(range(len(course.looks))), course.looks.values()
    values = {stat: [stats[stat].value if stat in stats else math.nan for stats in looks] for stat in drawn}
    ticks = [f"{cut} ({ctx.fmt.number(stats['fraction'], 2)})" for cut, stats in course.looks.items()]
    arms, margin = arms_of(ctx), bool(course.margin)
    chart = LineChart(
        [Line(label, places, values[stat], style="joined points") for stat, label in drawn.items()],
        "Look (information fraction)",
        "Standardised statistic z",
        reference=0,
        favours=None if margin else (arms["control"], arms["experimental"]),
        x_ticks=list(zip(ticks, places, strict=True)),
        times="neither",
    )
    notes = ["A bound is crossed where the statistic reaches it."]
    notes += ["A z of 0 is a difference at the non-inferiority margin."] * margin
    notes += ["The lines between looks only guide the eye."] * (len(places) > 1)
    if not all(math.isfinite(value) for line in values.values() for value in line):
        notes.append("An infinite bound, or a look without a test, has no point.")
    alt = f"The statistic of the {course.test.label} at each look, with its stopping bounds."
    return Figure(
        ctx.id("bounds", course.test.name), f"Statistic and stopping bounds: {course.test.label}", chart, alt, notes
    )
