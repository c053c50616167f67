"""The tables and figures on the weights: their spread, the balance and curves that they give, and screening."""

import math

from rmstcore.kinds.regional.methods import WEIGHTINGS
from rmstcore.kinds.regional.report.effects import verdict
from rmstcore.kinds.regional.report.names import FEW, Ctx, covariates, method_name, regions, target_name
from rmstcore.reporting.charts import Box, BoxChart, LoveChart, LovePanel, Subhead
from rmstcore.reporting.document import Figure, Table, TableRow
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections.plots import survival_chart, survival_note
from rmstcore.reporting.text import Number, Text
from rmstcore.results.rows import WARNING, Row

_FIVE = ("min", "q1", "median", "q3", "max")
_RELATIVE = "A relative weight is a subject's weight over the mean weight in its region."


def sizes(ctx: Ctx) -> Table:
    fmt = ctx.fmt
    lines: list[TableRow] = []
    for weighting in ctx.entry.weightings:
        lines += [Subhead(f"{method_name(weighting)} weights")] * (len(ctx.entry.weightings) > 1)
        for region in regions(ctx):
            size = ctx.stats(weighting, None, region, "weights")
            relative = ctx.stats(weighting, None, region, "relative_weights")
            counts = [fmt.count(size["n"]), fmt.number(size["ess"], 1), fmt.percent(size["ess_fraction"])]
            lines.append([region, *counts, fmt.quartiles(relative, 2), fmt.range(relative, 2)])
    return ctx.table(
        ctx.id("weights"),
        "Effective sample size and spread of the weights",
        ["Region", "n", "ESS", "ESS (% of n)", "Relative weight: median (quartiles)", "Relative weight: range"],
        lines,
        footnotes=[f"The effective sample size (ESS) is 1/Σp², for weights p that sum to 1. {_RELATIVE}"],
        timed=False,
    )


def boxes(ctx: Ctx) -> list[Figure]:
    """For the first weighting under which overlap is poor, if any: otherwise the table says enough."""
    poor = next((name for name in ctx.entry.weightings if "poor_overlap" in ctx.stats(name, None, "", WARNING)), None)
    if poor is None:
        return []
    spreads = {region: ctx.stats(poor, None, region, "relative_weights") for region in regions(ctx)}
    drawn = [Box(region, *(stats[stat].value for stat in _FIVE)) for region, stats in spreads.items()]
    figure = Figure(
        ctx.id("weights", "spread"),
        f"Spread of the {poor} weights",
        BoxChart(drawn, "Relative weight", reference=1, times="neither"),
        alt="Box plot of the relative weights in each region.",
        notes=[f"{_RELATIVE} Boxes show the quartiles, and whiskers the range."],
    )
    return [figure]


def balanced_columns(ctx: Ctx) -> list[str]:
    return [term.removeprefix("balance:") for method, _, _, term in ctx.terms if method == "target"]


def _smd(ctx: Ctx, method: str, among: list[str], column: str) -> Row:
    """The largest among these regions."""
    return max((ctx.row(method, None, region, f"balance:{column}", "smd") for region in among), key=lambda r: r.value)


def _panels(ctx: Ctx) -> dict[str, list[str]]:
    names = regions(ctx)
    return {name: [name] for name in names} if len(names) <= FEW else {"Largest of any region": names}


def _against(ctx: Ctx) -> str:
    others = [name for name in ctx.entry.weightings if WEIGHTINGS[name].reads_target]
    if not others:
        return "The target is estimated by all regions together, under the known weights."
    apart = " Known weights are measured against it too, though they may aim at another population."
    return f"The target is {target_name(ctx, others[0])}." + apart * (others != ctx.entry.weightings)


def _mean(ctx: Ctx, row: Row) -> Number:
    """To about four figures, as covariates come in any unit."""
    size = abs(ctx.row("target", None, "", row.term, "mean").value)
    return ctx.fmt.number(row, 3 if size < 1 else max(3 - math.floor(math.log10(size)), 0))


def balance(ctx: Ctx) -> Table:
    methods, each = ["naive", *ctx.entry.weightings], len(regions(ctx)) <= FEW
    lines: list[TableRow] = []
    for title, among in _panels(ctx).items():
        lines.append(Subhead(title))
        for column in balanced_columns(ctx):
            holders = [("target", ""), ("naive", title)] if each else [("target", "")]
            means = [_mean(ctx, ctx.row(method, None, group, f"balance:{column}", "mean")) for method, group in holders]
            gaps = [ctx.fmt.number(_smd(ctx, method, among, column)) for method in methods]
            lines.append([ctx.label(column), *means, *gaps])
    headings = ["Target mean", "Unweighted mean"] if each else ["Target mean"]
    return ctx.table(
        ctx.id("balance"),
        "Absolute standardised mean differences (SMD) from the target population",
        ["Covariate", *headings, *(f"SMD, {method_name(method).lower()}" for method in methods)],
        lines,
        footnotes=[f"{_against(ctx)} The mean of a level is its fraction."],
        timed=False,
    )


def love(ctx: Ctx) -> Figure:
    """The paper's Figure 4."""
    columns, methods = balanced_columns(ctx), ["naive", *ctx.entry.weightings]
    panels = [
        LovePanel(title, {method_name(m): [_smd(ctx, m, among, column).value for column in columns] for m in methods})
        for title, among in _panels(ctx).items()
    ]
    return Figure(
        ctx.id("love"),
        "Balance with the target population, before and after weighting",
        LoveChart([ctx.label(column) for column in columns], panels),
        alt="Love plot of each covariate's absolute standardised mean difference from the target, by weighting.",
        notes=[_against(ctx)],
    )


def curves(ctx: Ctx) -> Figure:
    weighting, frames, names = ctx.entry.weightings[0], ctx.outputs["estimate"].frames, regions(ctx)
    largest = sorted(names, key=lambda name: -ctx.row(weighting, None, name, "weights", "n").value)[:FEW]
    titles = {name: name for name in names if name in largest}
    weighted, horizon = frames[f"curves_{weighting}"], ctx.entry.horizons[0]
    chart = survival_chart(ctx, weighted, frames["at_risk"], titles, horizon, weighted=True)
    notes: list[Text] = [
        f"With {weighting} weights, for {target_name(ctx, weighting)}. Numbers at risk are unweighted.",
        survival_note(ctx, chart)
        + " The primary estimator does not use these curves, so its estimates may differ from these areas."
        * (ctx.entry.estimators[0] != "km"),
    ]
    if len(names) > FEW:
        notes.append(
            f"Only the {FEW} largest regions are drawn. All are in estimates/{ctx.entry.id}/curves_{weighting}.csv."
        )
    return Figure(
        ctx.id("curves"),
        "Weighted Kaplan-Meier curves by region",
        chart,
        alt="Weighted Kaplan-Meier curves of the two arms, with a panel for each region.",
        notes=notes,
    )


def screening(ctx: Ctx) -> Table:
    entry, horizon = ctx.entry, ctx.entry.horizons[0]
    assert entry.screening is not None
    lines: list[TableRow] = []
    for name in entry.candidates:
        ipcw, cox = (ctx.stats(f"screening.{model}", horizon, "", f"interaction:{name}") for model in ("ipcw", "cox"))
        passed = verdict(ctx.row("screening", horizon, "", f"interaction:{name}", "passed"), "Yes", "No")
        used = "Yes" if name in covariates(ctx) else "No"
        lines.append(
            [ctx.label(name), ctx.fmt.count(cox["df"]), ctx.fmt.p(ipcw["p"]), ctx.fmt.p(cox["p"]), passed, used]
        )
    use = (
        "Only a candidate that passes becomes a covariate, so that choice is data-driven."
        if entry.screening.select
        else "The plan fixed the covariates, and this table did not change them."
    )
    return ctx.table(
        ctx.id("screening"),
        "Tests of each candidate's interaction with treatment",
        ["Candidate", "df", "p, IPCW regression", "p, Cox model", "Passed", "Used as a covariate"],
        lines,
        horizons=[horizon],
        footnotes=[f"A candidate passes where either p is below {stated(entry.screening.threshold)}. {use}"],
        timed=False,
    )
