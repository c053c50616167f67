"""The notes under a table or figure of subgroups, of subjects or of trials."""

from collections.abc import Sequence
from typing import Any

from rmstcore.reporting.context import Context
from rmstcore.results.rows import WARNING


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
        notes.append(leads[term].format(*ctx.names.groups([group]), some, reason))
    if any(term == "not_estimable" for term, _, _ in found):
        notes.append(f"The {test} uses the estimable subgroups only.")
    warnings = ctx.stats("", None, "", WARNING)
    return notes + [warnings[name].note for name in ("no_subgroup", "small_subgroups") if name in warnings]
