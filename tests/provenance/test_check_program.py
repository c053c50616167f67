"""A cut's check.R, run by R on simulated data. Starting R is slow, so each plan tries many things."""

import csv
import json
import os
import shutil
import subprocess
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from rmstcore.results.rows import Results
from tests.support import analyse
from tests.trial import REGIONAL, TWO_ARM, records, write_plan

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")

ODD = 'Drug "é"); file.create("ran"); c("\\ 薬 😀'
COLUMN = 'sité `"), quit(status = 7), ("'
MONTHS = {"kind": "two_arm", "horizons": [10], "curve": False}


def check(root, status=0):
    done = subprocess.run(
        ["Rscript", "check.R"], cwd=root, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"}
    )
    assert (done.returncode, done.stderr) == (status, ""), done.stdout
    return done.stdout


def adam(folder, n=240):
    """Months are rounded to one decimal, so that only ADT says on which side of the cutoff some events are."""
    rng, cutoff = np.random.default_rng(3), date(2022, 6, 30)
    subjects, rows = [], []
    for at in range(n):
        start, days = date(2021, 1, 1) + timedelta(int(rng.integers(600))), int(rng.exponential(400))
        if at % 10 == 0 and start < cutoff:
            days = (cutoff - start).days + at // 10 % 2
        subjects.append(
            {
                "USUBJID": f"S{at}",
                "TRTP": (ODD, "PLACEBO", ODD, "PLACEBO", "Other")[at % 5],
                "AGE": int(rng.integers(35, 85)) if at % 17 else "",
                "SEX": rng.choice(["F", "M"]),
                "ITTFL": "N" if at % 13 == 0 else "Y",
                COLUMN: rng.choice(["NA", "東", ""], p=[0.5, 0.45, 0.05]),
            }
        )
        for parameter in ("OS", "PFS"):
            times = {"AVAL": round((days + 1) / 30.4375, 1), "STARTDT": start, "ADT": start + timedelta(days)}
            rows.append({"USUBJID": f"S{at}", "PARAMCD": parameter, "CNSR": rng.choice([0, 0, 0, 1, 2]), **times})
    pyreadstat.write_xport(pd.DataFrame(rows), str(folder / "adtte.xpt"))
    pd.DataFrame(subjects[::-1]).to_csv(folder / "adsl.csv", sep=";", index=False, quoting=csv.QUOTE_NONNUMERIC)
    data = {"file": "adtte.xpt", "join": "adsl.csv", "layout": "adam", "time_unit": "months"}
    data |= {"where": {"PARAMCD": "OS", "ITTFL": {"not": "N"}}, "arms": {"experimental": ODD, "control": "Placebo"}}
    by = [COLUMN, {"column": "AGE", "at": [60]}]
    adjusted = {"methods": ["km", "marginal"], "covariates": ["AGE"]}
    other = {"landmarks": [0.01, 6, 99], "transform": "log", "ties": "breslow", "strata": []}
    analyses = [
        {"id": "main", "by": by, "strata": ["SEX"], "missing": "indicator", "summaries": {"landmarks": [6]}} | adjusted,
        {"id": "old", "where": {"AGE": {"min": 50, "below": 80}}, "summaries": other, "inference": "small_sample"},
        {"id": "complete", "where": {"PARAMCD": "PFS"}, "missing": "complete_cases"} | adjusted,
    ]
    plan = {"format": 1, "study": {"id": "T"}, "data": data, "analyses": [MONTHS | one for one in analyses]}
    text = json.dumps(plan | {"cuts": [{"id": "final", "cutoff": str(cutoff)}]}, ensure_ascii=False)
    (folder / "plan.yaml").write_text(text, "utf-8")
    return folder / "plan.yaml"


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    folder = tmp_path_factory.mktemp("adam")
    return analyse(adam(folder), folder / "out")["final"]


def test_it_agrees_from_the_delivered_files_and_keeps_text_as_text(cut):
    said = check(cut.root)
    assert said.count("subjects, from the delivered data") == 3
    assert "main, baseline: all rows" in said
    assert (cut.root / "check.R").read_bytes().isascii()
    assert not (cut.root / "ran").exists()


def test_it_names_each_changed_or_missing_result(cut, tmp_path):
    root = shutil.copytree(cut.root, tmp_path / "cut")
    methods = ("km", "km.stratum", "marginal", "q25", "rate", "logrank", "cox")
    terms = ("experimental", "control", "difference", "test", "hazard_ratio", "proportional_hazards")
    uncovered = {(row.method, row.group) for row in cut.results.where(term="dropped")}
    changed = [
        row
        for row in cut.results.where(analysis="main")
        if row.method in methods and row.term in terms and row.stat in ("estimate", "se", "statistic")
        if (row.method, row.group) not in uncovered
    ]
    assert {row.method for row in changed} == set(methods)
    assert {row.group for row in changed} >= {"", "SEX: F", "AGE=<60", f"{COLUMN}=NA", f"{COLUMN}=東"}
    lost = cut.results.where(analysis="old", method="km", term="difference", stat="estimate")
    rows = (row._replace(value=row.value + 1e-6) if row in changed else row for row in cut.results if row not in lost)
    Results(rows).write(root / "results.csv")
    said = check(root, status=1)
    assert said.count("DIFFERENT: main") == len(changed)
    assert said.count("DIFFERENT: old") == said.count("no such row") == 1


def test_regions_trials_and_looks_are_checked_against_the_delivered_data(tmp_path):
    meta = {"id": "trials", "kind": "meta", "horizons": [10], "methods": ["pooled_km", "naive_km", "cox"]}
    look = {"id": "look", "kind": "sequential", "planned_events": 100, "tests": ["rmst"], "rmst_horizons": [10]}
    plan = write_plan(tmp_path, analyses=[REGIONAL, meta, look], cuts=[{"id": "early", "cutoff": 20}])
    plan.write_text(plan.read_text().replace('"region": "region"', '"region": "region", "trial": "region"'))
    root = analyse(plan, tmp_path / "out")["early"].root
    (delivered,) = root.glob("inputs/data/*/trial.csv")
    rows = pd.read_csv(delivered)
    rows.loc[rows.query("arm == 'A' and region == 'East' and died == 1 and months < 5").index[0], "died"] = 0
    delivered.unlink()
    rows.to_csv(delivered, index=False)
    different = {tuple(line.split(" | ")[1:5]) for line in check(root, status=1).splitlines() if "DIFFERENT" in line}
    assert {(method, group) for method, _, group, term in different if term in ("difference", "hazard_ratio")} == {
        ("naive", "East"),
        ("pooled_km", "East"),
        ("cox", "East"),
        ("naive_km", ""),
        ("rmst", ""),
    }
    assert not [found for found in different if "West" in found or "control" in found]


def test_it_says_when_it_starts_from_the_stored_subjects(tmp_path):
    plan = write_plan(tmp_path, analyses=[TWO_ARM | {"by": "region"}])
    pd.DataFrame(records()).to_parquet(tmp_path / "trial.parquet")
    plan.write_text(plan.read_text().replace("trial.csv", "trial.parquet"))
    said = check(analyse(plan, tmp_path / "out")["final"].root)
    assert "main: from data/main/subjects.csv, NOT the delivered data" in said
    assert "difference (level)" in said
