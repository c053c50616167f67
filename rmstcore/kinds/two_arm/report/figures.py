"""The figures of a `two_arm` analysis."""

import math

from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.kinds.two_arm.report.doses import doses_figure, sharing_control
from rmstcore.kinds.two_arm.report.tables import NO_VARIANCE, by_words, counts, subgroups_of, without_variance
from rmstcore.reporting.charts import ForestChart, ForestRow, Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure
from rmstcore.reporting.sections.plots import horizon_chart, limits, survival_chart, survival_note
from rmstcore.reporting.sections.subgroups import subgroup_notes
from rmstcore.reporting.text import Text


def survival(ctx: Context[TwoArm]) -> Figure:
    """Doses that share a control have one figure, whose ID is that of their first analysis."""
    if sharing := sharing_control(ctx):
        return doses_figure(sharing)
    frames, horizon = ctx.outputs["estimate"].frames, ctx.entry.horizons[0]
    chart = survival_chart(ctx, frames["curves"], frames["at_risk"], {"": ""}, horizon)
    note = survival_note(ctx, chart)
    ignored = ["stratified"] * bool(ctx.entry.strata) + ["adjusted for covariates"] * bool(ctx.entry.covariates)
    return Figure(
        ctx.id("survival"),
        "Kaplan-Meier curves",
        chart,
        alt=f"Kaplan-Meier curves of {' and '.join(ctx.arms.values())}, with the numbers at risk.",
        notes=[note + (f" The curves are not {' or '.join(ignored)}." if ignored else "")],
    )


def difference_curve(ctx: Context[TwoArm]) -> Figure:
    curve, band = ctx.outputs["estimate"].frames["difference_curve"], ctx.stats("km", None, "", "band")
    critical = band["critical"]
    note: Text = f"Only pointwise intervals are shown: {critical.note}."
    if banded := not math.isnan(critical.value):
        note = (
            f"A pointwise interval holds for one horizon chosen in advance. The band holds for all horizons from "
            f"{ctx.fmt.number(band['min'])} to {ctx.fmt.number(band['max'])} {ctx.unit} at once. It is the "
            f"estimate ± {ctx.fmt.number(critical)} standard errors ({ctx.fmt.count(band['resamples'])} resamples)."
            + " At each horizon that multiple is replaced by the t quantile with the same tail area." * ctx.small_sample
            + (f" Caution: {critical.note}." if critical.note else "")
        )
    chart = horizon_chart(ctx, curve, "Difference", banded=banded)
    title = f"Difference in RMST by horizon: {ctx.entry.method_name('km')}"
    alt = "The difference between the arms' restricted means as the horizon grows, with its confidence limits."
    return Figure(ctx.id("horizon"), title, chart, alt=alt, notes=[note])


def forest(ctx: Context[TwoArm]) -> Figure:
    entry = ctx.entry
    method, horizon, by, several = entry.methods[0], entry.horizons[0], by_words(ctx), len(entry.variables) > 1
    unplotted = without_variance(ctx, method, horizon)

    def row(group: str, label: str) -> ForestRow:
        stats = ctx.stats(method, horizon, group, "difference")
        drawn = (math.nan, math.nan, math.nan) if group in unplotted else limits(stats)
        cells = [*counts(ctx, method, horizon, group), ctx.fmt.estimate(stats)]
        return ForestRow(label, *drawn, cells, summary=not group)

    rows: list[ForestRow | Subhead] = []
    for column in entry.variables:
        interaction = ctx.row(method, horizon, entry.variable_group(column), "interaction", "p")
        tested: Text = "not tested" if math.isnan(interaction.value) else ctx.fmt.p_is(interaction)
        rows += [Subhead([ctx.label(column), " (interaction ", tested, ")"])] * several
        rows += [row(*named) for named in subgroups_of(ctx, column, method, horizon).items()]
    rows.insert(0 if several else len(rows), row("", "All subjects"))  # never under a variable's heading
    chart = ForestChart(
        "Subgroup" if several else by,
        [*ctx.arms.values(), f"Difference ({ctx.level} CI)"],
        rows,
        f"Difference in RMST ({ctx.unit})",
        favours=ctx.favours(),
        marks=[] if entry.margin is None else [("Margin", -ctx.benefit * entry.margin)],
        times="x",
    )
    notes = [
        "Each arm's column gives events / subjects, with events counted up to the horizon.",
        *([] if several or math.isnan(interaction.value) else [f"Test of interaction: {ctx.fmt.p_is(interaction)}."]),
        *([f"{NO_VARIANCE} Such subgroups are not plotted."] if unplotted else []),
        *subgroup_notes(ctx, method, [horizon], "test of interaction"),
    ]
    return Figure(
        ctx.id("forest"),
        f"Difference in RMST up to {ctx.time(horizon)} by {by}: {entry.method_name(method)}",
        chart,
        alt="A forest plot of the difference in each subgroup and in all subjects.",
        notes=notes,
    )
