import csv
import os
import subprocess
import sys

import pytest

from rmstcore.command import qualify as command
from rmstcore.errors import Failure
from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.verification import Verifier
from rmstcore.qualification.requirements import FAILED, NOT_CHECKED, PASSED, REQUIREMENTS, same
from rmstcore.reporting.engines import RenderError
from tests.support import ROOT
from tests.test_installed import install

TEXTS = {name: text for area in REQUIREMENTS.values() for name, text in area.items()}


def test_an_installed_wheel_with_one_formula_changed_fails_just_what_that_touches(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    rmst = install(next(tmp_path.glob("*.whl")), tmp_path / "an env")
    source = next(tmp_path.glob("an env/lib/*/site-packages/rmstcore/statistics/pseudo_values.py"))
    formula = source.read_text("utf-8")
    assert formula.count("(len(time) - 1) *") == 1
    source.write_text(formula.replace("(len(time) - 1) *", "len(time) *"), "utf-8")
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    words = [tmp_path / "an env/bin/rmst", "qualify", "--out", "out"]
    done = subprocess.run(words, cwd=tmp_path, env=clean, capture_output=True, text=True)
    assert done.returncode == 1, done.stdout + done.stderr

    sealed = tmp_path / "out/qualification"
    with (sealed / "checks.csv").open(encoding="utf-8") as file:
        checks = list(csv.DictReader(file))
    assert {check["requirement"] for check in checks} == set(TEXTS.values())
    failed = {check["requirement"]: check["observed"] for check in checks if check["verdict"] == FAILED}
    assert failed.keys() == {TEXTS["files"], TEXTS["pseudo"]}
    assert failed[TEXTS["files"]] == "rmstcore/statistics/pseudo_values.py changed"
    assert "2 FAILED" in done.stdout
    assert "Do not rely on this installation" in " ".join((sealed / "report.html").read_text("utf-8").split())
    assert "Verified" in rmst("verify", tmp_path / "out")


@pytest.fixture
def checks(monkeypatch):
    """In place of the real ones, which take a minute."""
    found = [same(name, "an item", "this", "this") for name in TEXTS]
    monkeypatch.setattr(command, "_checks", lambda bench: found)
    return found


def test_a_second_run_keeps_the_first_and_says_what_was_not_checked(tmp_path, checks, capsys):
    assert command.qualify(tmp_path, 1, []) == 0
    assert f"All {len(TEXTS)} requirements passed." in capsys.readouterr().out
    checks[0] = checks[0]._replace(verdict=NOT_CHECKED)
    assert command.qualify(tmp_path, 1, []) == 0
    assert f"1 not checked, {len(TEXTS) - 1} passed" in capsys.readouterr().out
    assert "R01 was not checked" in " ".join((tmp_path / "qualification/report.html").read_text("utf-8").split())
    assert read_manifest(tmp_path / "qualification")["verdicts"]["R01"] == NOT_CHECKED
    assert read_manifest(tmp_path / "_history/qualification/1")["verdicts"]["R01"] == PASSED
    assert Verifier(tmp_path).verify().faults == []


def test_the_checks_are_sealed_where_no_report_can_be_made(tmp_path, checks, monkeypatch):
    def broken(*_, **__):
        raise RenderError("Pandoc does not start.")

    monkeypatch.setattr(command, "publish", broken)
    with pytest.raises(Failure, match="Pandoc does not start"):
        command.qualify(tmp_path, 1, [])
    assert list(read_manifest(tmp_path / "qualification")["files"]) == ["checks.csv"]
    assert Verifier(tmp_path).verify().faults == []
