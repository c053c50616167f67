"""Cutoffs, several files, side files, and the rows that describe the data."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from rmstcore.results.output import Output
from tests.data.trials import COLUMNS, Read, changed, plain, refusal, saved, trial

CUT = [{"id": "a", "cutoff": "2024-06-30"}]
META = {"kind": "meta"}


def four(**columns):
    entry = [date(2024, 6, 20), date(2024, 6, 20), date(2024, 6, 29), date(2024, 6, 30)]
    return trial(4).assign(**{"ENTRY": entry, "TIME": [10, 11, 50, 50], "DIED": 1} | columns)


def followed(read):
    return {
        name[-1]: (time, event)
        for name, time, event in zip(*map(read.values.get, ("subject", "time", "event")), strict=True)
    }


def test_a_cutoff_keeps_an_event_on_its_day():
    read = Read(four(), cuts=CUT)
    assert followed(read) == {"0": (10, True), "1": (10, False), "2": (1, False)}
    assert (read.stats("rows")["after_cutoff"], read.stats("all")["censored:cutoff"]) == (1, 2)
    first_day = Read(four(), cuts=CUT, first_day=1)
    assert followed(first_day) == {"0": (10, True), "1": (11, True), "2": (2, False), "3": (1, False)}


def test_a_cutoff_in_other_units():
    months = Read(four(TIME=np.array([10, 11, 50, 50]) / 30.4375), cuts=CUT, first_day=1, time_unit="months")
    assert followed(months)["1"] == (11 / 30.4375, True) and followed(months)["2"] == (2 / 30.4375, False)
    numbers = four(ENTRY=[0.1, 0.1, 0.25, 0.3], TIME=[0.2, 0.21, 1, 1])
    read = Read(numbers, cuts=[{"id": "a", "cutoff": 0.3}], time_unit="years")
    assert followed(read) == {"0": (0.2, True), "1": (0.3 - 0.1, False), "2": (0.3 - 0.25, False)}
    assert not read.output.state["entry_is_date"]
    assert "must be a date" in refusal(four(), cuts=[{"id": "a", "cutoff": 100}])


def test_what_came_after_the_cutoff_changes_nothing_but_its_count():
    frame = trial(60)
    limit = np.array([(date(2024, 6, 30) - day).days for day in frame.ENTRY])
    known = frame.assign(TIME=np.minimum(frame.TIME, limit), DIED=frame.DIED * (limit >= frame.TIME))[limit > 0]
    late = np.flatnonzero(limit <= 0)
    spoilt = changed(
        frame, TIME={late[0]: -1}, AGE={late[1]: "old"}, REGION={late[2]: "eu"}, ID={late[3]: known.ID.iloc[0]}
    )
    whole, cut = Read(changed(spoilt, ARM={late[4]: None, late[5]: "Low"}), cuts=CUT), Read(known, cuts=CUT)
    assert (whole.values, whole.output.state) == (cut.values, cut.output.state)
    differing = [a.stat for a, b in zip(whole.output.rows, cut.output.rows, strict=True) if repr(a) != repr(b)]
    assert differing == ["read", "after_cutoff"]


def test_a_cutoff_that_the_data_do_not_reach():
    frame = four(TIME=[10, 11, 5, 3], DIED=[1, 0, 1, 1])
    assert "beyond 2024-07-04" in Read(frame, cuts=[{"id": "a", "cutoff": "2024-07-05"}]).warnings["cutoff_beyond_data"]
    assert list(Read(frame, cuts=[{"id": "a", "cutoff": "2024-08-01"}]).warnings) == ["cutoff_far_beyond_data"]
    assert Read(frame, cuts=[{"id": "a", "cutoff": "2024-07-04"}]).warnings == {}
    assert Read(frame.assign(DIED=1), cuts=[{"id": "a", "cutoff": "2030-01-01"}]).warnings == {}
    assert "arm is empty" in refusal(frame, cuts=[{"id": "a", "cutoff": "2024-06-20"}])


def test_every_row_is_accounted_for():
    frame = trial().assign(FLAG=["N"] * 3 + ["Y"] * 21, ENTRY=[date(2024, 1, 1)] * 20 + [date(2025, 1, 1)] * 4)
    frame = changed(frame, ARM={0: "Low", 3: "Low", 4: "Low"}, AGE={5: None})
    analysis = {"methods": ["ipcw"], "covariates": ["AGE"], "missing": "complete_cases"}
    read = Read(frame, where={"FLAG": "Y"}, cuts=CUT, analysis=analysis)
    counts = {"read": 24, "filtered_out": 3, "other_arm": 2, "after_cutoff": 4, "incomplete": 1, "analysed": 14}
    assert read.stats("rows") == read.record["analyses"]["main"]["rows"] == counts
    assert read.stats("other_arm:Low") == {"n": 2}


def test_the_order_of_rows_leaves_no_trace(tmp_path):
    frame = trial(60).assign(TIME=lambda f: f.TIME // 100)
    one, other = Read(frame, cuts=CUT), Read(frame.sample(frac=1, random_state=1), cuts=CUT)
    assert (one.values, one.record, repr([*one.output.rows])) == (
        other.values,
        other.record,
        repr([*other.output.rows]),
    )
    one.output.write(tmp_path)
    assert plain(Output.read(tmp_path, "days").frames["subjects"]) == one.values


def test_follow_up_and_baseline():
    frame = trial(10).assign(TIME=range(1, 11), DIED=[0, 1, 0, 0, 1, 0, 1, 0, 0, 1], AGE=np.arange(10.0) ** 2)
    read = Read(frame.assign(SEX=[*"FFFFFFMMM", None], REGION=["A"] * 4 + ["B"] * 6))
    # R 4.2, survival 3.5-3: quantile(survfit(Surv(time, 1 - died) ~ 1)), and quantile(age, type = 2).
    assert read.stats("follow_up:all") == {"median": 8, "q1": 4, "q3": 9, "min": 1, "max": 10}
    assert [read.stats(f"largest_horizon:{arm}")["max"] for arm in ("experimental", "control", "all")] == [9, np.inf, 9]
    age = {"n": 10, "missing": 0, "mean": 28.5, "sd": 28.30489, "median": 20.5, "q1": 4, "q3": 49, "min": 0, "max": 81}
    assert read.stats("all:AGE", "baseline") == pytest.approx(age, abs=1e-5)
    assert read.stats("control:SEX", "baseline") == {"n": 4, "missing": 1}
    assert read.stats("control:SEX=F", "baseline") == {"n": 3, "percent": 60}
    assert read.stats("region:experimental", group="B") == {"n": 3, "events": 2}
    level = Read(trial(4).assign(TIME=range(1, 5), DIED=[0, 0, 1, 1])).stats("follow_up:all")
    assert (level["q1"], level["median"]) == (1.5, 3)
    assert np.isnan(Read(trial(4).assign(DIED=1)).stats("follow_up:all")["median"])


def test_one_file_for_each_trial(tmp_path):
    first, second = trial(), trial(12)
    other = second.rename(columns=str.lower).to_csv(index=False, sep=";", decimal=",")
    files = {"a": saved(tmp_path, first.to_csv(index=False), "a.csv"), "b": saved(tmp_path, other, "b.csv")}
    keys = {"file": None, "files": {"Trial 10": "a", "Trial 9": "b"}, "analysis": META}
    together = pd.concat([first.assign(T="Trial 10"), second.assign(T="Trial 9")])
    one_file = Read(together, columns=COLUMNS | {"trial": "T"}, analysis=META)
    apart = Read(files, **keys)
    assert apart.values == one_file.values and "Trial 9/S-000" in apart.values["subject"]
    assert (apart.warnings, list(one_file.warnings)) == ({}, ["shared_ids"])
    assert "b, row 3, subject S-002: TIME" in refusal(files | {"b": changed(second, TIME={2: -1})}, **keys)
    assert "duplicate of row 1 of b" in refusal(files | {"b": changed(second, ID={2: "S-000"})}, **keys)
    assert "no column 'TIME' (`data.columns.time`) in b" in refusal(files | {"b": second.drop(columns="TIME")}, **keys)


def test_no_trial_leaves_silently():
    files = {
        "a": trial(),
        "b": trial().assign(ARM="Other"),
        "c": trial().assign(ENTRY=date(2030, 1, 1)),
        "d": trial().assign(SEX="X"),
    }
    keys = {"file": None, "files": {name.upper(): name for name in files}, "where": {"SEX": ["F", "M"]}}
    warning = Read(files, analysis=META, cuts=CUT, **keys).warnings["absent_trials"]
    assert "B (nobody in it is in either arm); C (nobody in it had entered by the cutoff); D (the filter" in warning


def test_a_target_file_takes_the_subjects_types_and_spellings():
    analysis = {"kind": "regional", "covariates": ["AGE", "SEX", "STAGE"], "target": {"file": "target"}}
    target = pd.DataFrame({"age": [70, 50, 60], "sex": ["m", "f", "f"], "stage": [1, 2, 2]})
    files = {"trial.csv": trial().assign(STAGE=["1", "2", "2b"] * 8), "target": target}
    frame = plain(Read(files, analysis=analysis).output.frames["target"])
    assert frame == {"AGE": [50, 60, 70], "SEX": ["F", "F", "M"], "STAGE": ["2", "2", "1"], "subject": ["2", "3", "1"]}
    gappy = files | {"target": changed(target, age={0: None})}
    assert "target, row 1: AGE is missing" in refusal(gappy, analysis=analysis)
    assert (
        "1 of the 3 rows"
        in Read(gappy, analysis=analysis | {"missing": "complete_cases"}).warnings["incomplete:target"]
    )
    assert "no column 'SEX'" in refusal(files | {"target": target.drop(columns="sex")}, analysis=analysis)


def test_published_results_need_no_subjects():
    table = pd.DataFrame({"trial": ["B", "A"], "rmstd": [1.5, -0.5], "se": [0.5, None]})
    analysis = META | {"published": {"file": "table", "only": True}}
    read = Read({"table": table}, analysis=analysis, file=None, columns=None, arms=None, baseline=None)
    (frame,) = read.output.frames.values()
    assert plain(frame) == {"trial": ["A", "B"], "rmstd": [-0.5, 1.5], "se": [None, 0.5]}
