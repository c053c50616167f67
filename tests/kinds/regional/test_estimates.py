"""Each option's effect on the estimates, and the rows that compare the regions."""

import math
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from rmstcore import Refusal, two_arm
from rmstcore.statistics.regional.consistency import shrink
from rmstcore.statistics.regional.variance import corrected, published
from tests.one_trial import DATA
from tests.regions import HORIZON, REGIONS, TRIAL, R, by_region, run, warnings
from tests.statistics.regional.fast import fit
from tests.statistics.regional.plain import Options

ARRAYS = SimpleNamespace(
    region=TRIAL.region.map(REGIONS.index).to_numpy(),
    experimental=TRIAL.arm.to_numpy() == 1,
    time=TRIAL.time.to_numpy(),
    event=TRIAL.event.to_numpy() == 1,
    x=np.column_stack([TRIAL.age, TRIAL.sex == "F"]),
    score=TRIAL.score.to_numpy(),
    propensity=TRIAL.chance.to_numpy(),
)
ONE_TRIAL = pd.DataFrame(DATA).rename_axis("subject").reset_index()


@pytest.fixture(scope="module")
def usual():
    return run(confidence=0.9)


def covariance(result, method="calibration.augmented"):
    return result.details("covariance").query("method == @method").covariance.to_numpy().reshape(3, 3)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, Options()),
        ({"link": "log"}, Options(link="log")),
        ({"censoring_ties": "survrm2", "variance": "published"}, Options(ties="survrm2")),
        ({"propensity": "estimated", "target": {"region": "Europe"}}, Options(target="region", propensity="estimated")),
        ({"propensity": {"column": "chance"}, "weightings": "logit"}, Options("logit", propensity="given")),
        ({"weightings": "known", "sampling_score": "score"}, Options("known")),
    ],
)
def test_each_key_reaches_the_estimators(keys, options):
    result, variance = run(**keys), published if "variance" in keys else corrected
    for term in ("control", "difference"):
        for name, expected in variance(fit(ARRAYS, options, HORIZON), term).items():
            method = f"{options.weighting}.{name}"
            reach = expected.se * stats.t.ppf(0.975, np.inf if expected.df is None else expected.df)
            assert by_region(result, term, method=method) == approx(expected.values)
            assert by_region(result, term, "upper", method=method) == approx(expected.values + reach)
    assert covariance(result, method) == approx(expected.covariance)
    assert ("censoring_ties" in warnings(result)) == ("censoring_ties" in keys)


def test_outcome_covariates(usual):
    result = run(outcome_covariates=[])
    assert by_region(result) == approx(by_region(usual, method="calibration.hajek"))
    assert by_region(result, method="calibration.gformula") == approx(by_region(usual, method="naive"))
    assert by_region(run(outcome_covariates=["sex", "age"])) == approx(by_region(usual))
    assert by_region(run(outcome_covariates=["sex", "age", "noise"])) != approx(by_region(usual))


def test_only_the_chosen_estimators_run_at_each_horizon():
    result = run(estimators="hajek", horizons=[12, HORIZON])
    rows = result.to_frame().query("term == 'consistency' and stat == 'p'")
    assert set(zip(rows.method, rows.horizon, strict=True)) == {
        (m, h) for m in ("calibration.hajek", "naive") for h in (12, 24)
    }
    assert result.value(horizon=HORIZON) == approx(run().value(method="calibration.hajek"))


def test_naive_is_the_two_arm_analysis_of_each_region(usual):
    each = two_arm(TRIAL, horizons=HORIZON, time_unit="months", arms={"experimental": 1, "control": 0}, by="region")
    for term, stat in [("experimental", "n"), ("control", "events"), ("control", "se"), ("difference", "p")]:
        assert by_region(usual, term, stat, method="naive") == approx(by_region(each, term, stat))
    assert usual.value("consistency", "p", method="naive") == approx(each.value("interaction", "p"))


def test_weighted_kaplan_meier_and_its_curves_against_survfit():
    options = {"weightings": "known", "sampling_score": "age", "estimators": "km", "covariates": None}
    result = run(ONE_TRIAL, region="sex", horizons=R["horizon"], **options)
    for (group, arm), curve in result.details("curves_known").groupby(["group", "arm"]):
        ends = np.minimum([0, *curve.time, np.inf], R["horizon"])
        assert result.value(arm, group=group) == approx(R["km"][group][arm], rel=1e-12)
        assert np.diff(ends) @ [1, *curve.survival] == approx(R["km"][group][arm], rel=1e-12)


def test_contrasts_use_the_whole_covariance(usual):
    d, v = by_region(usual), covariance(usual)
    assert v[0, 1] != 0
    for term, group, a in [
        ("difference", "", np.array([100, 200, 150]) / 450),
        ("against_rest", "Europe", np.array([-0.4, 1, -0.6])),
        ("minus:NA", "Asia", np.array([1, 0, -1])),
    ]:
        assert usual.value(term, group=group) == approx(a @ d)
        assert usual.value(term, "lower", group=group) == approx(a @ d - stats.norm.ppf(0.95) * math.sqrt(a @ v @ a))
    e = np.array([[-1, 1, 0], [-1, 0, 1]])
    assert usual.value("consistency", "p") == approx(stats.chi2.sf(e @ d @ np.linalg.solve(e @ v @ e.T, e @ d), 2))


def test_inverse_variance_weights(usual):
    precision = by_region(usual, stat="se") ** -2
    assert run(global_weights="inverse_variance").value() == approx(np.average(by_region(usual), weights=precision))


def test_an_interval_ends_at_zero_at_the_level_of_its_p():
    p = run().value(stat="p", group="Asia")
    assert run(confidence=1 - p).value(stat="lower", group="Asia") == approx(0, abs=1e-9)


def test_mhlw_methods_respect_the_fraction_and_the_direction_of_benefit(usual):
    kept = by_region(usual) / usual.value()
    assert by_region(usual, "mhlw_method_1", "retained") == approx(kept)
    assert (usual.value("mhlw_method_1", "met"), usual.value("mhlw_method_2", "met")) == (kept.min() >= 0.5, 1)
    for fraction, met in [(kept.min() - 0.01, 3), (kept.min() + 0.01, 2)]:
        assert run(retained_fraction=fraction).value("mhlw_method_1", "count") == met
    harm = run(event_is="beneficial")
    assert math.isnan(harm.value("mhlw_method_1", "met"))
    assert harm.value("mhlw_method_2", "count") == 0
    mirrored = run(event_is="beneficial", arms={"experimental": 0, "control": 1})
    assert by_region(mirrored, "mhlw_method_1", "retained") == approx(kept)
    assert mirrored.value("mhlw_method_2", "met") == 1


def test_shrinkage_against_metafor(usual):
    expected = R["shrunken"]
    found = shrink(np.array(expected["differences"]), np.array(expected["variances"]))
    assert [found.tau2, *found.estimates, *found.se] == approx(
        [expected["tau2"], *expected["estimates"], *expected["se"]]
    )
    assert by_region(usual, "shrunken") == approx(shrink(by_region(usual), by_region(usual, stat="se") ** 2).estimates)


def test_a_region_without_events_leaves_inverse_variances_undefined():
    result = run(TRIAL.assign(event=TRIAL.event * (TRIAL.region != "Asia")), global_weights="inverse_variance")
    assert (result.value(group="Asia"), result.value(stat="se", group="Asia")) == (0, 0)
    assert math.isnan(result.value())
    assert math.isnan(result.value("shrunken", group="NA"))
    assert warnings(result) == ["arm_without_events"]


def test_a_mean_beyond_the_horizon_is_a_warning():
    options = {"covariates": "age", "moments": 1, "estimators": "gformula", "target": {"moments": {"age": 45}}}
    result = run(TRIAL.assign(time=np.where(TRIAL.age < 62, 30, 1), event=1), **options)
    assert by_region(result, "experimental").max() > HORIZON
    assert "impossible_mean" in warnings(result)


def test_refusals_name_region_and_arm():
    late = (TRIAL.region == "NA") & (TRIAL.arm == 0) & (TRIAL.time > 20)
    with pytest.raises(Refusal, match=r"control arm of region 'NA' \(last time 20\)"):
        run(TRIAL.assign(time=TRIAL.time.mask(late, 20), event=TRIAL.event.mask(late, 0)))
    with pytest.raises(
        Refusal, match=r"control arm of region 'NA', among .* 'sex=M' is constant.*`outcome_covariates`"
    ):
        run(TRIAL.assign(sex=TRIAL.sex.mask((TRIAL.region == "NA") & (TRIAL.arm == 0), "M")))
    at_once = TRIAL.sex == "F"
    with pytest.raises(Refusal, match=r"experimental arm of region 'Asia', the log link has no finite .* 'sex=M'"):
        run(TRIAL.assign(time=TRIAL.time.mask(at_once, 0), event=TRIAL.event.mask(at_once, 1)), link="log")


def test_screening_against_coxph_and_the_one_trial_regression():
    options = {"region": "sex", "horizons": 20, "covariates": "age", "estimators": "km", "censoring_ties": "survrm2"}
    result = run(ONE_TRIAL, screening={"candidates": ["age", "site"]}, **options)
    for name, statistic in R["cox"].items():
        assert result.value(f"interaction:{name}", "statistic", method="screening.cox") == approx(statistic)
    assert result.value("interaction:site", "df", method="screening.cox") == ONE_TRIAL.site.nunique() - 1
    data = ONE_TRIAL.assign(product=ONE_TRIAL.arm * ONE_TRIAL.age)
    common = {"horizons": 20, "time_unit": "months", "arms": {"experimental": 1, "control": 0}}
    model = two_arm(data, methods="ipcw", covariates=["age", "product"], **common)
    assert result.value("interaction:age", "p", method="screening.ipcw") == approx(
        model.value("difference:product", "p")
    )


def test_screening_feeds_the_covariates_only_when_told_to():
    screening = {"candidates": ["age", "noise"], "threshold": 0.01}
    table = run(covariates="sex", screening=screening)
    assert [table.value(f"interaction:{name}", "passed", method="screening") for name in ("age", "noise")] == [1, 0]
    assert (table.value(), warnings(table)) == (approx(run(covariates="sex").value()), [])
    chosen = run(covariates=["sex", "noise"], screening=screening | {"select": True})
    assert (chosen.value(), warnings(chosen)) == (approx(run().value()), ["data_driven_covariates"])
    assert "on the outcomes kept age. " in chosen.to_frame().query("stat == 'data_driven_covariates'").note.item()


@pytest.mark.parametrize("weighting", ["calibration", "logit", "boosted"])
def test_where_screening_leaves_no_covariate_the_weights_are_equal(weighting):
    result = run(screening={"threshold": 1e-30, "select": True}, weightings=weighting, propensity="estimated")
    assert by_region(result) == approx(by_region(result, method="naive"))


def test_a_candidate_that_cannot_be_tested():
    data, screening = TRIAL.assign(same=1), {"candidates": "same"}
    assert math.isnan(run(data, screening=screening).value("interaction:same", "passed", method="screening"))
    with pytest.raises(Refusal, match="screening cannot test 'same': 'same' is constant"):
        run(data, screening=screening | {"select": True})


def test_the_stages_import_nothing_slow():
    slow = "{'pandas', 'sklearn', 'statsmodels', 'scipy.stats', 'scipy.optimize', 'scipy.linalg'}"
    code = f"import sys, rmstcore.kinds.regional; print({slow} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
