import os

import pytest

from rmstcore.errors import Failure, Refusal
from rmstcore.plan.model import CutPlan
from rmstcore.provenance import software
from rmstcore.provenance.verification import Verifier
from tests.support import analyse
from tests.trial import CUTS, TWO_ARM, contents, entries, records, sealed, write_data, write_plan


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def estimate(folder):
    return folder.results.where(method="km", group="", term="difference", stat="estimate")[0].value


def test_an_unchanged_rerun_computes_nothing_whatever_the_timestamps(tmp_path, out):
    plan = write_plan(tmp_path)
    analyse(plan, out)
    before = contents(out / "final")
    os.utime(tmp_path / "trial.csv", (2e9, 2e9))
    plan.write_text("# a comment\n" + plan.read_text())
    analyse(plan, out)
    assert contents(out / "final") == before
    assert entries(out)[-1]["outcome"] == "unchanged"


def test_changed_data_with_an_old_timestamp_recompute_and_keep_the_earlier_version(tmp_path, out):
    plan = write_plan(tmp_path)
    first, before = estimate(analyse(plan, out)["final"]), contents(out / "final")
    write_data(tmp_path / "trial.csv", records(seed=2))
    os.utime(tmp_path / "trial.csv", (1, 1))
    assert estimate(analyse(plan, out, reason="new extract")["final"]) != first
    seal = entries(out)[-2]
    assert (seal["because"], seal["reason"]) == (["data changed"], "new extract")
    assert contents(out / seal["replaces"]["kept"]) == before
    assert not Verifier(out).verify().faults


def test_a_changed_plan_recomputes(tmp_path, out):
    first = estimate(analyse(write_plan(tmp_path), out)["final"])
    assert estimate(analyse(write_plan(tmp_path, analyses=[TWO_ARM | {"horizons": [8]}]), out)["final"]) != first
    assert entries(out)[-2]["because"] == ["plan changed"]


def test_changed_code_recomputes(tmp_path, out, monkeypatch):
    plan, module = write_plan(tmp_path), tmp_path / "module.py"
    files = software.code_files()
    assert {"Snakefile", "workflow/rules/analysis.smk", "rmstcore/statistics/kaplan_meier.py"} <= files.keys()
    monkeypatch.setattr(software, "code_files", lambda: files | {"rmstcore/module.py": module})
    for text in ("one", "two"):
        module.write_text(text)
        analyse(plan, out)
    assert entries(out)[-2]["because"] == ["software changed"]


@pytest.mark.parametrize("name", ["results.csv", "data/main/subjects.csv", "manifest.json", "stray.txt"])
def test_an_edited_file_is_never_up_to_date(tmp_path, out, name):
    plan = write_plan(tmp_path)
    analyse(plan, out)
    results = (out / "final/results.csv").read_bytes()
    with (out / "final" / name).open("a") as file:
        file.write("\n")
    analyse(plan, out)
    assert sealed(out) == ["final", "final"]
    assert name in entries(out)[-2]["replaces"]["damage"]
    assert (out / "final/results.csv").read_bytes() == results
    assert not Verifier(out).verify().faults
    (out / "_history/final/1" / name).write_text("again")
    assert Verifier(out).verify().faults


def test_adding_a_cut_leaves_the_earlier_ones_alone(tmp_path, out):
    analyse(write_plan(tmp_path, cuts=CUTS[:1]), out, report=True)
    before = contents(out / "early")
    later = TWO_ARM | {"id": "extra", "cuts": ["late"]}
    analyse(write_plan(tmp_path, cuts=CUTS, analyses=[TWO_ARM, later]), out)
    assert sealed(out) == ["early", "late"]
    assert contents(out / "early") == before


def test_one_cut_runs_alone(tmp_path, out):
    assert list(analyse(write_plan(tmp_path, cuts=CUTS), out, cut="late")) == ["late"]
    with pytest.raises(Refusal, match="Did you mean 'late'"):
        analyse(write_plan(tmp_path, cuts=CUTS), out, cut="lat")


def test_a_cut_is_pending_until_its_file_arrives(tmp_path, out):
    plan = write_plan(tmp_path, cuts=[CUTS[0], {"id": "late", "file": "late.csv"}])
    assert list(analyse(plan, out)) == ["early"]
    with pytest.raises(Refusal, match=r"pending, waiting for late\.csv"):
        analyse(plan, out, cut="late")
    write_data(tmp_path / "late.csv", records(140))
    assert analyse(plan, out)["late"].results.where(term="rows", stat="read")[0].value == 140
    assert sealed(out) == ["early", "late"]


def test_a_plan_with_nothing_to_run_is_refused(tmp_path, out):
    with pytest.raises(Refusal, match=r"typo\.csv"):
        analyse(write_plan(tmp_path, cuts=[{"id": "only", "file": "typo.csv"}]), out)


def test_a_refusal_leaves_results_as_they_were_and_enters_the_trail(tmp_path, out):
    analyse(write_plan(tmp_path), out)
    before = contents(out / "final")
    with pytest.raises(Refusal, match="horizon"):
        analyse(write_plan(tmp_path, analyses=[TWO_ARM | {"horizons": [900]}]), out)
    assert contents(out / "final") == before
    assert entries(out)[-1]["outcome"] == "refused"
    assert not Verifier(out).verify().faults


def test_a_folder_that_no_run_made_is_not_replaced(tmp_path, out):
    (out / "final").mkdir(parents=True)
    (out / "final/notes.txt").write_text("mine")
    with pytest.raises(Refusal, match="in the way"):
        analyse(write_plan(tmp_path), out)
    assert (out / "final/notes.txt").read_text() == "mine"


def test_a_work_folder_of_the_users_own_is_not_cleared(tmp_path, out):
    (out / "_work").mkdir(parents=True)
    (out / "_work/notes.txt").write_text("mine")
    with pytest.raises(Refusal, match="not ours"):
        analyse(write_plan(tmp_path), out)
    assert (out / "_work/notes.txt").exists()


def test_keys_that_the_sealing_version_lacked_are_no_change_at_their_defaults(tmp_path, out, monkeypatch):
    dump = CutPlan.model_dump

    def older(plan, **options):
        keys = dump(plan, **options)
        if not options.get("exclude_unset"):
            del keys["confidence"], keys["data"]["columns"]["trial"], keys["analyses"][0]["by"]
        return keys

    plan = write_plan(tmp_path, cuts=CUTS)
    with monkeypatch.context() as patch:
        patch.setattr(CutPlan, "model_dump", older)
        analyse(plan, out)
    analyse(plan, out)
    assert entries(out)[-1]["outcome"] == "unchanged"
    analyse(plan, out, force=True)
    analyse(plan, out)
    assert entries(out)[-1]["outcome"] == "unchanged"
    analyse(write_plan(tmp_path, cuts=CUTS, confidence=0.9), out)
    assert entries(out)[-2]["because"] == ["plan changed"]


def test_a_cut_keeps_its_schemas_and_is_not_published_with_a_row_that_breaks_one(tmp_path, out, monkeypatch):
    plan = write_plan(tmp_path)
    sealed = next(iter(analyse(plan, out).values()))
    names = [path.name for path in (sealed.root / "data/_schemas").iterdir()]
    assert "results.yaml" in names and any(name.endswith(".subjects.yaml") for name in names)
    monkeypatch.setattr("rmstcore.statistics.inference.two_sided_p", lambda *_: 1.5)
    with pytest.raises(Failure, match="does not meet the schema of results"):
        analyse(plan, tmp_path / "other")
    assert not (tmp_path / "other" / sealed.root.name).exists()
