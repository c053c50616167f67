"""The tables of the plan's `multiplicity`."""

import math
from collections.abc import Sequence
from typing import Any

from rmstcore.plan.multiplicity import PROCEDURES, Family
from rmstcore.reporting.context import Context, family_name
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.numbers import level_text, stated
from rmstcore.reporting.text import Text, capital, series
from rmstcore.results.rows import by_term

__all__ = ["PROCEDURES", "decisions", "family_name", "graph", "members"]


def members(family: Family, contexts: Sequence[Context[Any]]) -> list[Context[Any]]:
    """Those of its analyses that run at this cut, in its own order."""
    return [ctx for name in family.analyses for ctx in contexts if ctx.entry.id == name]


def _number(family: Family, ctx: Context[Any]) -> str:
    return f"H{family.analyses.index(ctx.entry.id) + 1}"


def _hypothesis(ctx: Context[Any]) -> str:
    test = ctx.entry.primary_test()
    horizon = f" up to {ctx.time(test.horizon)}" if test.horizon else ""
    claim = "superiority" if test.margin is None else f"non-inferiority at a margin of {ctx.time(test.margin)}"
    return f"{ctx.title}: {ctx.arms['experimental']} against {ctx.arms['control']}{horizon}, {claim}"


def decisions(family: Family, tested: Sequence[Context[Any]]) -> Table:
    first, procedure = tested[0], family.declared
    fmt, rows = first.fmt, by_term(first.folder.results.where(analysis=family.id))
    common = rows.get((procedure.name, None, "", "test"))
    lines: list[TableRow] = []
    ratios = []
    for ctx in tested:
        test, own = ctx.entry.primary_test(), rows[procedure.name, None, ctx.entry.id, "test"]
        effect, rejected = ctx.stats(test.method, test.horizon, "", test.term), own["rejected"].value
        ratios += [] if effect["estimate"].unit else [_number(family, ctx)]
        cells: list[Text] = [_number(family, ctx), _hypothesis(ctx), fmt.estimate(effect)]
        cells += [fmt.interval(rows[procedure.name, None, ctx.entry.id, "difference"])] if common else []
        verdict = "Not tested" if math.isnan(rejected) else "Yes" if rejected else "No"
        lines.append([*cells, fmt.p(own["one_sided_p"]), fmt.p(own["adjusted_p"]), verdict])
    heads = ["", "Comparison and claim", f"Estimate ({first.level} CI)"]
    heads += [f"Simultaneous {level_text(1 - 2 * family.alpha)} CI"] * bool(common)
    heads += ["One-sided p", "Adjusted p", "Null rejected"]
    notes: list[Text] = [
        f"A null hypothesis is rejected, and its claim shown, where its adjusted p-value is at most "
        f"{stated(family.alpha)}. Both p-values are one-sided, in the direction of benefit.",
        "An estimate is the analysis's primary difference, experimental minus control"
        + (f" (for {', '.join(ratios)}, its ratio)" if ratios else "")
        + ". The interval in brackets is not adjusted.",
    ]
    if common:
        notes.append(["The critical value on the normal scale is ", fmt.number(common["critical"]), "."])
    horizons = {horizon for ctx in tested if (horizon := ctx.entry.primary_test().horizon)}
    populations = {ctx.population for ctx in tested}
    return Table(
        f"{family.id}-hypotheses",
        f"Hypotheses tested by {procedure.label}: {family_name(family)}",
        heads,
        lines,
        endpoint=first.names.endpoint if len({ctx.names.endpoint for ctx in tested}) == 1 else "",
        population=first.population if len(populations) == 1 else "that of each analysis",
        horizon=str(series(map(first.time, sorted(horizons)))),
        unit=first.unit,
        footnotes=notes,
        text_columns=(0, 1, len(heads) - 1),
    )


def graph(family: Family) -> list[Table]:
    """The weights and transitions, where the plan states them."""
    if not family.weights:
        return []
    lines: list[TableRow] = []
    for at, (name, weight, row) in enumerate(zip(family.analyses, family.weights, family.transitions, strict=True), 1):
        passed = [f"{stated(share)} to H{to}" for to, share in enumerate(row, 1) if share]
        lines.append([f"H{at}", name, stated(weight), capital(", ".join(passed) or "none")])
    heads = ["", "Analysis", "Weight at the start", "Shares of its weight passed on when it is rejected"]
    title = f"Weights and transitions: {family_name(family)}"
    return [Table(f"{family.id}-graph", title, heads, lines, source="the plan", text_columns=range(len(heads)))]
