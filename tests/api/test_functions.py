import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rmstcore
from rmstcore import Refusal
from rmstcore.results.rows import Row
from tests.one_trial import DATA
from tests.support import analyse

TRIAL = pd.DataFrame(DATA)
COMMON = {"horizons": 10, "time_unit": "days", "arms": {"experimental": 1, "control": 0}}
PLAN = """
format: 1
study: {id: SIMULATED}
seed: 4
confidence: 0.9
data:
  file: trial.csv
  time_unit: days
  columns: {arm: arm, time: time, event: event, region: site, trial: site}
  arms: {experimental: 1, control: 0}
analyses:
  - {id: two_arm, kind: two_arm, horizons: 10, methods: [km, pseudo], covariates: age, by: sex}
  - {id: regional, kind: regional, horizons: 10, covariates: age}
  - {id: meta, kind: meta, horizons: 10, methods: [pooled_km, stewart_parmar], bootstrap: 20}
"""


def test_the_functions_give_the_very_rows_of_the_rules(tmp_path):
    TRIAL.to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "plan.yaml").write_text(PLAN)
    written = analyse(tmp_path / "plan.yaml", tmp_path / "out")["final"].results
    common = COMMON | {"seed": 4, "confidence": 0.9, "region": "site", "trial": "site"}
    results = [
        rmstcore.two_arm(TRIAL, methods=["km", "pseudo"], covariates="age", by="sex", **common),
        rmstcore.regional(tmp_path / "trial.csv", covariates="age", **common),
        rmstcore.meta(DATA, methods=["pooled_km", "stewart_parmar"], bootstrap=20, **common),
    ]
    found = pd.concat([result.to_frame() for result in results], ignore_index=True)
    pd.testing.assert_frame_equal(found, pd.DataFrame(written, columns=Row._fields), check_exact=True)


def test_arrays_and_other_codings_give_one_answer():
    expected, before = rmstcore.two_arm(TRIAL, **COMMON).value(), TRIAL.copy()
    arrays = {"time": list(DATA["time"]), "event": DATA["event"] == 1, "arm": pd.Categorical(DATA["arm"])}
    assert rmstcore.two_arm(**arrays, **COMMON).value() == expected
    shuffled = TRIAL.sample(frac=1, random_state=0)
    assert rmstcore.two_arm(shuffled, censor=2 * (1 - shuffled.event), **COMMON).value() == expected
    flags = COMMON | {"arms": {"experimental": np.True_, "control": False}, "horizons": np.array([10.0, 5])}
    assert rmstcore.two_arm(TRIAL, arm=TRIAL.arm == 1, by=None, **flags).value() == expected
    assert TRIAL.equals(before)


def test_adam_with_a_joined_frame_and_a_cutoff():
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(TRIAL.index % 9, "D")
    adtte = pd.DataFrame({"USUBJID": TRIAL.index, "AVAL": TRIAL.time, "CNSR": 1 - TRIAL.event, "STARTDT": start})
    adsl = pd.DataFrame({"USUBJID": TRIAL.index, "TRTP": TRIAL.arm})[::-1]
    limit = 12 - TRIAL.index % 9
    cut = TRIAL.assign(time=np.minimum(TRIAL.time, limit), event=TRIAL.event * (TRIAL.time <= limit))
    for cutoff in (datetime.date(2024, 1, 12), np.datetime64("2024-01-12"), "2024-01-12"):
        result = rmstcore.two_arm(adtte, layout="adam", join=adsl, cutoff=cutoff, **COMMON)
        assert result.value() == rmstcore.two_arm(cut, **COMMON).value()


def test_frames_stand_for_side_files():
    options = COMMON | {"region": "site", "covariates": "age", "moments": 1}
    sample = rmstcore.regional(TRIAL, target={"file": pd.DataFrame({"age": [55, 60, 68]})}, **options)
    assert sample.value() == approx(rmstcore.regional(TRIAL, target={"moments": {"age": 61}}, **options).value())
    table = pd.DataFrame({"trial": ["a", "b"], "rmstd": [1.0, 6.0], "se": [1.0, 2.0]})
    pooled = rmstcore.meta(published={"file": table, "only": True}, horizons=10, time_unit="days", models="fixed")
    assert (pooled.value(), pooled.value(group="b")) == approx((2, 6))


def test_a_result_shows_its_warnings_and_says_what_it_lacks():
    gaps = TRIAL.assign(age=TRIAL.age.mask(TRIAL.index < 3))
    result = rmstcore.two_arm(gaps, methods="pseudo", covariates="age", missing="complete_cases", margin=9, **COMMON)
    assert "3 of 90" in result.warnings[0] and result.warnings[0] in repr(result) and "87 subjects" in repr(result)
    with pytest.raises(KeyError, match="method 'km'"):
        result.value(method="km")
    with pytest.raises(KeyError, match="curves"):
        result.details("weights")


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (TRIAL, {"marjin": 1}, "Did you mean `margin`"),
        (TRIAL, {"tail": "brown"}, r"not an option of two_arm\(\)"),
        (TRIAL, {"confidence": 95}, "^`confidence` must be the intervals' level"),
        (TRIAL, {"horizons": {5, 10}}, "no order"),
        (TRIAL, {"time": [1, 2]}, "differ in length"),
        (TRIAL, {"time": 3}, "one-dimensional"),
        (TRIAL, {"time": TRIAL.time[::-1]}, "different indexes"),
        (TRIAL, {"time": TRIAL.time.mask(TRIAL.index == 4)}, "row 5.*missing"),
        (TRIAL, {"event": TRIAL.event * 0.7}, "0.7"),
        (TRIAL.to_numpy(), {}, "not ndarray"),
        (None, {}, "no data"),
        ("trial.csv", {"time": DATA["time"]}, "a column's name"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(Refusal, match=words):
        rmstcore.two_arm(data, **COMMON | options)
