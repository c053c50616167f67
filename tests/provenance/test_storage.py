"""What file browsers, git, zip programs, archives and shares do to a folder."""

import errno
import os
import shutil
import subprocess
import zipfile

import pytest

from rmstcore.command.diff import diff
from rmstcore.command.verify import verify
from rmstcore.errors import Refusal
from rmstcore.files import sha256, walk
from rmstcore.provenance.opening import checked
from rmstcore.provenance.store import Preview, Store
from rmstcore.provenance.trail import LINE_ENDS
from rmstcore.provenance.verification import Verifier
from rmstcore.steps.rerun import Rerun
from tests.support import ROOT, analyse
from tests.trial import write_plan

LITTER = [".DS_Store", "Thumbs.db", "~$report.docx", "._results.csv", ".~lock.results.csv#", "desktop.ini"]


@pytest.fixture
def stored(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored/1.0.0.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


def drop_litter(*folders):
    for folder in folders:
        for name in LITTER:
            (folder / name).write_text("litter")


@pytest.mark.parametrize("name", ["out", "out/early", "package"])
def test_litter_is_a_note(stored, name):
    drop_litter(stored / "out", stored / "out/early/inputs", stored / "package/m5")
    with checked(stored / name) as verdict:
        assert not verdict.faults
        assert any("ignored" in note and "Thumbs.db" in note for note in verdict.notes)


def test_litter_replaces_no_cut_and_does_not_disturb_one_that_was_set_aside(tmp_path):
    plan, out = write_plan(tmp_path), tmp_path / "out"
    analyse(plan, out)
    drop_litter(out, out / "final")
    analyse(plan, out)
    assert not (out / "_history").exists()
    with Preview(out, ["rmst"]) as store:
        assert store.strays() == []
    (out / "final/results.csv").write_text("better")
    analyse(plan, out)
    (out / "_history/final/1/Thumbs.db").unlink()
    assert not Verifier(out).verify().faults


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_folder_survives_autocrlf(out, tmp_path):
    git = ["git", "-C", out, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    clone = ["clone", "-c", "core.autocrlf=true", ".", tmp_path / "clone"]
    for words in (["init"], ["add", "-A"], ["commit", "-m", "Results"], clone):
        subprocess.run([*git, *words], check=True, capture_output=True)
    assert not Verifier(tmp_path / "clone").verify().faults


@pytest.mark.parametrize("name", ["out", "package"])
def test_converted_line_ends_are_named_as_the_cause(stored, name):
    for path in (stored / name / file for file in walk(stored / name)):
        if b"\0" not in (content := path.read_bytes()) and b"\r" not in content:
            path.write_bytes(content.replace(b"\n", b"\r\n"))
    with checked(stored / name) as verdict:
        causes = {fault.partition(": ")[2] for fault in verdict.faults if not fault.startswith("_signatures")}
    assert causes == {LINE_ENDS}


def test_a_zip_file_with_backslashes(stored):
    with zipfile.ZipFile(stored / "sent.zip", "w") as archive:
        archive.writestr("package\\m5\\", "")
        archive.writestr(".DS_Store", "litter")
        for name in walk(stored / "package"):
            archive.writestr(f"package/{name}".replace("/", "\\"), (stored / "package" / name).read_bytes())
    with checked(stored / "sent.zip") as verdict:
        assert (verdict.faults, list(verdict.places)) == ([], ["early"])


def test_reading_writes_nothing(out, tmp_path):
    """File times show it, as permissions do not bind root."""
    (out / ".lock").unlink()
    for path in (out, *out.rglob("*")):
        os.utime(path, (1, 1))
    assert verify(out, None, None) == diff(out / "early", out / "late", None) == 0
    with Preview.existing(out, ["rmst"]) as store, Store(tmp_path / "again", ["rmst"]) as again:
        assert list(store.manifests()) == ["early", "late"]
        Rerun(again, out / "late")
    assert {path.stat().st_mtime for path in (out, *out.rglob("*"))} == {1}


def test_the_lock_is_on_a_file_of_its_own(tmp_path):
    with Store(tmp_path, ["rmst"]) as store:
        assert os.path.samestat(os.fstat(store.lock.fileno()), (tmp_path / ".lock").stat())


@pytest.mark.parametrize(("number", "said"), [(errno.EACCES, "Another run"), (errno.ENOLCK, "cannot be locked")])
def test_a_share_that_does_not_give_the_lock(tmp_path, monkeypatch, number, said):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(Refusal, match=said):
        Store(tmp_path, ["rmst"])


def test_a_lone_cut_is_not_called_verified(stored, capsys):
    cut = (stored / "out/early").rename(stored / "early")
    assert verify(cut, None, None) == 0
    said = capsys.readouterr().out
    assert "Verified" not in said
    assert sha256(cut / "manifest.json") in said
