import math
import sys

import pytest

from rmstcore.provenance.wheel import _encoded
from rmstcore.qualification.installed import check_files
from rmstcore.qualification.pipeline import PLANS
from rmstcore.qualification.references import CASES, compared, reference_checks, references
from rmstcore.qualification.requirements import FAILED, NOT_CHECKED, PASSED, judge
from rmstcore.results.rows import Results, Row
from tests.support import analyse


def test_every_reference_value_is_reproduced(tmp_path):
    for name in PLANS:
        analyse(CASES / f"{name}.yaml", tmp_path / name)
    checks = reference_checks(tmp_path)
    assert len(checks) > 1400
    assert [check for check in checks if check.verdict != PASSED] == []


def test_no_check_passes_without_results(tmp_path):
    assert {(check.verdict, check.observed) for check in reference_checks(tmp_path)} == {(FAILED, "no result")}


def test_a_requirement_without_checks_fails():
    assert {requirement.verdict for requirement in judge([])} == {FAILED}


@pytest.mark.parametrize(
    ("tolerances", "verdict"), [(0.9, PASSED), (1.1, FAILED), (-1.1, FAILED), (math.nan, FAILED), (math.inf, FAILED)]
)
def test_a_number_must_be_within_its_tolerance(tolerances, verdict):
    line = references()[0]
    value = float(line["expected"]) + tolerances * float(line["tolerance"])
    names = line | {"horizon": float(line["horizon"])}
    row = Row(*(names[name] for name in Row._fields[:7]), value, note="a reason")
    assert compared(line, Results([row])).verdict == verdict


@pytest.fixture
def site(tmp_path, monkeypatch):
    """With a small package installed in it."""
    names = ["sample/__init__.py", "sample/area.py"]
    for folder in ("sample", "sample-1.dist-info"):
        (tmp_path / folder).mkdir()
    for name in names:
        (tmp_path / name).write_text(f"# {name}\n")
    (tmp_path / "sample-1.dist-info/METADATA").write_text("Name: sample\nVersion: 1\n")
    record = [f"{name},sha256={_encoded((tmp_path / name).read_bytes())},1\n" for name in names]
    (tmp_path / "sample-1.dist-info/RECORD").write_text("".join([*record, "sample-1.dist-info/RECORD,,\n"]))
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    return tmp_path


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda folder: (folder / "area.py").write_text("# another\n"), "sample/area.py changed"),
        (lambda folder: (folder / "area.py").unlink(), "sample/area.py missing"),
        (lambda folder: (folder / "more.py").touch(), "sample/more.py added"),
    ],
)
def test_damage_to_an_installation_is_named(site, damage, said):
    assert check_files("files", "sample", "sample").verdict == PASSED
    damage(site / "sample")
    check = check_files("files", "sample", "sample")
    assert (check.verdict, check.observed) == (FAILED, said)


def test_files_without_a_record_are_not_checked(site):
    (site / "sample-1.dist-info/RECORD").unlink()
    assert check_files("files", "sample", "sample").verdict == NOT_CHECKED


def test_an_intact_installation_does_not_vouch_for_a_copy_that_runs_in_its_place(site):
    (site / "checkout/sample").mkdir(parents=True)
    (site / "checkout/sample/__init__.py").touch()
    sys.path.insert(0, str(site / "checkout"))
    assert check_files("files", "sample", "sample").verdict == NOT_CHECKED
