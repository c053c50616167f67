import csv

import pytest

from rmstcore.provenance.changes import changes_between
from tests.support import analyse, rmst
from tests.trial import REGIONAL, TWO_ARM, records, write_data, write_plan


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    """Two deliveries that differ in one subject for each kind of change, and who those subjects are."""
    folder, rows = tmp_path_factory.mktemp("changes"), records()
    censored, dead = ([row for row in rows if row["died"] == flag and row["months"] > 2] for flag in (0, 1))
    edits = {
        "new_events": (censored[0], {"died": 1}),
        "longer_follow_up": (censored[1], {"months": 60}),
        "vanished_events": (dead[0], {"died": 0}),
        "shorter_times": (dead[1], {"months": 1}),
        "later_events": (dead[2], {"months": 59}),
        "changed_arm": (dead[3], {"arm": "A" if dead[3]["arm"] == "B" else "B"}),
        "changed_region": (dead[4], {"region": "East" if dead[4]["region"] == "West" else "West"}),
        "changed_entry": (dead[5], {"entry": 13}),
        "changed_covariates": (dead[6], {"age": 33}),
    }
    for row, edit in edits.values():
        row.update(edit)
    rows.remove(dead[7])
    write_data(folder / "second.csv", [dead[8] | {"id": "=NEW"}, *reversed(rows)])
    who = {what: row["id"] for what, (row, _) in edits.items()}
    cuts = [{"id": "one"}, {"id": "two", "file": "second.csv"}]
    sealed = analyse(write_plan(folder, cuts=cuts, analyses=[REGIONAL]), folder / "out", report=True)
    return sealed, who | {"removed": dead[7]["id"], "added": "=NEW", "added_events": "=NEW"}


def test_each_kind_of_change_is_found_in_the_right_subject(delivered):
    cuts, who = delivered
    changes = changes_between(cuts["one"], cuts["two"])
    assert sorted((change.what, change.subject) for change in changes.subjects) == sorted(who.items())
    assert {row.stat for row in changes.counts if row.value == 1} == who.keys()
    assert "data.file: trial.csv became second.csv" in changes.plan
    assert not changes.software


def test_the_report_says_what_changed_without_naming_a_subject(delivered):
    first, second = ((cut.root / "report.html").read_text() for cut in delivered[0].values())
    assert "Events that vanished" in second
    assert "Events that vanished" not in first
    assert "SUBJ-" not in second
    assert (delivered[0]["two"].root / "figures/course.svg").exists()


def test_the_command_sets_the_suspicious_apart_and_writes_every_change(delivered, tmp_path):
    cuts, who = delivered
    said = rmst("diff", cuts["one"].root, cuts["two"].root, "--out", tmp_path / "changes.csv")
    assert said.index("Longer follow-up: 1") < said.index("SUSPICIOUS") < said.index(who["vanished_events"])
    with (tmp_path / "changes.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["section"] for row in rows} == {"data", "suspicious", "plan", "results"}
    assert [row["subject"] for row in rows if row["what"] == "added"] == ["'=NEW"]


def test_cuts_of_different_folders_compare(tmp_path):
    old = analyse(write_plan(tmp_path), tmp_path / "a")["final"]
    new = analyse(write_plan(tmp_path, analyses=[TWO_ARM | {"horizons": [10, 5]}]), tmp_path / "b")["final"]
    changes = changes_between(old, new)
    assert (changes.subjects, changes.plan) == ([], ["analyses.main.horizons: [10] became [10, 5]"])
    assert any(before is None and after.horizon == 5 for before, after in changes.results)
    assert "only sealed files" in rmst("diff", old.root, new.root, "--out", new.root / "results.csv", status=2)
    assert "not an earlier list" in rmst("diff", old.root, new.root, "--out", tmp_path / "trial.csv", status=2)
    assert "final" in rmst("diff", tmp_path / "a", new.root, status=2)


def test_an_old_file_delivered_under_a_new_name_is_pointed_out(tmp_path):
    write_data(tmp_path / "new.csv", records())
    cuts = analyse(write_plan(tmp_path, cuts=[{"id": "a"}, {"id": "b", "file": "new.csv"}]), tmp_path / "out")
    assert "new.csv has the very same content as trial.csv" in changes_between(*cuts.values()).plan[-1]


def test_a_moved_cutoff_and_the_final_cut_are_told_in_words(tmp_path):
    cuts = [{"id": "early", "cutoff": 20}, {"id": "late", "cutoff": 30, "final": True}]
    early, late = analyse(write_plan(tmp_path, cuts=cuts), tmp_path / "out").values()
    assert changes_between(early, late).plan == ["The cutoff: 20 became 30", "Only the later cut is marked as final"]
