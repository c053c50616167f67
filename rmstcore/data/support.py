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


def support(subjects: Subjects, groups: dict[str, Factor]) -> Support:
    """Within each combination of the groups' labels, which are keyed by what to call them."""
    cells = np.zeros(len(subjects), np.int64)
    for factor in groups.values():
        cells = np.unique(cells * len(factor.levels) + factor.codes, return_inverse=True)[1]
    cells = 2 * cells + subjects.experimental
    order = np.argsort(cells, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(cells[order])) + 1)
    reach = [kaplan_meier(subjects.time[rows], subjects.event[rows]).largest_horizon for rows in parts]
    member = parts[int(np.argmin(reach))][0]
    names = [f"{name} {factor.levels[factor.codes[member]]}" for name, factor in groups.items()]
    return Support(min(reach), " and ".join(names))
