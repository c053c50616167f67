import csv
import io
import os
import subprocess
import sys

import pandas as pd
import pytest

from rmstcore.errors import Refusal
from tests.data.trials import COLUMNS, Read, changed, plain, refusal, saved, trial, written
from tests.support import ROOT

CENSOR = {role: name for role, name in COLUMNS.items() if role != "event"} | {"censor": "CNSR"}
ADJUSTED = {"methods": ["km", "ipcw"], "covariates": ["AGE", "SEX"]}


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("ID", None, "row 4: ID is missing"),
        ("ID", "S-000", "row 4, subject S-000: ID 'S-000' is a duplicate of row 1"),
        ("TIME", -0.5, "row 4, subject S-003: TIME '-0.5' is negative"),
        ("TIME", None, "TIME is missing"),
        ("TIME", float("inf"), "TIME 'inf' is infinite"),
        ("TIME", "soon", "TIME 'soon' is not a number"),
        ("DIED", None, "DIED is missing"),
        ("DIED", 0.7, "DIED '0.7' is not 1"),
        ("DIED", 2, "data.event_values"),
        ("ARM", "", "ARM is missing"),
        ("ARM", "NA", "ARM 'NA' is missing"),
        ("ARM", "placebo", "ARM 'placebo' is nearly the same as 'Placebo'"),
        ("ARM", "Placebo.", "nearly the same"),
        ("ARM", "Ｐｌａｃｅｂｏ", "nearly the same"),
        ("REGION", " ", "REGION is missing"),
        ("REGION", "Cote-Est", "nearly the same as 'Côte Est'"),
        ("ENTRY", None, "ENTRY is missing"),
        ("AGE", "<18", "AGE '<18' is not a number"),
        ("SEX", "f", "nearly the same as 'F'"),
    ],
)
def test_a_fault_is_named_with_its_place(column, value, words):
    assert words in refusal(changed(**{column: {3: value}}))


def test_all_faults_are_listed_in_one_go():
    frame = changed(TIME=dict.fromkeys(range(20), -1), DIED={22: 7}, ID={23: "S-000"})
    with pytest.raises(Refusal) as caught:
        Read(frame)
    screen = str(caught.value)
    assert len(screen.splitlines()) == 13
    assert "22 faults in all (TIME 20, DIED 1, ID 1)" in screen and "DIED '7'" in screen and "duplicate" in screen
    faults = list(csv.DictReader(io.StringIO(caught.value.files["faults.csv"])))
    assert len(faults) == 22
    assert list(faults[0].values()) == ["trial.csv", "1", "S-000", "TIME", "-1", "is negative"]


def test_the_environment_cannot_switch_validation_off():
    code = "from tests.data.trials import *; print(refusal(changed(TIME={1: -1})))"
    off = {"PANDERA_VALIDATION_ENABLED": "False", "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | off, cwd=ROOT, capture_output=True, text=True)
    assert "is negative" in done.stdout


def test_only_the_rows_that_are_analysed_must_be_valid():
    frame = changed(TIME={0: -1, 1: "?"}, ARM={1: "Other"}, SEX={0: "X"})
    assert len(Read(frame, where={"SEX": ["F", "M"]}).subjects) == 22


def test_ids_and_labels_are_text(tmp_path):
    frame = trial(4).assign(
        ID=["1.1", "1.10", "007", "7"], REGION=["NA", "NA", "1-2", "12"], SEX=["A+", "A-", "A", "B"]
    )
    values = Read(saved(tmp_path, frame.to_csv(index=False))).values
    assert sorted(values["subject"]) == ["007", "1.1", "1.10", "7"]
    assert (set(values["region"]), len(set(values["column:SEX"]))) == ({"NA", "1-2", "12"}, 4)


def test_whole_numbers_may_have_a_point(tmp_path):
    frame = trial().assign(ID=range(24), ARM=[1, 0] * 12, REGION=[1, 2, 3] * 8)
    pointed = frame.astype(dict.fromkeys(["ID", "ARM", "REGION"], float)).to_csv(index=False)
    arms = {"experimental": 1, "control": 0}
    read = Read(saved(tmp_path, pointed), arms=arms)
    assert read.values == Read(frame, arms=arms).values
    assert read.output.state["arms"]["control"] == "ARM = 0"
    assert "REGION 'NA' is missing" in refusal(changed(frame, REGION={0: "NA"}), arms=arms)


def test_the_plan_settles_mixed_spellings():
    frame, clean = changed(ARM={3: "placebo"}), Read(trial()).values
    assert Read(frame, arms={"experimental": "Drug", "control": ["Placebo", "placebo"]}).values == clean
    assert Read(frame, spellings="distinct").stats("other_arm:placebo") == {"n": 1}
    merged = Read(changed(frame, REGION={0: trial().REGION[0].lower()}), spellings="merge")
    assert merged.values == clean and "REGION" in merged.record["analyses"]["main"]["merged"]
    cased = trial().assign(ARM=["A", "a"] * 12)
    assert Read(cased, arms={"experimental": "A", "control": "a"}).values == clean
    assert "nearly the same" in refusal(trial().assign(SET=["A", "a", "A"] * 8), where={"SET": "A"})
    assert "fits both" in refusal(trial(), arms={"experimental": "drug", "control": "DRUG"})


def test_a_likely_slip_is_pointed_out():
    frame = changed(trial().assign(REGION=["Europe", "America"] * 12), ARM={3: "Plaecbo"}, REGION={4: "Europa"})
    assert set(Read(frame).warnings) == {"misspelt:ARM=Plaecbo", "misspelt:REGION=Europa"}
    doses = changed(trial().assign(REGION="Dose 100mg"), REGION={0: "Dose 200mg"})
    assert Read(doses).warnings == {}


def test_censor_codes_are_counted_by_arm():
    read = Read(trial().assign(CNSR=[0, 1, 2, 0, 0, 3] * 4), columns=CENSOR)
    counts = {"n": 12, "events": 8, "censored": 4, "incomplete": 0, "censored:1": 0, "censored:2": 4, "censored:3": 0}
    assert read.stats("experimental") == counts
    for wrong in (-1, 0.5):
        assert "positive integer" in refusal(trial().assign(CNSR=wrong), columns=CENSOR)


def test_event_codes_may_be_listed():
    frame = trial().assign(DIED=[2, 1, 0] * 8)
    assert Read(frame, event_values=[2], censored_values=[0, 1]).stats("all")["events"] == 8
    assert Read(frame, event_values=[1, 2]).stats("all")["events"] == 16
    assert "DIED '1' is in neither" in refusal(frame, event_values=[2])
    words = trial().assign(DIED=lambda f: f.DIED.map({1: "DEAD", 0: "alive"}))
    assert Read(words, event_values=["Dead"], censored_values=["Alive"]).values == Read(trial()).values


def test_a_flag_that_may_be_the_wrong_way_round():
    frame, mapped = trial().assign(CNSR=lambda f: 1 - f.DIED), COLUMNS | {"event": "CNSR"}
    assert "map it as `censor`" in Read(frame, columns=mapped).warnings["event_column"]
    assert "map it as `event`" in Read(frame, columns=CENSOR | {"censor": "DIED"}).warnings["event_column"]
    meant = Read(frame, columns=mapped, event_values=[0], censored_values=[1])
    assert (meant.warnings, meant.values) == ({}, Read(trial()).values)


def test_a_filter_or_an_arm_that_matches_nothing_lists_the_values():
    assert "'Côte Est' (" in refusal(trial(), where={"REGION": "Asia"})
    assert "'Drug' (12), 'Placebo' (12)" in refusal(trial(), arms={"experimental": "Active", "control": "Placebo"})
    assert "'Asia'" in Read(trial(), where={"REGION": ["NA", "EU", "Asia"]}).warnings["no_such_value:REGION"]


def test_a_filter_is_merged_column_by_column():
    frame = trial().assign(SET=["a", "b", ""] * 8, FLAG=["Y"] * 18 + ["N"] * 6)
    read = Read(frame, where={"SET": "a", "FLAG": "Y"}, analysis={"where": {"set": ["b", ""]}})
    assert (read.stats("filter:set"), read.stats("filter:FLAG"), len(read.subjects)) == ({"n": 8}, {"n": 4}, 12)


def test_a_missing_covariate():
    frame = changed(AGE={0: None, 1: "."}, SEX={1: None, 2: ""})
    said = refusal(frame, analysis=ADJUSTED)
    assert "3 of 24 subjects" in said and "AGE is missing for 2, SEX is missing for 2" in said
    dropped = Read(frame, analysis=ADJUSTED | {"missing": "complete_cases"})
    assert (dropped.stats("rows")["incomplete"], dropped.stats("experimental")["incomplete"]) == (3, 2)
    assert dropped.values == Read(frame.iloc[3:], analysis=ADJUSTED).values
    kept = Read(frame, analysis=ADJUSTED | {"missing": "indicator"})
    assert (len(kept.subjects), kept.values["column:AGE"].count(None), kept.stats("missing:SEX")) == (24, 2, {"n": 2})
    assert "no value at all" in refusal(trial().assign(AGE=None), analysis=ADJUSTED | {"missing": "indicator"})
    one_arm = changed(AGE=dict.fromkeys(range(0, 24, 2)))
    assert "in one arm" in refusal(one_arm, analysis=ADJUSTED | {"missing": "complete_cases"})


def test_a_covariate_is_a_number_or_a_category(tmp_path):
    def read(values, **keys):
        return Read(saved(tmp_path, trial().assign(AGE=values * 8).to_csv(index=False)), **keys)

    def levels(values, **keys):
        return read(values, **keys).output.state["baseline"][0]["levels"]

    assert levels(["1", "2", "NA"]) is None
    assert levels(["1", "2", "NA"], categorical=["age"]) == ["1", "2"]
    assert levels(["1", "2", "3a"]) == ["1", "2", "3a"]
    assert levels(["Y", "N", "NA"], read={"missing_values": {"age": "NA"}}) == ["N", "Y"]
    assert read(["1", "2", "-99.0"], read={"missing_values": {"AGE": -99}}).stats("all:AGE", "baseline")["min"] == 1
    assert "Did you mean 'AGE'" in refusal(trial(), read={"missing_values": {"AGES": -99}})
    assert "category_or_missing:AGE" in read(["Y", "N", "NA"]).warnings
    assert read(["Y", "N", "NA"], read={"missing_values": {"AGE": []}}).warnings == {}
    assert "padded_numbers:AGE" in read(["01", "02", "03"]).warnings
    assert "numbers_as_text:AGE" in Read(trial().astype({"AGE": str})).warnings


def test_too_many_groups():
    assert "limit is 2,000" in refusal(trial(2002).assign(REGION=range(2002)))
    assert len(Read(trial(2002).assign(REGION=[*range(2000), 0, 1]), baseline=[]).subjects.region.levels) == 2000


def joined(main=None, other=None):
    main, other = (trial() if frame is None else frame for frame in (main, other))
    return {"trial.csv": main[["ID", "ARM", "TIME", "DIED", "ENTRY"]], "sl": other.drop(columns=["TIME", "DIED"])[::-1]}


def test_a_join_matches_on_subject_however_each_file_spells_things():
    other = trial().assign(ID=lambda f: f.ID.str.lower(), ARM=lambda f: f.ARM.str.upper())
    other["ENTRY"] = [day.strftime("%d%b%Y") for day in other.ENTRY]
    assert Read(joined(other=other), join="sl").values == Read(trial()).values
    assert Read(joined(), join="sl", where={"SEX": "F"}).values == Read(trial(), where={"SEX": "F"}).values


def test_a_join_that_does_not_fit():
    assert "subject S-000: ID 'S-000' is not in sl" in refusal(joined(other=trial()[1:]), join="sl", where={"SEX": "F"})
    assert "`join` needs one row a subject" in refusal(joined(other=pd.concat([trial(), trial()[:1]])), join="sl")
    assert "ARM 'Drug' disagrees with 'Placebo' in sl" in refusal(joined(other=changed(ARM={0: "Placebo"})), join="sl")
    assert "ARM 'Other' disagrees with 'Drug'" in refusal(joined(main=changed(ARM={0: "Other"})), join="sl")
    assert "no column 'ID'" in refusal(joined(other=trial().drop(columns="ID")), join="sl")


def test_subjects_without_a_row_are_counted_in_a_warning_and_named_only_in_a_file():
    read = Read(joined(main=trial()[:-1]), join="sl")
    assert "There is 1" in read.warnings["not_in_file"] and "S-023" not in str([read.warnings, read.record])
    assert plain(read.output.frames["absent"]) == {"subject": ["S-023"], "reason": ["not_in_file"]}
    assert Read(joined(main=trial()[:-1], other=changed(ARM={23: "Screened"})), join="sl").warnings == {}


def test_subjects_who_have_only_another_endpoint_are_not_lost_silently():
    everyone = changed(trial().assign(ITTFL="Y"), ITTFL={0: "N"}, ARM={1: "Screened"})
    frame = pd.concat([everyone[4:].assign(PARAMCD="OS"), everyone.assign(PARAMCD="PFS")])
    read = Read(frame, where={"PARAMCD": "OS", "ITTFL": "Y"})
    assert "There are 2" in read.warnings["no_parameter"]
    assert plain(read.output.frames["absent"])["subject"] == ["S-002", "S-003"]
    assert "no_parameter" not in Read(frame, where={"PARAMCD": "PFS", "ITTFL": "Y"}).warnings


@pytest.mark.parametrize("form", ["csv", "xlsx", "v5.xpt"])
def test_files_that_disagree_in_a_column_that_is_not_used(tmp_path, form):
    main = trial().assign(WEIGHT=70.0, SITE="One")
    other = main[["ID", "SITE"]].assign(weight=[71.0, 69.0] + [70.0] * 22)
    files = {"trial.csv": written(tmp_path, form, main), "sl": other}
    assert "does not use: weight (2)." in Read(files, join="sl").warnings["join_disagrees"]
    assert Read(files | {"sl": other.assign(weight="70.0", SITE="ONE")}, join="sl").warnings == {}
    assert "not_compared:sl" in Read(files | {"sl": other.assign(weight=[[1]] * 24)}, join="sl").warnings


def test_a_covariate_that_also_forms_groups_stays_a_number():
    subjects = Read(trial().assign(AGE=[1, 2, 10] * 8), analysis=ADJUSTED | {"by": "AGE"}).subjects
    assert subjects.columns["AGE"].dtype == float and subjects.groups("AGE").levels == ("1", "2", "10")
    assert [float(label) for label in subjects.groups("AGE").labels()] == subjects.columns["AGE"].tolist()


def test_the_first_line_of_a_refusal_names_nobody_as_the_trail_keeps_it():
    assert refusal(changed(TIME={0: -1})).startswith("The data fail validation.\n")


def test_ids_that_differ_only_in_case_are_mentioned():
    assert "(1) differ from another only in letter case" in Read(changed(ID={1: "s-000"})).warnings["ids_alike"]


def test_a_few_stray_rows_are_not_taken_for_an_arm_silently():
    warnings = Read(changed(trial(60), ARM={0: "Durg", 1: "?"})).warnings
    assert "'?' (1)" in warnings["rare_arms"] and "slip for 'Drug'" in warnings["misspelt:ARM=Durg"]
    assert Read(trial(60).assign(ARM=["Drug", "Placebo", "Low"] * 20)).warnings == {}


@pytest.mark.parametrize(
    ("stored", "typed"),
    [(["2.50", "0.00"], "2.5"), (["1.000", "0.000"], "1"), (["2.50e+00", "0.00e+00"], "2.5"), ([0.1, 0], "0.10")],
)
def test_a_number_in_the_plan_finds_the_same_number(stored, typed):
    read = Read(trial().assign(ARM=stored * 12), arms={"experimental": typed, "control": "0"})
    assert read.values == Read(trial()).values


def test_a_label_is_not_taken_for_a_number():
    assert "no row of trial.csv meets" in refusal(trial().assign(SITE=["1.10", "1.2"] * 12), where={"SITE": "1.1"})
    assert "no row of trial.csv meets" in refusal(trial().assign(SITE=10), where={"SITE": "010"})
    assert "To compare, write a range" in refusal(trial(), where={"AGE": ">=65"})
