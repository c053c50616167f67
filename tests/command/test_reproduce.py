import json

import pytest

from rmstcore.files import read_json, sha256, write_json
from rmstcore.provenance import software
from tests.support import analyse, rmst
from tests.trial import write_plan


@pytest.fixture
def cut(tmp_path):
    """A cut on its own, away from its trail, so that a test can forge its manifest."""
    analyse(write_plan(tmp_path), tmp_path / "out")
    (tmp_path / "trial.csv").unlink()
    return (tmp_path / "out/final").rename(tmp_path / "final")


def forge(cut, name, text, **environment):
    (cut / name).write_text(text)
    manifest = read_json(cut / "manifest.json")
    manifest["files"][name] = manifest["files"].get(name, {"rule": None}) | {"sha256": sha256(cut / name)}
    manifest["environment"] |= environment
    write_json(cut / "manifest.json", manifest)


def scaled(path, factor):
    lines = [line.split(",") for line in path.read_text().splitlines()]
    row = next(line for line in lines if line[5:7] == ["experimental", "estimate"])
    row[7] = repr(float(row[7]) * factor)
    return "".join(",".join(line) + "\n" for line in lines)


def test_a_forged_result_is_different_and_no_code_of_the_folder_runs(cut, tmp_path):
    forge(cut, "results.csv", scaled(cut / "results.csv", 1.01), python="3.11.0-other")
    forge(cut, "estimates/main/rows.csv", scaled(cut / "estimates/main/rows.csv", 1 + 1e-12))
    for name in ("workflow/Snakefile", "inputs/sitecustomize.py", "numpy.py"):
        forge(cut, name, f"open({str(tmp_path / 'ran')!r}, 'w')")
    said = rmst("reproduce", ".", cwd=cut, status=1)
    assert "final/results.csv: different (largest difference 0.0099)" in said
    assert "rows.csv: equal within tolerance (largest difference 1e-12)" in said
    assert "subjects.csv" not in said
    assert "python: 3.11.0-other became 3." in said
    assert "  numpy==" in said
    assert "Every result" not in said
    assert not (tmp_path / "ran").exists()


def test_stored_inputs_cannot_name_a_file_outside(cut, tmp_path):
    run = read_json(cut / "inputs/run.json")
    run["files"]["trial.csv"]["copy"] = "../plan.yaml"
    forge(cut, "inputs/run.json", json.dumps(run))
    assert "not a plain path inside" in rmst("reproduce", cut, status=2)


def test_what_does_not_verify_is_not_rerun(cut):
    (cut / "inputs/data/1/trial.csv").write_text("other data")
    assert "trial.csv: changed" in rmst("reproduce", cut, status=1)


def test_a_kept_rerun_says_what_it_is_and_cannot_pass_for_a_run(tmp_path, monkeypatch):
    plan, again, real = write_plan(tmp_path), tmp_path / "again", software.identity()
    monkeypatch.setattr(software, "identity", lambda: real | {"code": "older"})
    analyse(plan, tmp_path / "out")
    assert "code: older became" in rmst("reproduce", tmp_path / "out", "--out", again)
    manifest = read_json(again / "final/manifest.json")
    assert manifest["reproduces"] == sha256(tmp_path / "out/final/manifest.json")
    assert manifest["rules"]["pool"]["params"]["code_sha256"] == manifest["environment"]["code"] == real["code"]
    for place in (again, again / "final"):
        assert "a rerun by" in rmst("verify", place)
    signing = ("sign", again, "--key", "key", "--name", "Trial Statistician", "--meaning", "author")
    for command in (("package", again), signing, ("run", plan, "--out", again)):
        assert "only for comparing" in rmst(*command, status=2)


def test_data_that_only_this_software_refuses_are_said_to_be_so(cut):
    run = read_json(cut / "inputs/run.json")
    forge(cut, "inputs/run.json", json.dumps(run | {"software": run["software"] | {"code": "older"}}))
    data = cut / "inputs/data/1/trial.csv"
    forge(cut, "inputs/data/1/trial.csv", data.read_text().replace("SUBJ-001", "SUBJ-000"))
    said = rmst("reproduce", cut, status=2)
    assert "verifies, but cannot be rerun by this software" in said
    assert "SUBJ-000" in said
