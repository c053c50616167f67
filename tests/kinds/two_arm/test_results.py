import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from rmstcore import Refusal, two_arm
from tests.one_trial import DATA, HORIZON, R

TRIAL = pd.DataFrame(DATA)
METHODS = ["km", "ipcw", "pseudo"]
TERMS = ["difference", "ratio", "rmtl_ratio"]
ADJUSTED = {"methods": METHODS, "covariates": ["age", "sex"]}
SWAPPED = {"experimental": 0, "control": 1}


def run(data=TRIAL, **options):
    return two_arm(
        data, **{"horizons": HORIZON, "time_unit": "months", "arms": {"experimental": 1, "control": 0}} | options
    )


@pytest.fixture(scope="module")
def adjusted():
    return run(**ADJUSTED)


def test_kaplan_meier_rows_against_survfit():
    result = run(confidence=0.9)
    (first, first_se), (second, second_se) = (R["km"][arm].values() for arm in ("experimental", "control"))
    lost = HORIZON - first, HORIZON - second
    assert result.value("experimental", "n") == 45
    assert result.value("control", "events") == len(TRIAL.query("arm == 0 and event == 1 and time <= @HORIZON"))
    assert result.value("control", "at_risk") == len(TRIAL.query("arm == 0 and time >= @HORIZON"))
    assert result.value("control_rmtl") == approx(lost[1])
    assert result.value(stat="upper") == approx(first - second + stats.norm.ppf(0.95) * math.hypot(first_se, second_se))
    assert result.value(stat="level") == 0.9
    for term, (top, bottom) in {"ratio": (first, second), "rmtl_ratio": lost}.items():
        assert result.value(term) == approx(top / bottom)
        assert result.value(term, "se") == approx(math.hypot(first_se / top, second_se / bottom))


@pytest.mark.parametrize("term", TERMS)
def test_coefficient_rows_against_glm(adjusted, term):
    names = [f"{term}:(intercept)", term, f"{term}:age", f"{term}:sex=M"]
    scale = np.array if term == "difference" else np.exp
    found = {method: [adjusted.value(name, method=method) for name in names] for method in ("ipcw", "pseudo")}
    assert found["ipcw"] == approx(scale(R["ipcw"]["survrm2"][term]))
    assert found["pseudo"] == approx(scale(R["pseudo"][term]["coefficients"]))
    assert [adjusted.value(name, "se", method="pseudo") for name in names] == approx(R["pseudo"][term]["se"])


def test_row_order_changes_no_number(adjusted):
    assert run(TRIAL.sample(frac=1, random_state=1), **ADJUSTED).to_frame().equals(adjusted.to_frame())


def test_swapped_arms_and_another_unit(adjusted):
    other = run(TRIAL.assign(time=TRIAL.time / 12), horizons=HORIZON / 12, time_unit="years", arms=SWAPPED, **ADJUSTED)
    for method in METHODS:
        assert other.value(stat="lower", method=method) * -12 == approx(adjusted.value(stat="upper", method=method))
        for term in TERMS[1:]:
            assert other.value(term, "lower", method=method) == approx(1 / adjusted.value(term, "upper", method=method))
    assert other.value("band", "critical") == approx(adjusted.value("band", "critical"))


def test_a_reference_level_turns_its_coefficient_only(adjusted):
    result = run(**ADJUSTED, reference={"sex": "M"})
    assert result.value("difference:sex=F", method="ipcw") == approx(-adjusted.value("difference:sex=M", method="ipcw"))
    assert result.value(method="ipcw") == approx(adjusted.value(method="ipcw"))


def test_the_tie_rule_and_its_warning():
    coarse = TRIAL.assign(time=np.ceil(TRIAL.time / 5) * 5)
    default, other = run(coarse, methods="ipcw"), run(coarse, methods=["ipcw", "km"], censoring_ties="events_first")
    for term in TERMS:
        assert other.value(term) == approx(other.value(term, method="km"))
    assert default.value("events_first") == approx(other.value())
    assert (
        default.value("events_first", "shift")
        >= abs(default.value() - other.value()) / default.value(stat="se") - 1e-12
    )
    assert ["events_first" in warning for warning in default.warnings] == [True]
    assert not other.warnings
    assert not run(TRIAL.assign(time=TRIAL.time - TRIAL.event / 2), methods="ipcw").warnings


def test_missing_covariates():
    gaps = TRIAL.assign(age=TRIAL.age.mask(TRIAL.index < 9), sex=TRIAL.sex.mask(TRIAL.index > 79))
    options = {"methods": "pseudo", "covariates": ["age", "sex"]}
    with pytest.raises(Refusal, match="age"):
        run(gaps, **options)
    assert run(gaps, **options, missing="complete_cases").value() == approx(run(gaps.dropna(), **options).value())
    by_hand = gaps.assign(flag=gaps.age.isna() * 1, age=gaps.age.fillna(0), sex=gaps.sex.fillna("unknown"))
    expected = run(by_hand, methods="pseudo", covariates=["age", "flag", "sex"])
    assert run(gaps, **options, missing="indicator").value() == approx(expected.value())


def test_covariates_missing_in_the_same_subjects_share_an_indicator():
    gaps = TRIAL.assign(age=TRIAL.age.mask(TRIAL.index < 9), sex=TRIAL.sex.mask(TRIAL.index < 9))
    result = run(gaps, methods="pseudo", covariates=["age", "sex"], missing="indicator")
    by_hand = gaps.assign(age=gaps.age.fillna(0), sex=gaps.sex.fillna("unknown"))
    assert result.value() == approx(run(by_hand, methods="pseudo", covariates=["age", "sex"]).value())
    assert result.value("difference:age=(missing), sex=(missing)", "se") > 0


def test_strata_average_by_size():
    result, shares = run(strata="site"), TRIAL.site.value_counts(normalize=True)
    for arm in ("experimental", "control"):
        parts = [(shares[site], areas[arm]) for site, areas in R["sites"].items()]
        assert result.value(arm) == approx(sum(share * area["estimate"] for share, area in parts))
        assert result.value(arm, "se") == approx(math.hypot(*(share * area["se"] for share, area in parts)))
    assert result.value("stratum", "share", method="km.stratum", group="site: a") == approx(shares["a"])
    end = result.details("difference_curve").iloc[-1]
    assert (end.estimate, end.se) == approx((result.value(), result.value(stat="se")))


def test_a_small_stratum_is_named_in_a_warning():
    assert not run(strata="site").warnings
    (warning,) = run(TRIAL.assign(first=TRIAL.index < 8), strata="first", horizons=5, inference="small_sample").warnings
    assert "stratum 'first: TRUE'" in warning


def test_several_strata_are_crossed():
    crossed = run(TRIAL.assign(cell=TRIAL.site + TRIAL.sex), strata="cell", horizons=10)
    assert run(strata=["site", "sex"], horizons=10).value() == approx(crossed.value())


def test_subgroups_are_analysed_apart_by_every_method():
    result = run(by="sex", strata="site", horizons=10, **ADJUSTED)
    apart = [run(where={"sex": sex}, strata="site", horizons=10, methods=METHODS, covariates="age") for sex in "FM"]
    for method in METHODS:
        assert [result.value(method=method, group=sex) for sex in "FM"] == approx(
            [r.value(method=method) for r in apart]
        )
        for term, name, scale in [("difference", "interaction", float), ("ratio", "ratio_interaction", math.log)]:
            first, second = (scale(part.value(term, method=method)) for part in apart)
            z = (first - second) / math.hypot(*(part.value(term, "se", method=method) for part in apart))
            assert result.value(name, "p", method=method) == approx(2 * stats.norm.sf(abs(z)))


def test_one_subgroup_has_no_interaction():
    assert math.isnan(run(TRIAL.assign(one="x"), by="one").value("interaction", "p"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("event_is", ["harmful", "beneficial"])
def test_the_margin_agrees_with_the_interval_and_the_p_value(adjusted, method, event_is):
    options = {"methods": method} | ({} if method == "km" else {"covariates": ["age", "sex"]})
    # Either way round, the experimental arm is the one that looks worse.
    options |= {"event_is": event_is} | ({"arms": SWAPPED} if (event_is == "harmful") == (adjusted.value() > 0) else {})
    limit = max(abs(adjusted.value(stat=side, method=method)) for side in ("lower", "upper"))
    for factor, shown in [(0.999, 0), (1.001, 1)]:
        result = run(margin=limit * factor, **options)
        assert result.value("non_inferiority", "shown") == shown
        assert (result.value("non_inferiority", "one_sided_p") < 0.025) == shown


def test_the_curve_passes_through_each_horizon_and_follows_its_options():
    result = run(horizons=[7.77, HORIZON])
    curve = result.details("difference_curve").set_index("horizon")
    for horizon in (7.77, HORIZON):
        assert curve.lower[horizon] == approx(result.value(stat="lower", horizon=horizon))
    banded = curve.dropna()
    assert banded.index[0] == result.value("band", "min") and (banded.band_lower < banded.lower).all()
    critical = [run(**options).value("band", "critical") for options in ({}, {}, {"seed": 1}, {"resamples": 2000})]
    assert critical[0] == critical[1] and len(set(critical)) == 3
    assert "band" not in set(run(curve=False).to_frame().term)


def test_undefined_results_give_their_reason():
    rows = run(TRIAL.assign(event=0), margin=1, strata="site", horizons=7.3, **ADJUSTED).to_frame()
    undefined = rows[rows.value.isna() & rows.method.isin(METHODS)]
    assert undefined.note.str.len().min() > 10
    for term, stat in [("difference", "p"), ("rmtl_ratio", "estimate"), ("non_inferiority", "shown")]:
        assert set(undefined[(undefined.term == term) & (undefined.stat == stat)].method) == set(METHODS)


SHORT = TRIAL.assign(
    event=TRIAL.event.mask(TRIAL.time > 12, 0), time=TRIAL.time.mask((TRIAL.site == "b") & (TRIAL.time > 12), 12)
)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (SHORT, {"strata": "site"}, r"stratum 'site: b'(.|\n)*works is 12 months"),
        (SHORT, {"horizons": 99, "methods": "pseudo"}, "99 months is beyond the follow-up"),
        (TRIAL.assign(site=TRIAL.arm), {"strata": "site"}, "stratum 'site: 0' has no subject in the experimental arm"),
        (TRIAL.assign(age=3), ADJUSTED, "'age' is constant"),
        (TRIAL.assign(age=TRIAL.arm * 2), ADJUSTED, "'age' is collinear with 'the arm'"),
        (TRIAL.assign(age=(TRIAL.time < 9) * (1 - TRIAL.event)), ADJUSTED, "among those with an event.*'age' is const"),
        (TRIAL, ADJUSTED | {"reference": {"sex": "X"}}, "no level 'X'. Its levels are F, M"),
        (TRIAL, ADJUSTED | {"reference": {"age": 60}}, "'age', which is a number"),
        (TRIAL, ADJUSTED | {"reference": {"site": "a"}}, "not among the `covariates`"),
        (TRIAL, {"margin": 20}, "no difference can exceed"),
        (TRIAL, {"margin": -1}, "`margin` must be above 0"),
        (TRIAL, {"covariates": "age"}, "`covariates` would be ignored"),
        (TRIAL, {"methods": "ipcw", "missing": "indicator"}, "`missing` would be ignored"),
        (TRIAL, {"methods": "pseudo", "censoring_ties": "survrm2"}, "`censoring_ties` would be ignored"),
        (TRIAL, {"methods": "ipcw", "strata": "site"}, "`strata` would be ignored"),
        (TRIAL, {"methods": "ipcw", "curve": True}, "`curve` would be ignored"),
        (TRIAL, {"curve": False, "resamples": 2000}, "`resamples` would be ignored"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(Refusal, match=words):
        run(data, **options)


@pytest.mark.parametrize("event_is", ["harmful", "beneficial"])
def test_the_non_inferiority_p_is_the_upper_tail_on_both_sides_of_the_margin(event_is):
    (first, first_se), (second, second_se) = (R["km"][arm].values() for arm in ("experimental", "control"))
    gain, margin = (first - second) * (1 if event_is == "harmful" else -1), 0.1
    assert abs(gain) > margin  # so z is below 0 for one order of the arms
    for sign, arms in ((1, {}), (-1, {"arms": SWAPPED})):
        z = (sign * gain + margin) / math.hypot(first_se, second_se)
        result = run(margin=margin, event_is=event_is, **arms)
        assert result.value("non_inferiority", "one_sided_p") == approx(stats.norm.sf(z))
