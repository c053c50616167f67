"""A result that is reused, or comes from a shard, has the bytes of one that is computed alone and afresh."""

import json
import shutil

import pytest

from rmstcore.command.progress import run_workflow
from rmstcore.errors import Refusal
from rmstcore.files import sha256
from rmstcore.provenance import software
from rmstcore.provenance.manifest import listing, read_manifest
from rmstcore.provenance.store import Store
from rmstcore.results.folder import CutFolder
from rmstcore.steps import reuse, stages
from rmstcore.steps.cycle import Request
from rmstcore.steps.rerun import Rerun
from rmstcore.steps.rules import run_rule
from rmstcore.steps.run import Run
from tests.support import analyse, run_jobs
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, TWO_ARM, records, write_data, write_plan

BOTH = [TWO_ARM, REGIONAL]
ADDED = {"id": "added", "kind": "two_arm", "horizons": [8]}


def made(root, ignored=("logs/", "inputs/", "manifest.json", "ro-crate")):
    return {name: hashed for name, hashed in listing(root).items() if not name.startswith(ignored)}


def reused(root):
    return {name for name, part in read_manifest(root)["reuse"]["parts"].items() if part["reused"]}


def analyses_in(parts):
    return {name.split("/")[1] for name in parts if "figures/" not in name}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    analyse(write_plan(folder, analyses=BOTH), folder / "out")
    return folder


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first, tmp_path / "trial")


def again(folder, request=None, **parts):
    """With an analysis added, so that the cut is stale whatever else is the same."""
    plan = write_plan(folder, **{"analyses": [*BOTH, ADDED]} | parts)
    return analyse(plan, folder / "out", **request or {})["final"].root


def afresh(folder, **request):
    return analyse(folder / "plan.yaml", folder / "fresh", **request)["final"].root


def test_an_added_analysis_recomputes_no_other(folder, first):
    root = again(folder, study={"id": "TEST-2"}, report={"paper": "letter"}, request={"reason": "One more"})
    assert reused(root) == {"estimates/main", "pooled/main", "weights/regions", "estimates/regions", "pooled/regions"}
    assert read_manifest(root)["reuse"]["source"] == sha256(first / "out/final/manifest.json")
    assert made(root) == made(afresh(folder))
    assert read_manifest(folder / "fresh/final")["reuse"]["source"] is None


def test_a_changed_analysis_is_recomputed_alone(folder):
    root = again(folder, analyses=[TWO_ARM | {"horizons": [9]}, REGIONAL])
    assert analyses_in(reused(root)) == {"regions"}
    assert made(root) == made(afresh(folder))


@pytest.mark.parametrize(
    "parts",
    [
        {"seed": 1},
        {"confidence": 0.9},
        {"inference": "small_sample"},
        {"report": {"time_unit": "years"}},
        {"report": {"curves": {"ticks": [0, 5, 10]}}},
        {"cuts": [{"id": "final", "cutoff": 30}]},
    ],
    ids=json.dumps,
)
def test_what_the_plan_says_for_all_spoils_all(folder, parts):
    assert not reused(again(folder, **parts))


def test_a_changed_value_spoils_the_analyses_that_read_it(folder):
    rows = records()
    rows[0]["age"] += 1
    write_data(folder / "trial.csv", rows)
    assert analyses_in(reused(again(folder))) == {"main"}
    rows[0]["months"] += 0.01
    write_data(folder / "trial.csv", rows)
    assert not reused(again(folder))


@pytest.mark.parametrize("change", [{"code": "0" * 64}, {"python": "3.99"}, {"packages": {"numpy": "9"}}], ids=str)
def test_other_software_spoils_all(folder, monkeypatch, change):
    other = software.identity() | change
    monkeypatch.setattr(software, "identity", lambda: other)
    assert not reused(again(folder))


def test_another_processor_spoils_all(folder, monkeypatch):
    monkeypatch.setattr(reuse, "machine", lambda: software.machine() | {"blas": {"kernel": "Other"}})
    assert not reused(again(folder))


@pytest.mark.parametrize("asked", [{"force": True}, {"rerun": ("pool",)}], ids=str)
def test_a_forced_run_reuses_nothing(folder, asked):
    assert not reused(again(folder, asked))


def test_a_reproduction_reuses_nothing(folder):
    sealed = again(folder)
    with Store(folder / "rerun", []) as store:
        rerun = Rerun(store, sealed)
        run_jobs(rerun.work, ["final"])
        assert reused(sealed) and not reused(rerun.folder.root) and made(rerun.folder.root) == made(sealed)


def test_nothing_is_taken_from_a_cut_that_does_not_verify(folder):
    (folder / "out/final/results.csv").write_text("edited")
    assert not reused(again(folder))


def test_a_file_that_changes_during_the_run_is_not_taken(folder):
    with Store(folder / "out", []) as store:
        run = Run.begin(store, Request(write_plan(folder, analyses=[*BOTH, ADDED]), report=False))
        (folder / "out/final/estimates/main/rows.csv").write_text("edited")
        run_jobs(run.work, ["final"])
        assert "estimates/main" not in reused(run.work / "final")
        assert made(run.work / "final") == made(afresh(folder))


def test_a_look_depends_on_the_stored_looks_the_reason_and_the_other_looks(tmp_path):
    def run(horizon, *more, **request):
        analyses = [SEQUENTIAL, TWO_ARM | {"horizons": [horizon]}, *more]
        cuts = analyse(write_plan(tmp_path, cuts=CUTS, analyses=analyses), tmp_path / "out", **request)
        return analyses_in(reused(cuts["late"].root))

    run(10)
    assert run(9) == set()  # its own look has been frozen since
    assert run(8) == {"watch"}
    assert run(7, reason="Another horizon") == set()
    assert run(7, SEQUENTIAL | {"id": "second"}, reason="Another horizon") == {"main"}


def test_only_the_figures_that_change_are_drawn_again(tmp_path, monkeypatch):
    monkeypatch.setattr("rmstcore.reporting.build.render", lambda folder: (folder.root / "report.qmd").touch())
    analyse(write_plan(tmp_path, analyses=[TWO_ARM, ADDED]), tmp_path / "out", report=True)
    root = again(tmp_path, {"report": True}, analyses=[TWO_ARM, ADDED | {"horizons": [7]}])
    pictures = {name for name in reused(root) if name.startswith("figures/")}
    assert any("main" in name for name in pictures) and not any("added" in name for name in pictures)
    assert made(root) == made(afresh(tmp_path, report=True))


@pytest.fixture
def sharded(monkeypatch):
    monkeypatch.setattr(stages, "_FEWEST", 1)
    monkeypatch.setattr(stages, "_PER_SHARD", 8000)


def test_shards_give_the_same_bytes(tmp_path, sharded):
    plan = write_plan(tmp_path, cuts=CUTS[:1], analyses=[*BOTH, ADDED, SEQUENTIAL])
    with Store(tmp_path / "out", []) as store:
        run = Run.begin(store, Request(plan, report=False))
        store.close(run_workflow(run, 2, []))
    root = tmp_path / "out/early"
    assert (root / "logs/estimate.log").read_text().count("from a shard") == 3
    alone = analyse(plan, tmp_path / "alone")["early"].root
    ignored = ("logs/", "inputs/", "manifest.json", "ro-crate", "environment.json")
    assert made(root, ignored) == made(alone, ignored)


def test_a_shard_leaves_a_refusal_to_the_rule(tmp_path, sharded):
    plan = write_plan(tmp_path, analyses=[*BOTH, ADDED | {"horizons": [999]}])
    with Store(tmp_path / "out", []) as store:
        root = Run.begin(store, Request(plan, report=False)).work / "final"
        for rule in ("validate", "shard-1", "shard-2", "weights"):
            run_rule(rule, root)
        with pytest.raises(Refusal, match="Analysis 'added'"):
            run_rule("estimate", root)


def test_a_small_plan_has_no_shards(first):
    assert stages.shard_count(CutFolder(first / "out/final"), 60) == 0
