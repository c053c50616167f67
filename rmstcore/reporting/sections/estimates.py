"""The tables of non-inferiority and of regression coefficients, which several kinds of analysis have."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.text import Ref, Text, series
from rmstcore.results.output import References


def margin_rule(ctx: Context[Any], margin: float) -> str:
    side, bound = ("lower", f"above {ctx.time(-margin)}") if ctx.better > 0 else ("upper", f"below {ctx.time(margin)}")
    rule = f"the {side} limit of the difference's two-sided {ctx.level} interval is {bound}"
    families = series(adjusted.name for adjusted in ctx.adjusted)
    return f"{rule}, except for the primary result, which is tested in {families}" if ctx.adjusted else rule


def margin_table(ctx: Context[Any], named: Callable[[str, float], str], direction: str) -> Table:
    """`named` gives the words for a method and a horizon."""
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        for method in ctx.entry.methods:
            test, difference = (ctx.stats(method, horizon, "", term) for term in ("non_inferiority", "difference"))
            shown = test["shown"].value
            verdict: Text = "Not tested" if math.isnan(shown) else "Shown" if shown else "Not shown"
            if ctx.adjusted and (method, horizon) == (ctx.entry.methods[0], ctx.entry.horizons[0]):
                verdict = ["See ", series(Ref(f"{adjusted.family.id}-hypotheses") for adjusted in ctx.adjusted)]
            cells: list[Text] = [ctx.fmt.estimate(difference), ctx.fmt.p(test["one_sided_p"]), verdict]
            lines.append([named(method, horizon), *cells])
    margin = test["margin"].value
    heads = ["Analysis", f"Difference ({ctx.level} CI)", "One-sided p", "Non-inferiority"]
    notes = [f"Non-inferiority is shown where {margin_rule(ctx, margin)}.", direction]
    title = f"Non-inferiority at a margin of {ctx.time(margin)}"
    return ctx.table(ctx.id("margin"), title, heads, lines, horizons=ctx.entry.horizons, footnotes=notes)


def coefficients_table(ctx: Context[Any], method: str, label: str, models: Mapping[str, str]) -> Table:
    """`label` is the method's, and `models` has a heading for each model's term."""
    fmt = ctx.fmt
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        terms = [key[3] for key in ctx.terms if key[:3] == (method, horizon, "")]
        for model, heading in models.items():
            lines.append(Subhead(f"{heading}, up to {ctx.time(horizon)}"))
            named = [(term.partition(":")[2], term) for term in terms if term.startswith(f"{model}:")]
            named.insert(1, (f"{ctx.arms['experimental']} against {ctx.arms['control']}", model))
            for name, term in named:
                stats = ctx.stats(method, horizon, "", term)
                # A slope for one unit of a covariate is often far smaller than the arm's effect.
                places = fmt.places(ctx.row(method, horizon, "", model, "estimate"))
                places += 2 if model == "difference" else 1
                cells: list[Text] = [fmt.estimate(stats, decimals=places), fmt.number(stats["se"], places + 1)]
                # A test against 1 in the data's unit would contradict limits that are shown in another.
                cells.append("–" if term.endswith("ratio:(intercept)") and fmt.factor() != 1 else fmt.p(stats["p"]))
                lines.append(["Intercept" if name == "(intercept)" else ctx.label(name), *cells])
    references = ctx.outputs["estimate"].kept(References).references
    notes = [
        "A numeric covariate's coefficient is per unit. "
        * bool(ctx.entry.covariates)
        + "Ratios are modelled with the log link: their estimates and limits are exponentiated, so that an intercept "
        f"is in {ctx.unit}. Their standard errors (SE) are on the log scale."
        + " Such an intercept's p-value depends on the unit, and is given only in results.csv."
        * (fmt.factor() != 1),
        *(
            f"The reference level of {ctx.label(name)} is {ctx.names.level(name, level)}."
            for name, level in references.items()
        ),
    ]
    title, heads = f"Coefficients of the {label}", ["Term", f"Estimate ({ctx.level} CI)", "SE", "p"]
    return ctx.table(ctx.id("coefficients", method), title, heads, lines, horizons=ctx.entry.horizons, footnotes=notes)
