"""The tables of a `two_arm` analysis."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.sections.estimates import coefficients_table, margin_table
from rmstcore.reporting.sections.subgroups import subgroup_notes
from rmstcore.reporting.text import Text, capital
from rmstcore.results.rows import Row, Stats
from rmstcore.results.vocabulary import TERMS

NO_VARIANCE = "An interval of no width means that a subgroup has too few events for a variance, not that it is precise."
_DF = "df: the degrees of freedom of a t interval and test. A dash marks one that does not use t."
_CONTRASTS = {term: TERMS[term].label for term in ("difference", "ratio", "rmtl_ratio")}


def _table(
    ctx: Context[TwoArm], name: str, title: str, heads: Sequence[Text], lines: list[TableRow], notes: Sequence[Text]
) -> Table:
    return ctx.table(ctx.id(name), title, heads, lines, horizons=ctx.entry.horizons, footnotes=notes)


def _up_to(ctx: Context[TwoArm], horizon: float) -> list[TableRow]:
    """A heading for each horizon, where there are several."""
    return [Subhead(f"Up to {ctx.time(horizon)}")] if len(ctx.entry.horizons) > 1 else []


def direction(ctx: Context[TwoArm]) -> str:
    experimental, control = ctx.arms.values()
    side = "above" if ctx.benefit > 0 else "below"
    return f"A difference is {experimental} minus {control}; one {side} 0 favours {experimental}."


def _time_lost(ctx: Context[TwoArm]) -> list[str]:
    return ["The event is beneficial: time lost is the time after it, and more of it is better."] * (ctx.benefit < 0)


def adjustment(ctx: Context[TwoArm], methods: Sequence[str], constant: str = "") -> list[str]:
    """Nothing is adjusted for, or stratified by, a column that is `constant` in the table's groups."""
    strata, covariates = (
        [name for name in names if name != constant] for names in (ctx.entry.strata, ctx.entry.covariates)
    )
    declared = METHODS.chosen(methods)
    notes = [
        f"{capital(method.label)} estimates are stratified by {ctx.labels(strata)}."
        for method in declared
        if strata and method.averages_strata
    ]
    if "marginal" in methods:
        columns = [name for name in ctx.entry.adjusted_for("marginal") if name != constant]
        adjusted = f"allow for chance imbalance in {ctx.labels(columns)}" if columns else "have nothing to adjust for"
        notes.append(f"{capital(METHODS['marginal'].label)} estimates {adjusted}.")
    if any(method.is_regression for method in declared):
        adjusted = f"adjusted for {ctx.labels(covariates)}" if covariates else "not adjusted"
        notes.append(f"Regression estimates are {adjusted}{', and are not stratified' if strata else ''}.")
    return notes + [method.footnote for method in declared if method.footnote]


def _df(ctx: Context[TwoArm], stats: Stats) -> list[Text]:
    """The cell of a column that only small-sample inference has."""
    return [ctx.fmt.number(stats["df"]) if "df" in stats else "–"] * ctx.small_sample


def counts(ctx: Context[TwoArm], method: str, horizon: float, group: str) -> list[Text]:
    """Events / subjects, for each arm."""
    return [ctx.fmt.events(ctx.stats(method, horizon, group, arm)) for arm in ctx.arms]


def method_of_arms(entry: TwoArm) -> str:
    """The first that gives each arm's mean, if any does."""
    return max(entry.methods, key=lambda name: METHODS[name].gives_arms)


def arms(ctx: Context[TwoArm]) -> Table:
    method = method_of_arms(ctx.entry)
    fmt, areas = ctx.fmt, METHODS[method].gives_arms
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        lines += _up_to(ctx, horizon)
        for arm, label in ctx.arms.items():
            stats = ctx.stats(method, horizon, "", arm)
            cells: list[Text] = [label, *(fmt.count(stats[name]) for name in ("n", "events", "at_risk"))]
            if areas:
                lost = ctx.stats(method, horizon, "", f"{arm}_rmtl")
                cells += [fmt.estimate(stats), fmt.number(stats["se"]), fmt.estimate(lost)]
            lines.append(cells)
    heads = ["Arm", "Subjects", "Events", "At risk"]
    notes = [
        "Events are counted up to the horizon. At risk: subjects still followed, and free of the event, until then."
    ]
    if not areas:
        return _table(ctx, "arms", "Subjects and events in each arm", heads, lines, notes)
    heads += [f"RMST ({ctx.level} CI)", "SE", f"Time lost ({ctx.level} CI)"]
    notes += [
        f"RMST: restricted mean survival time, by {METHODS[method].label}. Time lost is the horizon minus the RMST."
    ]
    notes += _time_lost(ctx)
    return _table(
        ctx, "arms", "Restricted mean survival time in each arm", heads, lines, notes + adjustment(ctx, [method])
    )


def _method_at(ctx: Context[TwoArm], method: str, horizon: float) -> str:
    entry = ctx.entry
    role = "sensitivity analysis" if horizon == entry.horizons[0] else "further horizon"
    role = "primary" if (method, horizon) == (entry.methods[0], entry.horizons[0]) else role
    several = len(entry.methods) * len(entry.horizons) > 1
    return f"{capital(entry.method_name(method))}, up to {ctx.time(horizon)}" + (f" ({role})" if several else "")


def contrasts(ctx: Context[TwoArm]) -> Table:
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        for method in ctx.entry.methods:
            lines.append(Subhead(_method_at(ctx, method, horizon)))
            for term in METHODS[method].contrasts:
                stats = ctx.stats(method, horizon, "", term)
                cells = [ctx.fmt.estimate(stats), ctx.fmt.number(stats["se"]), *_df(ctx, stats), ctx.fmt.p(stats["p"])]
                lines.append([_CONTRASTS[term], *cells])
    notes = [
        direction(ctx),
        "A ratio compares the arms in the same order, and its standard error (SE) is on the log scale.",
        *_time_lost(ctx),
        *[_DF] * ctx.small_sample,
    ]
    heads = ["Contrast", f"Estimate ({ctx.level} CI)", "SE", *["df"] * ctx.small_sample, "p"]
    return _table(ctx, "contrasts", "Comparison of the arms", heads, lines, notes + adjustment(ctx, ctx.entry.methods))


def non_inferiority(ctx: Context[TwoArm]) -> Table:
    return margin_table(ctx, partial(_method_at, ctx), direction(ctx))


def _group_heads(ctx: Context[TwoArm], first: str, areas: bool) -> list[Text]:
    means = [f"{label}: RMST" for label in ctx.arms.values()] if areas else []
    return [
        first,
        *(f"{label}: events / subjects" for label in ctx.arms.values()),
        *means,
        f"Difference ({ctx.level} CI)",
    ]


def _group_cells(ctx: Context[TwoArm], method: str, horizon: float, group: str, areas: bool) -> list[Text]:
    means = [ctx.fmt.number(ctx.row(method, horizon, group, arm, "estimate")) for arm in ctx.arms] if areas else []
    difference = ctx.fmt.estimate(ctx.stats(method, horizon, group, "difference"))
    return [group, *counts(ctx, method, horizon, group), *means, difference]


def strata(ctx: Context[TwoArm]) -> Table:
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        lines += _up_to(ctx, horizon)
        for group in ctx.groups("km.stratum", horizon, "difference"):
            share = ctx.fmt.percent(ctx.row("km.stratum", horizon, group, "stratum", "share"))
            lines.append([*_group_cells(ctx, "km.stratum", horizon, group, True), share])
    heads = [*_group_heads(ctx, "Stratum", True), "Weight (%)"]
    return _table(ctx, "strata", "Restricted mean survival time in each stratum", heads, lines, [direction(ctx)])


def without_variance(ctx: Context[TwoArm], method: str, horizon: float) -> list[str]:
    groups = ctx.groups(method, horizon, "difference")
    return [group for group in groups if ctx.row(method, horizon, group, "difference", "se").value == 0]


def subgroups_of(ctx: Context[TwoArm], column: str, method: str, horizon: float) -> dict[str, str]:
    """One variable's groups in the order to show, each with the label of its level."""
    entry, prefix = ctx.entry, ctx.entry.subgroup(column, "")
    found = (key[2] for key in ctx.terms if key[2] and (key[0], key[1], key[3]) == (method, horizon, "difference"))
    levels = ctx.names.levels(column, [one.removeprefix(prefix) for one in found if entry.variable_of(one) == column])
    return {prefix + level: str(level) for level in levels}


def by_words(ctx: Context[TwoArm]) -> str:
    """What follows "by" in a title."""
    return ctx.labels([*ctx.entry.variables]) if len(ctx.entry.variables) == 1 else "subgroup"


class Interaction(NamedTuple):
    column: str
    p: Row
    unreliable: bool  # it rests on a very small subgroup


def interactions(ctx: Context[TwoArm]) -> list[Interaction]:
    """The tests of the primary result that could be made."""
    entry, method, horizon = ctx.entry, ctx.entry.methods[0], ctx.entry.horizons[0]
    small = {
        entry.variable_of(group)
        for group in ctx.groups("subjects", None, "small_subgroup")
        if not math.isnan(ctx.row(method, horizon, group, "difference", "se").value)
    }
    tests = {name: ctx.row(method, horizon, entry.variable_group(name), "interaction", "p") for name in entry.variables}
    return [Interaction(name, p, name in small) for name, p in tests.items() if not math.isnan(p.value)]


def _interaction(ctx: Context[TwoArm], test: Stats, columns: int, has_df: bool) -> list[Text]:
    fmt = ctx.fmt
    statistic: Text = ["χ² = ", fmt.number(test["statistic"]), ", df\u00a0=\u00a0", fmt.number(test["df"])]
    if "residual_df" in test:
        degrees: list[Text] = [fmt.number(test["df"]), "\u00a0and\u00a0", fmt.number(test["residual_df"], 1)]
        statistic = ["F = ", fmt.number(test["statistic"]), ", df\u00a0=\u00a0", *degrees]
    blanks: list[Text] = [""] * (columns - 3)
    return ["Interaction", *blanks[has_df:], statistic, *blanks[:has_df], fmt.p(test["p"])]


def subgroups(ctx: Context[TwoArm], method: str) -> Table:
    entry, areas, several = ctx.entry, METHODS[method].gives_arms, len(ctx.entry.variables) > 1
    has_df = "df" in ctx.stats(method, entry.horizons[0], "", "difference")
    heads = [*_group_heads(ctx, "Subgroup" if several else by_words(ctx), areas), *["df"] * has_df, "p"]
    lines: list[TableRow] = []
    for horizon, column in product(entry.horizons, entry.variables):
        up_to = f", up to {ctx.time(horizon)}" * (len(entry.horizons) > 1)
        lines += [Subhead(ctx.label(column) + up_to)] if several else _up_to(ctx, horizon)
        for group, label in subgroups_of(ctx, column, method, horizon).items():
            stats = ctx.stats(method, horizon, group, "difference")
            cells = _group_cells(ctx, method, horizon, group, areas)[1:]
            lines.append([label, *cells, *_df(ctx, stats) * has_df, ctx.fmt.p(stats["p"])])
        test = ctx.stats(method, horizon, entry.variable_group(column), "interaction")
        lines.append(_interaction(ctx, test, len(heads), has_df))
    title = f"Difference in RMST by {by_words(ctx)}: {entry.method_name(method)}"
    constant = entry.by if isinstance(entry.by, str) else ""
    notes = [direction(ctx), *adjustment(ctx, [method], constant), *[_DF] * has_df]
    used = entry.adjusted_for(method) + entry.strata * entry.is_stratified(method)
    if several and (own := [name for name, cut in entry.variables.items() if name in used and not cut]):
        notes.append(f"A subgroup's own variable is constant in it, and so left out of its model: {ctx.labels(own)}.")
    notes += [NO_VARIANCE] if any(without_variance(ctx, method, horizon) for horizon in ctx.entry.horizons) else []
    notes += subgroup_notes(ctx, method, ctx.entry.horizons, "test of interaction")
    return _table(ctx, f"subgroups-{method}", title, heads, lines, notes)


def coefficients(ctx: Context[TwoArm], method: str) -> Table:
    return coefficients_table(ctx, method, ctx.entry.method_name(method), _CONTRASTS)
