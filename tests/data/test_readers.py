import hashlib
import json
import zipfile
from datetime import date, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from rmstcore.data import limits
from rmstcore.data.readers import dataset_json as json_reader
from tests.data.sas7bdat import sas7bdat
from tests.data.trials import COLUMNS, WRITERS, Read, changed, dataset_json, refusal, saved, trial, written

RDS = Path(__file__).parents[1] / "reference" / "reading.rds"


@pytest.fixture(scope="module")
def gappy():
    frame = trial()
    frame.loc[3, "AGE"], frame.loc[4, "SEX"], frame.loc[5, "TIME"] = np.nan, "", 0.0
    return frame


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_subjects_and_rows(tmp_path, gappy, form):
    ours, expected = Read(written(tmp_path, form, gappy)), Read(gappy)
    assert ours.values == expected.values
    assert repr(list(ours.output.rows)) == repr(list(expected.output.rows))
    by_id = gappy.set_index("ID").loc[ours.values["subject"]]
    assert ours.values["time"] == by_id["TIME"].tolist()  # so a zero of SAS's is exactly 0
    assert ours.values["entry"] == [(day - date(1970, 1, 1)).days for day in by_id["ENTRY"]]
    assert ours.values["region"] == by_id["REGION"].tolist()


@pytest.mark.parametrize("form", ["v5.xpt", "v8.xpt", "dta", "sav", "json"])
def test_variable_labels_reach_the_report(tmp_path, form):
    state = Read(written(tmp_path, form)).output.state
    assert (state["labels"]["AGE"], state["labels"]["SEX"]) == ("Age at entry", "SEX")
    assert state["baseline"][0] == {"column": "AGE", "label": "Age at entry", "levels": None}


@pytest.mark.parametrize("form", ["v5.xpt", "dta", "sav"])
def test_datetimes_give_their_day(tmp_path, form):
    frame = trial().assign(ENTRY=lambda f: pd.to_datetime(f.ENTRY) + pd.Timedelta(hours=23, minutes=59))
    assert Read(written(tmp_path, form, frame)).values == Read(frame).values == Read(trial()).values


def test_a_format_is_known_by_its_content(tmp_path):
    assert Read(written(tmp_path, "v5.xpt").rename(tmp_path / "trial.csv")).values == Read(trial()).values


def test_a_real_sas_file(shared):
    path = shared / "data" / "whas500.sas7bdat"
    columns = {"subject": "ID", "arm": "AFB", "time": "LENFOL", "event": "FSTAT"}
    read = Read(path, columns=columns, arms={"experimental": 1, "control": 0}, baseline=["BMI"])
    other = pd.read_sas(path).set_index("ID").loc[[float(name) for name in read.values["subject"]]]
    assert read.values["time"] == other["LENFOL"].tolist()
    assert read.values["column:BMI"] == other["BMI"].tolist()
    assert (read.stats("all")["n"], read.stats("all")["events"]) == (500, other["FSTAT"].sum())


@pytest.mark.parametrize(("form", "per_day"), [("DATE", 1), ("YYMMDD", 1), ("E8601DA", 1), ("DATETIME", 86400)])
def test_dates_in_a_sas_data_set(tmp_path, form, per_day):
    entered = [date(1959, 12, 31), date(2024, 2, 29), date(2025, 6, 30), date(2025, 7, 1)]
    counted = [(day - date(1960, 1, 1)).days * per_day + per_day // 2 for day in entered]
    columns = {"ARM": ("", [1, 0, 1, 0]), "TIME": ("", [1, 2, 3, 4]), "DIED": ("", [0, 1, 1, 0])}
    path = saved(tmp_path, sas7bdat(columns | {"ENTRY": (form, counted)}), "a.sas7bdat")
    if form != "E8601DA":  # pandas reads the file independently, but does not know this format
        assert pd.read_sas(path)["ENTRY"].dt.date.tolist() == entered
    roles = {"arm": "ARM", "time": "TIME", "event": "DIED", "entry": "ENTRY"}
    read = Read(path, columns=roles, arms={"experimental": 1, "control": 0}, baseline=[])
    assert read.values["entry"] == [(day - date(1970, 1, 1)).days for day in entered]


def test_r_columns_of_each_kind():
    keys = {"baseline": ["AGE", "SEX", "NOTE", "STAGE"], "time_unit": "weeks"}
    read = Read(RDS, **keys)
    assert read.values == {
        "subject": ["1", "2", "3", "4"],
        "experimental": [False, True, False, True],
        "time": [0, 10.5, 20, 30],
        "event": [True, False, True, False],
        "entry": [19723, 19724, 19725, 19726],
        "region": ["NA", "Côte Est", "Côte Est", "NA"],
        "column:AGE": [61, None, 63, 64],
        "column:SEX": ["F", "M", "", "F"],
        "column:NOTE": ["a", "", "b", "b"],
        "column:STAGE": ["Early", "Late", "Late", "Early"],
    }
    assert read.output.state["labels"]["AGE"] == "Age at entry"
    assert "says days" in read.warnings["time_unit"]
    assert Read(RDS, columns=COLUMNS | {"entry": "MOMENT"}, **keys).values == read.values


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_the_plan_may_name_a_code_or_its_value_label(tmp_path, write):
    path = tmp_path / ("coded.dta" if write is pyreadstat.write_dta else "coded.sav")
    frame = trial().assign(ARM=lambda f: (f.ARM == "Drug") + 1, SEX=lambda f: (f.SEX == "M") * 1)
    write(frame, str(path), variable_value_labels={"ARM": {2: "Drug", 1: "Placebo"}, "SEX": {0: "F", 1: "M"}})
    by_code = Read(path, arms={"experimental": 2, "control": 1})
    assert by_code.values == Read(path).values == Read(trial()).values
    assert by_code.output.state["arms"] == {"experimental": "Drug", "control": "Placebo"}


def test_version_8_has_long_names_and_labels(tmp_path):
    name, label = "AGE_AT_RANDOMISATION", "Age in years on the day of randomisation, as reported by the site"
    frame = trial().rename(columns={"AGE": name})
    pyreadstat.write_xport(frame, str(tmp_path / "a.xpt"), column_labels={name: label}, file_format_version=8)
    read = Read(tmp_path / "a.xpt", baseline=[name])
    assert (read.values, read.output.state["labels"][name]) == (Read(frame, baseline=[name]).values, label)


def test_a_special_missing_value_of_sas_is_missing(tmp_path):
    path = written(tmp_path, "v5.xpt", trial().assign(AGE=[1234.5, *range(23)]))
    number = bytes.fromhex("434d280000000000")
    assert path.read_bytes().count(number) == 1
    path.write_bytes(path.read_bytes().replace(number, b"A" + bytes(7)))
    assert Read(path).stats("all:AGE", "baseline")["missing"] == 1


def test_a_transport_file_in_a_windows_code_page(tmp_path):
    path = written(tmp_path, "v5.xpt")
    path.write_bytes(path.read_bytes().replace("Côte Est".encode(), "Côte Est ".encode("cp1252")))
    assert Read(path).values == Read(trial()).values


@pytest.mark.parametrize("form", ["v5.xpt", "v8.xpt"])
def test_a_truncated_transport_file_is_refused(tmp_path, form):
    path = written(tmp_path, form)
    whole = path.read_bytes()
    for size in (len(whole) - 1, len(whole) - 80, len(whole) - 400, 800, 80):
        assert "cut short" in refusal(saved(tmp_path, whole[:size], path.name))
    assert "several data sets" in refusal(saved(tmp_path, whole + whole[240:], path.name))


def test_a_transport_file_cut_between_rows_is_reconciled_with_the_join(tmp_path):
    frame = trial().assign(ID=lambda f: f.ID + "-" * 26)  # rows of 80 bytes
    path = written(tmp_path, "v5.xpt", frame)
    files = {"trial.csv": saved(tmp_path, path.read_bytes()[:-160], "cut.xpt"), "adsl": frame[["ID"]]}
    assert "2 subjects of adsl have no row" in refusal(files, join="adsl")
    assert "has 22 rows, but `pins` has 24" in refusal(files, pins={"trial.csv": {"rows": 24}})
    assert "not_in_file" in Read(files, join="adsl", pins={"trial.csv": {"rows": 22}}).warnings


def test_a_pinned_hash(tmp_path):
    path = written(tmp_path, "csv")
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert len(Read(path, pins={"trial.csv": {"sha256": digest.upper(), "rows": 24}}).subjects) == 24
    assert digest in refusal(path, pins={"trial.csv": {"sha256": "0" * 64}})
    assert digest in refusal(path, cuts=[{"id": "a", "pins": {"trial.csv": {"sha256": "0" * 64}}}])
    assert "data frame" in refusal(trial(), pins={"trial.csv": {"sha256": digest}})


def test_dataset_json_in_any_layout(tmp_path, monkeypatch):
    monkeypatch.setattr(json_reader, "CHUNK", 7)  # so that values straddle the chunks
    content = json.loads(dataset_json(trial()))
    for layout in (content, dict(reversed(content.items()))):
        assert Read(saved(tmp_path, json.dumps(layout, indent=2), "a.json")).values == Read(trial()).values


def test_dataset_json_must_be_whole(tmp_path):
    lines = dataset_json(trial(), lines=True).splitlines()
    assert "says 24 rows, but it holds 23" in refusal(saved(tmp_path, b"\n".join(lines[:-1]), "a.ndjson"))
    assert "row 25 does not have one value" in refusal(saved(tmp_path, b"\n".join([*lines, b"[1]"]), "a.ndjson"))
    for other in ('[{"ID": 1}]', '{"clinicalData": {}}', '{"a": 1}'):
        assert "not CDISC Dataset-JSON 1.1" in refusal(saved(tmp_path, other, "a.json"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on these data"])
    for title, frame in sheets.items():
        sheet = book.create_sheet(title)
        for row in (["A title"], [], list(frame), *frame.to_numpy().tolist(), [], [None, " "]):
            sheet.append(row)
    book.save(path)
    return path


def test_the_sheet_is_found_or_named(tmp_path):
    expected = Read(trial()).values
    read = Read(workbook(tmp_path / "one.xlsx", Data=changed(ENTRY={0: datetime(2024, 1, 1, 9)}, TIME={1: " 7.5"})))
    assert read.values == Read(changed(ENTRY={0: date(2024, 1, 1)}, TIME={1: 7.5})).values
    assert read.record["files"][0]["inferred"] == {"sheet": "Data", "header_row": 3}
    path = workbook(tmp_path / "two.xlsx", Old=trial(12), New=trial())
    assert "Old, New" in refusal(path) and "data.read.sheet" in refusal(path)
    assert Read(path, read={"sheet": "new"}).values == expected
    assert "Sheet, Old, New" in refusal(path, read={"sheet": "Newer"})
    assert "not an Excel file" in refusal(trial(), read={"sheet": "New"})
    assert "row 9, subject S-005" in refusal(workbook(tmp_path / "bad.xlsx", Data=changed(TIME={5: "#DIV/0!"})))


def test_one_workbook_may_hold_both_tables(tmp_path):
    path = workbook(tmp_path / "both.xlsx", TTE=trial().drop(columns="AGE"), SL=trial()[["ID", "AGE"]])
    assert Read(path, join="trial.csv", read={"sheet": "TTE", "join_sheet": "SL"}).values == Read(trial()).values


def test_data_frames_of_any_types():
    frame = trial().astype({"ARM": "category", "DIED": "boolean", "AGE": "Float32", "SEX": object}).set_index("ID")
    assert Read(frame).values == Read(trial()).values
    coded = trial().assign(AGE=pd.Categorical([1, 2, None] * 8))
    assert Read(coded).output.state["baseline"][0]["levels"] == ["1", "2"]
    assert "duration" in refusal(trial().assign(TIME=pd.to_timedelta(trial().TIME, unit="D")))
    assert "no rows" in refusal(trial().iloc[:0])


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (b"", "a.csv", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "a.xls", "Save it as .xlsx"),
        (b"**COMPRESSED** **COMPRESSED**", "a.xpt", "PROC CPORT"),
        (b"ID,ARM\n1,2\n", "a.xpt", "not a SAS transport file"),
        (b"ARROW1\0\0", "a.feather", "Save it as Parquet"),
        (b"ID,ARM\n1,2\n", "a.sas7bdat", "not of its format"),
    ],
)
def test_what_cannot_be_read_says_why(tmp_path, content, name, words):
    assert words in refusal(saved(tmp_path, content, name))


def test_a_path_that_is_no_file(tmp_path):
    assert "cannot be opened" in refusal(tmp_path / "absent.csv")
    assert "is a folder" in refusal(tmp_path)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "ID\n")
    assert "Unpack it" in refusal(tmp_path / "a.zip")


@pytest.mark.parametrize("form", ["csv", "v5.xpt", "dta", "parquet", "ndjson", "xlsx"])
def test_too_many_rows(tmp_path, monkeypatch, form):
    monkeypatch.setattr(limits, "MAX_ROWS", 20)
    assert "limit of 20 rows" in refusal(written(tmp_path, form))


@pytest.mark.parametrize("form", ["csv.gz", "zlib.dsjc", "xlsx", "parquet"])
def test_too_much_once_unpacked(tmp_path, monkeypatch, form):
    monkeypatch.setattr(limits, "MAX_UNPACKED", 500)
    assert "unpacks to more than" in refusal(written(tmp_path, form))
