"""Small seeded versions of the shipped studies, and what a scenario's keys do."""

import csv
import math

import pytest

from rmstcore.files import bundled
from rmstcore.plan.simulation.study import load_simulation
from tests.studies import SEQUENTIAL, TRIAL, TWO_ARM, rows_of, shipped, values_of

KM = ("km", 2, "", "difference")
PLAIN = TRIAL | {"id": "plain", "kind": "two_arm", "size": 200, "cutoff": 5, "horizons": [2]}


def errors_from(values, term, stat, expected):
    return abs(values[*term, stat] - expected) / values[*term, f"{stat}_mcse"]


def test_hua_weights_remove_the_bias_unless_the_outcome_model_alone_is_trusted_and_wrong():
    values = values_of(shipped("hua", "scenario-2", replicates=60, weightings=["known", "logit", "calibration"]))
    assert values["study", None, "", "compared", "agree"] == 9

    def bias(method, term="difference"):
        return errors_from(values, (method, 4, "Region 1", term), "bias", 0)

    assert max(bias(f"calibration.{name}") for name in ("km", "gformula", "hajek", "augmented_misspecified")) < 3
    assert min(bias("naive"), bias("calibration.gformula_misspecified"), bias("logit.augmented")) > 5
    assert bias("logit.augmented", "difference_in_pooled_trial") < 3
    assert values["calibration", None, "Region 1", "smd:x2", "mean"] < 1e-9


def test_hua_with_ties_biases_only_the_rule_of_survrm2():
    term, changes = ("calibration.hajek", 4, "", "difference"), {"replicates": 10, "estimators": ["km", "hajek"]}
    first, other = (values_of(shipped("hua", f"tied-{rule}", **changes)) for rule in ("events-first", "survrm2"))
    km = ("calibration.km", *term[1:], "bias")
    assert first[km] == other[km]  # one stream, and so the same data
    assert abs(first[*term, "bias"] - other[*term, "bias"]) > 1e-3


def test_lueza():
    values = values_of(shipped("lueza", "table2-low-high-effect", replicates=100, models=["dl"]))
    checks = [key for key in values if key[4] in ("bias_agrees", "empirical_se_agrees")]
    assert len(checks) == 16 and all(values[key] for key in checks)
    assert errors_from(values, ("pooled_exponential.dl", 5, "", "difference"), "bias", 0) > 5


def test_luezas_figures_are_the_printed_ones(shared):
    names = {"pooled_km": "pooled_km.dl", "pooled_exp": "pooled_exponential.dl", "peto_quintile": "peto_quintile.dl"}
    numbers = ("sigma2", "tau2", "beta", "horizon", "bias", "ese", "ase")
    with (shared / "data/lueza_tables.csv").open() as file:
        printed = {
            (row["hazards"] == "PH", names.get(row["method"], row["method"]), *(float(row[key]) for key in numbers))
            for row in csv.DictReader(file)
        }
    assert len(printed) == 128
    assert printed == {
        (its.proportional, one.method, its.sigma2, its.tau2, its.beta, one.horizon, *one.stated.values())
        for its in load_simulation(bundled("config/simulations/lueza.yaml")).scenarios
        for comparison in its.compare
        for one in comparison.figures
    }


def test_xia():
    changes = {"replicates": 60, "windows": [1], "updated_windows": []}
    values, swapped = (values_of(shipped("xia", id, **changes)) for id in ("4-delayed", "5-delayed-swapped"))
    assert values["study", None, "", "compared", "agree"] == 15
    power = {test: values[test, at, "", "efficacy", "rate"] for test, at in (("windows", 1), ("peto_peto", None))}
    assert power["windows"] > power["peto_peto"] + 0.2
    assert values["windows", 1, "", "efficacy_by_look:5", "rate"] == power["windows"]
    safety = [swapped["logrank", None, bound, "safety", "rate"] for bound in ("jennison_turnbull", "pocock")]
    assert safety[0] > safety[1] > 0.4


def test_power_and_mhlw_match_their_normal_approximations():
    from scipy.stats import norm

    regions = [{"name": "Small", "size": 100}, {"name": "Large", "size": 400}]
    values = values_of(TWO_ARM | {"replicates": 500, "regions": regions, "experimental": 0.35})
    z = values[*KM, "truth"] / values[*KM, "average_se"]
    assert errors_from(values, KM, "power", norm.cdf(z - 1.96)) < 3
    assert errors_from(values, KM, "coverage", 0.95) < 3
    # A region with a fifth of the subjects: its estimate less half of the global one has the variance (5 − ¾) se².
    assert errors_from(values, ("naive", 2, "Small", "mhlw_method_1"), "rate", norm.cdf(z / 2 / 4.25**0.5)) < 3
    significant = values["naive", 2, "Small", "mhlw_method_1_if_significant", "n"]
    assert significant == round(500 * values["naive", 2, "", "difference", "power"])


@pytest.mark.parametrize(
    "change",
    [{"allocation": 9}, {"loss": 0.8}, {"accrual": {"until": [1, 4, 4.9], "shares": [0.2, 0, 0.8]}}, {"size": 120}],
)
def test_a_poorer_design_has_a_larger_standard_error(change):
    assert values_of(PLAIN | change)[*KM, "average_se"] > 1.1 * values_of(PLAIN)[*KM, "average_se"]


def test_a_beneficial_event_turns_power_round():
    assert values_of(PLAIN)[*KM, "power"] > 0.5 and values_of(PLAIN, event_is="beneficial")[*KM, "power"] == 0


def test_seed_and_stream_decide_the_data():
    bias = values_of(PLAIN)[*KM, "bias"]
    assert values_of(PLAIN | {"id": "other", "stream": "plain"})[*KM, "bias"] == bias
    assert bias not in (values_of(PLAIN | {"id": "other"})[*KM, "bias"], values_of(PLAIN, seed=2)[*KM, "bias"])


def test_failures_are_counted_by_method_with_their_reasons():
    regions = [{"name": "1", "size": 12}, {"name": "2", "size": 400}]
    rows = rows_of(TWO_ARM | {"regions": regions, "replicates": 40, "horizons": [1, 4], "loss": 0.2})
    failed = rows["naive", 4, "", "replicates", "failed"].value
    reasons = [row for key, row in rows.items() if key[:2] == ("naive", 4) and key[3].startswith("failure:")]
    assert 5 < failed == sum(row.value for row in reasons) and len(reasons) == 2
    assert "arm of region '1' ends at …, before the horizon" in reasons[0].note
    assert rows["naive", 4, "1", "difference", "n"].value == 40 - failed
    assert rows["naive", 4, "", "replicates", "n"].value == rows["km", 4, "", "difference", "n"].value == 40
    assert "failed in" in rows["study", None, "", "warning", "failed_replicates"].note


def test_an_rmst_horizon_beyond_follow_up_is_shortened_and_counted():
    values = values_of(SEQUENTIAL | {"tests": ["rmst"], "rmst_horizons": [1.5, 2, 3]})
    assert values["rmst", None, "", "horizon_shortened", "rate"] > 0.9


def test_a_wrong_or_absent_outside_figure_is_not_reproduced():
    figures = [{"method": "km", "horizon": 2, "bias": 0, "power": 0.01}, {"method": "nothing", "rate": 0.5}]
    values = values_of(PLAIN | {"compare": [{"source": "Elsewhere", "figures": figures}]})
    assert (values[*KM, "bias_agrees"], values[*KM, "power_agrees"]) == (1, 0)
    assert math.isnan(values["nothing", None, "", "difference", "rate_tolerance"])
    assert [values["study", None, "", "compared", stat] for stat in ("n", "agree")] == [3, 1]
    assert ("study", None, "", "warning", "not_reproduced") in values
