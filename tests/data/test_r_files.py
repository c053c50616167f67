"""R's files. tests/reference/reading.R wrote them, and has the values that are expected here."""

import gzip
import lzma
import struct
from datetime import date, timedelta
from pathlib import Path

import pytest

from rmstcore.data.limits import MAX_ROWS
from rmstcore.data.readers import read_table
from rmstcore.data.readers.rds import frame_names, read_rds
from rmstcore.errors import Refusal
from rmstcore.plan.data import Reading
from tests.data.trials import Read, refusal, saved

FILES = Path(__file__).parents[1] / "reference"
RDS, WORKSPACE = FILES / "reading-3.rds", FILES / "reading-many.rda"
ROLES = {"subject": "ID", "arm": "ARM", "time": "TIME", "event": "DIED"}
DAYS = [date(2024, 3, 28) + timedelta(at) for at in range(8)]
VALUES = {
    "ID": [1, 2, 3, 4, 5, 6, 7, 8],
    "GRADE": ["Mid", "Low", "High", "High", "Low", "Mid", None, "Low"],
    "TEXT": ["", "", "a\tb?\\", "Côte", "Côte", "123456789", "日本", "z"],
    "DOWN": [8, 7, 6, 5, 4, 3, 2, 1],
    "SORTED": [1, 2, 3.5, 4, 5, 6, 7, 8],
    "DEFERRED": ["1e+05", "123456", "0.3", "0.333333333333333", "1e-04", "-2.5", "", "1e+15"],
    "DEFERRED_WHOLE": ["100000", "", "-3", "4", "5", "6", "7", "8"],
    "BIG": [9007199254740993, None, 3, 4, 5, 6, 7, 8],
    "AGE": [61, None, None, None, 0, None, 67, 68],
    "SMOKER": ["Y", "N", None, "Y", "N", None, "Y", "N"],
    "STAGE": [10, 2, None, None, -1, 2, 10, 5],
    "UTC": DAYS,
    "BERLIN": DAYS,
    "DENVER": DAYS,
}


def keys(columns=None, **others):
    return {"columns": ROLES | (columns or {}), "baseline": []} | others


@pytest.mark.parametrize("name", ["2.rds", "3.rds", "text.rds", "binary.rds", "one.rda", "many.rda"])
def test_each_way_of_saving_gives_the_values_that_r_has(name):
    columns = read_rds(FILES / f"reading-{name}", [*VALUES], Reading()).columns
    assert {name: column.values.to_pylist() for name, column in columns.items()} == VALUES
    assert columns["GRADE"].levels == ["None", "Low", "Mid", "High"]


def test_the_file_holds_each_kind_of_compact_vector():
    stored = gzip.decompress(RDS.read_bytes())
    assert all(recipe in stored for recipe in (b"compact_intseq", b"compact_realseq", b"wrap_real", b"deferred_string"))


def test_havens_missing_values_are_missing_whatever_their_labels():
    values = Read(RDS, **keys(baseline=["AGE", "STAGE"])).values
    assert values["column:AGE"] == VALUES["AGE"]
    assert values["column:STAGE"][2:4] == [None, None]
    values = Read(RDS, **keys(baseline=["STAGE"], categorical=["STAGE"])).values
    assert values["column:STAGE"] == ["Advanced", "Local", "", "", "Zero", "Local", "Advanced", "5"]


@pytest.mark.parametrize(
    ("column", "unit"), [("SECS", "seconds"), ("MINS", "minutes"), ("HOURS", "hours"), ("WEEKS", "weeks")]
)
def test_a_difftime_in_another_unit_is_refused(column, unit):
    assert f"{column} in trial.csv says {unit}" in refusal(RDS, **keys({"time": column}))
    assert f"{column} in trial.csv says {unit}" in refusal(RDS, **keys({"entry": column}))


def test_a_difftime_in_the_plans_unit_is_read_and_one_in_days_is_doubted():
    assert not Read(RDS, **keys({"time": "DAYS"})).warnings
    assert not Read(RDS, **keys({"time": "WEEKS"}, time_unit="weeks")).warnings
    assert "says days" in Read(RDS, **keys({"time": "DAYS"}, time_unit="months")).warnings["time_unit"]


def test_local_times_are_dates_only_where_they_are_midnights():
    cuts = [{"id": "final", "cutoff": "2024-04-20"}]
    for column, offset in (("UTC", None), ("BERLIN", "UTC+1"), ("DENVER", "UTC-6")):
        read = Read(RDS, **keys({"entry": column}, cuts=cuts))
        assert sorted(read.values["entry"]) == [(day - date(1970, 1, 1)).days for day in DAYS]
        assert offset in read.warnings[f"local_time:{column}"] if offset else not read.warnings
    for column in ("AUCKLAND", "CLOCK"):
        assert "use as.Date()" in refusal(RDS, **keys({"entry": column}, cuts=cuts))


def test_a_workspaces_data_frame_is_chosen_by_its_columns_or_its_name():
    assert frame_names(WORKSPACE) == ["labs", "trial", "copy"]
    assert read_rds(WORKSPACE, ["ID", "grade"], Reading()).inferred["sheet"] == "trial"
    assert len(read_rds(WORKSPACE, ["ID"], Reading(sheet="COPY")).rows) == 4
    assert len(read_rds(WORKSPACE, ["ID"], Reading(sheet="labs")).rows) == 2
    for path, sheet, words in (
        (WORKSPACE, None, "trial, copy all have the plan's columns"),
        (WORKSPACE, "model", "one of labs, trial, copy"),
        (RDS, "trial", "Remove that key"),
    ):
        with pytest.raises(Refusal, match=words):
            read_rds(path, [*ROLES.values()], Reading(sheet=sheet))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_workspace_may_be_uncompressed_or_gzipped(tmp_path, pack):
    path = saved(tmp_path, pack(lzma.decompress(WORKSPACE.read_bytes())), "a.RData")
    assert read_rds(path, ["GRADE"], Reading()).columns["GRADE"].values.to_pylist() == VALUES["GRADE"]


@pytest.mark.parametrize("column", ["NOTES", "SURV", "COMPLEX", "RAW"])
def test_a_column_that_is_no_plain_vector_is_named_and_not_called_damage(column):
    message = refusal(RDS, **keys(baseline=[column]))
    assert f"the column '{column}'" in message
    assert "damaged" not in message


def test_too_many_rows_are_refused_by_the_first_bytes(tmp_path):
    start = b"X\n" + struct.pack(">7i", 2, 0x40202, 0x20300, 0x313, 8, 16, MAX_ROWS + 1)
    with pytest.raises(Refusal, match="limit of 5,000,000 rows"):
        read_table("a.rds", saved(tmp_path, start, "a.rds"), ["ID"], Reading())


@pytest.mark.parametrize("name", ["3.rds", "text.rds", "binary.rds"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    whole = gzip.decompress((FILES / f"reading-{name}").read_bytes())
    for size in range(len(whole) - 1, 0, -97):
        with pytest.raises(Refusal):
            read_table("a.rds", saved(tmp_path, whole[:size], "a.rds"), ["ID"], Reading())
