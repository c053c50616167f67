"""What changed from one cut to another: in the data, the plan, the software and the results."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmstcore.data.subjects import Subjects
from rmstcore.files import write_json
from rmstcore.frames import Factor, read_frame, write_frame
from rmstcore.provenance.differences import differences
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Results, Row, exact
from rmstcore.statistics.times import before

FOLDER = "changes"
METHOD = "changes"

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


@dataclass(frozen=True)
class Changes:
    counts: Results  # by analysis: the terms `expected` and `suspicious`, and `subjects` before and after
    subjects: list[Change]
    plan: list[str]
    software: list[str]
    results: list[tuple[Row | None, Row | None]]  # the rows that differ, or that only one cut has
    notes: list[str]


def changes_between(old: CutFolder, new: CutFolder) -> Changes:
    earlier, later = ([entry.id for entry in folder.plan.analyses] for folder in (old, new))
    shared = [analysis for analysis in later if analysis in earlier]
    notes = [
        f"Analysis '{analysis}' ran at the {'later' if analysis in later else 'earlier'} cut only."
        for analysis in [*earlier, *later]
        if analysis not in shared
    ]
    counts, subjects = Results(), []
    for analysis in shared:
        paths = [folder.stage("validate", analysis) / "subjects.csv" for folder in (old, new)]
        if not all(path.exists() for path in paths):
            notes.append(f"Analysis '{analysis}' has no subject-level data to compare.")
        elif not (_has_ids(old) and _has_ids(new)):
            notes.append("The plan names no subject column, so subjects cannot be followed from cut to cut.")
        elif old.plan.data.time_unit != new.plan.data.time_unit:
            notes.append("The two cuts have different time units, so their subjects were not compared.")
        else:
            pair = [Subjects.from_frame(read_frame(path)) for path in paths]
            found = _Comparison(analysis, *pair).changes()
            subjects += found
            counts.extend(_counts(new.plan.cut.id, analysis, found, *map(len, pair)))
    was, now = ({**folder.run["software"], "engine": folder.run["engine"]} for folder in (old, new))
    plan = differences(_settings(old, shared), _settings(new, shared)) + _files(old, new)
    return Changes(counts, subjects, plan, differences(was, now), _results(old, new), list(dict.fromkeys(notes)))


def write_changes(old: CutFolder, new: CutFolder) -> None:
    changes, folder = changes_between(old, new), new.root / FOLDER
    changes.counts.write(folder / "rows.csv")
    listed = [change for change in changes.subjects if change.what in SUSPICIOUS or change.what == "removed"]
    write_frame(folder / "subjects.csv", {name: _column(listed, at) for at, name in enumerate(Change._fields)})
    summary = {"since": old.plan.cut.id, "plan": changes.plan, "software": changes.software, "notes": changes.notes}
    write_json(folder / "summary.json", {"format": 1, **summary})


def _column(changes: list[Change], at: int) -> Factor:
    return Factor.of(change[at] for change in changes)


def _has_ids(folder: CutFolder) -> bool:
    data = folder.plan.data
    return bool(data.columns.subject or data.layout)


def _settings(folder: CutFolder, analyses: list[str]) -> dict[str, Any]:
    """The plan, without the lists that grow by one at each cut."""
    plan = folder.plan.model_dump(mode="json")
    plan["cut"] = {key: value for key, value in plan.pop("cuts")[-1].items() if key in ("cutoff", "final", "fraction")}
    growing = {"cuts": None, "rmst_horizons": None}
    plan["analyses"] = [entry | growing for entry in plan["analyses"] if entry["id"] in analyses]
    return plan


def _files(old: CutFolder, new: CutFolder) -> list[str]:
    was, now = ({path: about["sha256"] for path, about in folder.run["files"].items()} for folder in (old, new))
    earlier = {content: path for path, content in was.items()}
    lines = []
    for path, content in now.items():
        if path in was and was[path] != content:
            lines.append(f"The content of {path} changed")
        elif path not in was and content in earlier:
            lines.append(f"{path} has the very same content as {earlier[content]}: check that it is the right delivery")
    return lines


def _results(old: CutFolder, new: CutFolder) -> list[tuple[Row | None, Row | None]]:
    first, second = ({row.key[1:]: row for row in folder.results} for folder in (old, new))
    pairs = [(first.get(key), second.get(key)) for key in second | first]
    return [(one, two) for one, two in pairs if not (one and two and exact(one.value) == exact(two.value))]


def _counts(cut: str, analysis: str, found: list[Change], old: int, new: int) -> list[Row]:
    subjects: dict[str, set[str]] = {what: set() for what in EXPECTED | SUSPICIOUS}
    for change in found:
        subjects[change.what].add(change.subject)
    counts = {("subjects", "before"): old, ("subjects", "after"): new}
    counts |= {("expected" if what in EXPECTED else "suspicious", what): len(who) for what, who in subjects.items()}
    return [Row(cut, analysis, METHOD, None, "", term, stat, float(count)) for (term, stat), count in counts.items()]


def _keyed(subjects: Subjects) -> list[str]:
    """IDs may repeat between trials; there the trial is part of the name."""
    names = subjects.subject.labels()
    if subjects.trial is not None and len(subjects.subject.levels) < len(names):
        return [f"{trial}/{name}" for trial, name in zip(subjects.trial.labels(), names, strict=True)]
    return names


class _Comparison:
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
        return sorted(found + self._outcomes() + self._attributes())

    def _outcomes(self) -> list[Change]:
        was, now = self.old.time[self.in_old], self.new.time[self.in_new]
        had, has = self.old.event[self.in_old], self.new.event[self.in_new]
        longer = before(was, now)
        kinds = {
            "new_events": has & ~had,
            "longer_follow_up": longer & ~had,
            "vanished_events": had & ~has,
            "shorter_times": before(now, was),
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
