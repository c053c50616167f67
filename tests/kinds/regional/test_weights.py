"""Weightings, targets and diagnostics."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from threadpoolctl import threadpool_limits

from rmstcore import Refusal
from tests.regions import REGIONS, TRIAL, by_region, run, simulate, warnings, weighted

MOMENTS = {"age": 61, "age^2": 61**2 + 7**2, "sex=F": 0.4}
SAMPLE = pd.DataFrame({"age": np.linspace(50, 72, 40), "sex": ["F", "M", "M", "M"] * 10})
GAPS = TRIAL.assign(age=TRIAL.age.mask(TRIAL.index % 6 == 0), sex=TRIAL.sex.mask(TRIAL.index % 7 == 0))


def moments(data, weights=None):
    return np.average(np.column_stack([data.age, data.age**2, data.sex == "F"]), axis=0, weights=weights)


def reached(result, weighting="calibration"):
    return np.array([moments(rows, rows[weighting]) for _, rows in weighted(result).groupby("region")])


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("pooled", moments(TRIAL)),
        ({"region": "NA"}, moments(TRIAL[TRIAL.region == "NA"])),
        ({"file": SAMPLE}, moments(SAMPLE)),
        ({"moments": MOMENTS}, list(MOMENTS.values())),
    ],
)
def test_calibration_reaches_each_kind_of_target(target, expected):
    result = run(target=target)
    assert reached(result) == approx(np.tile(expected, (3, 1)), rel=1e-11)
    assert result.value("balance:age", "mean", method="target") == approx(expected[0])
    assert by_region(result, "balance:age", "smd", method="calibration") == approx(0, abs=1e-10)


def test_one_moment_leaves_the_squares_alone():
    found = reached(run(moments=1))
    assert found[:, 0] == approx(TRIAL.age.mean(), rel=1e-11)
    assert (abs(found[:, 1] - (TRIAL.age**2).mean()) > 0.1).all()


def test_a_target_sample_has_the_estimates_of_its_moments_and_more_variance():
    sample, stated = (
        run(target={"file": SAMPLE}),
        run(target={"moments": dict(zip(MOMENTS, moments(SAMPLE), strict=True))}),
    )
    assert by_region(sample) == approx(by_region(stated), rel=1e-10)
    assert (by_region(sample, stat="se") > by_region(stated, stat="se")).all()
    assert stated.details("covariance").query("region != other_region").covariance.eq(0).all()


def test_any_level_may_be_stated():
    def estimates(**levels):
        return by_region(run(covariates="stage", target={"moments": {f"stage={k}": v for k, v in levels.items()}}))

    assert estimates(I=0.2, III=0.5) == approx(estimates(II=0.3, III=0.5))
    assert estimates(I=0.2, III=0.5) == approx(estimates(I=0.2, II=0.3, III=0.5))


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        (
            {"age": 61, "sex=F": 0.4},
            r"lacks `age\^2`\.\nThe moments wanted are `age`, `age\^2`, all but one of \(`sex=F`",
        ),
        ({"age": 61, "age^2": 3770, "sex=f": 0.4}, "has `sex=f`, which cannot be matched, and lacks all but one of"),
        (MOMENTS | {"age^2": 49}, "mean of the square"),
        (MOMENTS | {"sex=F": 40}, "`sex=F` is 40, but it is a fraction"),
        (MOMENTS | {"sex=M": 0.5}, "sum to 0.9, not 1"),
    ],
)
def test_faulty_moments_are_refused(stated, words):
    with pytest.raises(Refusal, match=words):
        run(target={"moments": stated})


def test_an_unreachable_target_is_named_and_keeps_its_diagnostics():
    with pytest.raises(Refusal, match=r"In region 'Asia', 'age' runs from .* mean of 120") as raised:
        run(moments=1, target={"moments": {"age": 120, "sex=M": 0.5}})
    table = pd.read_csv(io.StringIO(raised.value.files["calibration.csv"]), keep_default_na=False)
    ages = table[table.moment == "age"]
    assert ages.region.tolist() == REGIONS
    assert ages["max"].tolist() == TRIAL.groupby("region").age.max().tolist()


def test_moments_that_are_possible_only_one_at_a_time():
    data = TRIAL.assign(twin=TRIAL.age + TRIAL.noise)
    with pytest.raises(Refusal, match=r"match all the moments together; most in the way: '(age|twin)'"):
        run(data, covariates=["age", "twin"], moments=1, target={"moments": {"age": 55, "twin": 65}})


@pytest.mark.parametrize("weighting", ["calibration", "logit", "boosted"])
def test_constant_and_collinear_covariates_are_named(weighting):
    with pytest.raises(Refusal, match=r"region 'Asia', 'sex=M' is constant"):
        run(TRIAL.assign(sex=TRIAL.sex.where(TRIAL.region != "Asia", "F")), weightings=weighting)
    with pytest.raises(Refusal, match=r"region 'Asia', 'months' is collinear with 'age'"):
        run(TRIAL.assign(months=12 * TRIAL.age), covariates=["age", "months"], weightings=weighting)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (TRIAL, {"target": {"region": "Africa"}}, "region 'Africa', which has no subject. The regions are 'Asia'"),
        (TRIAL, {"target": {"file": SAMPLE.assign(sex=["F", "M", "X", "M"] * 10)}}, "'sex=X' is constant"),
        (TRIAL, {"weightings": "known", "sampling_score": "arm"}, "column 'arm', a sampling score must be above 0"),
        (TRIAL, {"propensity": {"column": "age"}}, "column 'age', a propensity must be above 0 and below 1"),
        (TRIAL, {"where": {"region": "NA"}}, "every subject is in the region 'NA'"),
        (TRIAL.query("arm == 1 or region != 'NA'"), {}, "the control arm of region 'NA' has no subject"),
        (
            TRIAL.assign(age=TRIAL.age + 99 * (TRIAL.region == "NA")),
            {"weightings": "logit"},
            "'age' can separate the reg",
        ),
        (
            TRIAL.assign(age=TRIAL.age + 99 * TRIAL.arm),
            {"propensity": "estimated"},
            "separate the arms of region 'Asia'",
        ),
        (GAPS, {}, "age"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(Refusal, match=words):
        run(data, **options)


@pytest.mark.parametrize("target", ["pooled", {"region": "Europe"}])
def test_logit_weights_against_scikit_learn(target):
    from sklearn.linear_model import LogisticRegression

    data = weighted(run(weightings="logit", target=target))
    x = np.column_stack([data.age - 60, data.sex == "F"])
    chances = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12).fit(x, data.region).predict_proba(x)
    raw = (1 if target == "pooled" else chances[:, 1]) / chances[data.index, data.region.map(REGIONS.index)]
    assert data.logit.to_numpy() == approx(raw / pd.Series(raw).groupby(data.region).transform("sum"))


def test_boosting_balances_is_repeatable_and_says_what_its_variance_leaves_out():
    result = run(weightings="boosted", covariates="age", target={"region": "NA"}, estimators="hajek")
    before, after = (by_region(result, "balance:age", "smd", method=method)[:2] for method in ("naive", "boosted"))
    assert (after < before / 2).all()
    assert result.value("weights", "ess_fraction", method="boosted", group="NA") == approx(1)
    assert (
        "leaves out the fitting" in result.to_frame().query("method == 'boosted.hajek' and stat == 'se'").note.iloc[0]
    )
    shuffled = TRIAL.sample(frac=1, random_state=0)
    again = run(shuffled, weightings="boosted", covariates="age", target={"region": "NA"}, estimators="hajek")
    assert again.to_frame().equals(result.to_frame())


def test_boosting_keeps_the_number_of_trees_that_balances_best():
    from sklearn.ensemble import HistGradientBoostingClassifier

    result = run(weightings="boosted", covariates="age", estimators="km")
    documented = {"max_iter": 50, "learning_rate": 0.2, "max_depth": 2, "min_samples_leaf": 10, "l2_regularization": 1}
    model = HistGradientBoostingClassifier(early_stopping=False, **documented)
    x, codes = TRIAL[["age"]].to_numpy(), TRIAL.region.map(REGIONS.index).to_numpy()
    with threadpool_limits(1):
        stages = list(model.fit(x, codes).staged_predict_proba(x))
    gaps = [
        np.mean([smd(x[codes == code, 0], 1 / chances[codes == code, code], x[:, 0]) for code in range(3)])
        for chances in stages
    ]
    assert result.value("trees", "count", method="boosted") == np.argmin(gaps) + 1
    assert by_region(result, "balance:age", "smd", method="boosted").mean() == approx(min(gaps))


def smd(values, weights, target):
    variance = np.cov(values, aweights=weights)
    return abs(np.average(values, weights=weights) - target.mean()) / np.sqrt((variance + target.var(ddof=1)) / 2)


def test_diagnostics_follow_their_definitions():
    result = run(weightings=["known", "calibration"], sampling_score="score")
    rows = weighted(result).query("region == 'Asia'")
    p = (1 / rows.score / (1 / rows.score).sum()).to_numpy()
    men, all_men = p @ (rows.sex == "M"), (TRIAL.sex == "M").mean()

    def value(term, stat, method="known"):
        return result.value(term, stat, method=method, group="Asia")

    assert rows.known.to_numpy() == approx(p)
    assert (value("weights", "ess"), value("weights", "max")) == approx((1 / (p @ p), p.max()))
    assert value("relative_weights", "q3") == approx(np.quantile(p / p.mean(), 0.75))
    assert value("balance:age", "smd") == approx(smd(rows.age, p, TRIAL.age))
    assert value("balance:age", "smd", "naive") == approx(smd(rows.age, None, TRIAL.age))
    spread = np.sqrt((men * (1 - men) + all_men * (1 - all_men)) / 2)
    assert value("balance:sex=M", "smd") == approx(abs(men - all_men) / spread)
    assert warnings(result) == ["residual_imbalance"]


def test_known_weights_alone_are_set_against_the_weighted_trial():
    result = run(weightings="known", sampling_score="score")
    means = by_region(result, "balance:age", "mean", method="known")
    assert result.value("balance:age", "mean", method="target") == approx(np.average(means, weights=[100, 200, 150]))


def test_poor_overlap_is_a_warning():
    assert warnings(run()) == []
    result = run(simulate(1800, shift=7), estimators="km", target={"region": "Europe"})
    assert warnings(result) == ["poor_overlap"]
    assert "Europe" not in result.warnings[0]


def test_complete_cases_and_indicators():
    complete = run(GAPS, missing="complete_cases")
    assert by_region(complete).tolist() == by_region(run(GAPS.dropna())).tolist()
    stated = MOMENTS | {"age=(missing)": 0.15, "sex=M": 0.5}
    data = weighted(run(GAPS, missing="indicator", target={"moments": stated}, estimators="km"), GAPS)
    assert len(data) == len(TRIAL)
    for _, rows in data.groupby("region"):
        seen = rows.dropna(subset="age")
        assert moments(seen, seen.calibration)[:2] == approx([stated["age"], stated["age^2"]])
        assert (seen.calibration.sum(), rows.calibration @ rows.sex.isna()) == approx((0.85, 0.1))


def test_covariates_that_are_missing_together_share_an_indicator():
    data = GAPS.assign(sex=TRIAL.sex.mask(GAPS.age.isna()))
    result = run(data, missing="indicator")
    for name in ("age", "sex"):
        assert by_region(result, f"balance:{name}=(missing)", "mean", method="calibration") == approx(1 / 6)
    assert by_region(run(data, missing="indicator", outcome_covariates=["sex", "age"])) == approx(by_region(result))
    with pytest.raises(Refusal, match="collinear"):
        run(data, missing="indicator", target={"moments": MOMENTS | {"age=(missing)": 0.2, "sex=M": 0.5}})
