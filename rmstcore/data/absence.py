"""Subjects who belong in an analysis but have no row for it, and so are in none of the counts of rows.

A warning goes into the report, so it only counts them. Their IDs go to a file of subject-level data.
"""

import numpy as np
import pyarrow.compute as pc

from rmstcore.data.cells import Cells
from rmstcore.data.conditions import meets
from rmstcore.data.context import Preparation
from rmstcore.data.selection import Selection
from rmstcore.data.text import Texts, matches, printable, select
from rmstcore.errors import listing
from rmstcore.frames import SUBJECT, Factor, Frame

ABSENT = "absent"  # the name of the frame


def absent_subjects(context: Preparation, selection: Selection, ids: Texts) -> Frame | None:
    """Each with the name of its warning. `ids` has every row's subject."""
    found = {"not_in_file": _only_in_join(context), "no_parameter": _without_parameter(context, selection, ids)}
    leads = {
        "not_in_file": f"Subjects of {context.data.join} who have no row in {context.source.names}",
        "no_parameter": f"Subjects who have rows in {context.source.names}, but none for this parameter,",
    }
    for reason, names in found.items():
        if names:
            context.notes.warnings[reason] = (
                f"{leads[reason]} are not analysed. There {'are' if len(names) > 1 else 'is'} {len(names):,}; "
                f"a run lists them in {ABSENT}.csv, beside the analysis's data."
            )
    pairs = [(name, reason) for reason, names in found.items() for name in names]
    if not pairs:
        return None
    return {SUBJECT: Factor.of(name for name, _ in pairs), "reason": Factor.of(reason for _, reason in pairs)}


def _only_in_join(context: Preparation) -> list[str]:
    """Subjects of the joined file who pass its conditions and are in the two arms, but have no row of their own."""
    source, data = context.source, context.data
    if source.join is None:
        return []
    first = pc.index_in(source.join_ids, source.join_ids).to_numpy()
    absent = ~np.isin(first, source.partners) & ~matches(source.join_ids, "")
    at_the_end = absent.any() and absent[absent.argmax() :].all()
    arms = {str(data.columns.arm): [*context.arms.experimental, *context.arms.control]}
    for name, condition in [*context.where.items(), *arms.items()]:
        if name in source.joined and absent.any():
            absent &= meets(context, Cells.whole(source.joined[name]), condition)
    names = sorted(select(source.join_ids, absent).unique().to_pylist())
    pin = data.pins.get(data.file or "")
    unpinned = data.file and not (pin and (pin.rows or pin.sha256))
    if names and at_the_end and unpinned and source.tables[0].may_be_cut_short:
        context.faults.add(
            f"{len(names):,} subjects of {data.join} have no row in {source.names}: "
            f"{listing(map(printable, names), 5)}. They are its last, and a transport file does not show whether it "
            "was cut short. If it is whole, state its number of `rows` under `pins`."
        )
    return names


def _without_parameter(context: Preparation, selection: Selection, ids: Texts) -> list[str]:
    """Subjects whose rows for other endpoints meet every other condition."""
    parameters = [name for name in selection.passes if name.upper().startswith("PARAM")]
    if not (parameters and context.data.columns.subject):
        return []
    chosen = np.all([selection.passes[name] for name in parameters], axis=0)
    others = [passes for name, passes in selection.passes.items() if name not in parameters]
    rows = np.flatnonzero(np.all([~chosen, selection.in_time, *others], axis=0))
    rows = rows[~pc.is_in(select(ids, rows), select(ids, chosen)).to_numpy(zero_copy_only=False)]
    rows = rows[context.among(context.role("arm")[rows], [*context.arms.experimental, *context.arms.control])]
    return sorted(set(select(ids, rows).to_pylist()) - {""})
