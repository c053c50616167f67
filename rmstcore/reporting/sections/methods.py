"""The methods: what holds for every analysis, then each one's own."""

from collections.abc import Sequence
from typing import Any

from rmstcore.plan.model import CutPlan
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Paragraph, Section
from rmstcore.reporting.numbers import UNDEFINED, rounded
from rmstcore.reporting.sections import section_of
from rmstcore.reporting.sections.summary import cutoff_text
from rmstcore.reporting.text import Code, Ref, Text, series


def methods(contexts: Sequence[Context[Any]]) -> list[Block]:
    """What an earlier analysis has already described is referred to, not repeated."""
    sections: list[Block] = [Section("Data and conventions", _general(contexts))]
    said: list[tuple[Block, str]] = []
    for ctx in contexts:
        own, earlier = [], []
        for block in section_of(ctx.entry.kind).methods(ctx):
            if places := [place for other, place in said if other == block]:
                earlier.append(places[0])
            else:
                own.append(block)
        said += [(block, ctx.id("methods")) for block in own]
        if earlier:
            lead = "In all else the methods are those of " if own else "The methods are those of "
            own.append(Paragraph([lead, series(map(Ref, dict.fromkeys(earlier))), "."]))
        sections.append(Section(ctx.title, own, ctx.id("methods")))
    return sections


def _general(contexts: Sequence[Context[Any]]) -> list[Block]:
    plan, level = contexts[0].plan, contexts[0].level
    kinds = {plan.event_is(ctx.entry) for ctx in contexts}
    direction = {
        "harmful": "The event is harmful, so a longer RMST is the better outcome. ",
        "beneficial": "The event is beneficial, so a shorter RMST is the better outcome. ",
    }
    mixed = "A longer RMST is the better outcome where the event is harmful, and a shorter one where it is beneficial. "
    summary = [
        "The restricted mean survival time (RMST) is the mean time without the event up to a horizon, which the plan "
        "states. Differences are experimental minus control, and ratios experimental over control. ",
        direction[kinds.pop()] if len(kinds) == 1 else mixed,
        f"Unless said otherwise, confidence intervals (CI) are two-sided at the {level} level, p-values are "
        "two-sided, and neither is adjusted for multiple comparisons.",
    ]
    rounding = [
        "Every number in a table is a row of ",
        Code("results.csv"),
        ", which holds it at full precision. Numbers are rounded once, for display, with halves away from zero. "
        f"A p-value below {rounded(10.0**-plan.report.decimals.p, plan.report.decimals.p)} is shown as such, "
        f"and {UNDEFINED} marks a number that is not estimable.",
    ]
    data = [Paragraph(_data(plan))] if any(ctx.entry.reads_subjects() for ctx in contexts) else []
    return [*data, Paragraph(summary), Paragraph(rounding)]


def _data(plan: CutPlan) -> Text:
    data, columns = plan.data, plan.data.columns
    if columns.censor:
        event: Text = [Code(columns.censor), " is 0 for an event and positive for a censored time"]
    else:
        events, others = series(data.event_values or ["1"], "or"), series(data.censored_values or ["0"], "or")
        event = [Code(columns.event or "event"), " is ", events, " for an event and ", others, " for a censored time"]
    text: list[Text] = [f"Time is in {data.time_unit}, from the column ", Code(columns.time or "time"), "; "]
    text += [event, "; and the arm is ", Code(columns.arm or "arm"), "."]
    if cutoff := cutoff_text(plan):
        entered = "on or before" if data.first_day else "before"
        text.append(
            f" The cut keeps the subjects who entered {entered} the cutoff, {cutoff}, and censors them there unless "
            "their event or censoring came first. An event at the cutoff counts."
        )
    return text
