import pytest

from rmstcore.command.lock import lock
from rmstcore.errors import Refusal
from rmstcore.provenance import software
from rmstcore.provenance.store import Preview, Store
from rmstcore.steps import schedule
from rmstcore.steps.cycle import Request
from rmstcore.steps.run import Run
from tests.support import analyse
from tests.trial import CUTS, SEQUENTIAL, TWO_ARM, contents, records, sealed, write_data, write_plan

LAST = {"id": "last", "cutoff": 35}
ANALYSES = [SEQUENTIAL, TWO_ARM | {"resamples": 1000}]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def upgrade(monkeypatch):
    real = software.identity()
    return lambda: monkeypatch.setattr(software, "identity", lambda: real | {"code": "newer"})


def sign(monkeypatch, *cuts):
    monkeypatch.setattr(Store, "is_signed", lambda _, cut: cut in cuts)


def decided(plan, out, report=False, **request):
    with Preview(out, []) as store:
        return Run.decide(store, Request(plan, report=report, **request))


def test_a_signed_cut_and_what_it_builds_on_are_kept_and_built_on(tmp_path, out, upgrade, monkeypatch):
    analyse(write_plan(tmp_path, cuts=CUTS, analyses=ANALYSES), out)
    before = contents(out / "early"), contents(out / "late")
    sign(monkeypatch, "late")
    upgrade()
    plan = write_plan(tmp_path, cuts=[*CUTS, LAST], analyses=ANALYSES)
    notes = decided(plan, out).schedule.notes
    assert "the signed cut 'late' builds on it" in notes["early"]
    assert "it is signed" in notes["late"]
    assert "--cut late --reason" in notes["late"]
    analyse(plan, out, reason="a reason alone asks for no redoing")
    assert sealed(out) == ["early", "late", "last"]
    assert (contents(out / "early"), contents(out / "late")) == before
    assert not decided(plan, out).making
    assert not decided(plan, out, cut="late").making
    assert list(decided(plan, out, force=True, reason="why").making) == ["early", "late", "last"]
    with pytest.raises(Refusal, match="--reason"):
        decided(plan, out, force=True)

    analyse(plan, out, cut="early", reason="the agency asked")
    assert sealed(out)[3:] == ["early"]
    assert decided(plan, out).schedule.kept == ["late"]


def test_an_upgrade_hides_no_other_change(tmp_path, out, upgrade, monkeypatch):
    plan = write_plan(tmp_path)
    analyse(plan, out)
    upgrade()
    assert decided(plan, out).making == {"final": ["software changed"]}
    sign(monkeypatch, "final")
    assert "without a report" in decided(plan, out, report=True).schedule.notes["final"]
    with pytest.raises(Refusal, match="plan changed"):
        decided(write_plan(tmp_path, confidence=0.9), out)
    write_data(tmp_path / "trial.csv", records(seed=2))
    with pytest.raises(Refusal, match="data changed"):
        decided(write_plan(tmp_path), out)


def test_a_locked_cut_outlasts_its_report_engine_but_not_its_settings(tmp_path, out, monkeypatch):
    report = {"engine": "embedded", "formats": ["html"]}
    plan = write_plan(tmp_path, report=report)
    lock(plan, "")
    analyse(plan, out, report=True)
    monkeypatch.setattr(schedule, "choose_engine", lambda _: {"name": "embedded", "version": "newer"})
    assert "the plan is locked" in decided(plan, out, report=True).schedule.notes["final"]
    lock(write_plan(tmp_path, report=report | {"formats": ["pdf"]}), "the agency wants PDF")
    with pytest.raises(Refusal, match="report settings changed"):
        decided(plan, out, report=True)
