"""A trial with staggered entry, and what is known of it at a cutoff."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmstcore.statistics.kaplan_meier import KaplanMeier, from_ranks
from rmstcore.statistics.times import Flags, Floats, Places, apply_cutoff, rank_times


class Ranked(NamedTuple):
    curve: KaplanMeier
    place: Places  # each subject's row in the curve


@dataclass(frozen=True, eq=False)
class FollowedSubjects:
    """Subjects at a cutoff. `rows` are their places in the trial, in increasing order."""

    rows: Places
    time: Floats
    event: Flags

    def __len__(self) -> int:
        return len(self.rows)

    def among(self, chosen: Flags) -> "FollowedSubjects":
        return FollowedSubjects(self.rows[chosen], self.time[chosen], self.event[chosen])

    @cached_property
    def ranked(self) -> Ranked:
        distinct, place = rank_times(self.time)
        return Ranked(from_ranks(distinct, place, self.event), place)


@dataclass(frozen=True, eq=False)
class Snapshot:
    both: FollowedSubjects
    experimental: Flags  # of `both`
    size: int  # of the whole trial, with those who have yet to enter
    span: float  # the longest follow-up that the first subject could have had

    @cached_property
    def arms(self) -> tuple[FollowedSubjects, FollowedSubjects]:
        """Experimental, then control."""
        return self.both.among(self.experimental), self.both.among(~self.experimental)

    def strata(self, codes: Places | None) -> list["Snapshot"]:
        """Each stratum that has a subject so far, from the stratum of every subject of the trial."""
        if codes is None:
            return [self]
        own = codes[self.both.rows]
        members = (own == code for code in np.unique(own))
        return [Snapshot(self.both.among(one), self.experimental[one], self.size, self.span) for one in members]


@dataclass(frozen=True, eq=False)
class MonitoredTrial:
    """`entry`, `first_day` and cutoffs are in one unit, of which `per_unit` make one unit of `time`."""

    entry: Floats
    time: Floats
    event: Flags
    experimental: Flags
    first_day: float = 0.0
    per_unit: float = 1.0
    end: Floats | None = None  # see `apply_cutoff`

    def at(self, cutoff: float) -> Snapshot:
        kept, time, event = apply_cutoff(
            self.entry, self.time, self.event, cutoff, self.first_day, self.per_unit, self.end
        )
        span = (cutoff - float(self.entry.min()) + self.first_day) / self.per_unit
        return Snapshot(FollowedSubjects(np.flatnonzero(kept), time, event), self.experimental[kept], len(kept), span)
