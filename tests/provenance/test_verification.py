import json
from pathlib import Path

import pytest
from rocrate.rocrate import ROCrate

from rmstcore.files import read_json, sha256, walk
from rmstcore.provenance.store import Store
from rmstcore.provenance.trail import Trail
from rmstcore.provenance.verification import Verifier, verify_alone
from tests.support import analyse, rmst
from tests.trial import contents, records, write_data, write_plan


def faults(out):
    return Verifier(out).verify().faults


def test_a_change_to_any_file_is_caught_and_named(out):
    assert not faults(out)
    names = [name for name in walk(out) if not name.startswith(("early/", "."))]
    assert len(names) > 80
    for name in names:
        content = (out / name).read_bytes()
        middle = len(content) // 2
        (out / name).write_bytes(
            content[:middle] + (b"0" if content[middle:][:1] != b"0" else b"1") + content[middle + 1 :]
        )
        assert any(name in fault for fault in faults(out)), name
        (out / name).write_bytes(content)


def test_the_command_names_each_changed_missing_and_added_file(out):
    assert "Verified" in rmst("verify", out)
    (out / "late/results.csv").write_text("better")
    (out / "early/report.pdf").unlink()
    (out / "late/tables/extra.csv").touch()
    (out / "note.txt").touch()
    said = rmst("verify", out, status=1)
    for line in (
        "late/results.csv: changed",
        "early/report.pdf: missing",
        "late/tables/extra.csv: added",
        "note.txt: added",
    ):
        assert line in said
    assert "4 faults" in said
    assert "report.pdf: missing" in rmst("verify", out / "early", status=1)


def test_a_file_changed_together_with_its_manifest_is_caught_by_the_trail(out):
    (out / "late/results.csv").write_text("better")
    manifest = read_json(out / "late/manifest.json")
    manifest["files"]["results.csv"]["sha256"] = sha256(out / "late/results.csv")
    (out / "late/manifest.json").write_text(json.dumps(manifest))
    assert faults(out) == ["late/manifest.json: changed"]
    assert verify_alone(out / "late").faults == ["manifest.json: changed"]


def test_a_link_is_never_followed(out, tmp_path):
    (out / "late/results.csv").rename(tmp_path / "outside.csv")
    (out / "late/results.csv").symlink_to(tmp_path / "outside.csv")
    assert faults(out) == ["late/results.csv: changed"]


def test_a_trail_cannot_send_the_check_outside_the_folder(out, reported):
    seal = sha256(reported / "late/manifest.json")
    Trail.read(out).append(["rmst"], "sealed", cut=str(reported / "late"), manifest=seal, replaces=None, staged="x")
    assert "not a plain path inside it" in faults(out)[0]


def test_every_output_has_a_rule_whose_inputs_are_hashed(reported):
    manifest = read_json(reported / "late/manifest.json")
    for name, about in manifest["files"].items():
        assert name.startswith("inputs/") or about["rule"] in manifest["rules"], name
    for rule in manifest["rules"].values():
        assert all(sha256(reported / "late" / name) == found for name, found in rule["inputs"].items())
    assert "inputs/data/1/trial.csv" in manifest["rules"]["validate"]["inputs"]
    assert "weights/regions/state.json" in manifest["rules"]["estimate"]["inputs"]
    assert "inputs/earlier/early/pooled/watch/state.json" in manifest["rules"]["pool"]["inputs"]
    assert manifest["plan"]["written"] == (reported.parent / "plan.yaml").read_text()
    assert manifest["plan"]["resolved"]["confidence"] == 0.95
    assert manifest["engine"]["name"] == "embedded"
    assert manifest["environment"]["packages"]["pytest"] == pytest.__version__
    assert manifest["environment"]["blas"]["name"]


def test_the_crate_loads_as_a_workflow_run(reported):
    crate = ROCrate(reported / "late")
    assert "ComputationalWorkflow" in crate.mainEntity.type
    assert "https://w3id.org/ro/wfrun/workflow/0.5" in [profile.id for profile in crate.root_dataset["conformsTo"]]
    run = crate.get("#run")
    assert (run.type, run["instrument"]) == ("CreateAction", crate.mainEntity)
    assert "results.csv" in [file.id for file in run["result"]]
    assert all(sha256(Path(file.source)) == file["sha256"] for file in crate.data_entities)


@pytest.mark.parametrize("renames", [0, 1])
def test_a_run_that_dies_while_moving_a_cut_in_loses_nothing(tmp_path, monkeypatch, renames):
    plan, out = write_plan(tmp_path), tmp_path / "out"
    analyse(plan, out)
    before, rename, done = contents(out / "final"), Path.rename, []

    def dying(path, target):
        if len(done) >= renames:
            raise OSError("the machine went down")
        done.append(rename(path, target))

    write_data(tmp_path / "trial.csv", records(seed=2))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", dying)
        with pytest.raises(OSError, match="went down"):
            analyse(plan, out)
    verdict = Verifier(out).verify()
    assert not verdict.faults
    assert any("died before moving it" in note for note in verdict.notes)
    with Store(out, ["rmst"]):
        assert contents(out / "_history/final/1") == before != contents(out / "final")
    assert not faults(out)


def test_one_cut_does_not_verify_once_its_entry_in_the_trail_is_edited(out):
    seal = sha256(out / "late/manifest.json")
    (out / "audit.jsonl").write_text((out / "audit.jsonl").read_text().replace(seal, "0" * 64))
    assert "was edited" in verify_alone(out / "late").faults[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-le", "utf-32", "cp1252"])
def test_the_manifest_has_the_plan_as_written_in_any_encoding(tmp_path, encoding):
    plan = write_plan(tmp_path)
    text = "# Étude\n" + plan.read_text()
    plan.write_bytes(text.encode(encoding))
    analyse(plan, tmp_path / "out")
    assert read_json(tmp_path / "out/final/manifest.json")["plan"]["written"] == text
