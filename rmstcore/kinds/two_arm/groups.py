"""The subjects of a `two_arm` analysis, split into subgroups and strata."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmstcore.analyses.contrasts import Arms, Rows, arm_curves
from rmstcore.analyses.job import Job
from rmstcore.data.subjects import Subjects
from rmstcore.frames import Factor
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.kinds.two_arm.variables import CutPoints
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.kaplan_meier import Area, kaplan_meier
from rmstcore.statistics.times import TOLERANCE, Flags, Floats
from rmstcore.statistics.two_arms import mean_area

SMALL_ARM = 5  # Greenwood's variance is about (n − 1)/n of what it should be, and 0 for one subject


@dataclass(frozen=True, eq=False)
class Group:
    """All subjects, a subgroup, or a stratum of either."""

    label: str  # in result rows; empty for all subjects
    where: str  # in refusals
    everyone: Subjects
    members: Flags
    strata: Sequence["Group"] = ()
    variable: str = ""  # a subgroup's column of `by`
    level: str = ""
    constant: str = ""  # that column, unless it is cut and so still varies within the subgroup

    @cached_property
    def curves(self) -> Arms:
        """Refuses a group that lacks an arm."""
        return arm_curves(self.everyone, self.members, self.where)

    @cached_property
    def sizes(self) -> tuple[int, int]:
        treated = self.everyone.experimental[self.members]
        return int(treated.sum()), int((~treated).sum())

    @property
    def size(self) -> int:
        return sum(self.sizes)

    @cached_property
    def subjects(self) -> Subjects:
        return self.everyone[self.members] if self.label else self.everyone

    @property
    def shares(self) -> list[tuple[Arms, float]]:
        """The curves whose areas are averaged, each with its share of the subjects of both arms."""
        return [(part.curves, part.size / self.size) for part in self.strata or [self]]

    def areas(self, horizon: float, small_sample: bool = False) -> tuple[Area, Area]:
        return mean_area(self.shares, 0, horizon, small_sample), mean_area(self.shares, 1, horizon, small_sample)

    def begin(self, job: Job[TwoArm], output: Output, method: str, horizon: float) -> Rows:
        """Write the arms' counts, and return the writer for the estimates."""
        rows = job.rows(output, method, horizon, self.label)
        if not min(self.sizes):
            curve = kaplan_meier(self.subjects.time, self.subjects.event)
            counts = {"n": self.size, "events": curve.events_through(horizon), "at_risk": curve.at_risk_at(horizon)}
            for arm, size in zip(ARMS, self.sizes, strict=True):
                rows.add(arm, counts if size else dict.fromkeys(counts, 0))
            return rows
        rows.counts(self.curves)
        for arm, curve in zip(ARMS, self.curves, strict=True):
            rows.add(arm, {"at_risk": curve.at_risk_at(horizon)})
        return rows


def cells(subjects: Subjects, names: Sequence[str], members: Flags) -> Iterator[tuple[list[str], Flags]]:
    """Each combination of these columns' labels that occurs among the members, and who has it. A blank is none."""
    if not names:
        yield [], members
        return
    column = subjects.groups(names[0])
    for code in np.flatnonzero(np.bincount(column.codes[members] + 1)[1:]):
        for labels, rows in cells(subjects, names[1:], members & (column.codes == code)):
            yield [column.levels[code], *labels], rows


def _group(subjects: Subjects, label: str, where: str, members: Flags, strata: Sequence[str]) -> Group:
    parts = []
    for labels, rows in cells(subjects, strata, members) if strata else ():
        name = "; ".join(f"{column}: {level}" for column, level in zip(strata, labels, strict=True))
        parts.append(_group(subjects, name, f"stratum '{name}'" + (f" in {where}" if where else ""), rows, ()))
    return Group(label, where, subjects, members, parts)


def _cut(values: Floats, cut: CutPoints) -> Factor:
    """A value that is a point but for rounding, as 0.7 + 0.1 is 0.8, counts as that point."""
    points = np.array(cut.at)
    codes = np.searchsorted(points - TOLERANCE * np.abs(points), values, side="right")
    return Factor.coded(np.where(np.isnan(values), -1, codes), cut.levels, order=False)


def groups_of(subjects: Subjects, entry: TwoArm) -> list[Group]:
    """All subjects, then the subgroups of each variable."""
    groups = [_group(subjects, "", "", np.ones(len(subjects), bool), entry.strata)]
    for name, cut in entry.variables.items():
        column = _cut(subjects.columns[name], cut) if cut else subjects.groups(name)
        for code, level in enumerate(column.levels):
            label, where = entry.subgroup(name, level), f"subgroup '{level}' of '{name}'"
            group = _group(subjects, label, where, column.codes == code, entry.strata)
            groups.append(replace(group, variable=name, level=level, constant="" if cut else name))
    return groups
