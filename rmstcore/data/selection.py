"""Which rows an analysis takes, with every other row accounted for."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from rmstcore.data.conditions import check_type, matched_codes, meets
from rmstcore.data.context import Preparation
from rmstcore.data.entry import Entry
from rmstcore.data.labels import Labels, means_missing
from rmstcore.data.limits import MAX_GROUPS, too_many_labels
from rmstcore.data.schema import Schema
from rmstcore.data.spelling import loose
from rmstcore.data.text import printable
from rmstcore.frames import natural
from rmstcore.plan.base import ARMS
from rmstcore.plan.conditions import Condition, Criterion, condition_text
from rmstcore.results.rows import exact
from rmstcore.statistics.times import Flags, Places


@dataclass
class Selection:
    rows: Places  # in the two arms, or with a fault that leaves the arm unknown
    experimental: Flags  # for each of `rows`
    population: Places  # with the other arms' rows
    kept: Flags  # for every row: it meets all the conditions
    passes: dict[str, Flags]  # for every row, by condition
    in_time: Flags  # for every row: it had entered by the cutoff
    filtered: dict[str, int]
    other_arms: dict[str, int]
    after_cutoff: int
    names: dict[str, str]  # of the arms, for display


def select_rows(context: Preparation, entry: Entry | None) -> Selection | None:
    """None, with a fault, where nothing is left to analyse."""
    source = context.source
    in_time = entry.in_time if entry else np.ones(len(source), bool)
    kept, passes, filtered = np.ones(len(source), bool), {}, {}
    for name, condition in context.where.items():
        if not check_type(context, name, condition, "where"):
            return None
        passes[name] = _passes(context, name, condition, kept)
        filtered[name] = int((kept & ~passes[name]).sum())
        kept = kept & passes[name]
        if not kept.any():
            return None

    rows = np.flatnonzero(kept)
    labels = context.labels(context.role("arm")[rows])
    codes = _arm_codes(context, labels)
    if codes is None:
        return None
    inside = {arm: labels.cells.flags(codes[arm])[labels.cells.codes] for arm in ARMS}
    taken = inside["experimental"] | inside["control"] | no_arm(context, labels)[labels.cells.codes]
    for arm in ARMS:
        if not (inside[arm] & in_time[rows]).any():
            context.faults.add(_nobody_yet(context, arm))
            return None
    others = context.labels(labels.cells[~taken & in_time[rows]]).counts
    analysed = taken & in_time[rows]
    return Selection(
        rows=rows[analysed],
        experimental=inside["experimental"][analysed],
        population=rows[in_time[rows]],
        kept=kept,
        passes=passes,
        in_time=in_time,
        filtered=filtered,
        other_arms={label: others[label] for label in sorted(others, key=natural)},
        after_cutoff=int((~in_time[rows]).sum()),
        names={arm: _arm_name(context, arm, labels) for arm in ARMS},
    )


def check_selection(context: Preparation, rows: Places, schema: Schema) -> None:
    """The rules for the columns by which these rows were chosen."""
    arm = context.labels(context.role("arm")[rows])
    schema.label(arm, listed=[*context.arms.experimental, *context.arms.control], missing=no_arm(context, arm))
    for name, condition in context.where.items():
        if not isinstance(condition, Criterion):
            schema.label(context.labels(context.source[name][rows]), optional=True, listed=condition)


def no_arm(context: Preparation, labels: Labels) -> Flags:
    """`NA` names no arm, unless the plan says that it does."""
    listed = {*map(loose, context.arms.experimental), *map(loose, context.arms.control)}
    unnamed = (code for code, label in labels.written.items() if means_missing(label) and loose(label) not in listed)
    return labels.cells.flags(unnamed)


def _passes(context: Preparation, name: str, condition: Condition, kept: Flags) -> Flags:
    """A row that the join does not match cannot be judged by the join's columns. It stays, and is refused later."""
    cells = context.source[name]
    unknown = cells.places < 0
    passes = meets(context, cells, condition)
    values = [] if isinstance(condition, Criterion) else condition
    if values:
        matched_codes(context, context.labels(cells), values, values)
    left = kept & ~unknown
    if left.any() and not (passes & left).any():
        earlier = "" if kept.all() else " among the rows that the conditions before it keep"
        compares = any(value.startswith(("<", ">", "≤", "≥", "!", "=")) for value in values)
        advice = " To compare, write a range, as in {min: 65, below: 80}, or use `not`." if compares else ""
        context.faults.add(
            f"Analysis '{context.analysis.id}': no row of {context.source.names} meets the condition that "
            f"{condition_text(name, condition)} (`where`). The values of {name}{earlier} are "
            f"{context.labels(cells[left]).existing()}.{advice}"
        )
        return passes
    return passes | unknown


def _arm_codes(context: Preparation, labels: Labels) -> dict[str, list[int]] | None:
    arms, name = context.arms, labels.cells.name
    if (count := labels.cells.variety) > MAX_GROUPS:
        context.faults.add(too_many_labels(name, count))
        return None
    listed = [*arms.experimental, *arms.control]
    codes = {arm: matched_codes(context, labels, getattr(arms, arm), listed) for arm in ARMS}
    lead = f"Analysis '{context.analysis.id}':"
    if (labels.cells.places < 0).all():
        context.faults.add(_no_partner(context))
        return None
    for arm in ARMS:
        if not codes[arm]:
            context.faults.add(
                f"{lead} no row{' that the filter keeps' if context.where else ''} has "
                f"{' or '.join(map(repr, getattr(arms, arm)))} (`arms.{arm}`) in the column {name}. "
                f"Its values are {labels.existing()}."
            )
    if shared := set(codes["experimental"]) & set(codes["control"]):
        label = printable(labels.written[min(shared)])
        context.faults.add(f"{lead} '{label}' in the column {name} fits both `arms`. Write them as the data do.")
    return codes if all(codes.values()) and not shared else None


def _no_partner(context: Preparation) -> str:
    source = context.source
    return (
        f"No subject of {source.names} is in {context.data.join}: {context.data.columns.subject} has values such as "
        f"'{printable(source.ids[0].as_py())}' in one and '{printable(source.join_ids[0].as_py())}' in the other."
    )


def _nobody_yet(context: Preparation, arm: str) -> str:
    cut = context.plan.cut
    cutoff = cut.cutoff if isinstance(cut.cutoff, date) else exact(cut.cutoff)
    return (
        f"Analysis '{context.analysis.id}' at cut '{cut.id}': the {arm} arm is empty, as none of its subjects had "
        f"entered by the cutoff {cutoff}. Choose a later cutoff, or leave this cut out of the analysis's `cuts`."
    )


def _arm_name(context: Preparation, arm: str, labels: Labels) -> str:
    """The plan's words. A bare code gets its value label, or else its column's name."""
    values = getattr(context.arms, arm)
    if not all(value.replace(".", "").isdigit() for value in values):
        return " or ".join(values)
    meanings = labels.cells.stack.meanings
    named = [next((meanings[code] for code in labels.match(value) if code in meanings), "") for value in values]
    return " or ".join(named) if all(named) else f"{labels.cells.name} = {' or '.join(values)}"
