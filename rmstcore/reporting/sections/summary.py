"""What the first page and the pages' headers say of the cut."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from rmstcore.plan.model import CutPlan
from rmstcore.reporting.context import Context
from rmstcore.reporting.names import unknown_levels
from rmstcore.reporting.numbers import quantity, stated

SIMULATED = "Simulated data"
_MOST_WARNINGS = 4  # of one name and analysis on the first page


def moment_text(moment: date | float) -> str:
    return moment.isoformat() if isinstance(moment, date) else stated(moment)


def run_time_text(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M UTC")


def cut_text(plan: CutPlan) -> str:
    """As "interim (cutoff 2025-06-30)"."""
    return plan.cut.id + ("" if plan.cut.cutoff is None else f" (cutoff {moment_text(plan.cut.cutoff)})")


def comparisons(contexts: Sequence[Context[Any]]) -> list[str]:
    named = [ctx for ctx in contexts if ctx.entry.reads_subjects()] or contexts  # published results name no arms
    return list(dict.fromkeys(f"{ctx.arms['experimental']} against {ctx.arms['control']}" for ctx in named))


def endpoints(contexts: Sequence[Context[Any]]) -> list[str]:
    return list(dict.fromkeys(ctx.names.endpoint for ctx in contexts if ctx.names.endpoint))


def conversions(contexts: Sequence[Context[Any]]) -> list[str]:
    """Each horizon and margin as it is shown, and exactly."""
    times = sorted({time for ctx in contexts for time in ctx.stated_times})
    return [f"{contexts[0].fmt.time(*time)} for {quantity(*time)}" for time in times]


def by_columns(contexts: Sequence[Context[Any]]) -> list[list[Context[Any]]]:
    """The analyses of subjects, put together where they read the same arm, time and event."""
    groups: dict[str, list[Context[Any]]] = {}
    for ctx in contexts:
        if ctx.entry.reads_subjects():
            roles = ctx.names.data.columns.model_dump(include={"arm", "time", "event", "censor"})
            groups.setdefault(repr(roles), []).append(ctx)
    return list(groups.values())


def label_warnings(contexts: Sequence[Context[Any]]) -> list[str]:
    """No result row holds these, as labels change none."""
    return list(unknown_levels([ctx.names for ctx in contexts]))


class ShownWarning(NamedTuple):
    note: str
    more: int = 0  # of its name, which are left to this section
    section: str = ""


def first_page_warnings(contexts: Sequence[Context[Any]]) -> dict[ShownWarning, list[str]]:
    """Each warning once, with the titles of the analyses that it concerns."""
    concerned: dict[ShownWarning, list[str]] = {}
    for ctx in contexts:
        for notes in ctx.warnings.values():
            first = ShownWarning(notes[0], len(notes) - 1, ctx.id("section"))
            for shown in [first] if len(notes) > _MOST_WARNINGS else map(ShownWarning, notes):
                concerned.setdefault(shown, []).append(ctx.title)
    return concerned
