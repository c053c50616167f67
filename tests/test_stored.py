"""What each release stored still opens whole. scripts/make_stored_fixture.py made the files."""

import shutil
import zipfile

import pytest

from rmstcore.files import read_json
from rmstcore.provenance.opening import checked
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Results
from tests.studies import simulate
from tests.support import ROOT, analyse, rmst
from tests.trial import contents


@pytest.fixture(params=sorted((ROOT / "tests/stored").iterdir()), ids=lambda path: path.stem)
def stored(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", ["out", "package"])
def test_it_verifies(stored, name):
    with checked(stored / name, stored / "allowed_signers" if shutil.which("ssh-keygen") else None) as verdict:
        assert (verdict.faults, list(verdict.places)) == ([], ["early"])


@pytest.mark.parametrize("name", ["out", "package"])
def test_it_reproduces(stored, name):
    said = rmst("reproduce", stored / name)
    assert "results.yaml: changed in form (only this software writes it)" in said
    assert "\nReproduced: " in said


def test_a_later_look_and_its_report_build_on_the_stored_cut(stored):
    before = contents(stored / "out/early")
    then = CutFolder(stored / "out/early").results.where(term="test", stat="efficacy_bound")[0]
    late = analyse(stored / "plan.yaml", stored / "out", report=True)["late"]
    assert late.results.where(term="look:early", stat="efficacy_bound")[0].value == then.value
    assert late.run["lock"]["analyses"]["regions"] == "added later"
    changes = read_json(late.root / "changes/summary.json")
    assert changes["plan"] == ["The cutoff: 20 became 30"]
    assert any(line.startswith("code: ") for line in changes["software"])
    assert contents(stored / "out/early") == before


def test_its_plan_still_gives_every_row_that_it_gave(stored):
    then = CutFolder(stored / "out/early").results
    now = analyse(stored / "plan.yaml", stored / "out", cut="early", reason="upgrade", force=True)["early"].results
    assert len(then) > 300
    for row in then:
        assert now.get(row.key).value == pytest.approx(row.value, rel=1e-6, abs=1e-9, nan_ok=True), row.key


def test_its_study_verifies_and_its_scenarios_give_every_row_that_they_gave(stored):
    with checked(stored / "simulated") as verdict:
        assert (verdict.faults, list(verdict.places)) == ([], ["simulation"])
    simulate(stored / "scenarios.yaml", stored / "again")
    then, now = (Results.read(stored / name / "simulation/results.csv") for name in ("simulated", "again"))
    assert {row.key for row in now} >= {row.key for row in then} != set()
