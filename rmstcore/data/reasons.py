"""Why follow-up ended without the event, for the subjects whom an analysis's `ReasonRule` picks out."""

import numpy as np

from rmstcore.data.conditions import meets, rows_meeting
from rmstcore.data.context import Preparation
from rmstcore.data.text import matches
from rmstcore.frames import Factor
from rmstcore.plan.analysis import ReasonRule
from rmstcore.plan.conditions import Condition, Criterion, condition_text
from rmstcore.statistics.times import Flags, Places

_MOST_REASONS = 30  # more values than this are free text or measurements, which a table must not list


def read_reasons(context: Preparation, rule: ReasonRule, rows: Places, event: Flags) -> Factor:
    """For each row, in words, how it meets the rule's condition. It is missing for the others, and for an event."""
    chosen = np.zeros(len(rows), bool)
    chosen[~event] = rows_meeting(context, rule.where, rows[~event], rule.key)
    reasons = Factor(np.zeros(int(chosen.sum()), np.int32), ("",))
    for name, condition in rule.where.items():
        part = _described(context, name, condition, rows[chosen], named=len(rule.where) > 1)
        pairs, codes = np.unique(reasons.codes.astype(np.int64) * len(part.levels) + part.codes, return_inverse=True)
        words = ((reasons.levels[pair // len(part.levels)], part.levels[pair % len(part.levels)]) for pair in pairs)
        reasons = Factor.coded(codes, ["; ".join(filter(None, both)) for both in words])
    everyone = np.full(len(rows), -1, np.int32)
    everyone[chosen] = reasons.codes
    return Factor(everyone, reasons.levels)


def _described(context: Preparation, name: str, condition: Condition, rows: Places, *, named: bool) -> Factor:
    """The column's values, or the condition itself where they are not reasons. A bare code gets its column's name."""
    cells = context.source[name][rows]
    if isinstance(condition, Criterion):
        dated = cells.counts[matches(cells.stack.texts, r"\d.{6,}")].any()
        if condition.bounds or dated or cells.variety > _MOST_REASONS:
            return Factor(np.zeros(len(rows), np.int32), (condition_text(name, condition),))
    values = context.labels(cells).factor()
    words = [f"{name} = {level}" if named or level.isdecimal() else level for level in values.levels]
    return Factor.coded(values.codes + 1, [f"{name} is empty", *words], order=False)


def warn_of_reasons(context: Preparation, rule: ReasonRule, reasons: Factor, with_event: Places) -> None:
    """`reasons` are those that the cutoff leaves, and `with_event` the rows that have the event by then."""
    said = f"{rule.text} (`{rule.key}`)"
    if not reasons.levels:
        until = "" if context.plan.cut.cutoff is None else " by the cutoff"
        context.notes.warnings[f"nobody_meets:{rule.key}"] = (
            f"No subject without the event meets the condition that {said}{until}. Check the condition."
        )
    meeting = np.ones(len(with_event), bool)
    for name, condition in rule.where.items():
        cells = context.source[name]
        meeting &= (meets(context, cells, condition) & ~context.labels(cells).missing[cells.codes])[with_event]
    if count := int(meeting.sum()):
        context.notes.warnings[f"event_meets:{rule.key}"] = (
            f"The condition that {said} is also met by {count:,} of the subjects who had the event. They count as "
            "having had the event."
        )
