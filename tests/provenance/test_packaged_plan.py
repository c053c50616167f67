"""The plans in a package run on the data in it."""

import gzip
import json

import pytest
from PIL import Image

from rmstcore.command.package import package
from rmstcore.files import sha256, walk
from rmstcore.plan.load import load_plan
from tests.support import analyse
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, TWO_ARM, records, write_data, write_plan


@pytest.fixture(autouse=True)
def no_guide(monkeypatch):
    monkeypatch.setattr("rmstcore.command.package._add_guide", lambda *_: None)


def amend(plan, **data):
    content = json.loads(plan.read_text())
    content["data"] = {key: value for key, value in (content["data"] | data).items() if value is not None}
    plan.write_text(json.dumps(content))


def packaged(folder):
    package(folder / "out", folder / "sent", no_subject_data=False)
    return folder / "sent/m5/datasets/test-1/analysis/adam"


def numbers(cut):
    """But for the warnings, which name files."""
    return {row.key: repr(row.value) for row in cut.results if row.term != "warning"}


def test_each_cut_reads_its_own_delivery_with_its_pins_and_settings(tmp_path):
    """The first delivery is overwritten by the second, and the third has not come."""
    target = "Target.v2.CSV.gz"
    (tmp_path / target).write_bytes(gzip.compress(("age\n" + "55\n60\n-9\n65\n" * 9).encode()))
    write_data(tmp_path / "sl.csv", [{"id": row["id"], "sex": "FM"[row["age"] % 2]} for row in records()])
    regional = REGIONAL | {"target": {"file": target}, "missing": "complete_cases"}
    analyses = [TWO_ARM | {"by": "sex", "title": "Überleben"}, SEQUENTIAL, regional]
    cuts = [*CUTS, {"id": "last", "cutoff": 40, "file": "later.csv", "pins": {"later.csv": {"rows": 120}}}]
    plan = write_plan(tmp_path, cuts=cuts, analyses=analyses, report={"logo": "absent.png", "engine": "quarto"})
    read = {"by_file": {target: {"missing_values": {"age": -9}}}}
    for cut in ("early", "late"):
        pins = {"trial.csv": {"sha256": sha256(tmp_path / "trial.csv")}, target: {"rows": 36}}
        amend(plan, join="sl.csv", read=read, pins=pins)
        then = analyse(plan, tmp_path / "out", cut=cut)
        write_data(tmp_path / "trial.csv", records()[:-2])
    adam = packaged(tmp_path)
    assert walk(adam / "datasets") == ["sl.csv", "target-v2.gz", "trial.csv", "trial1.csv"]
    assert (adam / "datasets/trial.csv").read_bytes() == (tmp_path / "trial.csv").read_bytes()
    again = analyse(adam / "programs/plan-2-late.txt", tmp_path / "again")
    assert {cut: numbers(again[cut]) for cut in again} == {cut: numbers(then[cut]) for cut in then}
    early = load_plan(adam / "programs/plan-1-early.txt")
    assert early.at("early").data.pins.keys() == {"../datasets/trial1.csv", "../datasets/target-v2.gz"}
    assert [(adam / "programs" / cut.file).exists() for cut in early.cuts] == [True, False, False]


def test_trials_of_one_name_and_the_files_of_a_report(tmp_path):
    for seed, trial in enumerate("abc"):
        (tmp_path / trial).mkdir()
        write_data(tmp_path / trial / "os.csv", records(seed=seed))
    (tmp_path / "Notes.md").write_text("Words of our own.")
    (tmp_path / "empty.css").touch()
    Image.new("RGB", (4, 4)).save(tmp_path / "Our logo.png")
    report = {"logo": "Our logo.png", "css": "empty.css", "sections": [{"title": "Notes", "file": "Notes.md"}]}
    analyses = [{"id": "trials", "kind": "meta", "horizons": [10]}]
    plan = write_plan(tmp_path, analyses=analyses, report=report | {"formats": ["html"], "engine": "embedded"})
    amend(plan, file=None, files={trial: f"{trial}/os.csv" for trial in "abc"})
    then = analyse(plan, tmp_path / "out", report=True)["final"]
    adam = packaged(tmp_path)
    assert all((tmp_path / "sent" / name).stat().st_size for name in walk(tmp_path / "sent"))
    again = analyse(adam / "programs/plan-1-final.txt", tmp_path / "again", report=True)["final"]
    assert numbers(again) == numbers(then)
    assert "Words of our own." in (again.root / "report.html").read_text("utf-8")
