import math

import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.meta.hazards import fisher_test
from tests.several_trials import HORIZON, MODELS, PATIENTS, Meta, R

METHODS = ["pooled_km", "pooled_exponential", "naive_km", "peto_quintile", "peto_yearly", "stewart_parmar", "cox"]
ALL = {"methods": METHODS, "bootstrap": 20}
HALVES = {"Early": ["T1", "T2"], "Late": ["T3", "T4"]}
TRIALS = ["T1", "T2", "T3", "T4"]


@pytest.fixture(scope="module")
def full():
    return Meta(**ALL, models=MODELS[::-1], subgroups=HALVES)


@pytest.fixture(scope="module")
def plain():
    return Meta(**ALL)


def assert_as_metafor(run, variant, term, heterogeneity, expected, horizon=HORIZON):
    found, spread = (run.stats(variant, name, "", horizon) for name in (term, heterogeneity))
    scale = float if term == "difference" else math.log
    for stat in ("estimate", "lower", "upper"):
        assert scale(found[stat]) == approx(expected[stat], rel=1e-8)
    assert (found["se"], found["p"]) == approx((expected["se"], expected["p"]), rel=1e-8)
    assert [spread[stat] for stat in ("q", "p", "tau2", "i2")] == approx(
        [expected[s] for s in ("q", "q_p", "tau2", "i2")]
    )
    if "prediction" in expected:
        assert [scale(found[f"prediction_{side}"]) for side in ("lower", "upper")] == approx(expected["prediction"])
        assert [spread["tau2_lower"], spread["tau2_upper"]] == approx(expected["tau2_interval"])


@pytest.mark.parametrize("model", MODELS)
def test_the_difference_agrees_with_survival_and_metafor(full, model):
    variant, expected = f"pooled_km.{model}", R["difference"][model]
    assert_as_metafor(full, variant, "difference", "heterogeneity", expected)
    assert [full.stats(variant, "weight", trial)["percent"] for trial in TRIALS] == approx(expected["weights"])
    for stat, values in expected["without"].items():
        assert [full.stats(variant, "leave_one_out_difference", trial)[stat] for trial in TRIALS] == approx(values)
    for stat in ("estimate", "se"):
        assert [full.stats(variant, "difference", name)[stat] for name in HALVES] == approx(expected["subgroups"][stat])
    assert full.stats(variant, "subgroups")["p"] == approx(expected["subgroups"]["p"])


def test_ratios_agree_with_survival_and_metafor(full):
    assert_as_metafor(full, "pooled_km.reml_hk", "ratio", "ratio_heterogeneity", R["ratio"]["reml_hk"])
    assert_as_metafor(full, "cox.reml_hk", "hazard_ratio", "heterogeneity", R["hazard_ratio"]["reml_hk"], None)
    expected = fisher_test(np.array([each["ph_p"] for each in R["trials"]])).p
    assert full.stats("cox", "proportional_hazards", "", None)["p"] == approx(expected)


def test_karrisons_check():
    run = Meta(se_ceiling=0.11)
    for trial, each in zip(TRIALS, R["trials"], strict=True):
        found = [run.stats("follow_up", arm, trial)["survival_se"] for arm in ("experimental", "control")]
        assert found == approx(each["survival_se"])
        assert (f"'{trial}'" in run.warning("karrison")) == (max(found) > 0.11)
    assert run.warning("karrison")
    assert not Meta(se_ceiling=0.3).warning("karrison")


def test_tests_intervals_and_relative_differences_agree(full):
    variants = {(key[0], key[2]) for key in full.rows if key[3] == "relative_difference"}
    assert len(variants) == 2 * (7 + 4) + 6
    for variant, group in variants:
        found, relative = (full.stats(variant, term, group) for term in ("difference", "relative_difference"))
        assert (found["p"] < 0.05) == (found["lower"] * found["upper"] > 0)
        assert relative["lower"] * HORIZON == approx(found["lower"])
        assert relative["p"] == approx(found["p"])


def test_the_ratio_of_two_pooled_curves_allows_for_their_covariance(plain):
    ratio, difference, control = (plain.stats("stewart_parmar", term) for term in ("ratio", "difference", "control"))
    assert ratio["se"] == approx(difference["se"] / control["estimate"], rel=0.15)


def test_row_order_changes_nothing(plain):
    assert Meta(PATIENTS[::-1], **ALL).rows == plain.rows


def test_the_unit_only_scales(plain):
    years = Meta([(a, b, time / 12, d) for a, b, time, d in PATIENTS], unit="years", horizons=[1], **ALL)
    for key, row in plain.rows.items():
        if key[3] == "difference":
            other = years.rows[key[0], 1, *key[2:]]
            assert other.value * (12 if row.unit else 1) == approx(row.value, rel=1e-8), key


def test_swapping_the_arms_changes_the_sign(plain):
    swapped = Meta([(a, not arm, c, d) for a, arm, c, d in PATIENTS], **ALL)
    for variant in ("pooled_km.reml_hk", "pooled_exponential.dl", "naive_km", "peto_quintile.dl", "peto_yearly.fixed"):
        assert swapped.stats(variant, "difference")["estimate"] == approx(
            -plain.stats(variant, "difference")["estimate"]
        )


@pytest.mark.parametrize("variant", ["peto_quintile.dl", "peto_yearly.fixed", "stewart_parmar"])
def test_the_bootstrap_follows_its_seed_and_size_and_nothing_else(plain, variant):
    method, found = variant.partition(".")[0], plain.stats(variant, "difference")
    assert Meta(methods=method, bootstrap=20, horizons=[6, HORIZON]).stats(variant, "difference") == found
    for other in (Meta(methods=method, bootstrap=21), Meta(methods=method, bootstrap=20, top={"seed": 1})):
        assert other.stats(variant, "difference")["estimate"] == found["estimate"]
        assert other.stats(variant, "difference")["se"] != found["se"]


def test_the_level_reaches_every_interval(plain):
    narrower = Meta(**ALL, top={"confidence": 0.8})
    limits = [key for key in plain.rows if key[4].endswith("upper")]
    assert all(narrower.rows[key].value < plain.rows[key].value for key in limits)
    assert narrower.frames["curve_pooled_km"]["band_upper"][-1] < plain.frames["curve_pooled_km"]["band_upper"][-1]


@pytest.mark.parametrize("variant", ["naive_km", "stewart_parmar", "peto_yearly.dl", "peto_quintile.fixed"])
def test_the_drawn_curves_have_the_reported_areas(variant):
    run = Meta(
        methods=variant.partition(".")[0],
        horizons=[60],
        tail="brown",
        **{"bootstrap": 2} if variant != "naive_km" else {},
    )
    frame = run.frames[f"curves_{variant}_1"]
    for arm in ("experimental", "control"):
        time, survival = (frame[name][np.array(frame["arm"].labels()) == arm] for name in ("time", "survival"))
        area = np.trapezoid(survival, time) if "peto" in variant else survival[:-1] @ np.diff(time)
        assert area == approx(run.stats(variant, arm, "", 60)["estimate"], rel=1e-12 if "peto" in variant else 5e-3)


@pytest.mark.parametrize("model", ["fixed", "dl", "reml_hk"])
@pytest.mark.parametrize("method", ["pooled_km", "pooled_exponential"])
def test_the_curve_passes_through_the_results_and_its_band_holds_the_intervals(method, model):
    run = Meta(methods=method, models=model, horizons=[HORIZON, 7.77])
    curve = run.frames[f"curve_{method}"]
    for horizon in (HORIZON, 7.77):
        found, at = run.stats(f"{method}.{model}", "difference", "", horizon), curve["horizon"] == horizon
        assert [curve[stat][at][0] for stat in ("estimate", "lower")] == approx([found["estimate"], found["lower"]])
    inside = curve["horizon"] >= run.stats(f"{method}.{model}", "band", "", None)["min"]
    assert inside.sum() > 10
    assert (curve["band_lower"][inside] <= curve["lower"][inside] + 1e-12).all()
    assert np.isnan(curve["band_lower"][~inside]).all()


def test_a_column_can_give_the_subgroups(full):
    run = Meta(by="era", labels={"era": ["Early" if patient[0] < "T3" else "Late" for patient in PATIENTS]})
    assert run.stats("pooled_km.dl", "subgroups") == full.stats("pooled_km.dl", "subgroups")


def test_a_subgroup_of_one_trial_is_that_trial():
    run = Meta(subgroups={"One": "T1", "Rest": TRIALS[1:]})
    found, own = run.stats("pooled_km.reml_hk", "difference", "One"), run.stats("pooled_km", "difference", "T1")
    assert found["lower"] == approx(own["lower"])
    assert math.isnan(found["prediction_lower"])
    assert math.isnan(run.stats("pooled_km.reml_hk", "heterogeneity", "One")["tau2"])


def test_a_subgroup_for_each_trial_leaves_no_f_test():
    run = Meta(subgroups={trial.lower(): trial for trial in TRIALS})
    assert math.isnan(run.stats("pooled_km.reml_hk", "subgroups")["p"])
    assert run.stats("pooled_km.fixed", "subgroups")["p"] == approx(run.stats("pooled_km.fixed", "heterogeneity")["p"])
