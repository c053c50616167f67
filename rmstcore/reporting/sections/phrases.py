"""What several kinds of analysis say in the same words."""

import math
from typing import Any

from rmstcore.reporting.context import Context
from rmstcore.reporting.text import series
from rmstcore.results.rows import Stats

EVENTS_FIRST = (
    "An event that is tied with a censoring is taken to come first, and the curve is read just before that time."
)
EVENTS_STAY = (
    "a subject whose event is tied with a censoring stays at risk of censoring then, and the curve is read just after "
    "that time"
)
MISSING_INDICATOR = (
    " A missing category is a level of its own; a missing number was set to the mean and flagged by an indicator."
)


def labels(ctx: Context[Any], columns: list[str]) -> str:
    """As "Age, Sex and Stage"."""
    return str(series(map(ctx.label, columns)))


def uncertainty(ctx: Context[Any], stats: Stats) -> str:
    """As "95% CI 0.3 to 2.1; p = 0.031", without a p-value that is undefined."""
    test = "" if math.isnan(stats["p"].value) else f"; {ctx.fmt.p_is(stats['p'])}"
    return f"{ctx.level} CI {ctx.fmt.interval(stats)}{test}"


def reversed_direction(ctx: Context[Any], term: str = "difference") -> list[str]:
    """A sentence where the event is beneficial, as a reader would otherwise take a longer time for the better."""
    if ctx.benefit > 0:
        return []
    side = "hazard ratio above 1" if term == "hazard_ratio" else "difference below 0"
    return [f"The event is beneficial, so a {side} favours {ctx.arms['experimental']}."]
