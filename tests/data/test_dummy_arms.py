"""The draw of dummy arms, and that the true ones are never read."""

import numpy as np
import pandas as pd
import pytest

from rmstcore.data.dummy_arms import dummy_values
from rmstcore.data.prepare import prepare
from rmstcore.data.subjects import Subjects
from rmstcore.errors import Refusal
from rmstcore.plan.model import Plan

SIZE = 300
DRAW = np.random.default_rng(1)
TRIAL = pd.DataFrame(
    {
        "id": [f"S{number}" for number in range(SIZE)],
        "time": DRAW.integers(1, 30, SIZE),
        "event": DRAW.integers(0, 2, SIZE),
        "entry": DRAW.integers(0, 3, SIZE) * 10,
        "age": DRAW.permutation(SIZE),
    }
)
COLUMNS = {"subject": "id", "arm": "rx", "time": "time", "event": "event", "entry": "entry"}
UNNAMED = COLUMNS | {"subject": None}


def plan_of(*analyses, seed=0, **data):
    arms = {"experimental": "Low", "control": "Placebo"}
    return Plan.model_validate(
        {
            "format": 1,
            "study": {"id": "X"},
            "seed": seed,
            "data": {"file": "a", "time_unit": "days", "columns": COLUMNS, "arms": arms} | data,
            "cuts": [{"id": "early", "cutoff": 15}, {"id": "late", "cutoff": 60}],
            "analyses": [{"id": "low", "kind": "two_arm", "horizons": [5]} | one for one in analyses or [{}]],
        }
    )


def prepared(plan, frame, cut="late", join=None):
    return prepare(plan.at(cut), {"a": frame, "b": join}.get, dummy_values(plan))


def subjects(plan, frame, cut="late", analysis="low"):
    return Subjects.from_frame(prepared(plan, frame, cut).outputs[analysis].frames["subjects"])


def arms(*arguments):
    found = subjects(*arguments)
    return dict(zip(found.subject.labels(), found.experimental.tolist(), strict=True))


def written(found, folder):
    for name, output in found.outputs.items():
        output.write(folder / name)
    files = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    return files, found.record, found.schemas


def test_a_subject_keeps_its_arm_in_any_order_and_delivery_but_not_under_another_seed():
    whole = arms(plan_of(), TRIAL)
    assert 0.4 < np.mean([*whole.values()]) < 0.6
    part = TRIAL.sample(100, random_state=2).assign(time=7)
    assert arms(plan_of(), part).items() < whole.items()
    assert arms(plan_of(seed=1), TRIAL) != whole


def test_doses_share_their_control_even_if_one_is_analysed_only_later():
    high = {"id": "high", "arms": {"experimental": "High", "control": "Placebo"}, "cuts": ["late"]}
    pooled = {"id": "pooled", "columns": {"arm": "active"}, "arms": {"experimental": "1", "control": "0"}}
    plan = plan_of({}, high, pooled)
    low, high, pooled = (arms(plan, TRIAL, "late", name) for name in ("low", "high", "pooled"))
    assert min(sum(low.values()), sum(high.values()), len(low) - sum(low.values())) > SIZE / 4
    assert low.keys() & high.keys() == {subject for subject, treated in pooled.items() if not treated}
    assert low | high == pooled
    assert arms(plan, TRIAL, "early").items() < low.items()


def test_without_ids_the_draw_follows_the_values_and_ties_are_split():
    plan, tied = plan_of(columns=UNNAMED, baseline=["age"]), TRIAL.drop(columns="id").assign(time=9, event=1, entry=0)
    one, other = (subjects(plan, frame) for frame in (tied, tied.sample(frac=1, random_state=3)))
    assert 0.4 < one.experimental.mean() < 0.6
    assert one.columns["age"][one.experimental].tolist() == other.columns["age"][other.experimental].tolist()


@pytest.mark.parametrize(
    "plan",
    [
        plan_of({"by": "RX"}, {"id": "b", "methods": ["ipcw"], "covariates": ["TRT01A"]}, baseline=["rx", "ARMCD"]),
        plan_of({"where": {"Rx": ["Low", "Placebo"], "TRT01A": ["1", "2"], "ARMCD": {"not": "SCRNFAIL"}}}, join="b"),
        plan_of({"columns": {"arm": "other"}}, join="b"),
        plan_of(columns=UNNAMED),
    ],
    ids=["described", "filtered", "own column", "no IDs"],
)
def test_nothing_depends_on_what_the_arm_columns_hold(plan, tmp_path):
    """Without IDs some rows are repeated, so that the search for repeats goes through every column."""
    trial = TRIAL if plan.data.columns.subject else pd.concat([TRIAL, TRIAL[:40]]).drop(columns="id")
    names = ["rx", "TRT01A", "ARMCD", *(["other"] if plan.analyses[0].columns else [])]

    def filled(frame, values):
        return frame.assign(**{name: DRAW.choice(values, len(frame)) for name in names}) if values else frame

    found = [
        written(prepared(plan, filled(trial, values), join=filled(TRIAL[["id"]], values)), tmp_path / str(at))
        for at, values in enumerate([[], [""], ["Low", "Placebo"], [*map(str, range(1000))]])
    ]
    assert found[0][0]
    assert all(one == found[0] for one in found)


def test_other_faults_are_still_refused_without_a_word_of_the_arms():
    with pytest.raises(Refusal, match="is negative") as refusal:
        prepared(plan_of(), TRIAL.assign(rx="Secret", time=-1))
    assert "Secret" not in f"{refusal.value}{refusal.value.files}"
