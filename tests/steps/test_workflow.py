"""The workflow as a Snakemake user meets it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from rmstcore.errors import Refusal
from rmstcore.provenance.manifest import listing
from rmstcore.provenance.store import Preview
from rmstcore.provenance.verification import Verifier
from rmstcore.results.graph import RULES
from rmstcore.steps.cycle import Request
from rmstcore.steps.options import SnakemakeOptions
from rmstcore.steps.run import Run
from tests.support import ROOT, analyse, rmst
from tests.trial import CUTS, REGIONAL, TWO_ARM, records, sealed, write_data, write_plan


def snakemake(folder, *arguments):
    command = [Path(sys.executable).with_name("snakemake"), "--cores", "1", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def finished(tmp_path):
    plan = write_plan(tmp_path, cuts=CUTS, analyses=[TWO_ARM, REGIONAL | {"cuts": ["late"]}])
    analyse(plan, tmp_path / "out")
    return plan, tmp_path / "out"


def test_the_rules_on_the_page_agree_with_the_table(tmp_path):
    plan = write_plan(tmp_path, cuts=CUTS, analyses=[TWO_ARM, REGIONAL])
    said = rmst("run", plan, "--out", tmp_path / "out", "--", "-n")
    jobs = re.findall(r"rule (\w+):\n +input: (.*)\n +output: (late/.*)", said)
    assert sorted(name for name, _, _ in jobs) == sorted(RULES)
    for name, *files in jobs:
        read, written = ({path[5:] for path in text.split(", ") if path.startswith("late/")} for text in files)
        given = {"inputs/plan.json", "inputs/run.json", *["inputs/data/1/trial.csv"] * (name == "validate")}
        assert read - given == {path.rstrip("/") for before in RULES[name].after for path in RULES[before].writes}
        assert written - {"report.html", "report.pdf"} == {path.rstrip("/") for path in RULES[name].writes}
    assert not (tmp_path / "out").exists()


def test_looking_at_a_finished_folder_changes_nothing(finished, tmp_path):
    plan, out = finished
    before = listing(out)
    plain = ["-s", ROOT / "Snakefile", "--config", "plan=plan.yaml", "out=out", "no_report=True"]
    graph = snakemake(tmp_path, *plain, "--dag")
    assert graph.startswith("digraph") and graph.rstrip().endswith("}")
    assert re.search(r'"weights.*dashed', graph) and not re.search(r'"pool.*"rounded"', graph)
    rmst("run", plan, "--out", out, "--no-report", "--", "--report", "pages/run.html", cwd=tmp_path)
    assert "late/results.csv" in (tmp_path / "pages/run.html").read_text("utf-8")
    assert listing(out) == before


@pytest.mark.parametrize(
    ("words", "cuts"),
    [("-Fp", ["early", "late"]), ("-R pool", ["early", "late"]), ("-R weights", ["late"]), ("-p", [])],
)
def test_forcing_makes_again_the_cuts_that_have_the_rule(finished, words, cuts):
    request = SnakemakeOptions.read(words.split()).applied(Request(finished[0], report=False))
    with Preview(finished[1], []) as store:
        assert Run.begin(store, request).making == {cut: ["forced"] for cut in cuts}
        with pytest.raises(Refusal, match="no rule 'render'"), Preview(finished[1], []) as other:
            Run.begin(other, Request(finished[0], report=False, rerun=("render",)))


@pytest.mark.parametrize(
    "words",
    [
        "-t",
        "--delete-all-output",
        "--allowed-rules pool",
        "--allowed pool",
        "final/results.csv",
        "--cm x",
        "--no-hooks",
        "-d x",
        "-C a=1",
    ],
)
def test_what_cannot_work_is_refused(words):
    with pytest.raises(Refusal, match="cannot be used here"):
        SnakemakeOptions.read(words.split())


@pytest.mark.parametrize("words", ["-U pool", "--omit-from render"])
def test_a_run_may_be_told_to_stop_short(words):
    assert SnakemakeOptions.read(words.split()) == SnakemakeOptions()


def test_another_workflow_builds_on_the_sealed_results(tmp_path):
    write_plan(tmp_path)
    (tmp_path / "Snakefile").write_text(f"""
module rmst:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: {{"plan": "plan.yaml", "out": "out", "no_report": True}}
use rule * from rmst as rmst_*
rule mine:
    input: "out/final/results.csv"
    output: "mine.csv"
    shell: "cp {{input}} {{output}}"
""")
    copies = []
    for seed in (1, 2):
        write_data(tmp_path / "trial.csv", records(seed=seed))
        snakemake(tmp_path, "mine")
        copies.append((tmp_path / "mine.csv").read_bytes())
    assert copies[0] != copies[1] == (tmp_path / "out/final/results.csv").read_bytes()
    assert "Nothing to be done" in snakemake(tmp_path, "mine", "-n")
    assert sealed(tmp_path / "out") == ["final", "final"] and not Verifier(tmp_path / "out").verify().faults
