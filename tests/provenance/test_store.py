import json

import pytest

from rmstcore.errors import Failure, NewerFormat, Refusal
from rmstcore.files import read_json
from rmstcore.provenance import software
from rmstcore.provenance.manifest import entries, write_manifest
from rmstcore.provenance.places import require_new
from rmstcore.provenance.store import Store
from rmstcore.provenance.verification import Verifier
from rmstcore.results.folder import CutFolder
from tests.support import analyse
from tests.trial import write_plan


@pytest.mark.parametrize("place", ["late", "late/tables/new"])
def test_no_output_folder_is_made_in_a_sealed_cut(out, place):
    with pytest.raises(Refusal, match="only sealed files"):
        Store(out / place, ["rmst"])
    assert not Verifier(out).verify().faults


def test_nothing_is_written_into_a_package(tmp_path):
    (tmp_path / "m5").mkdir()
    (tmp_path / "package.json").touch()
    with pytest.raises(Refusal, match="only sealed files"):
        require_new(tmp_path / "again")


def test_a_place_that_cannot_be_written_is_refused(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.raises(Refusal, match="file is not a folder"):
        require_new(tmp_path / "file/sent.zip")
    monkeypatch.setattr("os.access", lambda *_: False)  # root may write anywhere
    with pytest.raises(Refusal, match="is read-only"):
        Store(tmp_path / "new/out", ["rmst"])


def test_a_cut_does_not_replace_a_folder_of_another_kind(tmp_path):
    with Store(tmp_path / "out", ["rmst"]) as store:
        staged = store.new_work() / "qualification"
        staged.mkdir()
        (staged / "checks.csv").touch()
        write_manifest(staged, {"kind": "qualification", "files": entries(staged, lambda _: None)})
        store.publish(staged)
    with pytest.raises(Refusal, match="is a qualification"):
        analyse(write_plan(tmp_path, cuts=[{"id": "qualification"}]), tmp_path / "out")


def test_jobs_that_ran_other_code_are_not_sealed(tmp_path, monkeypatch):
    other = software.environment() | {"code": "on another machine"}
    monkeypatch.setattr(software, "environment", lambda: other)
    with pytest.raises(Failure, match="other rmstcore code"):
        analyse(write_plan(tmp_path), tmp_path / "out")
    assert not (tmp_path / "out/final").exists()


@pytest.mark.parametrize("name", ["inputs/plan.json", "inputs/run.json", "pooled/main/state.json"])
def test_a_newer_format_is_refused(out, name):
    folder = CutFolder(out / "late")
    (folder.root / name).write_text(json.dumps(read_json(folder.root / name) | {"format": 2}))
    with pytest.raises(NewerFormat):
        _ = folder.plan, folder.run, folder.outputs("main")
