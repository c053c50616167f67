import os
import subprocess
import sys
from pathlib import Path

from rmstcore.files import read_json, walk
from rmstcore.provenance.verification import Verifier
from tests.support import ROOT, analyse, rmst
from tests.trial import CUTS, REGIONAL, TWO_ARM, entries, sealed, write_plan


def snakemake(*arguments):
    command = [Path(sys.executable).with_name("snakemake"), "--cores", "2", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_a_run_shows_progress_and_the_result_and_writes_only_to_its_folder(tmp_path):
    plan, home = write_plan(tmp_path / "a {b} 'c' $d", analyses=[TWO_ARM, REGIONAL]), tmp_path / "home"
    home.mkdir()
    before = walk(tmp_path)
    elsewhere = {name: str(home) for name in ("HOME", "TMPDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME")}
    said = rmst("run", "plan.yaml", "--out", "my {out}", cwd=plan.parent, env=elsewhere)
    rules = ["validate", "weights", "estimate", "pool", "tables", "figures", "render", "seal"]
    for rule in rules:
        assert f"final: {rule} done" in said
        assert (plan.parent / f"my {{out}}/final/logs/{rule}.log").exists()
    assert "Up to 10 months" in said
    assert "Report: my {out}/final/report.html, my {out}/final/report.pdf" in said
    assert [name for name in walk(tmp_path) if "/my {out}/" not in name] == before
    assert [entry["outcome"] for entry in entries(plan.parent / "my {out}")] == ["started", "sealed", "done"]
    assert "up to date" in rmst("run", plan, "--out", plan.parent / "my {out}")


def test_a_refusal_from_within_a_rule_is_a_few_plain_lines(tmp_path):
    plan = write_plan(tmp_path, analyses=[TWO_ARM | {"by": "contry"}])
    said = rmst("run", plan, "--out", tmp_path / "out", status=2)
    assert "contry" in said
    assert len(said.splitlines()) < 8
    assert "snakemake" not in said.lower()


def test_options_reach_snakemake(tmp_path):
    arguments = ["run", write_plan(tmp_path), "--out", tmp_path / "out", "--"]
    assert "rule validate:" in rmst(*arguments, "--dry-run")
    assert not (tmp_path / "out").exists()
    assert "--no-such-option" in rmst(*arguments, "--no-such-option", status=2)


def test_a_failed_render_leaves_sealed_results_and_is_tried_again(tmp_path):
    (tmp_path / "bin").mkdir()
    quarto = tmp_path / "bin/quarto"
    quarto.write_text('#!/bin/sh\n[ "$1" = --version ] && echo 1.10.0 && exit\necho "out of ink" >&2\nexit 1\n')
    quarto.chmod(0o755)
    plan, out = write_plan(tmp_path, report={"formats": ["html"], "engine": "quarto"}), tmp_path / "out"
    env = {"PATH": f"{quarto.parent}:{os.environ['PATH']}"}
    said = rmst("run", plan, "--out", out, status=2, env=env)
    assert "out of ink" in said
    assert "results are intact" in said
    assert (out / "final/results.csv").exists()
    assert read_json(out / "final/manifest.json")["engine"] is None
    assert not Verifier(out).verify().faults
    assert "it has no report" in rmst("run", plan, "--out", out, "--", "--dry-run", env=env)


def test_plain_snakemake_seals_and_never_trusts_an_edited_output(tmp_path):
    out = tmp_path / "out"
    config = ["--config", f"plan={write_plan(tmp_path)}", f"out={out}", "no_report=True"]
    assert snakemake(*config).returncode == 0
    results = (out / "final/results.csv").read_bytes()
    assert "up to date" in snakemake(*config).stdout
    (out / "final/results.csv").write_text("better")
    assert snakemake(*config).returncode == 0
    assert (out / "final/results.csv").read_bytes() == results
    assert sealed(out) == ["final", "final"]
    assert not Verifier(out).verify().faults
    assert not (out / "_work").exists()


def test_plain_snakemake_plans_the_demo(tmp_path):
    done = snakemake("--dry-run", "--config", f"out={tmp_path}")
    assert done.returncode == 0, done.stderr
    assert "interim2/report.pdf" in done.stdout + done.stderr


def test_a_run_points_out_a_dropped_cut_and_stray_files(tmp_path):
    analyse(write_plan(tmp_path, cuts=CUTS), tmp_path / "out")
    (tmp_path / "out/notes.txt").touch()
    said = rmst("run", write_plan(tmp_path, cuts=CUTS[:1]), "--out", tmp_path / "out", "--no-report")
    assert "Cut late: no longer in the plan" in said
    assert "other files: notes.txt" in said


def test_the_trail_quotes_no_row_of_refused_data(tmp_path):
    plan = write_plan(tmp_path)
    with (tmp_path / "trial.csv").open("a") as file:
        file.write("PATIENT-77,A\n" + (tmp_path / "trial.csv").read_text().splitlines()[1] + "\n")
    assert "PATIENT-77" in rmst("run", plan, "--out", tmp_path / "out", "--no-report", status=2)
    trail = (tmp_path / "out/audit.jsonl").read_text()
    assert "PATIENT-77" not in trail
    assert "The data were refused at cut 'final'." in trail
