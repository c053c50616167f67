"""The wheels that an output folder keeps, and the archive of libraries. The tutorial's test reruns with both."""

import shutil
import zipfile

import pytest

from rmstcore.command.package import package
from rmstcore.command.reproduce import reproduce
from rmstcore.errors import Refusal
from rmstcore.provenance.dependencies import SUMS, hashed_requirements
from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.verification import Verifier
from rmstcore.provenance.wheel import code_of, find_wheel, keep_wheel
from tests.support import ROOT


def kept(out):
    (wheel,) = (out / "_software").rglob("*.whl")
    return wheel


def test_one_wheel_has_the_code_of_both_cuts(out):
    assert {read_manifest(out / cut)["environment"]["code"] for cut in ("early", "late")} == {code_of(kept(out))}


def test_the_data_in_a_checkouts_config_folder_stay_out_of_the_wheel(out):
    with zipfile.ZipFile(kept(out)) as archive:
        assert [name for name in archive.namelist() if "/config/" in name] == [
            "rmstcore/bundled/config/plan.schema.json"
        ]


def test_a_wheel_that_no_seal_records_must_have_the_code_that_it_is_kept_for(out):
    shutil.copy(kept(out), spare := kept(out).with_name("rmstcore-9-py3-none-any.whl"))
    assert not Verifier(out).verify().faults
    (out / "_software/other").mkdir()
    spare.rename(out / "_software/other" / spare.name)
    assert "added, and is not a wheel of the code" in Verifier(out).verify().faults[0]


def test_no_wheel_is_kept_for_code_that_is_not_installed(tmp_path):
    assert keep_wheel(tmp_path, "0" * 64, tmp_path) == {}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("member", ["start.pth", "rmstcore/more.py", "rmstcore/bundled/config/../../more.py"])
def test_a_wheel_with_more_code_is_a_fault_and_is_never_chosen(out, member):
    wheel, code = kept(out), code_of(kept(out))
    with zipfile.ZipFile(wheel, "a") as archive:
        archive.writestr(member, "import os")
    assert find_wheel(out, code) is None
    name = wheel.relative_to(out).as_posix()
    assert Verifier(out).verify().faults[0].startswith(f"{name}: changed")
    wheel.unlink()
    assert Verifier(out).verify().faults == [f"{name}: missing"]


def test_a_cut_of_the_first_release_has_no_wheel_and_every_command_says_so(tmp_path, capsys):
    shutil.unpack_archive(ROOT / "tests/stored/1.0.0.zip", tmp_path)
    assert "early: there is no wheel here of the software that made it." in Verifier(tmp_path / "out").verify().notes
    package(tmp_path / "out", tmp_path / "sent", no_subject_data=False)
    assert "no wheel was kept" in capsys.readouterr().out
    assert reproduce(tmp_path / "sent", None, None, 1, [], tmp_path) == 1
    assert "Cut early: not rerun" in capsys.readouterr().out


def test_an_archive_gives_pip_only_recorded_versions(tmp_path):
    names = ["a_b-1.0-py3-none-any.whl", "a_b-2.0-py3-none-any.whl", "../c-1-py3-none-any.whl", "--pre"]
    (tmp_path / SUMS).write_text("".join(f"{str(at) * 64}  {name}\n" for at, name in enumerate(names)))
    assert (
        hashed_requirements(tmp_path, {"packages": {"a-b": "2.0", "c": "1"}}) == f"a-b==2.0 --hash=sha256:{'1' * 64}\n"
    )


def test_a_changed_archive_is_refused(out, tmp_path):
    (tmp_path / "a-1-py3-none-any.whl").write_bytes(b"other")
    (tmp_path / SUMS).write_text(f"{'0' * 64}  a-1-py3-none-any.whl\n")
    with pytest.raises(Refusal, match=r"differ from sha256sums\.txt: a-1-"):
        reproduce(out, None, None, 1, [], tmp_path)


def test_the_archive_is_not_put_in_the_package(out, tmp_path):
    with pytest.raises(Refusal, match="apart from the package"):
        package(out, tmp_path / "sent", no_subject_data=False, dependencies=tmp_path / "sent/libraries")
