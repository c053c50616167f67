"""The same patient twice, and rows that a filter loses. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

import rmstcore
from rmstcore.data import whole_rows
from rmstcore.data.sources import Files
from tests.data.trials import Read, changed, refusal, trial, written

UNNAMED = {"columns": {"arm": "ARM", "time": "TIME", "event": "DIED"}, "baseline": None}
BARE = ["ARM", "TIME", "DIED"]


def meta(subject="ID"):
    columns = UNNAMED["columns"] | {"trial": "TRIAL"} | ({"subject": subject} if subject else {})
    return {"columns": columns, "baseline": None, "analysis": {"kind": "meta"}}


def two_endpoints():
    return pd.concat([trial().assign(PARAMCD="OS"), trial().assign(PARAMCD="PFS", TIME=trial().TIME / 2)])


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx"])
def test_two_parameters_of_unmapped_subjects_are_refused(tmp_path, form):
    path = written(tmp_path, form, two_endpoints().rename(columns={"ID": "USUBJID"}))
    said = refusal(path, **UNNAMED)
    assert "24 of 48 rows repeat the USUBJID" in said and "'OS' (24), 'PFS' (24)" in said
    assert not Read(path, **UNNAMED, where={"PARAMCD": "OS"}).warnings


def test_two_parameters_without_any_id():
    frame = two_endpoints().drop(columns="ID")
    assert "as large under every parameter" in refusal(frame, **UNNAMED)
    assert "several_parameters" in Read(frame[:-3], **UNNAMED).warnings


def test_rows_repeated_whole():
    frame = trial(60)
    assert "1 of 61 rows repeat the ID" in refusal(pd.concat([frame, frame[:1]]), **UNNAMED)
    assert "there 2 times" in refusal(pd.concat([frame[BARE]] * 2), **UNNAMED)
    some = pd.concat([frame, frame[:4]]).drop(columns="ID")
    assert Read(some, **UNNAMED).warnings["repeated_rows"].startswith("4 of 64 rows")


def test_the_api_sees_the_columns_that_it_is_not_told_of():
    options = {"time": "TIME", "event": "DIED", "arm": "ARM", "time_unit": "days", "horizons": 50}
    with pytest.raises(rmstcore.Refusal, match="repeat the ID"):
        rmstcore.two_arm(two_endpoints(), arms={"experimental": "Drug", "control": "Placebo"}, **options)


def test_ids_that_restart_in_each_site():
    frame = trial().assign(ID=[*range(12)] * 2, SITE=["A"] * 12 + ["B"] * 12)
    assert not Read(frame, **UNNAMED).warnings
    assert [*Read(frame.drop(columns="SITE"), **UNNAMED).warnings] == ["repeated_ids"]


@pytest.mark.parametrize("seed", range(12))
def test_ties_are_no_evidence(seed):
    random, size = np.random.default_rng(seed), [40, 400, 4000][seed % 3]
    time = np.minimum(np.ceil(random.exponential([8, 60][seed % 2], size)), 12)
    frame = pd.DataFrame({"ARM": ["Drug", "Placebo"] * (size // 2), "TIME": time, "DIED": (time < 12).astype(int)})
    frame = frame.assign(DAYS=30 * time, SEX=random.choice(["F", "M"], size))
    assert not Read(frame.assign(SEEN=time + (time == 12) * random.integers(0, 50, size)), **UNNAMED).warnings
    assert not Read(frame, **UNNAMED).warnings and not Read(frame[BARE], **UNNAMED).warnings
    frame = frame.assign(TRIAL=np.repeat(["A", "B"], size // 2), ID=[*range(size // 2)] * 2)
    assert [*Read(frame, **meta()).warnings] == ["shared_ids"] and not Read(frame, **meta(None)).warnings


def shared_control(kept=30):
    frame = trial(60)
    control, drug = frame[frame.ARM == "Placebo"], frame[frame.ARM == "Drug"]
    parts = {"T1": pd.concat([control, drug[:15]]), "T2": pd.concat([control[:kept], drug[15:]])}
    return parts, pd.concat(part.assign(TRIAL=name) for name, part in parts.items())


def test_a_control_arm_in_two_trials():
    parts, frame = shared_control()
    by_file = {"file": None, "files": {name: name for name in parts}, "baseline": None, "analysis": {"kind": "meta"}}
    for said in (
        refusal(frame, **meta()),
        refusal(frame, **meta(None)),
        refusal(frame.drop(columns="ID"), **meta(None)),
        refusal(shared_control(kept=10)[1], **meta()),
        refusal(parts, **by_file, columns=UNNAMED["columns"] | {"subject": "ID"}),
        refusal(parts, **by_file, columns=UNNAMED["columns"]),
    ):
        assert "the control arm of 'T1' and the control arm of 'T2'" in said and "`arms.experimental`" in said
    assert [*Read(frame.assign(ID=range(90)), **meta()).warnings] == ["repeated_arm:trial"]
    assert "in two regions" in refusal(frame, baseline=None, columns=UNNAMED["columns"] | {"region": "TRIAL"})


def test_a_blank_that_the_filter_loses_is_a_warning():
    frame = changed(trial().assign(ITTFL="Y"), ITTFL={0: "", 1: "", 2: "N", 3: ""}, ARM={3: "Other"})
    said = Read(frame, where={"ITTFL": "Y"}).warnings["blank_filter:ITTFL"]
    assert "leaves out 2 of" in said and "ADaM flags" in said and "changes the overall result" in said
    assert "blank_filter:ITTFL" not in Read(frame, where={"ITTFL": ["Y", ""]}).warnings


def test_a_flag_that_picks_one_of_each_subjects_records_loses_nobody():
    frame = pd.concat([trial().assign(ANL01FL="Y"), trial().assign(ANL01FL="")])
    assert not Read(frame, where={"ANL01FL": "Y"}).warnings


@pytest.mark.parametrize(
    ("chosen", "other", "warned"),
    [("Y", "Yes", True), ("Europe", "Eurpoe", True), ("Y", "N", False), ("Stage III", "Stage II", False)],
)
def test_a_value_that_nearly_meets_the_filter(chosen, other, warned):
    frame = trial().assign(SET=[chosen] * 14 + [other] * 10)
    assert [*Read(frame, where={"SET": chosen}).warnings] == [f"misspelt:SET={other}"] * warned


def test_a_common_slip_for_an_arm():
    frame = changed(ARM=dict.fromkeys([1, 3, 5, 7, 9], "Plaecbo"))
    assert "(5) are left out as another arm" in Read(frame).warnings["misspelt:ARM=Plaecbo"]


def test_unused_columns_are_read_only_until_the_rows_differ(monkeypatch):
    asked, more = [], Files.more
    monkeypatch.setattr(Files, "more", lambda *given: asked.append(given[-1]) or more(*given))
    monkeypatch.setattr(whole_rows, "_AT_FIRST", 48)  # one column
    twice = pd.concat([trial()[BARE]] * 2)
    for frame, read in (
        (trial()[BARE].assign(A=0, B=0), []),
        (twice.assign(A=range(48), B=0), [["A"]]),
        (twice.assign(A=0, B=range(48)), [["A"], ["B"]]),
    ):
        asked.clear()
        assert not Read(frame, **UNNAMED).warnings and asked == read
    assert "is there 2 times" in refusal(twice.assign(A=0, B=0), **UNNAMED)
