import shutil

import pytest

from rmstcore.errors import Refusal
from rmstcore.kinds.sequential.report.open_report import open_document
from rmstcore.reporting.build import headlines
from tests.support import analyse
from tests.trial import CUTS, SEQUENTIAL, TWO_ARM, records, write_data, write_plan


def look(folder):
    stats = ("z", "efficacy_bound", "fraction")
    return [row.value for row in folder.results.where(analysis="watch", term="test") if row.stat in stats]


@pytest.fixture
def first(tmp_path):
    return look(analyse(write_plan(tmp_path, cuts=CUTS[:1], analyses=[SEQUENTIAL]), tmp_path / "out")["early"])


def test_a_look_runs_the_earlier_ones_first(tmp_path):
    plan = write_plan(tmp_path, cuts=CUTS, analyses=[SEQUENTIAL])
    assert list(analyse(plan, tmp_path / "out", cut="late")) == ["early", "late"]


def test_corrected_data_change_other_analyses_but_not_a_stored_look(tmp_path, first):
    write_data(tmp_path / "trial.csv", records(seed=2))
    plan = write_plan(tmp_path, cuts=CUTS, analyses=[SEQUENTIAL, TWO_ARM])
    kept, fresh = analyse(plan, tmp_path / "out"), analyse(plan, tmp_path / "fresh")
    assert len(first) == 3
    assert look(kept["early"]) == first != look(fresh["early"])
    assert kept["early"].results.where(analysis="main") == fresh["early"].results.where(analysis="main")


@pytest.mark.parametrize(
    "change",
    [
        {"cuts": CUTS[1:], "analyses": [SEQUENTIAL]},
        {"cuts": [{"id": "sooner", "cutoff": 15}, *CUTS], "analyses": [SEQUENTIAL]},
        {"cuts": CUTS, "analyses": [SEQUENTIAL | {"id": "renamed"}]},
    ],
)
def test_a_look_cannot_be_dropped_or_preceded(tmp_path, first, change):
    with pytest.raises(Refusal, match="has had looks at early"):
        analyse(write_plan(tmp_path, **change), tmp_path / "out", reason="even with a reason")


def test_a_deleted_look_is_not_taken_again(tmp_path, first):
    shutil.rmtree(tmp_path / "out/early")
    with pytest.raises(Refusal, match="never taken twice"):
        analyse(tmp_path / "plan.yaml", tmp_path / "out")


def test_a_new_design_needs_a_reason_once(tmp_path, first):
    plan = write_plan(tmp_path, cuts=CUTS, analyses=[SEQUENTIAL | {"planned_events": 140}])
    with pytest.raises(Refusal, match="--reason"):
        analyse(plan, tmp_path / "out")
    assert look(analyse(plan, tmp_path / "out", reason="slower accrual")["early"]) == first
    assert look(analyse(plan, tmp_path / "out", force=True)["early"]) == first


def test_a_look_on_data_that_end_long_before_its_cutoff_is_not_frozen(tmp_path):
    so_far = [
        row
        | {"months": min(row["months"], 21 - row["entry"]), "died": row["died"] * (row["entry"] + row["months"] <= 21)}
        for row in records()
    ]
    write_data(tmp_path / "trial.csv", so_far)
    plan = write_plan(tmp_path, cuts=CUTS, analyses=[SEQUENTIAL])
    before = analyse(plan, tmp_path / "out")
    assert [len(cut.results.where(stat="provisional_look")) for cut in before.values()] == [0, 1]
    assert "At provisional look 2" in headlines(before["late"])[0]
    assert "may be incomplete" in open_document(before["late"]).front[2].text
    write_data(tmp_path / "trial.csv", records())
    after, fresh = analyse(plan, tmp_path / "out"), analyse(plan, tmp_path / "fresh")
    assert look(before["late"]) != look(after["late"]) == look(fresh["late"])
    assert not after["late"].results.where(stat="provisional_look")
