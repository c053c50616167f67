"""`rmst diff`."""

from collections.abc import Iterator
from pathlib import Path

from rmstcore.errors import Refusal, escaped, listing
from rmstcore.files import write_bytes
from rmstcore.provenance import manifest
from rmstcore.provenance.changes import Changes, changes_between
from rmstcore.provenance.places import require_outside
from rmstcore.provenance.subject_changes import EXPECTED, SUSPICIOUS
from rmstcore.provenance.wording import as_sentence
from rmstcore.reporting.build import headlines
from rmstcore.reporting.document import WATERMARK
from rmstcore.reporting.tables import csv_bytes, inert
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Row, exact

_COLUMNS = ("section", "analysis", "what", "subject", "column", "before", "after")
_MOST_RESULTS = 12


def diff(before: Path, after: Path, out: Path | None) -> int:
    if out:
        _check_target(out)
    old, new = _sealed(before), _sealed(after)
    if old.dummy_arms != new.dummy_arms:
        dry, real = (before, after) if old.dummy_arms else (after, before)
        raise Refusal(f"{dry} is a dry run with dummy arms, and {real} has the true arms. Compare two of one sort.")
    changes = changes_between(old, new)
    if new.dummy_arms:
        changes.notes.insert(0, WATERMARK)
    lines = [f"From {before} to {after}", "", "Data", *_data(changes)]
    for title, found in (("Plan and files", [*map(as_sentence, changes.plan)]), ("Software", changes.software)):
        lines += ["", title, *(f"  {line}" for line in found or ["no change"])]
    lines += ["", "Results", *_results(changes, old, new)]
    for line in lines:
        print(escaped(line))
    if out:
        write_bytes(out, csv_bytes([_COLUMNS, *_records(changes)]))
    print(f"\nEvery change is in {out}" if out else "\nFor every change, with subjects' IDs, add --out FILE.csv")
    return 0


def _check_target(out: Path) -> None:
    require_outside(out)
    if out.exists() and not (out.is_file() and out.read_bytes().startswith(csv_bytes([_COLUMNS]))):
        raise Refusal(f"--out: {out} exists, and is not an earlier list of changes. Name a new CSV file.")


def _sealed(path: Path) -> CutFolder:
    if not (path / manifest.MANIFEST).is_file():
        cuts = sorted(found.parent for found in path.glob(f"*/{manifest.MANIFEST}"))
        raise Refusal(f"{path} is not a sealed cut. Give a cut's folder" + (f": {listing(cuts)}" if cuts else "."))
    if faults := manifest.faults(path):
        damage = listing(manifest.in_words(faults), 3)
        raise Refusal(f"{path} has changed since it was sealed ({damage}). Restore it, or run its plan again.")
    if manifest.read_manifest(path)["kind"] != "cut":
        raise Refusal(f"{path} is not a data cut of an analysis plan, so there is nothing to compare.")
    return CutFolder(path)


def _data(changes: Changes) -> Iterator[str]:
    for analysis in dict.fromkeys(row.analysis for row in changes.counts):
        count = {row.stat: int(row.value) for row in changes.counts.where(analysis=analysis)}
        yield f"  Analysis {analysis}: {count['before']} subjects, now {count['after']}"
        yield from (f"    {label}: {count[what]}" for what, label in EXPECTED.items())
        odd = [what for what in SUSPICIOUS if count[what]]
        yield "    SUSPICIOUS" if odd else "    Nothing suspicious"
        for what in odd:
            who = (change.subject for change in changes.subjects if change[:2] == (analysis, what))
            yield f"      {SUSPICIOUS[what]}: {count[what]} ({listing(dict.fromkeys(who), 5)})"
    yield from (f"  {note}" for note in changes.notes)


def _name(row: Row) -> str:
    return " ".join(filter(None, [row.method, f"at {exact(row.horizon)}" if row.horizon else "", *row[4:7]]))


def _results(changes: Changes, old: CutFolder, new: CutFolder) -> Iterator[str]:
    if not changes.results:
        yield "  no change"
        return
    for label, folder in (("Before", old), ("After", new)):
        yield from (f"  {label}: {line}" for line in headlines(folder))
    both = [(one, two) for one, two in changes.results if one and two]
    main = [(one, two) for one, two in both if not one.group and one.term == "difference" and one.stat == "estimate"]
    for one, two in main[:_MOST_RESULTS]:
        yield f"  {one.analysis} {_name(one)}: {one.value:.6g} became {two.value:.6g}"
    added = sum(one is None for one, _ in changes.results)
    yield f"  Result rows changed: {len(both)}. Added: {added}. Removed: {len(changes.results) - len(both) - added}."


def _records(changes: Changes) -> Iterator[list[str]]:
    for change in changes.subjects:
        yield ["suspicious" if change.what in SUSPICIOUS else "data", *map(inert, change)]
    for section, lines in (("note", changes.notes), ("plan", changes.plan), ("software", changes.software)):
        yield from ([section, "", inert(line), "", "", "", ""] for line in lines)
    for pair in changes.results:
        row = next(filter(None, pair))
        values = [exact(side.value) if side else "absent" for side in pair]
        yield ["results", row.analysis, inert(_name(row)), "", "", *values]
