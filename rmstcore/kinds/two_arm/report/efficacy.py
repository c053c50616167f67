"""The one table of efficacy: the RMST beside the quartiles, the rates, the log-rank test and the hazard ratio."""

import math
from collections.abc import Callable

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.plan import QUARTILES, Summaries, TwoArm
from rmstcore.kinds.two_arm.report.tables import adjustment, direction, method_of_arms
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.numbers import quantity
from rmstcore.reporting.text import Text, capital, series
from rmstcore.results.rows import Stats

_QUARTILES = dict(zip(QUARTILES, ("25th percentile", "Median", "75th percentile"), strict=True))


def efficacy(ctx: Context[TwoArm], options: Summaries) -> Table:
    entry, fmt, interval = ctx.entry, ctx.fmt, f"({ctx.level} CI)"
    primary, of_arms = entry.methods[0], method_of_arms(entry)

    def by_arm(label: str, method: str, horizon: float | None, cell: Callable[[Stats], Text]) -> TableRow:
        return [label, *(cell(ctx.stats(method, horizon, "", arm)) for arm in ctx.arms)]

    def percent(stats: Stats) -> Text:
        estimate, lower, upper = (fmt.percent(stats[name]) for name in ("estimate", "lower", "upper"))
        return estimate if math.isnan(stats["estimate"].value) else [estimate, " (", lower, " to ", upper, ")"]

    def quartile(stats: Stats) -> Text:
        """A limit can be known where the estimate is not."""
        return [fmt.number(stats["estimate"]), " (", fmt.interval(stats), ")"]

    lines: list[TableRow] = [
        Subhead("Subjects, over all follow-up"),
        by_arm("Analysed", "logrank", None, lambda stats: fmt.count(stats["n"])),
        by_arm(
            "With the event (%)",
            "logrank",
            None,
            lambda it: [fmt.count(it["events"]), " (", fmt.number(it["percent"]), ")"],
        ),
        by_arm("Censored", "logrank", None, lambda stats: fmt.count(stats["censored"])),
    ]
    for horizon in entry.horizons:
        lines.append(Subhead(f"Restricted mean survival time (RMST) up to {ctx.time(horizon)}"))
        if METHODS[of_arms].gives_arms:
            lines.append(by_arm(f"RMST {interval}", of_arms, horizon, fmt.estimate))
        difference = ctx.stats(primary, horizon, "", "difference")
        lines += [[f"Difference {interval}", fmt.estimate(difference), ""], ["p", fmt.p(difference["p"]), ""]]
    lines.append(Subhead(f"Time to the event {interval}"))
    lines += [by_arm(label, method, None, quartile) for method, label in _QUARTILES.items()]
    if options.landmarks:
        lines.append(Subhead(f"Event-free rate, % {interval}"))
        lines += [by_arm(f"At {ctx.time(time)}", "rate", time, percent) for time in sorted(options.landmarks)]
    lines += [
        Subhead("Hazards"),
        [f"Hazard ratio {interval}", fmt.estimate(ctx.stats("cox", None, "", "hazard_ratio")), ""],
        ["Log-rank test, p", fmt.p(ctx.row("logrank", None, "", "test", "p")), ""],
        ["Test of proportional hazards, p", fmt.p(ctx.row("cox", None, "", "proportional_hazards", "p")), ""],
    ]
    heads, notes = ["Statistic", *ctx.arms.values()], _notes(ctx, options)
    return ctx.table(ctx.id("efficacy"), "Summary of efficacy", heads, lines, horizons=entry.horizons, footnotes=notes)


def _notes(ctx: Context[TwoArm], options: Summaries) -> list[str]:
    entry, (experimental, control) = ctx.entry, ctx.arms.values()
    primary, of_arms = entry.methods[0], method_of_arms(entry)
    methods = f"The RMST analysis is by {entry.method_name(primary)}."
    if of_arms != primary:
        methods = (
            f"The difference is by {entry.method_name(primary)}, and each arm's RMST by {entry.method_name(of_arms)}."
        )
    strata = f"stratified by {ctx.labels(entry.summary_strata)}" if entry.summary_strata else "not stratified"
    notes = [
        f"{methods} {direction(ctx)}",
        *adjustment(ctx, [primary, of_arms]),
        f"Percentiles{' and rates' * bool(options.landmarks)} are from unadjusted Kaplan-Meier curves, with limits on "
        f"the {options.transform.replace('_', '-')} scale; those of percentiles are Brookmeyer and Crowley's.",
        f"The hazard ratio is {experimental} over {control}, by a Cox model with {capital(options.ties)}'s rule for "
        f"ties; one {'below' if ctx.benefit > 0 else 'above'} 1 favours {experimental}. It and its tests are {strata}. "
        "All p-values are two-sided.",
    ]
    if options.landmarks and ctx.fmt.factor() != 1:
        stated = series(quantity(time, ctx.plan.data.time_unit) for time in sorted(options.landmarks))
        notes.append(f"The rates are at exactly {stated}.")
    return notes
