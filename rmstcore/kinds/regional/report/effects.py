"""The tables and forest plots of the regions' effects."""

import math
from collections.abc import Callable
from itertools import combinations

from rmstcore.kinds.regional.report.names import (
    FEW,
    Ctx,
    method_name,
    primary_method,
    regions,
    target_name,
)
from rmstcore.reporting.charts import ForestChart, ForestRow, Subhead
from rmstcore.reporting.document import Figure, Table, TableRow
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections.plots import limits
from rmstcore.reporting.text import Text
from rmstcore.results.rows import Row, Stats
from rmstcore.results.vocabulary import term_of

_ACROSS = 4  # the most regions that fit across a page, beside the test and the global estimate


def _by_horizon(ctx: Ctx, lines: Callable[[float], list[TableRow]]) -> list[TableRow]:
    horizons = ctx.entry.horizons
    if len(horizons) == 1:
        return lines(horizons[0])
    return [line for horizon in horizons for line in [Subhead(f"Up to {ctx.time(horizon)}"), *lines(horizon)]]


def _method_note(ctx: Ctx) -> str:
    return (
        f"By {primary_method(ctx)}, for {target_name(ctx, ctx.entry.weightings[0])}. A difference is "
        f"{ctx.arms['experimental']} minus {ctx.arms['control']}."
    )


def _global_note(ctx: Ctx) -> str:
    by = {"sample_size": "their numbers of subjects", "inverse_variance": "the inverses of their variances"}
    return f"The global estimate weights the regions by {by[ctx.entry.global_weights]}."


def test_name(ctx: Ctx) -> str:
    return "Welch" if ctx.small_sample else "Wald"


def _p_heads(ctx: Ctx) -> list[str]:
    return ["df", "p"] if ctx.small_sample else ["p"]


def _p_cells(ctx: Ctx, stats: Stats) -> list[Text]:
    return [*[ctx.fmt.number(stats["df"]) if "df" in stats else "–"] * ctx.small_sample, ctx.fmt.p(stats["p"])]


def _test_note(ctx: Ctx, horizon: float) -> Text:
    test = ctx.stats(ctx.entry.methods[0], horizon, "", "consistency")
    lead = f"{test_name(ctx)} test that the regions' differences up to {ctx.time(horizon)} are equal: "
    if math.isnan(test["p"].value):
        return f"{lead}not estimable, as {test['p'].note}."
    statistic, df = ctx.fmt.number(test["statistic"]), ctx.fmt.count(test["df"])
    if "residual_df" in test:
        residual = ctx.fmt.number(test["residual_df"], 1)
        return [lead, "F = ", statistic, " on ", df, " and ", residual, " df, ", ctx.fmt.p_is(test["p"]), "."]
    return [lead, "χ² = ", statistic, " on ", df, " df, ", ctx.fmt.p_is(test["p"]), "."]


def by_region(ctx: Ctx) -> Table:
    fmt, method = ctx.fmt, ctx.entry.methods[0]

    def arm(stats: Stats) -> list[Text]:
        return [fmt.events(stats), fmt.with_se(stats)]

    def line(horizon: float, region: str) -> list[Text]:
        difference = ctx.stats(method, horizon, region, "difference")
        arms = (
            [cell for name in ctx.arms for cell in arm(ctx.stats(method, horizon, region, name))]
            if region
            else [""] * 4
        )
        return [region or "Global", *arms, fmt.estimate(difference), *_p_cells(ctx, difference)]

    headings = [f"{name}: {what}" for name in ctx.arms.values() for what in ("events / n", "RMST (SE)")]
    return ctx.table(
        ctx.id("regions"),
        "Weighted restricted mean survival time (RMST) by region",
        ["Region", *headings, f"Difference ({ctx.level} CI)", *_p_heads(ctx)],
        _by_horizon(ctx, lambda horizon: [line(horizon, region) for region in [*regions(ctx), ""]]),
        horizons=ctx.entry.horizons,
        footnotes=[_method_note(ctx), f"Counts are unweighted, and events are up to the horizon. {_global_note(ctx)}"],
    )


def verdict(row: Row, yes: str = "Met", no: str = "Not met") -> str:
    return "Not applicable" if math.isnan(row.value) else yes if row.value else no


def consistency(ctx: Ctx) -> Table:
    fmt, method = ctx.fmt, ctx.entry.methods[0]

    def line(horizon: float, region: str) -> list[Text]:
        first, second = (ctx.stats(method, horizon, region, f"mhlw_method_{number}") for number in (1, 2))
        if not region:
            return ["All regions", "", *[""] * len(_p_heads(ctx)), "", verdict(first["met"]), verdict(second["met"])]
        rest = ctx.stats(method, horizon, region, "against_rest")
        numbers = [fmt.estimate(rest), *_p_cells(ctx, rest), fmt.percent(first["retained"], 0)]
        return [region, *numbers, verdict(first["met"]), verdict(second["met"])]

    rules = (
        f"Method 1: the region keeps at least {stated(100 * ctx.entry.retained_fraction)}% of a global effect in "
        f"favour of {ctx.arms['experimental']}. Method 2: its estimate favours {ctx.arms['experimental']}. Both are "
        "from Japan's Ministry of Health, Labour and Welfare (MHLW), and look at point estimates alone."
    )
    return ctx.table(
        ctx.id("consistency"),
        "Consistency of the difference in RMST between regions",
        [
            "Region",
            f"Region minus the rest ({ctx.level} CI)",
            *_p_heads(ctx),
            "Global effect kept (%)",
            "Method 1",
            "Method 2",
        ],
        _by_horizon(ctx, lambda horizon: [line(horizon, region) for region in [*regions(ctx), ""]]),
        horizons=ctx.entry.horizons,
        footnotes=[*(_test_note(ctx, horizon) for horizon in ctx.entry.horizons), _method_note(ctx), rules],
    )


def pairwise(ctx: Ctx) -> Table:
    shown = {name: name for name in regions(ctx)}  # a pair's row is under the region that the data have first
    pairs = list(combinations([shown[name] for name in ctx.described.regions if name in shown], 2))

    def line(horizon: float, first: str, second: str) -> list[Text]:
        stats = ctx.stats(ctx.entry.methods[0], horizon, first, "minus:" + second)
        return [f"{first} minus {second}", ctx.fmt.estimate(stats), *_p_cells(ctx, stats)]

    return ctx.table(
        ctx.id("pairs"),
        "Differences between pairs of regions in the treatment effect",
        ["Regions", f"Difference ({ctx.level} CI)", *_p_heads(ctx)],
        _by_horizon(ctx, lambda horizon: [line(horizon, *pair) for pair in pairs]),
        horizons=ctx.entry.horizons,
        footnotes=[_method_note(ctx)],
    )


def _labelled(ctx: Ctx, method: str) -> str:
    return method_name(method) + (" (primary)" if method == ctx.entry.methods[0] else "")


def comparison(ctx: Ctx) -> list[Table]:
    """The paper's Table 1. Where the regions do not fit across it, each weighting has a further table of them."""
    fmt, entry, names = ctx.fmt, ctx.entry, regions(ctx)
    across = names if len(names) <= _ACROSS else []

    def line(horizon: float, method: str) -> list[Text]:
        effects = [fmt.estimate(ctx.stats(method, horizon, region, "difference")) for region in [*across, ""]]
        test = fmt.p(ctx.row(method, horizon, "", "consistency", "p"))
        return [_labelled(ctx, method), *effects[:-1], test, effects[-1]]

    targets = {target_name(ctx, weighting) for weighting in entry.weightings}
    apart = [f"Known weights aim at {target_name(ctx, 'known')}, which may not be the others' target."]
    table = ctx.table(
        ctx.id("methods"),
        f"Difference in RMST ({ctx.level} CI) by each method",
        ["Weights, estimator", *across, "Consistency p", "Global"],
        _by_horizon(ctx, lambda horizon: [line(horizon, method) for method in entry.methods]),
        horizons=entry.horizons,
        footnotes=[
            f"Consistency p is that of the {test_name(ctx)} test that the regions' differences are equal. "
            f"{_global_note(ctx)}",
            *(apart if len(targets) > 1 else []),
        ],
    )
    return [table, *(_regions_by_method(ctx, weighting) for weighting in ([] if across else entry.weightings))]


def _regions_by_method(ctx: Ctx, weighting: str) -> Table:
    methods = [*(f"{weighting}.{estimator}" for estimator in ctx.entry.estimators), "naive"]

    def line(horizon: float, region: str) -> list[Text]:
        return [region, *(ctx.fmt.estimate(ctx.stats(method, horizon, region, "difference")) for method in methods)]

    return ctx.table(
        ctx.id("methods", weighting),
        f"Difference in RMST ({ctx.level} CI) in each region, with {weighting} weights",
        ["Region", *(_labelled(ctx, method) for method in methods)],
        _by_horizon(ctx, lambda horizon: [line(horizon, region) for region in regions(ctx)]),
        horizons=ctx.entry.horizons,
    )


def _axis(ctx: Ctx) -> str:
    return f"{term_of('difference').label} ({ctx.unit}), horizon {ctx.time(ctx.entry.horizons[0])}"


def forest(ctx: Ctx) -> Figure:
    fmt, method, horizon = ctx.fmt, ctx.entry.methods[0], ctx.entry.horizons[0]
    rows = []
    for region in regions(ctx):
        own, shrunken = (ctx.stats(method, horizon, region, term) for term in ("difference", "shrunken"))
        share = ctx.row(method, horizon, region, "global_weight", "share").value
        cells = [fmt.estimate(own), fmt.estimate(shrunken)]
        weight = None if math.isnan(share) else share
        rows.append(ForestRow(region, *limits(own), cells, weight=weight, shrunken=limits(shrunken)))
    overall = ctx.stats(method, horizon, "", "difference")
    rows.append(ForestRow("Global", *limits(overall), [fmt.estimate(overall), ""], summary=True))
    note = "A shrunken estimate draws a region towards the random-effects mean, the more so the less precise it is."
    mean, marks = ctx.stats(method, horizon, "", "shrinkage_mean"), []
    centre = mean["estimate"].value if mean else math.nan  # a cut of release 1.0.0 lacks the row
    if math.isfinite(centre) and not math.isclose(centre, overall["estimate"].value):
        marks = [("Random-effects mean", centre)]
        rows.append(
            ForestRow(marks[0][0], math.nan, math.nan, math.nan, ["", fmt.estimate(mean)], shrunken=limits(mean))
        )
        note += " That mean weights each region by its precision, allowing for the variance between regions."
        note += f" {_global_note(ctx)}"
    if ctx.row(method, horizon, "", "heterogeneity", "tau2").value == 0:
        note += (
            " Here the variance between regions is estimated as 0, so all are drawn the whole way. That variance is "
            "imprecise, and the shrunken intervals do not allow for it."
        )
    columns = [f"Difference ({ctx.level} CI)", f"Shrunken ({ctx.level} CI)"]
    return Figure(
        ctx.id("forest"),
        "Weighted difference in RMST by region",
        ForestChart("Region", columns, rows, _axis(ctx), favours=ctx.favours(), marks=marks, times="x"),
        alt="Forest plot of each region's difference in RMST, its shrunken estimate, and the global estimate.",
        notes=[_method_note(ctx), note, _test_note(ctx, horizon)],
    )


def forest_of_methods(ctx: Ctx) -> Figure:
    """The paper's Figure 3."""
    horizon, names = ctx.entry.horizons[0], regions(ctx)
    shown = names if len(names) <= FEW else []
    rows: list[ForestRow | Subhead] = []
    for region in [*shown, ""]:
        rows.append(Subhead(region or "Global"))
        for method in ctx.entry.methods:
            stats = ctx.stats(method, horizon, region, "difference")
            main = not region and method == ctx.entry.methods[0]
            rows.append(ForestRow(_labelled(ctx, method), *limits(stats), [ctx.fmt.estimate(stats)], summary=main))
    return Figure(
        ctx.id("forest", "methods"),
        "Difference in RMST by region and method" if shown else "Global difference in RMST by method",
        ForestChart(
            "Weights, estimator", [f"Difference ({ctx.level} CI)"], rows, _axis(ctx), favours=ctx.favours(), times="x"
        ),
        alt="Forest plot of the difference in RMST by each weighting and estimator, and without weights.",
    )
