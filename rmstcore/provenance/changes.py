"""What changed from one cut to another: in the data, the plan, the software and the results."""

from dataclasses import dataclass
from typing import Any

from rmstcore.data.subjects import Subjects
from rmstcore.files import write_json
from rmstcore.frames import Factor, read_frame, write_frame
from rmstcore.provenance.differences import differences
from rmstcore.provenance.subject_changes import EXPECTED, SUSPICIOUS, Change, SubjectComparison
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Results, Row, exact

FOLDER = "changes"
METHOD = "changes"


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
            found = SubjectComparison(analysis, *pair).changes()
            subjects += found
            counts.extend(_counts(new.plan.cut.id, analysis, found, *map(len, pair)))
    was, now = ({**folder.run["software"], "engine": folder.run["engine"]} for folder in (old, new))
    plan = _cut(old, new) + differences(_settings(old, shared), _settings(new, shared)) + _files(old, new)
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


def _cut(old: CutFolder, new: CutFolder) -> list[str]:
    """In words, because nearly every later cut's report has these."""
    was, now = (folder.plan.cut.model_dump(mode="json") for folder in (old, new))
    names = {"cutoff": "The cutoff", "fraction": "The stated information fraction"}
    lines = [line for key, name in names.items() for line in differences(was[key], now[key], name)]
    if was["final"] != now["final"]:
        lines.append(f"Only the {'later' if now['final'] else 'earlier'} cut is marked as final")
    before = {(entry.id, entry.kind): entry for entry in old.plan.analyses}
    for entry in new.plan.analyses:
        if earlier := before.get((entry.id, entry.kind)):
            lines += entry.changes_since(earlier, old.plan.cut, new.plan.cut)
    return lines


def _settings(folder: CutFolder, analyses: list[str]) -> dict[str, Any]:
    """The plan, without the keys that grow from cut to cut."""
    plan = folder.plan.model_dump(mode="json")
    del plan["cuts"]
    parts: list[Any] = [*folder.plan.analyses, *folder.plan.multiplicity]
    report = folder.plan.report.for_analyses(analyses, [part.id for part in parts])
    plan["report"] = report.model_dump(mode="json")
    entries = zip(folder.plan.analyses, plan["analyses"], strict=True)
    plan["analyses"] = [keys | dict.fromkeys(entry.GROWING) for entry, keys in entries if entry.id in analyses]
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
