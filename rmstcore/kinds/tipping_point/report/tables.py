"""The table of a `tipping_point` analysis."""

import math

from rmstcore.kinds.tipping_point.assumptions import assumptions
from rmstcore.kinds.tipping_point.plan import TippingPoint
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections.estimates import margin_rule
from rmstcore.reporting.text import Text


def claim(ctx: Context[TippingPoint]) -> str:
    return "benefit" if ctx.entry.margin is None else "non-inferiority"


def rule(ctx: Context[TippingPoint]) -> str:
    return f"The claim of {claim(ctx)} holds where {margin_rule(ctx, ctx.entry.margin or 0)}."


def verdict(ctx: Context[TippingPoint], method: str, horizon: float) -> str:
    if not ctx.row(method, horizon, "", "difference", "se").value:
        return "is not tested"
    return "holds" if ctx.row(method, horizon, "", "claim", "holds").value else "fails"


def _cells(ctx: Context[TippingPoint], method: str, horizon: float) -> list[Text]:
    fmt, difference = ctx.fmt, ctx.stats(method, horizon, "", "difference")
    means = [fmt.number(ctx.row(method, horizon, "", arm, "estimate")) for arm in ctx.arms]
    return [*means, fmt.estimate(difference), fmt.number(difference["se"])]


def scenarios(ctx: Context[TippingPoint]) -> Table:
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        lines += [Subhead(f"Up to {ctx.time(horizon)}")] * (len(ctx.entry.horizons) > 1)
        for method, (label, assumed) in assumptions(ctx.entry, ctx.benefit).items():
            first, second = ("∞" if math.isinf(delta) else stated(delta) for delta in assumed[:2])
            holds = verdict(ctx, method, horizon).removeprefix("is ").capitalize()
            deltas = f"{first}{'†' * assumed.jump_to_reference},\u00a0{second}"
            lines.append([label, deltas, *_cells(ctx, method, horizon), holds])
        delta = ctx.row("tipping_point", horizon, "", "delta", "estimate")
        if ctx.stats("tipping_point", horizon, "", "difference"):
            found: Text = [ctx.fmt.number(delta), ",\u00a01"]
            lines.append(["Tipping point", found, *_cells(ctx, "tipping_point", horizon), "Tips"])
        else:
            lines.append(["Tipping point", "None" if math.isnan(delta.value) else "1,\u00a01", *[""] * 5])
    experimental, control = ctx.arms.values()
    heads = ["Dropout", "δ", *(f"{arm}: RMST" for arm in ctx.arms.values()), f"Difference ({ctx.level} CI)", "SE"]
    notes = [
        f"δ multiplies the hazard after dropout, first with {experimental} and then with {control}. At ∞ the event "
        "occurs on leaving, and at 0 not before the horizon.",
        f"† Of the hazard with {control}. The standard error (SE) then comes from the estimate’s sampling variance, "
        "which is smaller than that by Rubin’s rule.",
        f"A difference is {experimental} minus {control}. {rule(ctx)}",
    ]
    title = "Difference in RMST under each assumption about dropouts"
    return ctx.table(ctx.id("scenarios"), title, [*heads, "Claim"], lines, horizons=ctx.entry.horizons, footnotes=notes)
