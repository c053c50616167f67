"""What several kinds of analysis say in the same words."""

import math
from collections.abc import Sequence
from typing import Any

from rmstcore.reporting.context import Context
from rmstcore.reporting.text import series
from rmstcore.results.rows import WARNING, Stats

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


def subgroup_notes(ctx: Context[Any], method: str, horizons: Sequence[float | None], test: str) -> list[str]:
    """Footnotes: the subgroups that are not estimable or lose a covariate, and what the `test` leaves out."""
    leads = {
        "not_estimable": "‘{}’ is not estimable (NE){}, as {}.",
        "dropped": "A column is left out of the model in ‘{}’{}: {}.",
    }
    found: dict[tuple[str, str, str], list[float | None]] = {}
    for (its_method, horizon, group, term), stats in ctx.terms.items():
        for row in stats.values() if term in leads and its_method == method and horizon in horizons else ():
            found.setdefault((term, group, row.note), []).append(horizon)
    notes = []
    for (term, group, reason), at in found.items():
        some = f" up to {' or '.join(ctx.time(each) for each in at if each)}" if len(at) < len(horizons) else ""
        notes.append(leads[term].format(group, some, reason))
    if any(term == "not_estimable" for term, _, _ in found):
        notes.append(f"The {test} uses the estimable subgroups only.")
    warnings = ctx.stats("", None, "", WARNING)
    return notes + [warnings[name].note for name in ("no_subgroup", "small_subgroups") if name in warnings]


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
