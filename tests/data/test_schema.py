"""pandera does the finding, by the rules that are sealed. All data are simulated."""

import pandas as pd
import pandera.pandas as pandera
import pytest
import yaml

from rmstcore.data.prepare import prepare
from rmstcore.errors import Refusal
from tests.data.trials import COLUMNS, Read, changed, plan_of, refusal, trial

CENSOR = {"columns": COLUMNS | {"event": None, "censor": "DIED"}}
NUMBERED = trial().assign(ENTRY=range(24))
ADJUSTED = {"analysis": {"methods": ["km", "ipcw"], "covariates": ["AGE", "SEX"]}}
# One for each rule: the column, a value that breaks the rule alone, the plan's keys and the message.
BROKEN = [
    ("ID", None, {}, "ID is missing"),
    ("ID", "S-000", {}, "is a duplicate of row 1"),
    ("ARM", None, {}, "ARM is missing"),
    ("REGION", "eu", {}, "is nearly the same as 'EU'"),
    ("TIME", None, {}, "TIME is missing"),
    ("TIME", "soon", {}, "is not a number"),
    ("TIME", -1, {}, "is negative"),
    ("TIME", 1e101, {}, "is too large to be a time"),
    ("DIED", 0.7, {}, "is not 1 (an event)"),
    ("DIED", -1, CENSOR, "or a positive integer"),
    ("DIED", 0.7, CENSOR, "or a positive integer"),
    ("DIED", 2, {"event_values": ["1"], "censored_values": ["0"]}, "is in neither `event_values` (1)"),
    ("ENTRY", "2024-02-30", {}, "is not a whole date"),
    ("AGE", -1e101, {}, "is too large to compute with"),
    ("AGE", None, ADJUSTED, "S-003: AGE is missing"),
    ("SEX", None, ADJUSTED, "S-003: SEX is missing"),
]


def sealed(frame, **keys):
    return prepare(plan_of(**keys), lambda path: frame).schemas


@pytest.mark.parametrize(("column", "value", "keys", "words"), BROKEN)
def test_each_rule_finds_its_fault_once(column, value, keys, words):
    (fault,) = [line for line in refusal(changed(**{column: {3: value}}), **keys).splitlines() if ", row " in line]
    assert "row 4" in fault and words in fault


def test_nothing_but_pandera_finds_them(monkeypatch):
    monkeypatch.setattr(pandera.DataFrameSchema, "validate", lambda self, frame, **options: frame)
    frame = changed(ID={1: "S-000"}, TIME={2: -1}, DIED={3: 2}, SEX={4: "f"}, AGE={5: 1e101})
    assert len(Read(frame).subjects) == 24


def test_a_sealed_schema_loads_and_finds_the_same():
    schema = pandera.DataFrameSchema.from_yaml(sealed(trial())["main.subjects.yaml"])
    schema.validate(trial())
    frame = trial()
    wrong = {"ID": "S-000", "TIME": -1, "DIED": 2, "SEX": "f", "REGION": None, "ENTRY": pd.Timestamp("1700").date()}
    for column, value in wrong.items():
        frame.loc[3, column] = value
    with pytest.raises(pandera.errors.SchemaErrors) as caught:
        schema.validate(frame, lazy=True)
    cases = caught.value.failure_cases
    assert set(zip(cases["column"], cases["index"], strict=True)) == {(column, 3) for column in wrong}


def test_sealed_schemas_do_not_depend_on_the_subjects():
    other = trial(48).assign(ID=range(48), REGION="Elsewhere", TIME=lambda frame: frame.TIME + 1)
    assert sealed(trial()) == sealed(other)
    assert set(sealed(trial())) == {"main.subjects.yaml", "results.yaml"}


def test_a_column_has_an_entry_for_each_use():
    text = sealed(NUMBERED.assign(AGE=[50, 50, 60, 60] * 6), where={"AGE": ["50", "60"]})["main.subjects.yaml"]
    columns = yaml.safe_load(text)["columns"]
    assert "spelt_alike" in columns["AGE"] and "in_range" in columns["AGE (use 2)"]


def test_a_further_table_has_its_own():
    keys = {"analysis": {"kind": "regional", "covariates": ["AGE"], "target": {"file": "target.csv"}}}
    assert [*yaml.safe_load(sealed(trial(), **keys)["main.target.yaml"])["columns"]] == ["AGE"]
    files = {"trial.csv": trial(), "target.csv": changed(AGE={3: "old"})}
    assert "target.csv, row 4: AGE 'old' is not a number" in refusal(files, **keys)


def test_rows_that_analyses_share_are_checked_once_and_others_anew(monkeypatch):
    def validations(frame, *filters):
        plan = plan_of()
        entries = [plan.analyses[0].model_copy(update={"id": f"a{at}", "where": one}) for at, one in enumerate(filters)]
        calls.clear()
        prepare(plan.model_copy(update={"analyses": entries}), lambda path: frame)
        return len(calls)

    calls, validate = [], pandera.DataFrameSchema.validate
    monkeypatch.setattr(pandera.DataFrameSchema, "validate", lambda *a, **k: calls.append(1) or validate(*a, **k))
    assert validations(trial(), {}, {}) == validations(trial(), {}) > 0
    with pytest.raises(Refusal, match="is negative"):
        validations(changed(TIME={3: -1}, SEX={3: "M"}), {"SEX": ["F"]}, {"SEX": ["M"]})
