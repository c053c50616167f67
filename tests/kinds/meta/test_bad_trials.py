"""Trials that cannot be pooled are refused by name, or left out by name."""

import math

import numpy as np
import pytest
from pytest import approx

from rmstcore.errors import Refusal
from tests.several_trials import PATIENTS, Meta, trial

SHORT = trial("short", [1, 2, -8, -9], [1, 3, -4, -20])
BAD = {
    "one_arm": ("pooled_km", trial("bad", [1, 2, -30], []), "one arm"),
    "no_events": ("pooled_km", trial("bad", [-30, 20], [-30]), "no events"),
    "zero_variance": ("pooled_km", trial("bad", [3], [5]), "zero variance"),
    "no_hazard_ratio": ("cox", trial("bad", [-30, -30], [5, -30]), "no finite hazard ratio"),
}
SUPPORTED = ["pooled_km", "pooled_exponential", "naive_km", "peto_quintile", "peto_yearly", "stewart_parmar"]


def refusal(*arguments, **keys):
    with pytest.raises(Refusal) as caught:
        Meta(*arguments, **keys)
    return caught.value


def overall(run):
    return {key: row.value for key, row in run.rows.items() if not key[2] and key[3] in ("difference", "hazard_ratio")}


def chosen(method):
    return {"methods": method} | ({"bootstrap": 5} if method.startswith(("peto", "stewart")) else {})


@pytest.mark.parametrize("reason", BAD)
def test_an_uninformative_trial_is_refused_or_left_out(reason):
    method, patients, words = BAD[reason]
    said = str(refusal(PATIENTS + patients, methods=method))
    assert all(part in said for part in ("'bad'", words, "`uninformative: exclude`"))
    run = Meta(PATIENTS + patients, methods=method, uninformative="exclude")
    horizon = None if method == "cox" else 12
    assert overall(run) == approx(overall(Meta(methods=method)))
    assert run.stats(method, "excluded", "bad", horizon) == {reason: 1}
    assert run.stats(method, "trials", "", horizon) == {"count": 5, "k": 4}
    assert "'bad'" in run.warning(reason)


@pytest.mark.parametrize("method", SUPPORTED)
def test_the_tail_applies_to_every_method_with_a_horizon(method):
    said = str(refusal(PATIENTS + SHORT, **chosen(method)))
    assert all(part in said for part in ("'short'", "12 months", "is 9 months", "`tail: brown`", "`tail: exclude`"))
    without, kept = (Meta(PATIENTS + SHORT, **chosen(method), tail=tail) for tail in ("exclude", "brown"))
    assert overall(without) == approx(overall(Meta(**chosen(method))))
    assert overall(kept) != approx(overall(without))
    assert "'short'" in without.warning("short_follow_up")
    assert "'short'" in kept.warning("extrapolated")


def test_cox_uses_all_follow_up_whatever_the_tail():
    run = Meta(PATIENTS + SHORT, methods=["pooled_km", "cox"], tail="exclude")
    assert run.stats("cox.dl", "heterogeneity", "", None)["k"] == 5


def test_a_short_trial_is_left_out_only_beyond_its_follow_up():
    run = Meta(PATIENTS + SHORT, tail="exclude", horizons=[12, 9])
    assert [run.stats("pooled_km.dl", "heterogeneity", "", horizon)["k"] for horizon in (12, 9)] == [4, 5]
    curve = run.frames["curve_pooled_km"]
    assert set(curve["k"][curve["horizon"] > 9]) == {4}
    assert curve["k"][curve["horizon"] == 9] == 5
    assert math.isnan(run.stats("follow_up", "experimental", "short")["extrapolated"])


def test_the_extrapolated_share():
    run = Meta(PATIENTS + SHORT, tail="brown")
    area = run.stats("pooled_km", "experimental", "short")["estimate"]
    assert run.stats("follow_up", "experimental", "short")["extrapolated"] == approx(1 - (1 + 0.75 + 3.5) / area)
    assert run.stats("follow_up", "control", "short")["extrapolated"] == 0


def test_the_curve_leaves_out_a_trial_before_its_first_event_only_if_the_plan_allows():
    patients = PATIENTS + trial("late", [10, -30], [11, -30])
    strict, lenient = (Meta(patients, uninformative=way).frames["curve_pooled_km"] for way in ("refuse", "exclude"))
    early = (strict["horizon"] > 5) & (strict["horizon"] <= 10)
    assert np.isnan(strict["estimate"][early]).all()
    assert set(lenient["k"][early]) == {4}


def test_methods_that_do_not_weight_trials_keep_one_without_events_but_not_one_with_one_arm():
    assert Meta(PATIENTS + BAD["no_events"][1], methods="naive_km").stats("naive_km", "trials")["k"] == 5
    assert "one arm" in str(refusal(PATIENTS + BAD["one_arm"][1], methods="naive_km"))


def test_stewart_parmar_keeps_the_controls_of_a_trial_without_a_hazard_ratio():
    before = Meta(**chosen("stewart_parmar"))
    after = Meta(PATIENTS + BAD["no_hazard_ratio"][1], **chosen("stewart_parmar"), uninformative="exclude")
    assert after.stats("stewart_parmar", "hazard_ratio") == approx(before.stats("stewart_parmar", "hazard_ratio"))
    assert after.stats("stewart_parmar", "control")["n"] == before.stats("stewart_parmar", "control")["n"] + 2


def test_an_arm_without_events_is_pooled_with_a_warning():
    run = Meta(PATIENTS + BAD["no_hazard_ratio"][1])
    assert run.stats("pooled_km.dl", "heterogeneity")["k"] == 5
    assert "'bad'" in run.warning("arm_without_variance")


def test_one_trial_is_refused():
    said = str(refusal([patient for patient in PATIENTS if patient[0] == "T2"]))
    assert all(part in said for part in ("only trial 'T2'", "`kind: two_arm`", "`published`"))


def test_exclusions_cannot_leave_fewer_than_two():
    said = str(refusal([patient for patient in PATIENTS if patient[0] == "T2"] + SHORT, tail="exclude"))
    assert all(part in said for part in ("only trial 'T2'", "'short'", "`tail`"))
    assert "no trial" in str(refusal(trial("A", [1], []) + trial("B", [], [2]), uninformative="exclude"))


def test_one_refusal_has_every_fault_and_a_file_has_every_trial():
    many = [patient for at in range(12) for patient in trial(f"lone {at}", [1], [])]
    refused = refusal(PATIENTS + SHORT + many)
    assert all(part in str(refused) for part in ("'short'", "12 trials", "and 2 more"))
    assert all(f"lone {at}," in refused.files["trials-not-pooled.csv"] for at in range(12))


def test_small_trials_get_a_warning_and_no_band():
    run = Meta([patient for at in range(3) for patient in trial(f"s{at}", [1 + at, -20], [2, 5, -20])])
    assert "100% of the weight" in run.warning("few_events")
    assert math.isnan(run.stats("pooled_km.reml_hk", "band", "", None)["min"])
    assert not Meta().warning("few_events")


def test_identical_trials_warn_that_hartung_knapp_collapses():
    own = [patient[1:] for patient in PATIENTS if patient[0] == "T4"]
    run = Meta([(name, *patient) for name in "AB" for patient in own])
    assert run.stats("pooled_km.reml_hk", "difference")["se"] == approx(0, abs=1e-12)
    assert "narrower than the fixed-effect" in run.warning("narrow_interval")


def test_peto_says_when_its_curves_are_not_survival_curves():
    lopsided = [patient for name in "AB" for patient in trial(name, [1, 2], [-30] * 60)]
    assert "rises" in Meta(lopsided, **chosen("peto_yearly")).warning("not_a_curve")
    assert "level" in Meta(**chosen("peto_yearly"), horizons=[72], tail="brown").warning("empty_interval")


def test_stewart_parmar_refuses_a_bootstrap_that_loses_every_hazard_ratio():
    tiny = [patient for name in "AB" for patient in trial(name, [1, -20], [2, -20])]
    assert "for stewart_parmar, a bootstrap resample" in str(refusal(tiny, methods="stewart_parmar"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"subgroups": {"a": ["T1", "T2"], "b": ["T3", "t4"]}}, "Did you mean 'T4'"),
        ({"by": "sex", "labels": {"sex": ["F", "M"] * 120}}, "'sex' varies within 4 trials"),
    ],
)
def test_bad_subgroups(keys, words):
    assert words in str(refusal(**keys))


def test_a_subgroup_may_name_a_trial_that_a_cut_does_not_have_yet():
    top = {"cuts": [{"id": "final", "file": "early.csv"}]}
    halves = {"a": ["T1", "T2"], "b": ["T3", "T4"]}
    later = halves | {"c": ["T5"]}
    run = Meta(subgroups=later, top=top)
    assert "trial 'T5'" in run.warning("absent_trials")
    assert run.stats("pooled_km.dl", "subgroups") == Meta(subgroups=halves).stats("pooled_km.dl", "subgroups")
    assert "do not have" in str(refusal(subgroups=later))
    assert "Did you mean 'T4'" in str(refusal(subgroups=halves | {"b": ["T3", "t4"]}, top=top))
