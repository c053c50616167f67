"""How one analysis's subjects differ between two cuts, matched by ID."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmstcore.data.subjects import Subjects
from rmstcore.frames import Factor
from rmstcore.results.rows import exact
from rmstcore.statistics.times import before

# What more follow-up does to the data.
EXPECTED = {
    "added": "Subjects added",
    "removed": "Subjects removed",
    "new_events": "New events, in subjects already analysed",
    "added_events": "Events in added subjects",
    "longer_follow_up": "Longer follow-up",
}
# What only a correction or a mistake does.
SUSPICIOUS = {
    "vanished_events": "Events that vanished",
    "shorter_times": "Times that shrank",
    "later_events": "Events that moved later",
    "changed_arm": "Changed arm",
    "changed_region": "Changed region",
    "changed_trial": "Changed trial",
    "changed_entry": "Changed entry",
    "changed_covariates": "Changed covariates",
}


class Change(NamedTuple):
    analysis: str
    what: str
    subject: str
    column: str
    before: str
    after: str


def _keyed(subjects: Subjects) -> list[str]:
    """IDs may repeat between trials; there the trial is part of the name."""
    names = subjects.subject.labels()
    if subjects.trial is not None and len(subjects.subject.levels) < len(names):
        return [f"{trial}/{name}" for trial, name in zip(subjects.trial.labels(), names, strict=True)]
    return names


class SubjectComparison:
    def __init__(self, analysis: str, old: Subjects, new: Subjects) -> None:
        self.analysis, self.old, self.new = analysis, old, new
        self.names = [_keyed(old), _keyed(new)]
        place = {name: at for at, name in enumerate(self.names[0])}
        self.matches = np.array([place.get(name, -1) for name in self.names[1]], int)
        self.in_new = np.flatnonzero(self.matches >= 0)
        self.in_old = self.matches[self.in_new]

    def changes(self) -> list[Change]:
        added = np.flatnonzero(self.matches < 0)
        removed = np.setdiff1d(np.arange(len(self.old)), self.in_old)
        found = [Change(self.analysis, "added", self.names[1][at], "", "", "") for at in added]
        found += [Change(self.analysis, "removed", self.names[0][at], "", "", "") for at in removed]
        with_event = added[self.new.event[added]]
        found += [Change(self.analysis, "added_events", self.names[1][at], "", "", "") for at in with_event]
        return sorted(found + self._outcomes() + self._attributes() + self._reasons())

    def _outcomes(self) -> list[Change]:
        was, now = self.old.time[self.in_old], self.new.time[self.in_new]
        had, has = self.old.event[self.in_old], self.new.event[self.in_new]
        longer, shorter = before(was, now), before(now, was)
        if self.old.end is not None and self.new.end is not None:
            # An exact time at the old cutoff can exceed the rounded time of a later date.
            later = self.old.end[self.in_old] < self.new.end[self.in_new]
            longer, shorter = longer | later, shorter & ~later
        kinds = {
            "new_events": has & ~had,
            "longer_follow_up": longer & ~had,
            "vanished_events": had & ~has,
            "shorter_times": shorter,
            "later_events": longer & had & has,
        }

        def outcome(time: NDArray[Any], event: NDArray[Any], at: int) -> str:
            return f"{'event' if event[at] else 'censored'} at {exact(time[at])}"

        return [
            self._change(what, at, "", outcome(was, had, at), outcome(now, has, at))
            for what, where in kinds.items()
            for at in np.flatnonzero(where).tolist()
        ]

    def _attributes(self) -> list[Change]:
        columns = {("changed_arm", ""): [_arms(side) for side in (self.old, self.new)]}
        for role in ("region", "trial", "entry"):
            columns[f"changed_{role}", ""] = [getattr(side, role) for side in (self.old, self.new)]
        for name in self.new.columns:
            columns["changed_covariates", name] = [side.columns.get(name) for side in (self.old, self.new)]
        found = []
        for (what, name), (old, new) in columns.items():
            if old is not None and new is not None:
                was, now = _texts(old, self.in_old), _texts(new, self.in_new)
                found += [self._change(what, at, name, was[at], now[at]) for at in np.flatnonzero(was != now).tolist()]
        return found

    def _reasons(self) -> list[Change]:
        """More follow-up explains a new dropout or competing event, but no change to one that was recorded."""
        if self.old.reason is None or self.new.reason is None:
            return []
        was, now = _texts(self.old.reason, self.in_old), _texts(self.new.reason, self.in_new)
        then, time = self.old.time[self.in_old], self.new.time[self.in_new]
        later = before(then, time)
        if self.old.end is not None and self.new.end is not None:
            later |= self.old.end[self.in_old] < self.new.end[self.in_new]
        return [
            self._change(
                "changed_covariates",
                at,
                "reason",
                f"{was[at] or 'none'} at {exact(then[at])}",
                f"{now[at] or 'none'} at {exact(time[at])}",
            )
            for at in np.flatnonzero(np.where(later, was != "", was != now)).tolist()
        ]

    def _change(self, what: str, at: int, column: str, was: str, now: str) -> Change:
        return Change(self.analysis, what, self.names[1][self.in_new[at]], column, was, now)


def _arms(subjects: Subjects) -> Any:
    return Factor.coded(subjects.experimental.astype(np.int32), ["control", "experimental"])


def _texts(column: Any, rows: NDArray[Any]) -> NDArray[Any]:
    """Numbers to 12 digits, so that a file saved again in another format shows no change."""
    if isinstance(column, Factor):
        return np.array(column.labels(), object)[rows]
    values, codes = np.unique(column[rows], return_inverse=True)
    return np.array(["" if math.isnan(value) else f"{value:.12g}" for value in values], object)[codes]
