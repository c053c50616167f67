"""A dry run's folder: marked throughout, free of the true arms, and apart from real results."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from pypdf import PdfReader

from rmstcore.command.check import check
from rmstcore.command.diff import diff
from rmstcore.command.lock import lock
from rmstcore.command.package import package
from rmstcore.command.reproduce import reproduce
from rmstcore.command.sign import sign
from rmstcore.command.verify import verify
from rmstcore.errors import Refusal
from rmstcore.files import sha256, walk
from rmstcore.provenance.store import Store
from rmstcore.steps.cycle import Request
from rmstcore.steps.run import Run
from tests.support import ROOT, analyse, run_jobs

MARK = "DUMMY ARMS"
ADTTE = pd.read_csv(ROOT / "config/data/simulated-adtte.csv").query("PARAMCD == 'OS'")[::4]
ONE_LOOK = """
format: 1
study: {id: DRY}
data: {file: adtte.csv, layout: adam, time_unit: days, arms: {experimental: Drug, control: Placebo}}
report: {formats: [html, pdf, docx], engine: embedded}
analyses: [{id: looks, kind: sequential, tests: [logrank], efficacy: {alpha: 0.025}}]
cuts:
  - {id: interim, cutoff: 2023-06-30, fraction: 0.5}
"""
TWO_LOOKS = ONE_LOOK + "  - {id: final, cutoff: 2024-12-31, final: true}\n"


def study(folder, plan=ONE_LOOK, data=ADTTE):
    folder.mkdir(exist_ok=True)
    data.to_csv(folder / "adtte.csv", index=False)
    (folder / "plan.yaml").write_text(plan)
    return folder / "plan.yaml"


def reported(folder, data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOURCE_DATE_EPOCH", "1700000000")
        return analyse(study(folder, data=data), folder / "out", report=True, dummy_arms=True)["interim"].root


@pytest.fixture(scope="module")
def dry(tmp_path_factory):
    return reported(tmp_path_factory.mktemp("dry"), ADTTE.assign(TRTP="Secret"))


@pytest.mark.parametrize("part", ["", "open"])
def test_every_page_and_file_is_marked(dry, part):
    root = dry / part
    files = [*root.glob("tables/*"), *root.glob("figures/*.svg"), root / "report.html"]
    assert {file.suffix for file in files} == {".csv", ".rtf", ".svg", ".html"}
    assert all(MARK in file.read_text("utf-8") for file in files)
    assert all(page.extract_text().count(MARK) >= 2 for page in PdfReader(root / "report.pdf").pages)
    word = zipfile.ZipFile(root / "report.docx")
    assert all(MARK in word.read(f"word/{name}1.xml").decode() for name in ("header", "footer"))
    assert "warning,dummy_arms" in (root / "results.csv").read_text().replace('"', "")


def test_the_folder_verifies_and_holds_no_true_arm(dry, capsys):
    assert verify(dry.parent, None, None) == 0
    assert "dry run" in capsys.readouterr().out
    assert MARK in (dry / "ars.json").read_text()
    assert not (dry / "check.R").exists()
    assert not [name for name in walk(dry.parent) if b"Secret" in (dry.parent / name).read_bytes()]


def test_the_bytes_do_not_depend_on_the_arms(dry, tmp_path):
    """The PDF and the DOCX pack the input's hash, so the `report.qmd` and the figures that make them stand for them."""

    def contents(root):
        hashed = sha256(root.parents[1] / "adtte.csv").encode()
        apart = ("inputs/run.json", "manifest.json", "ro-crate-metadata.json", "report.pdf", "report.docx")
        return {name: (root / name).read_bytes().replace(hashed, b"") for name in walk(root) if name not in apart}

    ours, theirs = contents(dry), contents(reported(tmp_path, ADTTE.drop(columns="TRTP")))
    assert {"results.csv", "report.html", "report.qmd", "open/report.pdf"} < ours.keys() == theirs.keys()
    assert [name for name in ours if ours[name] != theirs[name]] == []


def test_a_run_under_way_holds_no_data_and_notices_a_change_to_them(tmp_path):
    plan = study(tmp_path)
    with Store(tmp_path / "out", []) as store:
        run = Run.begin(store, Request(plan, report=False, dummy_arms=True))
        assert not [*run.work.rglob("*.csv")]
        study(tmp_path, data=ADTTE[1:])
        with pytest.raises(Refusal, match="changed during the run"):
            run_jobs(run.work, ["interim"])


def test_it_cannot_be_signed_packaged_or_reproduced(dry, tmp_path):
    with pytest.raises(Refusal, match="dummy arms, so it cannot be signed"):
        sign(dry.parent, tmp_path / "key", "Name", "author", None)
    with pytest.raises(Refusal, match="dummy arms, so it cannot be packaged"):
        package(dry.parent, tmp_path / "package", False)
    with pytest.raises(Refusal, match="keeps no copy of the data"):
        reproduce(dry, None, None, 1, [])


def test_it_does_not_mix_with_real_results(dry, tmp_path, capsys):
    plan = study(tmp_path)
    real = analyse(plan, tmp_path / "out")["interim"].root
    with pytest.raises(Refusal, match="holds real results"):
        analyse(plan, real.parent, dummy_arms=True)
    with pytest.raises(Refusal, match="holds a dry run"):
        analyse(plan, dry.parent)
    for pair in ((dry, real), (real, dry)):
        with pytest.raises(Refusal, match=re.escape(f"{dry} is a dry run")):
            diff(*pair, None)
    assert diff(dry, dry, None) == 0
    assert MARK in capsys.readouterr().out


def test_it_freezes_no_look_and_leaves_the_lock_alone(tmp_path):
    plan = study(tmp_path, TWO_LOOKS)
    before = analyse(plan, tmp_path / "dry", dummy_arms=True)["interim"].results
    lock(plan, "")
    plan.write_text(TWO_LOOKS.replace("0.025", "0.01").replace("2023-06-30", "2023-03-31"))
    after = analyse(plan, tmp_path / "dry", dummy_arms=True, cut="final")["interim"].results
    assert after.where(stat="efficacy_bound")[0].value > before.where(stat="efficacy_bound")[0].value
    plan.write_text(ONE_LOOK.replace("id: interim", "id: other"))
    assert "other" in analyse(plan, tmp_path / "dry", dummy_arms=True)
    plan.write_text(TWO_LOOKS)
    assert analyse(plan, tmp_path / "out", cut="interim")["interim"].run["lock"]["analyses"] == {
        "looks": "pre-specified"
    }


def test_check_takes_blinded_data_only_when_asked(tmp_path, capsys):
    plan = study(tmp_path, data=ADTTE.drop(columns="TRTP"))
    assert check(plan, dummy_arms=True) == 0
    assert "The arms were dummies" in capsys.readouterr().out
    with pytest.raises(Refusal, match="no column 'TRTP'"):
        check(plan)


def test_plain_snakemake_takes_it_from_the_config(tmp_path):
    plan = study(tmp_path, data=ADTTE.drop(columns="TRTP"))
    command = [Path(sys.executable).with_name("snakemake"), "-s", ROOT / "Snakefile", "--cores", "1", "--config"]
    config = [f"plan={plan}", "dummy_arms=true", "no_report=true"]
    done = subprocess.run([*command, *config], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"[{MARK}] " in done.stdout
