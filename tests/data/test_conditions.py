"""Ranges, `not` and `missing` in `where`."""

from datetime import date

import numpy as np
import pytest
from pydantic import TypeAdapter

from rmstcore.command.check import check
from rmstcore.data.conditions import rows_meeting
from rmstcore.data.context import Notes, Preparation
from rmstcore.data.faults import Faults
from rmstcore.data.sources import Files, Source
from rmstcore.errors import Refusal
from rmstcore.plan.conditions import Where, canonical
from rmstcore.plan.load import load_plan
from rmstcore.plan.model import Plan
from tests.data.trials import Read, changed, plan_of, refusal, trial

FRAME = trial(48).assign(SCORE=np.arange(48), DAY=[date(2024, 1, 1 + at // 2) for at in range(48)])
PLAN = """format: 1
study: {id: T}
data:
  file: trial.csv
  time_unit: days
  columns: {arm: ARM, time: TIME, event: DIED}
  arms: {experimental: Drug, control: Placebo}
analyses:
  - id: main
    kind: two_arm
    horizons: [100]
    where:
      SEX: %s
"""


def kept(read):
    return sorted(int(name[2:]) for name in read.subjects.subject.labels())


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"SCORE": {"min": 10, "below": 20}}, range(10, 20)),
        ({"SCORE": {"above": 10, "max": 20}}, range(11, 21)),
        ({"SCORE": {"max": 5, "not": [2, 3]}}, [0, 1, 4, 5]),
        ({"DAY": {"min": "2024-01-03", "below": "2024-01-05"}}, range(4, 8)),
        ({"DAY": {"min": "2024-01-03", "max": "2024-01-03"}}, [4, 5]),
        ({"REGION": {"not": ["eu", "NA"]}}, np.flatnonzero(FRAME.REGION == "Côte Est")),
    ],
)
def test_a_condition_keeps_just_its_rows(where, rows):
    read = Read(FRAME, where=where)
    assert kept(read) == list(rows)
    assert read.stats("rows")["filtered_out"] == 48 - len(rows)
    assert not read.warnings


@pytest.mark.parametrize(
    ("column", "condition", "rows", "warning"),
    [
        ("SCORE", {"below": 6}, range(2, 6), "count as not meeting"),
        ("SCORE", {"below": 6, "missing": False}, range(2, 6), ""),
        ("SCORE", {"min": 46, "missing": True}, [0, 1, 46, 47], ""),
        ("SCORE", {"not": 47}, range(47), "count as meeting"),
        ("SCORE", {"not": 47, "missing": False}, range(2, 47), ""),
        ("SCORE", {"not": [47, ""]}, range(2, 47), ""),
        ("DAY", {"missing": True}, [0, 1], ""),
        ("DAY", {"missing": False}, range(2, 48), ""),
    ],
)
def test_a_blank_is_decided_by_the_plan_or_warned_of(column, condition, rows, warning):
    read = Read(changed(FRAME, **{column: {0: "", 1: "NA"}}), where={column: condition})
    assert kept(read) == list(rows)
    said = read.warnings.get(f"blank_where:{column}", "")
    assert (warning in said and "in 2 of" in said) if warning else not said


def test_doubtful_values_are_warned_of():
    assert "'Japn'" in Read(FRAME, where={"REGION": {"not": "Japn"}}).warnings["no_such_value:REGION"]
    assert "counts as a value" in Read(FRAME, where={"REGION": {"missing": False}}).warnings["not_blank:REGION"]


def test_what_a_range_cannot_read_is_refused_where_it_matters():
    assert "`data.where.SEX` is a range of numbers" in refusal(FRAME, where={"SEX": {"min": 1}})
    assert "is a range of numbers" in refusal(FRAME, where={"DAY": {"min": 1}})
    assert "is a range of dates" in refusal(FRAME, where={"SCORE": {"min": "2024-01-01"}})
    frame = changed(FRAME, SCORE={0: "<5"})
    assert "SCORE '<5' is not a number, so the range" in refusal(frame, where={"SCORE": {"min": 9}})
    assert kept(Read(frame, where={"SCORE": {"min": 9}, "ID": {"not": "S-000"}})) == list(range(9, 48))


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("{min: 5, below: 5}", "nothing is at least 5 and below 5"),
        ("{min: 6, max: 5}", "leaves the range empty"),
        ("{min: 1, above: 2}", "the same end"),
        ("{min: 1, max: 2024-01-01}", "both dates or both numbers"),
        ("{min: old}", "`analyses[1].where.SEX.min` must be a date"),
        ("{}", "states no condition"),
        ("{nott: F}", "Did you mean `not`?"),
        ("{not: []}", "`analyses[1].where.SEX.not` has no value"),
        ("[]", "`analyses[1].where.SEX` has no value"),
    ],
)
def test_a_bad_condition_is_refused_with_its_line(tmp_path, condition, words):
    (tmp_path / "plan.yaml").write_text(PLAN % condition)
    with pytest.raises(Refusal, match="line 13") as caught:
        load_plan(tmp_path / "plan.yaml")
    assert words in str(caught.value)


def test_the_stored_form_is_as_written():
    plan = plan_of(where={"SEX": "F", "DAY": {"min": "2024-01-03", "not": ["b", "a"]}})
    assert plan.stored()["data"]["where"] == {"SEX": ["F"], "DAY": {"min": "2024-01-03", "not": ["b", "a"]}}
    assert Plan.model_validate(plan.stored()).data.where == plan.data.where
    assert [*map(canonical, plan.data.where.values())] == [["F"], {"min": "2024-01-03", "not": ["a", "b"]}]


def test_conditions_under_another_key_are_judged_on_the_given_rows():
    plan, notes = plan_of(), Notes()
    files = Files(plan.data, lambda path: changed(FRAME, SCORE={0: "?", 3: ""}), Faults())
    source = Source.read(files, {"SCORE": "", "ARM": "", "ID": ""}, [])
    context = Preparation(plan, plan.analyses[0], source, files.faults, notes, None)
    where = TypeAdapter(Where).validate_python({"SCORE": {"max": 5}, "ARM": "Placebo"})
    assert rows_meeting(context, where, np.array([1, 2, 3, 5, 7]), "dropouts").tolist() == [1, 0, 0, 1, 0]
    assert [*notes.warnings] == ["blank_dropouts:SCORE"] and not files.faults.found


def test_a_range_on_text_is_refused_with_its_line(tmp_path):
    FRAME.to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "plan.yaml").write_text(PLAN % "{min: 1}")
    with pytest.raises(Refusal, match=r"plan.yaml, line 13: `analyses.main.where.SEX` is a range"):
        check(tmp_path / "plan.yaml")
