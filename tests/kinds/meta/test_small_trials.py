"""Weights by size, the late-hazard tail and `inference: small_sample`, in a whole analysis."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy import stats

from rmstcore.errors import Refusal
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.statistics.meta.one_trial import brown_jackknife
from rmstcore.statistics.meta.sensitivity import by_subgroup
from rmstcore.statistics.meta.trials import effective_sizes
from rmstcore.statistics.pooling import by_size
from tests.several_trials import HORIZON, PATIENTS, Meta, as_trials, trial

NAMES = sorted({patient[0] for patient in PATIENTS})
HALVES = {"First": NAMES[:2], "Second": NAMES[2:]}
FLAT = trial("Flat", [-20, -21, -22], [-20, -23])
SMALL = {"top": {"inference": "small_sample"}}
FAR = 60  # months: beyond every trial's follow-up


def only(*names):
    return [patient for patient in PATIENTS if patient[0] in names]


@pytest.fixture(scope="module")
def sized():
    return Meta(models=["size", "reml_hk"], subgroups=HALVES, methods=["pooled_km", "cox"])


def test_the_reference_values_of_a_separate_prototype():
    """No outside program has this model."""
    sizes = effective_sizes(np.array([[25, 25], [80, 40], [150, 150], [500, 500]]))
    pooled = by_size([0.2, 1.4, 0.5, -0.3], [0.2, 0.08, 0.03, 0.01], sizes)
    assert (pooled.tau2, pooled.estimate, pooled.se) == approx((0.46663849, 0.43060618, 0.36085835), abs=1e-8)


def test_equal_sizes_give_the_one_sample_t_test():
    estimates = [0.2, 1.4, 0.5, -0.3]
    pooled = by_size(estimates, [0.2, 0, 0.03, 0.01], [50] * 4)
    assert (pooled.estimate, pooled.se, pooled.df) == approx((np.mean(estimates), stats.sem(estimates), 3))


def test_the_weights_come_from_the_arms_sizes(sized):
    trials = [sized.stats("pooled_km", "difference", name) for name in NAMES]
    arms = [[sum(one[:2] == (name, arm) for one in PATIENTS) for arm in (True, False)] for name in NAMES]
    expected = by_size(
        [t["estimate"] for t in trials], [t["se"] ** 2 for t in trials], [a * b / (a + b) for a, b in arms]
    )
    assert [sized.stats("pooled_km.size", "weight", name)["percent"] for name in NAMES] == approx(
        100 * expected.weights
    )
    found, curve = sized.stats("pooled_km.size", "difference"), sized.frames["curve_pooled_km"]
    for stat in ("estimate", "se"):
        assert found[stat] == approx(getattr(expected, stat)) == curve[stat][-1]
    assert curve["band_lower"][-1] < found["lower"] == approx(curve["lower"][-1])


def test_heterogeneity_and_prediction_are_those_of_reml_hk(sized):
    for term, group, names in [
        ("heterogeneity", "", ["q", "i2", "tau2", "tau2_upper"]),
        ("heterogeneity", "First", ["q", "tau2"]),
        ("difference", "", ["prediction_lower", "prediction_upper"]),
        ("leave_one_out_difference", NAMES[0], ["tau2", "i2"]),
    ]:
        ours, theirs = (sized.stats(f"pooled_km.{model}", term, group) for model in ("size", "reml_hk"))
        assert [ours[name] for name in names] == approx([theirs[name] for name in names])


def test_subgroups_and_leaving_one_out_are_analyses_of_those_trials(sized):
    for term, group, names in [("difference", "First", NAMES[:2]), ("leave_one_out_difference", NAMES[0], NAMES[1:])]:
        found = sized.stats("pooled_km.size", term, group)
        alone = Meta(only(*names), models="size").stats("pooled_km.size", "difference")
        assert (found["estimate"], found["lower"]) == approx((alone["estimate"], alone["lower"]))


def test_with_equal_sizes_and_spreads_the_subgroup_test_is_the_analysis_of_variance():
    y, member = np.array([0.1, 0.3, 0.2, 0.9, 0.6, 0.7]), np.repeat([0, 1], 3)
    _, test = by_subgroup(y, np.array([1.0, 2, 3, 3, 1, 2]), member, lambda y, v: by_size(y, v, np.ones(6)), True)
    assert (test.statistic, test.p) == approx(tuple(stats.f_oneway(y[:3], y[3:])))


def test_a_trial_of_zero_variance_stays_in_where_size_is_the_only_model():
    run = Meta(only("T1", "T2") + FLAT, models="size", subgroups={"A": ["T1", "T2"], "B": "Flat"})
    assert run.stats("pooled_km.size", "weight", "Flat")["percent"] > 0
    assert run.stats("pooled_km.size", "difference")["df"] == 2
    assert run.stats("pooled_km.size", "ratio")["df"] == 2
    assert run.frames["curve_pooled_km"]["k"][-1] == 3
    assert "'Flat'" in run.rows["pooled_km.size", HORIZON, "", "heterogeneity", "q"].note
    assert "'B'" in run.warning("subgroups_not_estimable")
    pair = Meta(only("T1") + FLAT, models="size")
    assert math.isnan(pair.stats("pooled_km.size", "leave_one_out_difference", "T1")["estimate"])
    with pytest.raises(Refusal, match=r"models: \[size\]"):
        Meta(PATIENTS + FLAT, models=["size", "dl"])
    with pytest.raises(Refusal, match="zero variance"):
        Meta(FLAT + trial("Level", [-20], [-20]), models="size")


def test_warnings_of_unequal_trials_and_small_arms():
    patients = PATIENTS + trial("Tiny", [3, 5, -20], [2, 4, -20])
    default, chosen = Meta(patients), Meta(patients, models="size")
    assert "`size`, first in `models`" in default.warning("unequal_trials")
    assert not chosen.warning("unequal_trials") and not Meta().warning("unequal_trials")
    assert "trial 'Tiny' (3 against 3)" in default.warning("small_arms") == chosen.warning("small_arms")


@pytest.mark.parametrize("tail", ["brown", "late_hazard"])
def test_small_sample_changes_no_pooled_result(tail):
    large, small = (Meta(horizons=[HORIZON, FAR], tail=tail, **top) for top in ({}, SMALL))
    pooled = [key for key in large.rows if key[0].startswith("pooled_km.")]
    assert [small.rows[key].value for key in pooled] == approx([large.rows[key].value for key in pooled], nan_ok=True)
    assert "df" in small.stats("pooled_km", "difference", "T1") and "df" not in large.stats(
        "pooled_km", "difference", "T1"
    )
    before, after = (run.stats("pooled_km", "difference", "T1", FAR) for run in (large, small))
    if tail == "brown":
        assert after["se"] ** 2 == approx(sum(brown_jackknife(curve, FAR) for curve in as_trials().curves[0]))
        assert after["estimate"] == before["estimate"] and "df" not in after
    else:
        assert after == before and "df" in before


def test_the_late_tail_by_hand():
    """L = 8, so a = 4, and after it there is 1 event in 2 + 4 months at risk. S(4) = 3/4, and the area to it is 3.5."""
    arm = [2, -3, 6, -8]
    run = Meta(trial("A", arm, [1, 2]) + trial("B", arm, [1, 3]), tail="late_hazard", methods=["pooled_km", "naive_km"])
    added = 0.75 * 6 * (1 - math.exp(-8 / 6))
    assert run.stats("pooled_km", "experimental", "A")["estimate"] == approx(3.5 + added)
    assert run.stats("naive_km", "experimental")["estimate"] == approx(3.5 + added)
    assert run.stats("follow_up", "experimental", "A")["extrapolated"] == approx(added / (3.5 + added))
    drawn = run.frames["curves_naive_km_1"]
    survival = drawn["survival"][np.array(drawn["arm"].labels()) == "experimental"]
    assert (np.diff(survival) <= 0).all() and survival[-1] == approx(0.75 * math.exp(-8 / 6))


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"models": "size", "published": "p.csv"}, "no sizes"),
        ({"tail": "late_hazard", "methods": "stewart_parmar"}, "brown"),
    ],
)
def test_choices_that_do_not_fit_are_refused(entry, said):
    with pytest.raises(ValidationError, match=said):
        Meta(**entry)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"patients": [10, 20]}, "2 sizes for 3"),
        ({"follow_up": [5, 2]}, "least years first"),
        ({"both_inferences": True}, "no pooled result"),
        ({"trials": 1, "tau2": 0.1}, "nothing varies"),
        ({"trials": 1, "band_resamples": 100}, "nothing is pooled"),
        ({"methods": "naive_km", "band_resamples": 100}, "would be ignored"),
    ],
)
def test_scenarios_that_do_not_fit_are_refused(keys, said):
    plain = {"id": "a", "kind": "meta", "replicates": 2, "trials": 3, "patients": 20, "horizons": 5}
    with pytest.raises(ValidationError, match=said):
        MetaScenario.model_validate(plain | {"beta": 0, "sigma2": 0, "tau2": 0} | keys)
