"""A subgroup that cannot be analysed leaves the overall result and the other subgroups alone. Data are simulated."""

import math

import numpy as np
import pandas as pd
import pytest

import rmstcore
from rmstcore.command.check import check
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Table, walk
from tests.support import analyse

OPTIONS = {"time_unit": "months", "arms": {"experimental": "Drug", "control": "Placebo"}, "horizons": [18, 6]}
METHODS = {"methods": ["km", "ipcw", "pseudo"], "curve": False}
PLAN = """format: 1
study: {id: SIMULATED}
data:
  file: trial.csv
  time_unit: months
  columns: {arm: arm, time: time, event: event, trial: trial}
  arms: {experimental: Drug, control: Placebo}
analyses:
  - {id: main, kind: two_arm, horizons: [18, 6], methods: [km, pseudo], covariates: [age, smoker], by: level}
  - {id: pooled, kind: meta, horizons: [18], by: era, tail: exclude}
"""


def awkward():
    """Levels A and B are sound, and nobody in them is censored before 18. Nobody in B smokes."""
    random = np.random.default_rng(3)
    time = np.minimum(random.exponential(15, 80).round(2), 30)
    rows = [("AB"[at // 40], ("Drug", "Placebo")[at % 2], it, int(it < 30)) for at, it in enumerate(time)]
    both = {"Short": [(2, 1), (3, 1), (9, 0)], "Quiet": [(25, 0), (26, 0)], "": [(5, 1), (22, 0)]}
    for level, outcomes in both.items():
        rows += [
            (level, arm, it + shift, event) for it, event in outcomes for arm, shift in (("Drug", 1), ("Placebo", 0))
        ]
    frame = pd.DataFrame([*rows, ("Lone", "Drug", 4, 1)], columns=["level", "arm", "time", "event"])
    smoker = np.where(frame.level == "B", "no", random.choice(["no", "yes"], len(frame)))
    trial = np.where(frame.level == "Short", "T5", [f"T{at // 2 % 5}" for at in range(len(frame))])
    era = pd.Series(trial).map({"T0": "Early", "T1": "Early", "T2": "Late", "T3": "Late", "T4": "", "T5": "Pilot"})
    return frame.assign(age=random.normal(60, 9, len(frame)).round(1), smoker=smoker, trial=trial, era=era)


@pytest.fixture(scope="module")
def result():
    return rmstcore.two_arm(awkward(), by="level", **METHODS, **OPTIONS)


@pytest.mark.parametrize("method", METHODS["methods"])
def test_the_overall_result_has_everyone_and_the_test_the_estimable(result, method):
    frame = awkward()
    whole = rmstcore.two_arm(frame, **METHODS, **OPTIONS)
    sound = rmstcore.two_arm(frame[frame.level.isin(["A", "B"])], by="level", **METHODS, **OPTIONS)
    for stat in ("estimate", "se"):
        assert result.value(stat=stat, method=method) == pytest.approx(whole.value(stat=stat, method=method), rel=1e-12)
    assert result.value("interaction", "p", method=method) == pytest.approx(
        sound.value("interaction", "p", method=method)
    )
    for level, reason in {"Lone": "one_arm", "Short": "short_follow_up", "Quiet": "no_events"}.items():
        assert math.isnan(result.value(method=method, group=level))
        assert result.value("not_estimable", reason, method=method, group=level) == 1
    assert result.value(stat="se", method=method, group="Short", horizon=6) > 0
    assert result.value("interaction", "df", method=method, horizon=6) == 2


def test_it_says_so(result):
    said = repr(result)
    assert "level is blank for 4 of 95 subjects" in said and "'Short' up to 18 months (it has an arm whose" in said
    assert "of level: 'Short' (3 against 3)." in said
    notes = result.to_frame().query("term == 'interaction' and horizon == 18").note
    assert set(notes) == {"of the estimable subgroups only, without 'Lone', 'Quiet', 'Short'"}


def test_a_column_of_blanks_has_no_subgroups():
    found = rmstcore.two_arm(awkward().assign(level=""), by="level", **METHODS, **OPTIONS)
    assert found.value(stat="se") > 0 and math.isnan(found.value("interaction", "p"))


def test_a_stratum_that_fails_in_one_subgroup():
    frame = awkward()[:80]
    frame.loc[41, "smoker"] = "yes"
    found = rmstcore.two_arm(frame, by="level", strata="smoker", **METHODS, **OPTIONS)
    assert found.value("not_estimable", "one_arm", group="B") == 1 and found.value(stat="se", group="A") > 0
    assert found.value(stat="se", group="B", method="ipcw") > 0


@pytest.mark.parametrize("method", ["ipcw", "pseudo"])
@pytest.mark.parametrize("in_b", ["constant", "twice the age", "the arm"])
def test_a_covariate_is_dropped_where_it_cannot_be_fitted(method, in_b):
    frame = awkward()[:80]
    treated, level = (frame.arm == "Drug").astype(float), frame.level == "B"
    there = {"constant": 1.0, "twice the age": 2 * frame.age, "the arm": treated}[in_b]
    frame = frame.assign(score=np.where(level, there, np.arange(80) % 7))
    model = {"methods": method, "covariates": ["age", "score", "smoker"], "reference": {"smoker": "yes"}}
    found = rmstcore.two_arm(frame, by="level", **model, **OPTIONS)
    x = np.column_stack([np.ones(80), treated, frame.age])[level]
    assert found.value(group="B") == pytest.approx(np.linalg.lstsq(x, frame.time[level].clip(upper=18))[0][1])
    assert found.value("dropped", "score", group="B") == found.value("dropped", "smoker=no", group="B") == 1


@pytest.mark.parametrize(
    "key", [{"by": "era"}, {"subgroups": {"Early": ["T0", "T1"], "Late": ["T2", "T3"], "Pilot": "T5"}}]
)
def test_a_meta_analysis_keeps_the_trial_that_is_in_no_subgroup(key):
    frame, options = awkward(), OPTIONS | {"tail": "exclude"}
    found = rmstcore.meta(frame, **key, **options)
    assert found.value() == pytest.approx(rmstcore.meta(frame, **options).value())
    grouped = rmstcore.meta(frame[frame.era.isin(["Early", "Late"])], by="era", **options)
    assert found.value("subgroups", "p") == pytest.approx(grouped.value("subgroups", "p"))
    assert found.value("not_estimable", "no_trial", group="Pilot") == 1
    assert any("trial 'T4'. Such a trial stays in the overall result" in text for text in found.warnings)


def test_published_results_that_repeat_or_have_no_subgroup():
    table = pd.DataFrame({"trial": [*"ABC"], "rmstd": [1.2, 1.2, 0.4], "se": [0.5, 0.5, 0.3], "era": ["x", "y", ""]})
    found = rmstcore.meta(published={"file": table, "only": True}, by="era", horizons=18, time_unit="months")
    assert "the same in 2 trials ('A', 'B')" in repr(found) and "era is blank for trial 'C'" in repr(found)


def test_check_and_the_report_say_so(tmp_path, capsys):
    awkward().to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "plan.yaml").write_text(PLAN)
    assert check(tmp_path / "plan.yaml") == 0
    said = capsys.readouterr().out
    for words in ("'Lone' (it has subjects in one arm only)", "'B' ('smoker=no' is constant)", "blank for trial 'T4'"):
        assert words in said
    cut = analyse(tmp_path / "plan.yaml", tmp_path / "out")["final"]
    blocks = [block for entry in cut.plan.analyses for block in walk(Context(cut, entry).results)]
    shown = {block.id: block for block in blocks if isinstance(block, Table | Figure)}
    assert "‘Lone’ is not estimable (NE), as it has subjects in one arm only." in shown["main-forest"].notes
    assert "The test of interaction uses the estimable subgroups only." in shown["main-subgroups-km"].footnotes
    assert any("‘Pilot’ is not estimable" in note for note in shown["pooled-subgroups"].footnotes)
