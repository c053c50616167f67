"""How far an analysis's data reach, told without a word about either arm."""

from dataclasses import dataclass

import numpy as np

from rmstcore.data.subjects import Subjects
from rmstcore.frames import Factor
from rmstcore.statistics.kaplan_meier import kaplan_meier


@dataclass(frozen=True)
class Support:
    largest: float  # the horizon that both arms support in every group
    group: str  # the group that sets it; empty for all subjects together
    one_armed: list[str]  # the groups that lack an arm


def support(subjects: Subjects, groups: dict[str, Factor]) -> Support:
    """Within each combination of the groups' labels, which are keyed by what to call them."""
    cells = np.zeros(len(subjects), np.int64)
    for factor in groups.values():
        cells = np.unique(cells * len(factor.levels) + factor.codes, return_inverse=True)[1]
    cells = 2 * cells + subjects.experimental
    order = np.argsort(cells, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(cells[order])) + 1)
    reach = [kaplan_meier(subjects.time[rows], subjects.event[rows]).largest_horizon for rows in parts]

    def called(member: int) -> str:
        return " and ".join(f"{name} {factor.levels[factor.codes[member]]}" for name, factor in groups.items())

    members = np.array([rows[0] for rows in parts])
    alone = members[~np.isin(cells[members] ^ 1, cells[members])]  # the two arms of a group differ in the last bit
    return Support(min(reach), called(members[np.argmin(reach)]), [called(member) for member in alone])
