"""The order of levels that a file states is kept."""

import numpy as np
import pyreadstat
import pytest

import rmstcore
from rmstcore.data.auxiliary_tables import _spelt_as
from rmstcore.frames import Factor, read_frame, write_frame
from rmstcore.results.output import Output
from tests.data.test_r_files import RDS, keys
from tests.data.trials import COLUMNS, Read, trial, written

GRADES = ("Low", "Mid", "High")
ARMS = {"experimental": "Drug", "control": "Placebo"}


def labelled(path, labels, frame=None, column="GRADE"):
    """A file in which the column has each code in turn, the highest first."""
    frame = trial(48) if frame is None else frame
    frame = frame.assign(**{column: np.resize(np.repeat(sorted(labels, reverse=True), 2), len(frame))})
    write = pyreadstat.write_dta if path.suffix == ".dta" else pyreadstat.write_sav
    write(frame, str(path), variable_value_labels={column: labels})
    return path


def levels(source, **others):
    return Read(source, baseline=["GRADE"], **others).subjects.columns["GRADE"].levels


def test_factors_and_value_labels_of_r():
    columns = Read(RDS, **keys(baseline=["GRADE", "STAGE", "SMOKER"], categorical=["STAGE"])).subjects.columns
    assert columns["GRADE"].levels == GRADES
    assert columns["STAGE"].levels == ("Zero", "Local", "5", "Advanced")
    assert columns["SMOKER"].levels == ("No", "Yes")


@pytest.mark.parametrize("name", ["a.sav", "a.dta"])
def test_value_labels_are_in_the_order_of_their_codes(tmp_path, name):
    assert levels(labelled(tmp_path / name, {10: "High", -1: "Low", 2: "Mid"})) == GRADES


def test_the_joined_file_gives_its_order(tmp_path):
    subject_level = labelled(tmp_path / "a.sav", dict(enumerate(GRADES)), trial()[["ID"]])
    assert levels({"trial.csv": trial(), "a.sav": subject_level}, join="a.sav") == GRADES


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ([["Mid", "High"], ["Low", "Mid"]], GRADES),
        ([["Low", "High"], ["Mid", "High"], GRADES], GRADES),
        ([GRADES, GRADES[::-1]], GRADES),
        ([["LOW", "Mid"], GRADES, GRADES, GRADES], GRADES),
    ],
)
def test_the_orders_of_the_trials_files_are_combined(tmp_path, orders, expected):
    files = {
        f"{at}": labelled(tmp_path / f"{at}.sav", dict(enumerate(order)), trial(48).assign(TIME=trial(48).TIME + at))
        for at, order in enumerate(orders)
    }
    files["plain"] = trial().assign(GRADE="Absent")
    found = levels(files, file=None, files={name: name for name in files}, columns=COLUMNS, spellings="merge")
    assert found == (*expected, "Absent")


def test_a_side_file_follows_the_subjects_order_or_else_its_own():
    side, stated = Factor.of(["high", "Other", "low", ""]), Factor.of(GRADES).ordered(GRADES)
    assert _spelt_as(side, stated).levels == ("Low", "High", "Other")
    assert _spelt_as(side, stated).labels() == ["High", "Other", "Low", ""]
    assert _spelt_as(side, Factor.of(GRADES)).levels == ("High", "Low", "Other")
    assert _spelt_as(stated, Factor.of(GRADES)).levels == GRADES


def test_a_stored_frame_keeps_the_order_beside_the_same_csv(tmp_path):
    plain, path = Factor.of(["High", "", "Low", "Mid"]), tmp_path / "frame.csv"
    write_frame(path, {"grade": plain.ordered(GRADES)})
    stored, found = path.read_bytes(), read_frame(path)["grade"]
    assert (found.levels, found.labels()) == (GRADES, plain.labels())
    write_frame(path, {"grade": plain})
    assert (path.read_bytes(), [*tmp_path.iterdir()]) == (stored, [path])
    assert read_frame(path)["grade"].levels == ("High", "Low", "Mid")


def test_only_a_stated_order_adds_a_file_to_the_stored_subjects(tmp_path):
    Read(written(tmp_path, "csv")).output.write(tmp_path / "csv")
    assert sorted(path.name for path in (tmp_path / "csv").iterdir()) == ["rows.csv", "state.json", "subjects.csv"]
    Read(RDS, **keys(baseline=["GRADE"])).output.write(tmp_path / "r")
    assert Output.read(tmp_path / "r", "days").frames["subjects"]["column:GRADE"].levels == GRADES


def test_the_first_level_is_the_reference_and_subgroups_follow_the_order(tmp_path):
    frame = trial(48).assign(DIED=1)
    path = labelled(tmp_path / "a.sav", dict(enumerate(GRADES)), frame)
    options = {"time": "TIME", "event": "DIED", "arm": "ARM", "horizons": 100, "time_unit": "days", "arms": ARMS}
    rows = rmstcore.two_arm(path, methods=["ipcw"], covariates=["GRADE"], **options).to_frame()
    rows = rows[(rows.method == "ipcw") & (rows.stat == "estimate")]
    grade = np.resize(np.repeat([2, 1, 0], 2), 48)
    design = np.column_stack([np.ones(48), frame.ARM == "Drug", grade == 1, grade == 2])
    expected = np.linalg.lstsq(design, np.minimum(frame.TIME, 100), rcond=None)[0][2:]
    found = [rows.value[rows.term.str.endswith(f"GRADE={level}")].iloc[0] for level in GRADES[1:]]
    assert found == pytest.approx(expected, abs=1e-9)
    groups = rmstcore.two_arm(path, by="GRADE", **options).to_frame().group
    assert tuple(groups[groups != ""].unique()) == GRADES


def test_the_order_of_levels_does_not_move_the_subjects(tmp_path):
    frame = trial(48).assign(TIME=10.0)
    path = labelled(tmp_path / "a.sav", dict(enumerate(GRADES)), frame)
    as_text = frame.assign(GRADE=np.resize(np.repeat(GRADES[::-1], 2), 48))
    roles = {"columns": COLUMNS | {"entry": None}, "baseline": ["GRADE"]}
    assert Read(path, **roles).values == Read(as_text, **roles).values


def test_subgroups_of_trials_and_a_target_sample_keep_the_order(tmp_path):
    frame = trial(240).assign(CENTRE=np.resize(np.repeat([*"abcdef"], 2), 240))
    path = labelled(tmp_path / "a.sav", dict(enumerate(GRADES)), frame)
    options = {"time": "TIME", "event": "DIED", "arm": "ARM", "horizons": 100, "time_unit": "days", "arms": ARMS}
    groups = rmstcore.meta(path, trial="CENTRE", by="GRADE", **options).to_frame().group
    assert tuple(dict.fromkeys(grade for group in groups for grade in GRADES if grade in group)) == GRADES
    target = {"file": trial().assign(GRADE=GRADES * 8)}
    rows = rmstcore.regional(path, region="REGION", covariates=["GRADE"], target=target, **options).to_frame()
    terms = rows.term[rows.method != "baseline"]
    assert tuple(dict.fromkeys(grade for term in terms for grade in GRADES if f"={grade}" in term)) == GRADES
