"""Designs against outside values, against themselves, and against simulated trials."""

import json
import math

import numpy as np
import pytest

import rmstcore
from rmstcore.analyses.design.designer import designers
from rmstcore.analyses.design.handover import simulation_of
from rmstcore.errors import Refusal
from rmstcore.plan.simulation.design import Design
from rmstcore.statistics.design.looks import look_covariance
from tests.studies import keys, values_of
from tests.support import ROOT

REFERENCES = json.loads((ROOT / "tests/reference/design.json").read_text())  # name, value, tolerance and source
TRIAL = {"size": 300, "control": 0.1, "experimental": 0.06, "accrual": 12, "power": 0.85}
FIXED = TRIAL | {"cutoff": 24, "horizons": [15]}
PLACED = TRIAL | {"cutoff": 24, "rmst_horizons": 8, "fractions": [0.7, 1]}
GROWING = TRIAL | {
    "looks": [12, 24],
    "rmst_horizons": [8, 15],
    "fractions": [0.5, 1],
    "futility": {"spending": "pocock"},
}
REGIONS = {"size": None, "regions": [{"name": "A", "size": 60}, {"name": "B", "size": 240}]}
ROWS = {
    "rmst_experimental": ("experimental", "estimate"),
    "rmst_control": ("control", "estimate"),
    "power": ("test", "power"),
    "power_without_futility": ("test", "power_without_futility"),
    "events": ("trial", "events"),
    "events_to_horizon": ("trial", "events_to_horizon"),
    "estimable": ("trial", "estimable"),
    "subjects_needed": ("needed", "size"),
    "accrual_duration_needed": ("needed", "accrual"),
    "follow_up_needed": ("needed", "follow_up"),
    "sized.expected_duration": ("needed", "expected_duration"),
    "sized.expected_subjects": ("needed", "expected_size"),
    "sized.expected_events": ("needed", "expected_events"),
}
BY_LOOK = {
    "look_times": ("trial", "cutoff"),
    "effects": ("difference", "estimate"),
    "efficacy_bounds": ("test", "efficacy_bound"),
    "sized.futility_bounds": ("test", "futility_bound"),
    "sized.efficacy_stops": ("needed", "efficacy_stop"),
    "sized.events": ("needed", "events"),
}


def design(scenario, **changes):
    return rmstcore.design(**{"time_unit": "months"} | scenario | changes)


def ours(result, name, count):
    if name in ROWS:
        return result.value(*ROWS[name])
    if name in BY_LOOK:
        return [result.value(*BY_LOOK[name], group=look + 1) for look in range(count)]
    if name.startswith("method_"):
        method, stat = name.split(".")
        return result.value(f"mhlw_{method}", stat, group="A" * (method == "method_1" and "share" not in stat))
    at_risk, sizes = (
        np.array([result.value(arm, stat) for arm in ("experimental", "control")]) for stat in ("at_risk", "size")
    )
    designer = result._designer
    return {
        "variance": lambda: result.value(stat="se") ** 2,
        "at_risk_at_horizon": lambda: at_risk,
        "both_followed_to_horizon": lambda: np.prod(1 - (1 - at_risk / sizes) ** sizes),
        "sized.information": lambda: [result.value("needed", "se", group=look + 1) ** -2 for look in range(count)],
        "covariance": lambda: look_covariance(designer.trial, designer.cutoffs, designer.scenario.horizons),
    }[name]()


@pytest.mark.parametrize("case", REFERENCES)
def test_reference_values(case):
    result = design(REFERENCES[case]["keys"])
    for name, value, tolerance, source in REFERENCES[case]["values"]:
        expected = np.array(value, float)  # NaN where there is no solution
        found = ours(result, name, len(np.atleast_1d(expected)))
        np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, err_msg=f"{name}, by {source}")


@pytest.mark.parametrize(
    "scenario",
    [FIXED | {"size": 230}, PLACED | {"size": 370}, GROWING | {"size": 260}],
    ids=["fixed", "placed", "growing"],
)
def test_each_solution_has_the_target_power_when_it_is_stated(scenario):
    found = design(scenario)
    accrual, follow_up, size = (found.value("needed", stat) for stat in ("accrual", "follow_up", "size_by_accrual"))

    def power(end, **changes):
        last = {"looks": [12, end]} if "looks" in scenario else {"cutoff": end}
        return design(scenario, **last, **changes).value("test", "power")

    assert power(12 + follow_up) == pytest.approx(0.85, abs=1e-6)
    assert size == pytest.approx(scenario["size"] * accrual / 12)
    assert power(accrual + 12, accrual=accrual, size=round(size)) == pytest.approx(0.85, abs=2e-3)
    assert 0.85 <= found.value("rounded", "power") < 0.855


def test_the_unit_the_direction_and_one_look_change_nothing():
    size = design(FIXED, allocation=2).value("needed", "size")
    weeks = {"control": 0.025, "experimental": 0.015, "accrual": 48, "cutoff": 96, "horizons": [60]}
    for same in (
        design(FIXED | weeks, allocation=2, time_unit="weeks"),
        design(FIXED, control=0.06, experimental=0.1, allocation=0.5, event_is="beneficial"),
        design(FIXED, control={"weibull": {"shape": 1, "scale": 10}}, allocation=2),
        design(TRIAL, looks=[24], rmst_horizons=15, allocation=2),
    ):
        assert same.value("needed", "size") == pytest.approx(size, rel=1e-6)


def test_stated_looks_spend_by_information_and_not_by_events():
    placed = design(PLACED)
    stated = design(TRIAL, looks=[placed.value("trial", "cutoff", group=1), 24], rmst_horizons=8)
    assert stated.value("test", "fraction", group=1) == pytest.approx(0.7)
    assert stated.value("trial", "events", group=1) / stated.value("trial", "events") < 0.5


def test_a_look_may_test_only_one_side():
    plain, late = design(GROWING, futility=None), design(GROWING, futility_only=[1])
    assert design(GROWING, efficacy_only=[1]).value("needed", "size") == pytest.approx(plain.value("needed", "size"))
    assert [late.value("test", "efficacy_bound", group=look) for look in (1, 2)] == pytest.approx([math.inf, 1.959964])


def test_regions_with_their_own_hazards_are_a_mixture():
    regions = [{"name": "A", "size": 60, "experimental": 0}, {"name": "B", "size": 240}]
    mixed, cured = (
        design(FIXED, size=None, regions=regions),
        design(FIXED, experimental={"rates": [0.06], "cured": 0.2}),
    )
    assert mixed.value("needed", "size") == pytest.approx(cured.value("needed", "size"))
    assert any("assume the same hazards" in warning for warning in mixed.warnings)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (FIXED | {"experimental": 0.1}, "no effect to detect.*`margin` well above 0\\."),
        (FIXED | {"experimental": 0.12, "margin": 0.5}, "no effect to detect.*`margin` well above 0.81"),
        (FIXED | {"experimental": {"rates": [0.1, 0.05], "changes": [16]}}, "a later horizon such as 23.5"),
        (FIXED | {"experimental": 0.09999}, "too small to detect"),
        (FIXED | {"event_is": "beneficial"}, "the event is beneficial"),
        (GROWING | {"experimental": 0.1}, "no effect to detect"),
        (FIXED | {"experimental": 0, "control": 0, "margin": 1}, "no event can come"),
        (FIXED | {"loss": 100}, "per `time_unit`"),
        (FIXED | {"horizons": [24]}, "a horizon below 24, or a cutoff after 24"),
        (FIXED | {"accrual": {"until": [10, 12], "shares": [0, 1]}}, "a horizon below 14, or a cutoff after 25"),
        (GROWING | {"rmst_horizons": [13, 15]}, "13 at the cutoff 12"),
        (PLACED | {"fractions": [0.2, 1]}, "already 0.4.*Start `fractions` above that"),
        (PLACED | {"rmst_horizons": [6, 8]}, "state `looks` instead"),
        (PLACED | {"fractions": [0.7, 0.9]}, "the last must be 1"),
        (PLACED | {"tests": ["logrank"]}, "must be one of rmst"),
        (GROWING | {"fractions": None}, "`fractions` is needed where the horizon changes"),
        (TRIAL | {"looks": [21, 24], "rmst_horizons": 8}, "a later one adds nothing"),
        (GROWING | {"futility": {"spending": "pocock", "beta": 0.1}}, "which is 0.15"),
        (GROWING | {"futility": {"spending": "pocock", "effect": 2}}, "follows from the arms' hazards"),
        (FIXED | {"power": 90}, "`power` must be at most 0.9999"),
        (FIXED | {"margin": 60}, "no difference can exceed the horizon"),
        (FIXED | {"consistency": 0.9}, "would be ignored"),
        (FIXED | {"loss": {"control": 0.1}}, "^`loss.experimental` is required"),
        (FIXED | {"control": {"rates": [1], "weibull": {"shape": 1, "scale": 1}}}, "state one of these"),
        (FIXED | {"horizon": 3}, "Did you mean `horizons`"),
    ],
)
def test_bad_input_says_what_cannot_be_met_and_what_would(scenario, words):
    with pytest.raises(Refusal, match=words):
        design(scenario)


def test_what_cannot_be_met_is_undefined_with_its_reason():
    small = design(FIXED | REGIONS, size=None, power=0.99, consistency=0.999, horizons=[23.5], experimental=0.07)
    notes = {(row.term, row.stat): row.note for row in small.to_frame().itertuples()}
    assert math.isnan(small.value("needed", "follow_up")) and "more adds nothing" in notes["needed", "follow_up"]
    assert "even equal shares" in notes["mhlw_method_2", "share_unconditional"]
    attains, estimable = small.warnings
    assert f"{small.value('rounded', 'size'):.0f} subjects would give 99%" in attains and attains in repr(small)
    horizon = float(estimable.split("take a horizon of ")[1].split(",")[0])
    assert design(FIXED, horizons=[horizon], experimental=0.07).value("trial", "estimable") >= 0.99
    assert math.isnan(design(FIXED, accrual=0).value("needed", "accrual"))


def test_the_curves_pass_through_the_results():
    result = design(GROWING)
    by_size = result.details("power_by_size")
    assert np.interp(result.value("needed", "size"), by_size["size"], by_size["power"]) == pytest.approx(0.85, abs=2e-3)
    result = design(FIXED)
    by_horizon = result.details("power_by_horizon")
    assert np.interp(15, by_horizon.horizon, by_horizon.power) == pytest.approx(
        result.value("rounded", "power"), abs=1e-3
    )


UNEQUAL = {"allocation": 2, "loss": {"experimental": 0.03, "control": 0}}
WEIBULL = {"control": {"weibull": {"shape": 0.8, "scale": 10}, "cured": 0.1}, "experimental": 0.07, "margin": 1}


@pytest.mark.parametrize(
    ("scenario", "runs"),
    [
        (FIXED | UNEQUAL | WEIBULL | {"kind": "two_arm", "efficacy": {"alpha": 0.01}}, 2000),
        (GROWING | UNEQUAL | {"kind": "sequential"}, 1000),
    ],
    ids=["fixed", "looks"],
)
def test_simulated_trials_reach_the_planned_power(scenario, runs):
    study = Design.model_validate(keys(scenario | {"id": "planned", "replicates": runs}))
    needed = simulation_of(study, designers(study))["scenarios"][1]
    obeyed = "futility" * ("futility" in scenario)
    found = {key[3:]: value for key, value in values_of(needed).items() if key[2] == obeyed}
    assert found["efficacy", "rate"] == pytest.approx(0.85, abs=3 * math.sqrt(0.85 * 0.15 / runs))
    assert found["efficacy", "rate_agrees"] == 1
