"""A workbook's error cells, such as `#REF!`, are refused where they bear on an analysis, and only there."""

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.selection import Selection, no_arm
from rmstcore.statistics.times import Flags, Places


def check_error_cells(context: Preparation, selection: Selection | None, used: list[str]) -> bool:
    """Whether none does. An error in the time or the entry is left to the schema, as it cannot pass for a value."""
    source, roles = context.source, context.data.columns
    deciding = [*context.where, str(roles.arm)]
    names = [*deciding, *(name for name in used if selection and name not in (roles.time, roles.entry))]
    names = [name for name in dict.fromkeys(names) if len(source[name].stack.errors)]
    if not names:
        return True
    rows = np.union1d(selection.rows, _undecided(context, selection)) if selection else np.arange(len(source))
    found = context.faults.found
    for name in names:
        for message in source[name].stack.error_messages(source[name].places[rows]):
            context.faults.add(message)
    return context.faults.found == found


def _is_error(cells: Cells) -> Flags:
    return np.isin(cells.places, cells.stack.errors)


def _undecided(context: Preparation, selection: Selection) -> Places:
    """The rows that no sound cell leaves out."""
    passes = [flags | _is_error(context.source[name]) for name, flags in selection.passes.items()]
    rows = np.flatnonzero(np.all([selection.in_time, *passes], axis=0))
    possible = _is_error(context.role("arm")[rows])
    sound = context.role("arm")[rows[~possible]]
    listed = context.among(sound, [*context.arms.experimental, *context.arms.control])
    possible[~possible] = listed | no_arm(context, context.labels(sound))[sound.codes]
    return rows[possible]
