import pytest

from rmstcore.command.check import check
from rmstcore.command.lock import lock
from rmstcore.errors import Refusal
from rmstcore.files import walk
from tests.data.trials import changed, trial

PLAN = """format: 1
study: {id: T}
data:
  file: trial.csv
  time_unit: days
  columns: {subject: ID, arm: ARM, time: TIME, event: DIED, entry: ENTRY, trial: REGION}
  arms: {experimental: Drug, control: Placebo}
cuts:
  - {id: now}
  - {id: next, file: later.csv}
analyses:
  - {id: main, %s}
"""
# The arms end at 23 and 24 days, and in region A at 11 and 12.
FRAME = trial().assign(TIME=range(1, 25), DIED=[1, 0, 1, 0] + [0] * 20, REGION=["A"] * 12 + ["B"] * 12)


@pytest.fixture
def checked(tmp_path, capsys):
    def said(keys="kind: two_arm, horizons: [20]", frame=FRAME):
        frame.to_csv(tmp_path / "trial.csv", index=False)
        (tmp_path / "plan.yaml").write_text(PLAN % keys)
        assert check(tmp_path / "plan.yaml") == 0
        return capsys.readouterr().out

    return said


def test_it_accounts_for_the_data_and_writes_nothing(checked, tmp_path):
    said = checked()
    assert "24 analysed (Drug: 12; Placebo: 12)" in said and "2 events in both arms together" in said
    assert "Largest horizon that the data support: 23 days" in said and "horizons are supported: 20" in said
    assert "Cut next: pending, waiting for later.csv" in said
    assert walk(tmp_path) == ["plan.yaml", "trial.csv"]


def test_it_says_the_same_whichever_arm_does_better(checked):
    assert checked() == checked(frame=FRAME.assign(ARM=["Placebo", "Drug"] * 12))


def test_comparisons_that_share_an_arm_show_no_events(checked):
    other = "kind: two_arm, horizons: 9}\n  - {id: low, kind: two_arm, horizons: 9, "
    other += "arms: {experimental: Low, control: Placebo}"
    assert "events" not in checked(other, changed(FRAME, ARM={0: "Low"}))


def test_a_horizon_must_be_supported_in_every_group(checked):
    with pytest.raises(Refusal, match=r"horizon 20 is beyond.*11 days, set by REGION A \(23 days for all"):
        checked("kind: two_arm, horizons: [10, 20], strata: REGION")
    with pytest.raises(Refusal, match=r"set by trial A.*or set `tail`"):
        checked("kind: meta, horizons: [20]")
    assert "`tail: brown` applies" in checked("kind: meta, horizons: [20], tail: brown")


def test_it_refuses_bad_data(checked):
    with pytest.raises(Refusal, match=r"at cut 'now'\.\ntrial\.csv, row 2, subject S-000: TIME '-1' is negative"):
        checked(frame=changed(FRAME, TIME={0: -1}))


def test_the_same_rows_are_accounted_for_once(checked):
    more = "\n  - {id: %s, kind: two_arm, horizons: 9%s"
    said = checked("kind: two_arm, horizons: 9}" + more % ("same", "}") + more % ("few", ", where: {REGION: A}"))
    assert "Analysis same: rows as for main" in said and said.count("rows read") == 2


def test_a_group_with_one_arm_is_refused_as_a_run_would(checked):
    frame = changed(FRAME, REGION={23: "C"})
    with pytest.raises(Refusal, match="only one arm has subjects in REGION C"):
        checked("kind: two_arm, horizons: 9, strata: REGION", frame)
    assert "valid" in checked("kind: meta, horizons: 9, uninformative: exclude", frame)


def test_it_mentions_a_change_to_a_locked_plan(checked, tmp_path):
    checked()
    lock(tmp_path / "plan.yaml", "")
    assert "has changed" not in checked()
    assert "has changed: In analysis 'main', the horizons changed from 20 to 9" in checked("kind: two_arm, horizons: 9")


def test_a_last_look_that_is_not_final_is_named(tmp_path, capsys):
    FRAME.to_csv(tmp_path / "trial.csv", index=False)
    plan = PLAN % "kind: sequential, planned_events: 9, tests: [logrank], cuts: [now]"
    plan = plan.replace("{id: now}", "{id: now, cutoff: 2030-01-01}") + "  - {id: all, kind: two_arm, horizons: [9]}\n"
    (tmp_path / "plan.yaml").write_text(plan)
    check(tmp_path / "plan.yaml")
    assert "write `final: now` in the analysis" in capsys.readouterr().out
