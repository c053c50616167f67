"""Stored looks, corrected data and amendments."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rmstcore.errors import Refusal
from rmstcore.statistics.sequential.bounds import crossing_probability
from tests.monitoring import CUTS, SAFETY, monitor, stats, trial, warnings


@pytest.fixture(scope="module")
def taken():
    store = {}
    return monitor(trial(), store, cuts=CUTS[:2]), store


@pytest.fixture
def store(taken):
    return dict(taken[1])


def frozen(rows):
    return [row for row in rows if row.method == "windows" and row.term not in ("recomputed", "warning")]


def total_error(store, test="windows"):
    """Under the last look's correlations, with the bounds as they were stored."""
    looks = [json.loads(look)["tests"] for look in store.values()]
    bounds = [float(look.get(test, look.get("windows"))["efficacy"]["bound"]) for look in looks]
    return crossing_probability(np.array(looks[-1][test]["correlation"]), bounds)


def test_running_again_changes_no_byte(taken, store):
    again = monitor(trial(), store, cuts=CUTS[:2], reason="nothing changed")
    assert store == taken[1]
    assert list(again["two"]) == list(taken[0]["two"])


def test_corrected_data_leave_the_stored_looks_and_are_shown_beside_them(taken, store):
    corrected = trial().assign(died=lambda table: table.died * (table.id % 9 > 0))
    kept, fresh = monitor(corrected, store), monitor(corrected)
    for cut in ("one", "two"):
        assert frozen(kept[cut]) == frozen(taken[0][cut]) != frozen(fresh[cut])
        assert stats(kept[cut], "recomputed") == {"z": stats(fresh[cut])["z"]}
        assert "recomputed" in warnings(kept[cut])
        assert store[cut] == taken[1][cut]
    last, second = stats(kept["three"]), stats(kept["three"], "look:two")
    assert (second["z"], second["recomputed_z"]) == (stats(taken[0]["two"])["z"], stats(fresh["two"])["z"])
    assert "one, two" in warnings(kept["three"])["past_differs"]
    assert last["z"] == stats(fresh["three"])["z"]
    assert last["safety_bound"] != approx(stats(fresh["three"])["safety_bound"], abs=1e-3)
    assert total_error(store) == approx(last["efficacy_spent"], abs=1e-9)


def test_a_later_look_builds_on_the_bound_that_other_software_stored(store):
    look = json.loads(store["two"])
    look["tests"]["windows"]["efficacy"]["bound"] = 2.6
    del look["design"]["boundary_rule"]  # as if that key were newer than the look
    store["two"] = json.dumps(look)
    last = stats(monitor(trial(), store, only=["three"])["three"])
    assert last["efficacy_bound"] > stats(monitor(trial())["three"])["efficacy_bound"] + 0.01
    assert total_error(store) == approx(last["efficacy_spent"], abs=1e-9)


def test_a_correction_that_empties_an_earlier_look_is_taken_as_independent(store):
    late = trial().assign(entry=lambda table: table.entry.where(table.arm == "Placebo", 16.5))
    rows = monitor(late, store, only=["three"])["three"]
    assert stats(rows, "look:one")["correlation"] == 0
    assert "no test at one" in warnings(rows)["past_differs"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"window": 8}, "`window` was 6 and is now 8"),
        ({"planned_events": 200}, "`planned_events` was 150 and is now 200"),
        ({"efficacy": {"alpha": 0.05}}, "`efficacy.alpha` was 0.025 and is now 0.05"),
        ({"safety": None}, "`safety` was {spending: jennison_turnbull, alpha: 0.2, first_look: 0.025} and is now not"),
        ({"tests": ["logrank", "windows"]}, "`tests` was [windows] and is now [logrank, windows]"),
        ({"variance": "updated"}, "`variance`"),
        ({"boundary_rule": "conditional"}, "`boundary_rule`"),
        ({"arms": {"experimental": "Drug", "control": ["Placebo", "None"]}}, "`arms.control` was [Placebo]"),
        ({"data": {"where": {"died": [1, 0]}}}, "`where.died` was not set and is now [0, 1]"),
        ({"data": {"first_day": 1}}, "`data.first_day` was 0 and is now 1"),
        ({"cuts": [CUTS[0] | {"fraction": 0.3}, *CUTS[1:]]}, "`fraction` at the look 'one' was not set and is now 0.3"),
    ],
)
def test_a_changed_design_needs_a_reason_once_and_leaves_the_past(taken, store, change, said):
    with pytest.raises(Refusal, match="--reason") as refusal:
        monitor(trial(), store, only=["three"], **change)
    assert said in str(refusal.value)
    assert store == taken[1]
    amended = monitor(trial(), store, reason="The committee asked.", **change)
    assert frozen(amended["two"]) == frozen(taken[0]["two"])
    assert [name for name in warnings(amended["three"]) if name.startswith("amendment")] == ["amendment:1"]
    assert all(words in warnings(amended["three"])["amendment:1"] for words in (said, "The committee asked."))
    assert "earlier_design" in set(warnings(amended["one"])) - set(warnings(amended["three"]))
    assert list(monitor(trial(), store, only=["one"], **change)["one"]) == list(amended["one"])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"event_is": "beneficial"}, "`event_is` was harmful"),
        ({"arms": {"experimental": "Placebo", "control": "Drug"}}, "`arms.control` was [Placebo]"),
    ],
)
def test_no_amendment_reverses_the_direction(taken, store, change, said):
    with pytest.raises(Refusal, match="direction of the comparison") as refusal:
        monitor(trial(), store, reason="The committee asked.", **change)
    assert said in str(refusal.value)
    assert store == taken[1]


def test_restating_defaults_or_a_title_is_no_change(store):
    restated = {"efficacy": {"spending": "obrien_fleming"}, "variance": "current", "title": "Monitoring"}
    assert not warnings(monitor(trial(), store, **restated)["three"])


def test_an_amendment_at_any_look_holds_for_the_later_ones(store):
    monitor(trial(), store, only=["one"], reason="Slow accrual.", planned_events=120)
    assert "Slow accrual." in warnings(monitor(trial(), store, planned_events=120)["three"])["amendment:1"]
    with pytest.raises(Refusal, match="was 120 and is now 150"):
        monitor(trial(), store)
    monitor(trial(), store, reason="Back.")
    notes = warnings(monitor(trial(), store, reason="Slow accrual.", planned_events=120)["three"])
    reasons = [note.rpartition(": ")[2] for name, note in notes.items() if name.startswith("amendment")]
    assert reasons == ["Slow accrual.", "Back.", "Slow accrual."]


def test_what_was_spent_stays_spent(taken, store):
    spent = stats(taken[0]["two"])
    rows = monitor(trial(), store, reason="More events.", planned_events=400)["three"]
    assert (stats(rows)["efficacy_bound"], stats(rows)["efficacy_spent"]) == (math.inf, spent["efficacy_spent"])
    assert stats(rows)["safety_spent"] == spent["safety_spent"]
    assert "fraction_fell" in warnings(rows)


def test_a_new_test_takes_over_the_error_that_the_old_one_spent(store):
    cuts = [*CUTS[:2], CUTS[2] | {"final": True}]
    rows = monitor(trial(), store, reason="Why not.", cuts=cuts, tests=["logrank"], window=None)["three"]
    assert stats(rows, method="logrank")["efficacy_bound"] > 1.9605
    assert total_error(store, "logrank") == approx(0.025, abs=1e-9)
    assert "added_test" in warnings(rows)
    assert "past_differs" not in warnings(rows)


def test_earlier_looks_keep_their_own_window(store):
    usual = stats(monitor(trial(), dict(store))["three"], "look:two")
    rows = monitor(trial(), store, reason="Longer.", window=12)["three"]
    assert stats(rows, "look:two")["z"] == usual["z"]
    assert stats(rows, "look:two")["correlation"] != approx(usual["correlation"], abs=1e-4)
    assert "past_differs" not in warnings(rows)


def test_a_stored_window_is_converted_to_a_new_time_unit():
    table, store = trial(), {}
    table["entry"] = np.datetime_as_string(np.datetime64("2020-01-01") + table.entry.to_numpy(int))
    cuts = [{"id": "one", "cutoff": "2020-01-17"}, {"id": "two", "cutoff": "2020-01-30"}]
    usual = monitor(table, cuts=cuts, data={"time_unit": "days"}, window=7)
    monitor(table, store, cuts=cuts[:1], data={"time_unit": "days"}, window=7)
    weeks = table.assign(time=table.time / 7)
    amended = monitor(weeks, store, reason="In weeks.", cuts=cuts, data={"time_unit": "weeks"}, window=1)
    assert stats(amended["two"]) == approx(stats(usual["two"]))
    assert not {"recomputed", "past_differs"} & {*warnings(amended["one"]), *warnings(amended["two"])}


def test_a_stored_horizon_stands_when_the_plan_or_the_follow_up_changes():
    store, plan = {}, {"cuts": CUTS[:1], "tests": ["rmst"], "window": None}
    first = stats(monitor(trial(), store, rmst_horizons=12, **plan)["one"], method="rmst")
    with pytest.raises(Refusal, match="`rmst_horizons` at the look 'one' was 12 and is now 8"):
        monitor(trial(), store, rmst_horizons=8, **plan)
    shorter = trial().query("entry > 6")
    rows = monitor(shorter, store, reason="A site closed.", rmst_horizons=8, **plan)["one"]
    assert stats(rows, method="rmst") == first
    assert {row.horizon for row in rows.where(method="rmst")} == {12}


def test_a_safety_bound_can_be_added():
    store = {}
    monitor(trial(), store, cuts=CUTS[:1], safety=None)
    last = stats(monitor(trial(), store, cuts=CUTS[:2], reason="Harm.", safety=SAFETY)["two"])
    assert 0.5 * math.erfc(-last["safety_bound"] / math.sqrt(2)) == approx(last["safety_spent"])


def test_a_stored_cutoff_cannot_change_even_with_a_reason(store):
    with pytest.raises(Refusal, match="cutoff 16, and the plan now says 17"):
        monitor(trial(), store, only=["three"], reason="A typo.", cuts=[CUTS[0] | {"cutoff": 17}, *CUTS[1:]])


def test_an_absent_or_newer_look_is_refused(store):
    with pytest.raises(Refusal, match="'one' has not been taken"):
        monitor(trial(), only=["two"])
    store["one"] = json.dumps(json.loads(store["one"]) | {"format": 2})
    with pytest.raises(Refusal, match="has format 2"):
        monitor(trial(), store)


def test_a_later_look_finds_the_same_past_in_rounded_adam_times():
    table, first = trial(), pd.Timestamp("2020-01-01")
    start, days = first + pd.to_timedelta((table.entry * 30).round(), "D"), (table.time * 30).round()
    dates = {"STARTDT": start.dt.date, "ADT": (start + pd.to_timedelta(days, "D")).dt.date}
    table = table.assign(USUBJID=table.id, TRTP=table.arm, CNSR=1 - table.died, AVAL=((days + 1) / 30).round(), **dates)
    cuts = [cut | {"cutoff": (first + pd.Timedelta(days=30 * cut["cutoff"])).date()} for cut in CUTS]
    rows = monitor(table, cuts=cuts, data={"layout": "adam", "columns": {}})["three"]
    assert not warnings(rows)
    for cut in cuts:
        events = (table.died * (cut["cutoff"] >= table.ADT)).sum()
        assert stats(rows, f"look:{cut['id']}", "blinded")["events"] == events
