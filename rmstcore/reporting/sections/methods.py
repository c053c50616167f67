"""The methods: what holds for every analysis, then each one's own."""

from collections.abc import Sequence
from typing import Any

from rmstcore.plan.model import CutPlan
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Bullets, Formula, Paragraph, Section
from rmstcore.reporting.numbers import UNDEFINED, rounded
from rmstcore.reporting.sections import section_of
from rmstcore.reporting.sections.summary import cutoff_text
from rmstcore.reporting.text import Code, Ref, Text, series


def methods(contexts: Sequence[Context[Any]]) -> list[Block]:
    """An earlier analysis's methods are referred to, not repeated, but only where all of them hold."""
    sections: list[Block] = [Section("Data and conventions", _general(contexts))]
    said: list[tuple[list[list[Block]], str]] = []
    for ctx in contexts:
        passages = _passages(section_of(ctx.entry.kind).methods(ctx))
        holding = [(other, place) for other, place in said if all(passage in passages for passage in other)]
        shared, place = max(holding, key=lambda found: len(found[0]), default=([], ""))
        own = [block for passage in passages if passage not in shared for block in passage]
        if shared:
            own.insert(0, Paragraph(["The methods are those of ", Ref(place), ", and these besides." if own else "."]))
        if own[1:] or not shared:
            said.append((passages, ctx.id("methods-section")))
        sections.append(Section(ctx.title, own, ctx.id("methods-section")))
    return sections


def _passages(blocks: Sequence[Block]) -> list[list[Block]]:
    """The runs of blocks that make sense only together, as a formula does with the words around it."""
    passages: list[list[Block]] = []
    for block in blocks:
        if passages and (isinstance(block, Formula | Bullets) or isinstance(passages[-1][-1], Formula)):
            passages[-1].append(block)
        else:
            passages.append([block])
    return passages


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
    rounding: Text = [
        "Every number in a table is a row of the file named below it, which holds it at full precision. "
        "Numbers are rounded once, for display, with halves away from zero. "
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
    text: list[Text] = ["The arm is read from the column ", Code(columns.arm or "arm"), " and the time, in "]
    text += [data.time_unit, ", from ", Code(columns.time or "time"), ". The column ", event, "."]
    if cutoff := cutoff_text(plan):
        entered = "on or before" if data.first_day else "before"
        text.append(
            f" The cut keeps the subjects who entered {entered} the cutoff, {cutoff}, and censors them there unless "
            "their event or censoring came first. An event at the cutoff counts."
        )
    return text
