import re
from datetime import time

import pandas as pd
import pytest

from rmstcore.command.check import check
from rmstcore.command.init import init
from rmstcore.errors import Refusal
from rmstcore.files import walk
from rmstcore.plan.load import load_plan
from tests.data.test_adam import adtte
from tests.data.test_r_files import FILES
from tests.data.trials import WRITERS, refusal, trial, written

CHOICES = {"time_unit": "days", "experimental": "Drug", "control": "Placebo", "horizons": "[50]"}


def completed(folder, moved=False, **choices):
    """The plan as a user completes it. The blanks must be just these."""
    plan, choices = folder / "plan.yaml", CHOICES | choices
    text = plan.read_text(encoding="utf-8")
    assert set(re.findall(r"(\w+): +# FILL IN", text)) == set(choices)
    with pytest.raises(Refusal, match="has no value"):
        load_plan(plan)
    text = re.sub(r"(\w+):(?= +# FILL IN)", lambda key: f"{key[0]} {choices[key[1]]}", text)
    plan.write_text(text, encoding="utf-8")
    if moved:  # the place of the primary analysis
        with pytest.raises(Refusal, match=r"analyses\[1\]` has no value"):
            load_plan(plan)
        plan.write_text(re.sub(r"  - +# FILL IN.*\n", "", text), encoding="utf-8")
    assert check(plan) == 0
    return load_plan(plan)


def test_the_demo_is_complete(tmp_path):
    assert init(tmp_path / "my demo", None) == 0
    assert check(tmp_path / "my demo" / "plan.yaml") == 0
    assert (tmp_path / "my demo" / "plan.schema.json").is_file()


def test_nothing_is_replaced(tmp_path):
    init(tmp_path, None)
    with pytest.raises(Refusal, match="exists"):
        init(tmp_path, None)
    (tmp_path / "plan.yaml").unlink()
    with pytest.raises(Refusal, match="nothing was written"):
        init(tmp_path, None)
    assert "plan.yaml" not in walk(tmp_path)


@pytest.mark.parametrize("form", ["csv", "v5.xpt", "xlsx", "ndjson", "parquet"])
def test_columns_are_guessed_and_choices_left(tmp_path, form):
    init(tmp_path / "study", written(tmp_path, form))
    assert "'Drug' (12), 'Placebo' (12)" in (tmp_path / "study" / "plan.yaml").read_text(encoding="utf-8")
    data = completed(tmp_path / "study").data
    assert data.file == f"../trial.{form}"
    assert (data.columns.subject, data.columns.event, data.columns.region) == ("ID", "DIED", "REGION")


def test_adam_is_recognised_with_its_subject_level_file(tmp_path):
    frame = adtte(PARAMCD=["OS"] * 20 + ["PFS"] * 4, STUDYID="ABC: 301")
    WRITERS["csv"](frame.drop(columns="TRTP"), tmp_path / "adtte.csv")
    WRITERS["csv"](frame[["USUBJID"]].assign(TRT01P=frame.TRTP, ITTFL="Y"), tmp_path / "ADSL.csv")
    init(tmp_path, tmp_path / "adtte.csv")
    plan = completed(tmp_path)
    assert [(entry.id, entry.where) for entry in plan.analyses] == [("os", {"PARAMCD": ["OS"]})]
    assert "Only 4 rows" in (tmp_path / "plan.yaml").read_text(encoding="utf-8")
    assert (plan.study.id, plan.data.layout, plan.data.join) == ("ABC: 301", "adam", "ADSL.csv")
    assert (plan.data.columns.arm, plan.data.where) == ("TRT01P", {"ITTFL": ["Y"]})


def test_a_folder_of_adam_gives_a_whole_plan(tmp_path):
    frame = pd.concat([adtte(PARAMCD=code, PARAM=f"{name} (days)") for code, name in (("PFS", "P: 1"), ("OS", "O"))])
    frame = frame[["USUBJID", "TRTP", "PARAMCD", "PARAM", "AVAL", "CNSR"]]
    subjects = adtte()[["USUBJID"]].assign(SAFFL="Y", FASFL="Y", AGE=range(50, 74), SEX=[*"FFFMMM"] * 4, RACE="ASIAN")
    subjects = subjects.assign(AGEGR1=["<62"] * 12 + ["62+"] * 12)
    subjects = subjects.assign(STRAT1R=[*"aabb"] * 6, STRAT1V="a", STRATAR=[*"ab"] * 12, REGION1=[*"aabb"] * 6)
    for name, table in (("adtte", frame), ("adsl", subjects), ("adae", subjects), ("adttesaf", frame)):
        WRITERS["csv"](table, tmp_path / f"{name}.csv")
    init(tmp_path, tmp_path)
    text = (tmp_path / "plan.yaml").read_text(encoding="utf-8")
    assert "Not used: adttesaf.csv" in text
    (tmp_path / "plan.yaml").write_text(re.sub(r"# (multiplicity:|  - \{id: endpoints)", r"\1", text), encoding="utf-8")
    plan = completed(tmp_path, moved=True, horizons="[10]")
    assert (plan.data.file, plan.data.where, plan.inference) == ("adtte.csv", {"FASFL": ["Y"]}, "small_sample")
    assert [(entry.title, *entry.where["PARAMCD"]) for entry in plan.analyses] == [("P: 1", "PFS"), ("O", "OS")]
    entry = plan.analyses[1]
    assert (entry.methods, entry.covariates, entry.strata) == (["km", "marginal"], ["AGE", "SEX"], ["STRAT1R"])
    assert entry.by == ["AGEGR1", "SEX", "REGION1"] and entry.summaries
    assert plan.report.time_unit == "months"
    assert plan.multiplicity[0].analyses == ["pfs", "os"]


def test_a_folder_without_adam_writes_nothing(tmp_path):
    written(tmp_path, "csv")
    with pytest.raises(Refusal, match="no ADaM time-to-event data set"):
        init(tmp_path / "study", tmp_path)
    assert not (tmp_path / "study").exists()


def test_trials_get_the_recommended_model(tmp_path):
    init(tmp_path, written(tmp_path, "csv", trial().assign(TRIAL=[*"aabb"] * 6)))
    text = (tmp_path / "plan.yaml").read_text(encoding="utf-8").replace("[365]", "[10]")
    (tmp_path / "plan.yaml").write_text(
        re.sub(r"# (- id: trials|  (kind|horizons|models|tail):)", r"\1", text), "utf-8"
    )
    assert completed(tmp_path).analyses[1].models[0] == "size"


def test_odd_names_and_codes_stay_text(tmp_path):
    frame = trial().assign(DIED=lambda f: f.DIED + 1).rename(columns={"TIME": "#: {time", "SEX": "a\nseed: 5"})
    path = tmp_path / "my #1 'trial'.csv"
    path.write_text("A title\n" + frame.to_csv(index=False, sep=";"), encoding="utf-8")
    init(tmp_path, path)
    plan = completed(tmp_path, event_values="2", censored_values="1")
    assert (plan.data.file, plan.data.columns.time, plan.seed) == (path.name, "#: {time", 0)


def test_a_file_that_is_no_table_writes_nothing(tmp_path):
    (tmp_path / "notes.txt").write_text("hello\n")
    for name in ("notes.txt", "absent.csv"):
        with pytest.raises(Refusal, match=name):
            init(tmp_path / "study", tmp_path / name)
    assert not (tmp_path / "study").exists()


def test_columns_that_cannot_be_read_are_named_and_passed_over(tmp_path):
    frame = trial().assign(CLOCK=time(9, 30), NOTES=[[1]] * 24, REGION=[["EU"]] * 24)
    init(tmp_path / "parquet", written(tmp_path, "parquet", frame))
    assert completed(tmp_path / "parquet").data.columns.region is None
    init(tmp_path / "r", FILES / "reading-3.rds")
    assert "The column SURV cannot be used" in (tmp_path / "r" / "plan.yaml").read_text(encoding="utf-8")
    assert completed(tmp_path / "r", horizons="[20]").data.columns.time == "TIME"


def test_the_sheets_are_chosen_by_their_names_and_not_their_width(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({f"c{at}": [at] for at in range(30)}).to_excel(book, sheet_name="Labs", index=False)
        adtte()[["USUBJID"]].assign(ARM=adtte().TRTP).to_excel(book, sheet_name="ADSL", index=False)
        adtte().drop(columns="TRTP").to_excel(book, sheet_name="#2, final", index=False)
    init(tmp_path, tmp_path / "book.xlsx")
    data = completed(tmp_path).data
    assert (data.read.sheet, data.join, data.read.join_sheet) == ("#2, final", "book.xlsx", "ADSL")


@pytest.mark.parametrize(("name", "joined"), [("adsl.csv", True), ("ADSL.parquet", True), ("adsl.xlsx", False)])
def test_arm_and_any_sound_adsl_are_found_beside_a_longer_name(tmp_path, name, joined):
    WRITERS["csv"](adtte().rename(columns={"TRTP": "ARM"}).assign(TRTA="Drug"), tmp_path / "adtte_onco.csv")
    WRITERS[name[5:] if joined else "csv"](adtte()[["USUBJID"]].assign(SAFFL="Y"), tmp_path / name)
    init(tmp_path, tmp_path / "adtte_onco.csv")
    data = completed(tmp_path).data
    assert (data.columns.arm, data.join) == ("ARM", name if joined else None)
    assert ("# Not joined: adsl.xlsx" in (tmp_path / "plan.yaml").read_text(encoding="utf-8")) != joined


def test_the_values_in_comments_can_be_pasted(tmp_path):
    init(tmp_path, written(tmp_path, "csv", trial().assign(ARM=["#1: drug", "Doctor's choice"] * 12)))
    first, second = re.findall(r"('.+?') \(12\)", (tmp_path / "plan.yaml").read_text(encoding="utf-8"))
    arms = completed(tmp_path, experimental=first, control=second).data.arms
    assert (arms.experimental, arms.control) == (["#1: drug"], ["Doctor's choice"])


def test_the_advised_parameter_can_be_pasted(tmp_path):
    name = 'PFS, "BICR": #1\\'
    frame = adtte(PARAMCD=["OS"] * 4 + [name] * 20)
    init(tmp_path, written(tmp_path, "csv", frame))
    advised = re.search(r"`where: \{PARAMCD: (.*)\}`", refusal(frame, layout="adam", columns=None, baseline=None))[1]
    assert f"where: {{PARAMCD: {advised}}}" in (tmp_path / "plan.yaml").read_text(encoding="utf-8")
    assert completed(tmp_path).analyses[0].where == {"PARAMCD": [name]}
