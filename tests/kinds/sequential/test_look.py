"""One pass over the looks: options, results and awkward data."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

from rmstcore.errors import Refusal
from tests.monitoring import CUTS, monitor, stats, trial, warnings
from tests.statistics.sequential.plain import spending_named
from tests.support import ROOT, analyse

EVERY = {"tests": ["windows", "rmst", "logrank", "peto_peto", "fleming_harrington"], "rmst_horizons": [10, 15, 15]}
CALENDAR = {"planned_events": None, "start": 0, "planned_end": 40}


def test_the_udca_example_matches_r(tmp_path):
    plan = (ROOT / "config/udca.yaml").read_text().replace("logrank]", "logrank, peto_peto]")
    (tmp_path / "plan.yaml").write_text(plan.replace("data/udca.csv", json.dumps(str(ROOT / "config/data/udca.csv"))))
    cuts = analyse(tmp_path / "plan.yaml", tmp_path / "out")
    reference = json.loads((ROOT / "tests/reference/sequential.json").read_text())["looks"]
    for cut, look in zip(cuts.values(), reference, strict=True):
        for at, arm in enumerate(("experimental", "control")):
            window, rmst = stats(cut.results, arm), stats(cut.results, arm, "rmst")
            assert [window["n"], window["estimate"]] == approx([look["n"][at], look["windows"][at]], rel=1e-11)
            assert [rmst["estimate"], rmst["se"]] == approx(look["rmst"][at], rel=1e-11)
        for test in ("logrank", "peto_peto"):
            assert stats(cut.results, method=test)["z"] == approx(look[test], rel=1e-11)
    assert [stats(cut.results)["crossed"] for cut in cuts.values()] == [0, 0, 1, 1]


def test_deleting_all_data_after_a_cutoff_changes_nothing_at_that_look():
    table = trial()
    known = table[table.entry < 24]
    followed = 24 - known.entry
    known = known.assign(time=np.minimum(known.time, followed), died=known.died * (known.time <= followed))
    for variance in ("current", "updated"):
        whole, cut = (monitor(data, only=["one", "two"], variance=variance, **EVERY) for data in (table, known))
        assert list(cut["two"]) == list(whole["two"])


def test_row_order_changes_nothing():
    table = trial()
    assert list(monitor(table[::-1], **EVERY)["three"]) == list(monitor(table, **EVERY)["three"])


@pytest.mark.parametrize(("benefit", "side"), [(2.0, 1), (0.5, -1)])
def test_decision_p_and_intervals_agree_and_later_looks_are_marked(benefit, side):
    looks = monitor(trial(2, benefit=benefit), safety={"spending": "obrien_fleming", "alpha": 0.025})
    crossings = []
    for rows in looks.values():
        test, difference = stats(rows), stats(rows, "difference")
        assert test["z"] == approx(difference["estimate"] / difference["se"])
        assert test["safety_bound"] == -test["efficacy_bound"]
        assert test["crossed"] == (difference["repeated_lower"] >= 0) - (difference["repeated_upper"] <= 0)
        assert abs(test["crossed"]) == (test["nominal_p"] <= 2 * ndtr(-test["efficacy_bound"]))
        assert difference["nominal_upper"] == approx(difference["estimate"] + 1.959964 * difference["se"])
        assert test["crossed_earlier"] == (side if any(crossings) else 0)
        assert ("after_crossing" in warnings(rows)) == any(crossings)
        crossings.append(test["crossed"])
    assert crossings == [0, side, side]
    assert ("holds the formal result" in warnings(looks["three"])["after_crossing"]) == (side == 1)
    assert stats(looks["three"], "look:two").items() >= stats(looks["two"]).items()


def test_a_beneficial_event_turns_z_but_not_the_difference():
    harmful, beneficial = (monitor(trial(), event_is=kind, **EVERY)["two"] for kind in ("harmful", "beneficial"))
    for test in EVERY["tests"]:
        assert stats(beneficial, method=test)["z"] == -stats(harmful, method=test)["z"]
    assert stats(beneficial, "difference") == stats(harmful, "difference")


@pytest.mark.parametrize(
    "boundary",
    [
        {"spending": "obrien_fleming", "alpha": 0.05},
        {"spending": "obrien_fleming_one_sided", "alpha": 0.01},
        {"spending": "pocock", "alpha": 0.1},
        {"spending": "power", "alpha": 0.025, "gamma": 3},
        {"spending": "hwang_shih_decani", "alpha": 0.025, "gamma": -4},
        {"spending": "jennison_turnbull", "alpha": 0.2, "first_look": 0.01},
    ],
    ids=lambda boundary: boundary["spending"],
)
def test_each_spending_function_serves_both_sides(boundary):
    looks = monitor(trial(), cuts=CUTS[:2], efficacy=boundary, safety=boundary, **CALENDAR)
    expected = spending_named(
        boundary["spending"], boundary["alpha"], boundary.get("gamma"), boundary.get("first_look")
    )
    for rows, spent in zip(looks.values(), expected.schedule([0.4, 0.6]), strict=True):
        assert stats(rows)["efficacy_spent"] == stats(rows)["safety_spent"] == spent
    assert stats(looks["one"])["efficacy_bound"] == approx(-ndtri(expected.cumulative(0.4, 0.4)))
    assert stats(looks["one"], "difference")["repeated_level"] == 1 - 2 * boundary["alpha"]


def test_safety_does_not_bind_and_the_other_options_take_effect():
    usual, alone, updated, conditional = (
        stats(monitor(trial(), **options)["three"])
        for options in ({}, {"safety": None}, {"variance": "updated"}, {"boundary_rule": "conditional"})
    )
    assert (alone["efficacy_bound"], alone["safety_bound"]) == (usual["efficacy_bound"], -math.inf)
    assert updated["z"] != approx(usual["z"])
    assert conditional["safety_bound"] < usual["safety_bound"] - 0.005
    assert conditional["safety_attained"] < conditional["safety_spent"]


def test_fractions_by_events_by_calendar_or_as_stated():
    table, stated = trial(), [CUTS[0], CUTS[1] | {"fraction": 0.77}]
    events = ((table.entry + table.time <= 16) & (table.died == 1)).sum()
    assert [stats(rows)["fraction"] for rows in monitor(table, cuts=stated).values()] == [events / 150, 0.77]
    assert stats(monitor(table, cuts=CUTS[:1], **CALENDAR | {"start": -8})["one"])["fraction"] == 0.5
    looks = monitor(table, cuts=[stated[1], CUTS[2] | {"final": True}], planned_events=None)
    assert [stats(rows)["fraction"] for rows in looks.values()] == [0.77, 1]


def test_an_early_final_look_spends_what_is_left():
    interim, final = (
        monitor(trial(), cuts=[*CUTS[:2], CUTS[2] | {"final": marked}])["three"] for marked in (False, True)
    )
    assert stats(interim)["fraction"] == stats(final)["fraction"] < 1
    assert stats(interim)["efficacy_spent"] < 0.025
    assert (stats(final)["efficacy_spent"], stats(final)["safety_spent"]) == (0.025, 0.2)
    assert set(warnings(final)) - set(warnings(interim)) == {"under_running"}


def test_nothing_is_left_after_an_overrun():
    looks = monitor(trial(benefit=1.5), planned_events=50)
    assert (stats(looks["two"])["fraction"], stats(looks["two"])["efficacy_spent"]) == (1, 0.025)
    last = stats(looks["three"])
    assert (last["efficacy_bound"], last["safety_bound"], last["crossed"]) == (math.inf, -math.inf, 0)
    assert stats(looks["three"], "difference")["repeated_upper"] == math.inf
    assert {"over_running", "nothing_left"} <= set(warnings(looks["three"]))


def test_no_events_yet_gives_no_test_and_spends_nothing():
    table = trial()
    table = table.assign(entry=np.where(table.died, table.entry + 16, table.entry / 4))
    looks = monitor(table, **EVERY, **CALENDAR)
    first = stats(looks["one"])
    assert math.isnan(first["z"])
    assert (first["efficacy_bound"], first["efficacy_spent"], first["crossed"]) == (math.inf, 0, 0)
    assert "no event yet" in warnings(looks["one"])["no_test"]
    without = monitor(table, cuts=CUTS[1:], **EVERY | {"rmst_horizons": [15, 15]}, **CALENDAR)
    for test in EVERY["tests"]:
        assert stats(looks["three"], method=test) == approx(stats(without["three"], method=test))


@pytest.mark.parametrize("variance", ["current", "updated"])
@pytest.mark.parametrize("gap", [0, 0.001])
def test_a_final_look_just_after_an_interim_one_has_the_single_looks_bound(variance, gap):
    cuts = [CUTS[1], {"id": "last", "cutoff": 24 + gap, "final": True}]
    rows = monitor(trial(), cuts=cuts, variance=variance)["last"]
    assert stats(rows)["efficacy_bound"] == approx(1.959964, abs=1e-4)
    assert stats(rows, "look:two")["correlation"] == approx(1, abs=2e-3)


def test_an_updated_correlation_above_one_is_repaired_with_a_warning():
    cuts = [{"id": "first", "cutoff": 8.2}, {"id": "last", "cutoff": 8.3, "final": True}]
    rows = monitor(trial(7), cuts=cuts, variance="updated")["last"]
    assert stats(rows, "look:first")["correlation"] > 1
    assert "correlation_repaired" in warnings(rows)
    assert stats(rows)["efficacy_bound"] == approx(1.959964, abs=1e-4)


def test_short_follow_up_is_a_warning_for_windows_and_a_refusal_for_rmst():
    assert "window of 20 months" in warnings(monitor(trial(), cuts=CUTS[:1], window=20)["one"])["short_follow_up"]
    assert "short_follow_up" not in warnings(monitor(trial(), cuts=CUTS[:1])["one"])
    with pytest.raises(Refusal, match=r"(?s)at cut 'two'.*largest horizon that works.*`rmst_horizons`"):
        monitor(trial(), **EVERY | {"rmst_horizons": [10, 30, 30]})


def test_missing_entry_and_an_empty_arm_are_refused():
    table = trial()
    with pytest.raises(Refusal, match=r"(?s)entry.*missing"):
        monitor(table.assign(entry=table.entry.mask(table.id == 7)))
    with pytest.raises(Refusal, match="the experimental arm is empty"):
        monitor(table.assign(entry=table.entry + 17 * (table.arm == "Drug")))


def test_an_arm_of_one_subject_has_no_windows_test():
    table = trial()
    rows = monitor(table[(table.arm == "Placebo") | (table.index == table[::2].entry.idxmin())], cuts=CUTS[:1])["one"]
    assert "only one subject" in warnings(rows)["no_test"]


def test_dates_in_another_unit_with_a_first_day_give_the_same_looks():
    table = trial()
    days = table.assign(entry=(table.entry * 30).round(), time=(table.time * 30).round() + 1)
    day = lambda count: pd.Timestamp("2020-01-01") + pd.to_timedelta(count, "D")  # noqa: E731
    numbers = monitor(
        days,
        cuts=[cut | {"cutoff": 30 * cut["cutoff"]} for cut in CUTS],
        data={"time_unit": "days", "first_day": 1},
        window=182,
        **CALENDAR | {"planned_end": 1200},
    )
    dates = monitor(
        days.assign(entry=day(days.entry).dt.strftime("%Y-%m-%d"), time=days.time / 7),
        cuts=[cut | {"cutoff": day(30 * cut["cutoff"]).date()} for cut in CUTS],
        data={"time_unit": "weeks", "first_day": 1},
        window=26,
        **CALENDAR | {"start": day(0).date(), "planned_end": day(1200).date()},
    )
    assert stats(dates["three"]) == approx(stats(numbers["three"]), rel=1e-9)
    assert "past_differs" not in warnings(dates["three"])
