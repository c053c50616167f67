"""`inference: small_sample` and `permutation`. The fixed numbers are from a separate prototype of the same rules."""

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from scipy import stats

import rmstcore
from rmstcore.analyses.simulation.record import COVERED
from rmstcore.files import bundled
from rmstcore.plan.simulation.study import load_simulation
from rmstcore.reporting.context import Context
from rmstcore.statistics.inference import welch_test
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.two_arms import influence_fourths, influence_fourths_over
from tests.analyses.simulation.test_same_estimators import COMMON, assert_same, replicate
from tests.one_trial import sample
from tests.studies import TWO_ARM, rows_of, shipped
from tests.support import analyse

TINY = pd.DataFrame(
    {
        "time": [2, 3, 3, 5, 8, 9, 12, 12, 1, 1, 2, 4, 4, 6, 7, 11],
        "event": [1, 1, 0, 1, 0, 1, 0, 0, 1, 1, 1, 1, 0, 1, 1, 0],
        "arm": [1] * 8 + [0] * 8,
    }
)
SMALL = {"inference": "small_sample"}
KNOWN = {"region": "site", "weightings": "known", "sampling_score": "score", "estimators": "km"}


def trial(n=120):
    time, event = sample(4, n)
    rows = np.arange(n)
    sites = np.where(rows < n // 4, "a", "b")
    return pd.DataFrame({"time": time, "event": event.astype(int), "arm": rows % 2, "site": sites, "score": 1.0})


def run(data, horizons=8, **options):
    return rmstcore.two_arm(data, horizons=horizons, **COMMON, **options)


def values(result, term, *names, **where):
    return [result.value(term, name, **where) for name in names]


def warned(result):
    return set(result.to_frame().query("term == 'warning'").stat)


def test_reference_values_of_two_arms():
    result = run(TINY, 10, methods=["km", "permutation"], **SMALL)
    names = "df", "lower", "upper", "p"
    assert values(result, "difference", *names) == approx([9.1738563, -1.34759148, 6.03092482, 0.1854012])
    assert values(result, "ratio", *names) == approx([7.35356915, 0.75533614, 2.91749454, 0.21127], abs=1e-6)
    assert values(result, "experimental", *names[:3]) == approx([7, 3.97259916, 9.07298268])
    assert values(result, "control_rmtl", *names[:3]) == approx([7, 10 - 7.36643079, 10 - 2.3830842])
    assert result.value("rmtl_ratio", "lower") == run(TINY, 10).value("rmtl_ratio", "lower")
    assert result.value(stat="p", method="permutation") == 2564 / 12870


def test_reference_values_of_welchs_test():
    test = welch_test(np.array([1, 2.5, 1.4]), np.diag([0.25, 0.09, 0.04]), np.array([6.0, 15, 40]))
    assert (test.statistic, test.df, test.residual_df, test.p) == approx((5.4511584, 2, 19.68897386, 0.01306213))
    test = welch_test(np.array([1, 2.5]), np.diag([0, 0.09]), np.array([np.nan, 15]))
    assert test.p == approx(2 * stats.t.sf(5, 17))


@pytest.mark.parametrize("shift", [0, 1e4])
def test_fourth_powers_are_those_of_the_subjects_influence_values(shift):
    for seed in range(10):
        time, event = sample(seed, 25, tied=seed % 2)
        curve, horizons = kaplan_meier(time + shift, event), np.linspace(0.01, 22, 12) + shift
        plain = [(curve.influence(at, curve.place(time + shift), event) ** 4).sum() for at in horizons]
        assert [influence_fourths(curve, at) for at in horizons] == approx(plain, rel=1e-9, abs=1e-20)
        assert influence_fourths_over(curve, horizons) == approx(plain, rel=1e-7, abs=1e-20)


def test_strata_the_band_and_the_margin_share_the_degrees_of_freedom():
    data, influence = trial(), []
    for (site, _), part in data.groupby(["site", "arm"]):
        time, event = part.time.to_numpy(), part.event.to_numpy(bool)
        curve = kaplan_meier(time, event)
        influence += [*curve.influence(8, curve.place(time), event) * (data.site == site).mean()]
    df = np.square(influence).sum() ** 2 / np.power(influence, 4).sum()
    result = run(data, strata="site", margin=1, **SMALL)
    end = result.details("difference_curve").iloc[-1]
    assert (result.value(stat="df"), end.df, end.lower) == approx((df, df, result.value(stat="lower")))
    assert (end.band_upper - end.estimate) / end.se == approx(
        stats.t.isf(stats.norm.sf(result.value("band", "critical")), df)
    )
    at_limit = run(data, strata="site", margin=-result.value(stat="lower"), **SMALL)
    assert at_limit.value("non_inferiority", "one_sided_p") == approx(0.025)


def test_interaction_is_the_unweighted_test_of_consistency_and_with_two_regions_that_of_the_pair():
    groups = run(trial(), by="site", methods=["km", "permutation"], permutations=99, **SMALL)
    regions = rmstcore.regional(trial(), horizons=8, **KNOWN, **COMMON, **SMALL)
    names = "statistic", "df", "residual_df", "p"
    for method in ("km", "permutation"):
        assert values(groups, "interaction", *names, method=method) == approx(
            values(regions, "consistency", *names, method="naive")
        )
    assert groups.value("control", "lower", group="a") == approx(
        regions.value("control", "lower", method="naive", group="a")
    )
    assert regions.value("consistency", "p") == approx(regions.value("minus:b", "p", group="a"))


def test_permutation_depends_on_the_seed_and_not_on_the_order_of_rows():
    options = {"methods": "permutation", "strata": "site", "permutations": 999, "margin": 1}
    first, shuffled = (run(data, **options) for data in (trial(), trial().sample(frac=1, random_state=1)))
    assert first.to_frame().equals(shuffled.to_frame())
    assert first.value(stat="lower") != run(trial(), seed=1, **options).value(stat="lower")
    for change, shown in ((1e-6, 1), (-1e-6, 0)):
        result = run(trial(), **options | {"margin": change - first.value(stat="lower")})
        assert (
            result.value("non_inferiority", "shown")
            == shown
            == (result.value("non_inferiority", "one_sided_p") <= 0.025)
        )


def test_too_few_labellings_give_no_interval():
    result = run(TINY.iloc[[0, 1, 6, 8, 10, 15]], 10, methods="permutation", confidence=0.99)
    assert np.isnan(result.value(stat="lower")) and result.value(stat="p") >= 0.1


def test_warnings_come_once_and_only_in_small_samples():
    assert warned(run(TINY.assign(site=[0, 1] * 8), 3.5, by="site")) >= {"small_arms", "few_degrees_of_freedom"}
    assert warned(run(TINY, 10, **SMALL)) == {"small_arms"}
    assert warned(run(trial(), by="site", **SMALL)) == {"small_subgroups"}
    assert "inference: small_sample" in " ".join(run(trial(), by="site").warnings)
    assert warned(rmstcore.regional(trial(), horizons=8, **KNOWN, **COMMON)) >= {"small_arms", "few_degrees_of_freedom"}
    assert not warned(run(trial(600), by="site"))


def test_a_method_without_a_rule_keeps_its_numbers_and_says_so():
    second, first = (run(trial(), methods=methods, **SMALL) for methods in (["km", "pseudo"], ["pseudo", "km"]))
    assert first.value(stat="p") == run(trial(), methods="pseudo").value(stat="p")
    assert second.value("inference", "large_sample", method="pseudo") == 1
    assert (warned(second), warned(first)) == (set(), {"no_small_sample_rule"})
    published = [
        rmstcore.regional(trial(), horizons=8, variance="published", **KNOWN, **COMMON, **keys) for keys in ({}, SMALL)
    ]
    assert published[0].value("consistency", "p") == published[1].value("consistency", "p")
    assert warned(published[1]) - warned(published[0]) == {"no_small_sample_rule"}


def test_the_report_follows_each_analysis_own_inference(tmp_path):
    trial().to_csv(tmp_path / "trial.csv", index=False)
    columns = {"time": "time", "event": "event", "arm": "arm", "region": "site"}
    arms = {"kind": "two_arm", "horizons": 8, "by": "site", "margin": 1}
    analyses = [
        arms | {"id": "small", "methods": ["km", "pseudo", "permutation"], "permutations": 99},
        arms | {"id": "large", "inference": "large_sample"},
        {"id": "regions", "kind": "regional", "horizons": 8} | {key: KNOWN[key] for key in [*KNOWN][1:]},
    ]
    data = COMMON | {"file": "trial.csv", "columns": columns}
    plan = {"format": 1, "study": {"id": "T"}, "data": data, "analyses": analyses, **SMALL}
    (tmp_path / "plan.yaml").write_text(yaml.safe_dump(plan))
    (cut,) = analyse(tmp_path / "plan.yaml", tmp_path / "out").values()
    contexts = (Context(cut, entry) for entry in cut.plan.analyses)
    small, large, regions = (repr([ctx.headline, ctx.results, ctx.methods]) for ctx in contexts)
    for words in ("Welch", "F = ", "degrees of freedom"):
        assert words in small and words in regions and words not in large
    assert "no such rule for pseudo-value regression" in small and "random labellings" in small


def test_a_replicate_gives_what_the_analysis_gives():
    data, frame, found = replicate(TWO_ARM | {"both_inferences": True, "permutations": 99, "band_resamples": 100})
    frame = frame.assign(entry=data.entry, site=np.array(["North", "South"])[data.region], score=1.0)
    options = COMMON | SMALL | {"horizons": 2, "entry": "entry", "cutoff": 5}
    assert_same(found, rmstcore.two_arm(frame, **options), 4, lambda name: f"{name}.small_sample")
    assert_same(found, rmstcore.regional(frame, **KNOWN, **options), 13, lambda name: f"{name}.small_sample")
    covered = {cell[3] for cell in found if cell[4] == COVERED}
    assert covered == {"experimental", "control", "ratio", "rmtl_ratio", "band", "against_rest"}
    data, frame, found = replicate(shipped("levels", "regions-small"))
    frame[["x1", "x2"]] = data.covariates
    frame["region"] = [f"Region {code + 1}" for code in data.region]
    result = rmstcore.regional(frame, horizons=4, covariates=["x1", "x2"], **COMMON, **SMALL)
    assert_same(found, result, 26, lambda name: f"{name}.small_sample")


def test_both_inferences_only_add_rows_and_small_samples_widen_intervals():
    for scenario in load_simulation(bundled("config/simulations/levels.yaml")).scenarios:
        if scenario.kind == "meta":  # pooling has no second inference, and a jackknife need not widen an interval
            continue
        keys = shipped("levels", scenario.id, replicates=6)
        both, plain = rows_of(keys), rows_of(keys | {"both_inferences": False})
        assert {key: both[key] for key in plain} == plain
        wider = [key for key in both if key[0].endswith(".small_sample") and key[3:] == ("difference", "coverage")]
        assert wider and all(
            both[key].value >= both[key[0].removesuffix(".small_sample"), *key[1:]].value for key in wider
        )
