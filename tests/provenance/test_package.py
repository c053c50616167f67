import shutil
import zipfile
from pathlib import Path

import pytest

from rmstcore.command.package import package
from rmstcore.files import read_json, walk
from rmstcore.provenance.archive import index_bytes
from rmstcore.provenance.opening import checked
from tests.support import rmst
from tests.trial import contents

ADAM = "m5/datasets/test-1/analysis/adam"


def faults(path):
    with checked(path) as verdict:
        return verdict.faults


@pytest.fixture(scope="module")
def made(reported, tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    package(shutil.copytree(reported, folder / "out"), folder / "package", no_subject_data=False)
    return folder / "package"


def test_the_layout_is_that_of_a_submission(made, reported):
    names = walk(made)
    assert all(name == name.lower() and name.isascii() for name in names)
    assert (made / ADAM / "datasets/trial.csv").read_bytes() == (reported.parent / "trial.csv").read_bytes()
    assert (made / ADAM / "datasets/adrg.pdf").read_bytes().startswith(b"%PDF")
    assert all(path.read_bytes().isascii() for path in (made / ADAM / "programs").iterdir())
    assert "\nnumpy==" in (made / ADAM / "programs/requirements.txt").read_text()
    assert not faults(made)


def test_packaging_again_gives_the_same_bytes_as_a_folder_or_a_zip(made, out, tmp_path):
    package(out, None, no_subject_data=False)
    assert contents(out / "_package") == contents(made)
    assert not faults(out)
    for name in ("one.zip", "two.zip"):
        package(out, tmp_path / name, no_subject_data=False)
    assert (tmp_path / "one.zip").read_bytes() == (tmp_path / "two.zip").read_bytes()
    assert not faults(tmp_path / "one.zip")


@pytest.mark.parametrize("name", ["package.json", f"{ADAM}/datasets/trial.csv", f"{ADAM}/programs/rerun.txt", "new"])
def test_a_change_to_a_package_is_named(made, tmp_path, name):
    copy = shutil.copytree(made, tmp_path / "copy")
    with (copy / name).open("a") as file:
        file.write("\n")
    assert faults(copy)[0].startswith(name)


def test_a_package_without_subject_data_names_no_subject(out, tmp_path):
    package(out, tmp_path / "open", no_subject_data=True)
    assert not [name for name in walk(tmp_path / "open") if b"SUBJ-0" in (tmp_path / "open" / name).read_bytes()]
    assert not faults(tmp_path / "open")
    assert "without subject-level data" in rmst("reproduce", tmp_path / "open", status=2)


def test_only_subject_level_files_may_be_left_out(made, tmp_path):
    copy = shutil.copytree(made, tmp_path / "copy")
    index, name = read_json(copy / "package.json"), "m5/datasets/test-1/misc/run/late/results.csv"
    (copy / name).unlink()
    del index["files"][name]
    (copy / "package.json").write_bytes(index_bytes(index | {"subject_data": False}))
    assert faults(copy) == ["in the packaged run, late/results.csv: missing"]


@pytest.mark.parametrize("absolute", [False, True])
def test_no_name_in_a_package_leads_outside_it(made, tmp_path, monkeypatch, absolute):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    escape = str(tmp_path / "escaped") if absolute else "../../../escaped"
    copy = shutil.copytree(made, tmp_path / "copy")
    index = read_json(copy / "package.json")
    index["files"][f"{ADAM}/programs/rerun.txt"]["from"] = [escape]
    (copy / "package.json").write_bytes(index_bytes(index))
    with zipfile.ZipFile(tmp_path / "odd.zip", "w") as archive:
        archive.writestr(escape, "x")
    assert "not a plain path inside it" in faults(copy)[0]
    assert "leads outside" in faults(tmp_path / "odd.zip")[0]
    assert not (tmp_path / "escaped").exists()


def test_a_damaged_zip_fails_the_check(tmp_path):
    (tmp_path / "cut.zip").write_bytes(b"PK\x03\x04 and no more")
    assert "damaged" in faults(tmp_path / "cut.zip")[0]


def test_a_package_that_was_zipped_again_with_its_folder_verifies(made, tmp_path):
    assert not faults(Path(shutil.make_archive(tmp_path / "again", "zip", made.parent, made.name)))
