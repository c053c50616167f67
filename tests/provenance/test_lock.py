import subprocess

import pytest

from rmstcore.command.lock import lock
from rmstcore.errors import Refusal
from rmstcore.provenance.lock import lock_path
from rmstcore.provenance.software import git_state
from rmstcore.provenance.trail import Trail
from rmstcore.provenance.verification import Verifier
from tests.support import analyse
from tests.trial import CUTS, TWO_ARM, contents, records, write_data, write_plan


@pytest.fixture
def plan(tmp_path):
    plan = write_plan(tmp_path, cuts=CUTS)
    lock(plan, "")
    return plan


def test_a_changed_plan_is_refused_until_the_change_is_recorded(plan, tmp_path):
    write_plan(tmp_path, cuts=CUTS, analyses=[TWO_ARM | {"horizons": [8]}])
    with pytest.raises(Refusal, match="In analysis 'main', the horizons changed from 10 to 8"):
        analyse(plan, tmp_path / "out", reason="a reason for the run is no amendment")
    with pytest.raises(Refusal, match="--reason"):
        lock(plan, "")
    lock(plan, "follow-up is shorter")
    recorded = analyse(plan, tmp_path / "out")["late"].run["lock"]
    assert recorded["analyses"] == {"main": "amended"}
    assert [amendment["reason"] for amendment in recorded["amendments"]] == ["follow-up is shorter"]


def test_the_report_marks_a_later_analysis_and_earlier_cuts_are_untouched(plan, tmp_path):
    analyse(plan, tmp_path / "out", report=True, cut="early")
    before = contents(tmp_path / "out/early")
    write_plan(tmp_path, cuts=CUTS, analyses=[TWO_ARM, TWO_ARM | {"id": "extra", "cuts": ["late"]}])
    lock(plan, "asked for by the agency")
    late = analyse(plan, tmp_path / "out", report=True)["late"]
    assert late.run["lock"]["analyses"] == {"main": "pre-specified", "extra": "added later"}
    assert all(words in (late.root / "report.html").read_text() for words in ("added later", "agency"))
    assert contents(tmp_path / "out/early") == before


def test_a_delivery_and_a_spelled_out_default_are_no_amendment(plan, tmp_path):
    write_data(tmp_path / "late.csv", records(130))
    delivered = CUTS[1] | {"file": "late.csv", "pins": {"late.csv": {"rows": 130}}}
    write_plan(tmp_path, cuts=[CUTS[0], delivered], confidence=0.95)
    recorded = analyse(plan, tmp_path / "out")["late"].run["lock"]
    assert (recorded["amendments"], recorded["analyses"]) == ([], {"main": "pre-specified"})


def test_replacing_a_cut_under_a_lock_needs_a_reason(plan, tmp_path):
    analyse(plan, tmp_path / "out")
    write_data(tmp_path / "trial.csv", records(seed=2))
    with pytest.raises(Refusal, match=r"data changed.*the plan is locked"):
        analyse(plan, tmp_path / "out")
    analyse(plan, tmp_path / "out", reason="corrected dates")
    assert (tmp_path / "out/_history/late/1/results.csv").exists()


def test_a_lock_cannot_be_edited_removed_or_made_anew(plan, tmp_path):
    analyse(plan, tmp_path / "out")
    lock_path(plan).write_text(lock_path(plan).read_text().replace("TEST-1", "TEST-2"))
    with pytest.raises(Refusal, match="was edited"):
        analyse(plan, tmp_path / "out")
    lock_path(plan).unlink()
    with pytest.raises(Refusal, match="ran under a locked plan"):
        analyse(plan, tmp_path / "out")
    lock(write_plan(tmp_path, cuts=CUTS, seed=5), "")
    with pytest.raises(Refusal, match="ran under a locked plan"):
        analyse(plan, tmp_path / "out")


def test_a_plan_locked_after_a_run_is_not_called_pre_specified(tmp_path):
    plan = write_plan(tmp_path, cuts=CUTS)
    analyse(plan, tmp_path / "out", cut="early")
    lock(plan, "")
    assert analyse(plan, tmp_path / "out")["late"].run["lock"]["analyses"] == {"main": "locked after a run"}


def test_the_commit_of_the_plans_folder_is_recorded(plan, tmp_path):
    assert git_state(plan) is None
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "plan.yaml"], ["commit", "-m", "Plan"], ["rev-parse", "HEAD"]):
        commit = subprocess.run([*git, *words], check=True, capture_output=True, text=True).stdout.strip()
    assert git_state(plan) == {"commit": commit, "plan_as_committed": True}
    write_plan(tmp_path, seed=1)
    assert git_state(plan) == {"commit": commit, "plan_as_committed": False}


def test_calling_a_value_missing_at_one_cut_is_an_amendment(plan, tmp_path):
    write_plan(tmp_path, cuts=[CUTS[0], CUTS[1] | {"read": {"delimiter": "comma"}}])
    lock(plan, "")
    write_plan(tmp_path, cuts=[CUTS[0], CUTS[1] | {"read": {"missing_values": {"age": [79]}}}])
    with pytest.raises(Refusal, match="Added to cut 'late': the missing values"):
        lock(plan, "")


def test_the_report_discloses_a_new_primary_analysis_the_looks_before_it_and_a_stated_date(tmp_path, monkeypatch):
    out, other = tmp_path / "out", TWO_ARM | {"id": "other", "cuts": ["late"]}
    keys = {"cuts": CUTS, "report": {"engine": "embedded", "formats": ["html"]}}
    lock(plan := write_plan(tmp_path, **keys, analyses=[TWO_ARM, other]), "")
    lock(write_plan(tmp_path, **keys, seed=1, analyses=[TWO_ARM, other]), "blind")
    analyse(plan, out, cut="early")
    lock(write_plan(tmp_path, **keys, seed=1, analyses=[other, TWO_ARM]), "unblinded")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1600000000")
    late = analyse(plan, out, report=True, cut="late")["late"]
    text = " ".join((late.root / "report.html").read_text().split())
    for words in (
        "amended 2 times since, last after early had run. The primary analysis as locked was main",
        "before any cut had been sealed in this output folder: blind",
        "after early had run: unblinded",
        "The order of the analyses became other, main",
        "as set by SOURCE_DATE_EPOCH",
    ):
        assert words in text
    dated = [note for note in Verifier(out).verify().notes if "dated" in note]
    assert [note.partition(", but")[0] for note in dated] == [
        "late: it is dated 2020-09-13T12:26:40Z, as set by SOURCE_DATE_EPOCH"
    ]
    trail = Trail.read(out)  # as 1.0.0 wrote it
    del trail.seals()["late"]["source_date_epoch"]
    monkeypatch.setattr(Trail, "read", lambda _: trail)
    assert any("dated 2020-09-13T12:26:40Z, perhaps" in note for note in Verifier(out).verify().notes)
