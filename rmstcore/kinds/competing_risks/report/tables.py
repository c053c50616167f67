"""The tables of a `competing_risks` analysis."""

from rmstcore.kinds.competing_risks.methods import COMPETING, EVENT_FREE, METHODS
from rmstcore.kinds.competing_risks.plan import CompetingRisks
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.sections.estimates import coefficients_table, margin_table
from rmstcore.reporting.text import capital

_PARTS = {
    "aalen_johansen": "Time lost to the event",
    COMPETING: "Time lost to competing events",
    EVENT_FREE: "Time free of both",
}
_CONTRASTS = {"difference": "Difference", "ratio": "Ratio"}


def _direction(ctx: Context[CompetingRisks]) -> str:
    experimental, control = ctx.arms.values()
    side = "above" if ctx.better > 0 else "below"
    return f"A difference is {experimental} minus {control}. For the event, one {side} 0 favours {experimental}."


def time_lost(ctx: Context[CompetingRisks]) -> Table:
    fmt, entry = ctx.fmt, ctx.entry
    parts = {"aalen_johansen": _PARTS["aalen_johansen"]}
    parts |= {
        name: f"{_PARTS['aalen_johansen']}, by {METHODS[name].label}" for name in entry.methods if name not in parts
    }
    lines: list[TableRow] = []
    for horizon in entry.horizons:
        for method, heading in (parts | _PARTS).items():
            lines.append(Subhead(f"{heading}, up to {ctx.time(horizon)}"))
            for term, label in (ctx.arms | _CONTRASTS).items():
                if stats := ctx.stats(method, horizon, "", term):
                    p = fmt.p(stats["p"]) if "p" in stats else ""
                    lines.append([label, fmt.estimate(stats), fmt.number(stats["se"]), p])
    notes = [
        "An arm’s time lost is the area under its Aalen-Johansen curve. Its three times add up to the horizon.",
        f"{_direction(ctx)} A ratio’s standard error (SE) is on the log scale.",
        *([f"The regression is adjusted for {ctx.labels(entry.covariates)}."] if entry.covariates else []),
    ]
    heads, title = ["", f"Estimate ({ctx.level} CI)", "SE", "p"], "Restricted mean time lost, by cause"
    return ctx.table(ctx.id("lost"), title, heads, lines, horizons=entry.horizons, footnotes=notes)


def non_inferiority(ctx: Context[CompetingRisks]) -> Table:
    def named(method: str, horizon: float) -> str:
        return f"{capital(METHODS[method].label)}, up to {ctx.time(horizon)}"

    return margin_table(ctx, named, _direction(ctx))


def coefficients(ctx: Context[CompetingRisks]) -> Table:
    models = {"difference": "Difference in time lost", "ratio": "Ratio of time lost"}
    return coefficients_table(ctx, "pseudo", METHODS["pseudo"].label, models)
