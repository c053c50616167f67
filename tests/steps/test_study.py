"""Scatter, gather, resume and seal."""

import csv
import shutil

import pytest

from rmstcore.errors import Refusal
from rmstcore.provenance.manifest import listing, read_manifest
from rmstcore.provenance.trail import Trail
from rmstcore.provenance.verification import Verifier
from rmstcore.results.rows import Results
from tests.studies import SEQUENTIAL, TWO_ARM, shipped, simulate, write_study
from tests.support import rmst

# Its small region often ends before the horizon, so replicates differ in which values they have.
FAILING = TWO_ARM | {"regions": [{"name": "A", "size": 10}, {"name": "B", "size": 200}], "horizons": [4, 1], "chunk": 5}


def computed(out):
    found = listing(out / "simulation")
    return {name: found[name] for name in found if name.startswith(("results", "replicates/", "failures/"))}


@pytest.fixture
def path(tmp_path):
    return write_study(tmp_path, FAILING, SEQUENTIAL)


@pytest.fixture
def whole(path, tmp_path):
    simulate(path, tmp_path / "whole")
    return computed(tmp_path / "whole")


def test_chunk_size_changes_no_byte(whole, tmp_path):
    assert len(whole) == 4
    for chunk in (1, 100):
        path = write_study(tmp_path, FAILING | {"chunk": chunk}, SEQUENTIAL | {"chunk": 7})
        simulate(path, tmp_path / str(chunk))
        assert computed(tmp_path / str(chunk)) == whole


def test_the_kept_replicates_give_the_results(whole, tmp_path):
    root = tmp_path / "whole/simulation"
    with (root / "replicates/once.csv").open() as file:
        estimates = [float(row["km/1//difference/estimate"]) for row in csv.DictReader(file)]
    found = {row.stat: row.value for row in Results.read(root / "results.csv").where(method="km", horizon=1)}
    assert len(estimates) == 20 and sum(estimates) / 20 - found["truth"] == pytest.approx(found["bias"])


def test_a_study_resumes_from_its_intact_chunks_only(path, whole, tmp_path):
    out = tmp_path / "out"
    assert len(simulate(path, out, stop_after=4)) == 5 and not (out / "simulation").exists()
    first, edited, swapped, kept = sorted((out / "_work/resumable").iterdir())
    edited.write_bytes(edited.read_bytes()[:-1] + b"\x01")
    shutil.copyfile(first, swapped)
    assert simulate(path, out) == ["once_11-15", "once_16-20", "looks_1-20"] and "once_6-10" in kept.name
    assert computed(out) == whole and not (out / "_work").exists()


def test_a_changed_scenario_keeps_none_of_its_chunks_but_a_new_title_keeps_all(path, tmp_path):
    simulate(path, tmp_path / "out", stop_after=5)
    write_study(tmp_path, FAILING | {"title": "New", "replicates": 25}, SEQUENTIAL | {"loss": 0.1})
    assert simulate(path, tmp_path / "out", stop_after=2) == ["once_21-25", "looks_1-20"]
    write_study(tmp_path, FAILING, seed=2)
    assert len(simulate(path, tmp_path / "out")) == 4


def test_a_rerun_does_nothing_unless_something_changed(path, whole, tmp_path):
    out = tmp_path / "whole"
    assert simulate(path, out) is None
    (out / "simulation/results.csv").write_text("edited")
    assert Verifier(out).verify().faults == ["simulation/results.csv: changed"]
    assert simulate(path, out) and computed(out) == whole
    assert simulate(write_study(tmp_path, SEQUENTIAL), out) == ["looks_1-20"]
    assert not Verifier(out).verify().faults and (out / "_history/simulation/2/failures/once.csv").exists()


def test_a_generators_refusal_reaches_the_user(tmp_path):
    scenario = shipped("hua", "pooled-target", replicates=2)
    scenario["regions"][0]["selection"] = [-10, 0, 0]
    with pytest.raises(Refusal, match="Raise its constant"):
        simulate(write_study(tmp_path, scenario), tmp_path / "out")


def test_the_command_on_two_cores_resumes_and_seals_the_same_bytes(path, whole, tmp_path):
    out = tmp_path / "out"
    simulate(path, out, stop_after=3)
    assert "not sealed" in rmst("simulate", path, "--out", out, "--", "--dry-run")
    said = rmst("simulate", path, "--out", out, "--cores", 2)
    assert "2 of 5 chunks to run" in said and said.count("replicate done") == 2 and "report.pdf" in said
    assert computed(out) == whole and not Verifier(out).verify().faults
    assert 0 < Trail.read(out).seals()["simulation"]["estimation_seconds"] < 600
    manifest = read_manifest(out / "simulation")
    assert manifest["kind"] == "simulation" and manifest["files"]["report.html"]["rule"] == "report"
    assert "Simulated data" in (out / "simulation/report.html").read_text("utf-8")
    assert "up to date" in rmst("simulate", path, "--out", out, "--no-report")
