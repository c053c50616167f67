import re
import shutil
import zipfile
from pathlib import Path

import pytest

from rmstcore.command.package import package
from rmstcore.errors import NewerFormat, Refusal
from rmstcore.files import read_json, sha256, walk
from rmstcore.provenance.archive import index_bytes, write_zip
from rmstcore.provenance.opening import checked
from rmstcore.provenance.package_names import file_name
from tests.support import ROOT, rmst
from tests.trial import contents

STUDY = "m5/datasets/test-1"
ADAM = f"{STUDY}/analysis/adam"
DATA, INDEX, RUN = "analysis/adam/datasets/trial.csv", "misc/package.json", "misc/run.zip"


def faults(path):
    with checked(path) as verdict:
        return verdict.faults


def unpacked(archive, folder):
    shutil.unpack_archive(archive, folder)
    return folder


def reseal(study, **changes):
    """Make the index agree with the files, as anyone could."""
    files = {name: {"sha256": sha256(study / name)} for name in walk(study) if name != INDEX}
    (study / INDEX).write_bytes(index_bytes(read_json(study / INDEX) | {"files": files} | changes))


@pytest.fixture
def study(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy") / STUDY


@pytest.fixture(scope="module")
def made(reported, tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    package(shutil.copytree(reported, folder / "out"), folder / "package", no_subject_data=False)
    return folder / "package"


def test_the_layout_is_that_of_a_submission(made, reported, tmp_path):
    names = walk(made)
    assert all(re.fullmatch(r"m5/[a-z0-9/-]+\.(csv|pdf|txt|zip|json)", name) for name in names)
    assert len(names) == 11  # with each cut's check.R
    assert all((made / name).stat().st_size for name in names)
    assert contents(unpacked(made / STUDY / RUN, tmp_path / "run")) == {
        name: hashed for name, hashed in contents(reported).items() if not name.startswith(".")
    }
    assert (made / ADAM / "datasets/trial.csv").read_bytes() == (reported.parent / "trial.csv").read_bytes()
    assert (made / ADAM / "datasets/adrg.pdf").read_bytes().startswith(b"%PDF")
    assert all(path.read_bytes().isascii() for path in (made / ADAM / "programs").iterdir())
    assert "library(survival)" in next((made / ADAM / "programs").glob("check-1-*.txt")).read_text()
    assert "\nnumpy==" in (made / ADAM / "programs/requirements.txt").read_text()
    assert not faults(made)


def test_packaging_again_gives_the_same_bytes_as_a_folder_or_a_zip(made, out, tmp_path):
    (out / "_software/.DS_Store").write_text("left by Finder")
    package(out, None, no_subject_data=False)
    assert contents(out / "_package") == contents(made)
    assert not faults(out)
    package(out, tmp_path / "one.zip", no_subject_data=False)
    write_zip({name: made / name for name in walk(made)}, tmp_path / "two.zip")
    assert (tmp_path / "one.zip").read_bytes() == (tmp_path / "two.zip").read_bytes()
    assert not faults(tmp_path / "one.zip")
    (out / "_package" / ADAM / "datasets/define.xml").write_text("<ODM/>")
    with pytest.raises(Refusal, match=r"would be replaced.*define\.xml"):
        package(out, None, no_subject_data=False)


@pytest.mark.parametrize("name", [INDEX, DATA, RUN, "analysis/adam/programs/rerun.txt"])
def test_a_change_to_a_package_is_named(study, name):
    with (study / name).open("a") as file:
        file.write("\n")
    assert faults(study.parents[2]) == [f"{name}: changed"]
    (study / name).unlink()
    assert faults(study.parents[2])[0] == f"{name}: missing"


@pytest.mark.parametrize("up", [0, 2, 3], ids=["study", "m5", "sequence"])
def test_it_verifies_within_a_sequence_and_names_what_the_sponsor_added(study, up):
    (study.parents[2] / "index.xml").write_text("<ectd/>")
    (study / "analysis/adam/datasets/define.xml").write_text("<ODM/>")
    with checked([study, *study.parents][up]) as verdict:
        assert (verdict.faults, list(verdict.places)) == ([], ["early", "late"])
        assert "analysis/adam/datasets/define.xml: added after packaging, and not checked" in verdict.notes


def test_one_of_several_studies_must_be_chosen(study):
    shutil.copytree(study, study.with_name("other"))
    with pytest.raises(Refusal, match="several packages"):
        faults(study.parents[1])


def test_a_data_set_is_held_to_the_seals_and_not_only_to_the_index(study):
    (study / DATA).write_text("other data")
    reseal(study)
    assert "late/inputs/data/1/trial.csv: the data sets have no copy of it" in faults(study)


def test_a_later_format_is_refused(study):
    reseal(study, format=3)
    with pytest.raises(NewerFormat):
        faults(study)


@pytest.mark.parametrize(
    ("written", "number", "name"),
    [
        ("dbl/ADSL.XPT", None, "adsl.xpt"),
        ("a/adtte.xpt", None, "adtte2.xpt"),
        ("ia/adtte.xpt", 1, "adtte1.xpt"),
        ("adttepfs.xpt", 12, "adttep12.xpt"),
        ("301_final_adlb.v2.xpt", None, "adlb.xpt"),
        ("301 os.xpt", None, "d301os.xpt"),
        ("My Data.2024.csv.gz", None, "my-data-2024.gz"),
        ("adtte.json.gz", None, "adtte.json"),
        ("数据", None, "file.txt"),
    ],
)
def test_every_name_is_legal(written, number, name):
    assert file_name(written, ["adtte.xpt"], number) == name


def test_a_read_only_folder_is_packaged_elsewhere_and_may_leave_out_every_subject(out, tmp_path, monkeypatch):
    before = {path: path.stat().st_mtime_ns for path in (out, *out.rglob("*"))}
    monkeypatch.setattr("os.access", lambda path, _: not Path(path).is_relative_to(out))  # root may write anywhere
    package(out, tmp_path / "open", no_subject_data=True)
    assert {path: path.stat().st_mtime_ns for path in (out, *out.rglob("*"))} == before
    assert not faults(tmp_path / "open")
    assert "without subject-level data" in rmst("reproduce", tmp_path / "open", status=2)
    unpacked(tmp_path / "open" / STUDY / RUN, tmp_path / "open/run")
    assert not [name for name in walk(tmp_path / "open") if b"SUBJ-0" in (tmp_path / "open" / name).read_bytes()]


def test_only_subject_level_files_may_be_left_out(study, reported):
    write_zip({name: reported / name for name in walk(reported) if name != "late/results.csv"}, study / RUN)
    reseal(study, subject_data=False)
    assert faults(study) == ["in the packaged run, late/results.csv: missing"]


@pytest.mark.parametrize("absolute", [False, True])
def test_no_name_in_a_package_leads_outside_it(study, tmp_path, monkeypatch, absolute):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    escape = str(tmp_path / "escaped") if absolute else "../../../escaped"
    reseal(study, files={escape: {"sha256": ""}})
    assert "not a plain path inside it" in faults(study)[0]
    copy = unpacked(ROOT / "tests/stored/1.0.0.zip", tmp_path / "stored") / "package"
    index = read_json(copy / "package.json")
    next(iter(index["files"].values()))["from"] = [escape]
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
