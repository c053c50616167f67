"""A trial that follows each subject for a fixed time may be complete long before its cutoff."""

import numpy as np
import pytest

from rmstcore.data.prepare import prepare
from rmstcore.plan.model import Plan
from tests.monitoring import document, monitor, trial, warnings

LATE = [{"id": "end", "cutoff": 60, "final": True}]
RMST = {"tests": ["rmst"], "rmst_horizons": [6], "window": None}


def followed(limit, until=np.inf):
    """Entry runs from 0 to 20. Everybody is followed for `limit`, and the delivery ends at `until`."""
    table = trial().query("entry < @until")
    end = np.minimum(limit, until - table.entry)
    return table.assign(time=np.minimum(table.time, end), died=table.died * (table.time <= end))


def said(table, cuts=LATE, analysis=None, **entry):
    plan = document(cuts, **entry) | ({"analyses": [analysis | {"id": "watch"}]} if analysis else {})
    return set(warnings(prepare(Plan.model_validate(plan).at("end"), lambda path: table).outputs["watch"].rows))


@pytest.mark.parametrize("entry", [RMST, {"window": 3}, {"tests": ["logrank", "peto_peto"], "window": None}])
def test_a_complete_trial_has_a_frozen_look_and_an_incomplete_one_has_not(entry):
    assert not said(followed(6), **entry)
    assert "provisional_look" not in warnings(monitor(followed(6), cuts=LATE, **entry)["end"])
    assert "provisional_look" in warnings(monitor(followed(6, until=23), cuts=LATE, **entry)["end"])


def test_other_kinds_follow_the_same_rule():
    analysis = {"kind": "two_arm", "horizons": [3, 6]}
    assert not said(followed(6), analysis=analysis)
    assert said(followed(np.inf, until=30), analysis=analysis) == {"cutoff_beyond_data"}
    assert said(followed(6, until=24), analysis=analysis) == {"cutoff_far_beyond_data"}


def test_those_who_were_lost_are_not_waited_for():
    table = followed(12)
    lost = (table.id % 7 == 0) | (table.entry == table.entry.max())
    assert not said(table.assign(time=table.time.where(~lost, 1), died=table.died * ~lost))


def test_those_who_await_their_only_visit_are():
    table = followed(24, until=34)
    waiting = table.entry > 10
    assert said(table.assign(time=table.time.where(~waiting, 0.1), died=table.died * ~waiting)) == {
        "cutoff_far_beyond_data"
    }


def test_a_delivery_that_stops_is_not_taken_for_fixed_follow_up():
    assert said(followed(1, until=15)) == {"cutoff_far_beyond_data"}  # amid accrual, with a short follow-up
    assert said(followed(np.inf, until=30).assign(entry=0)) == {"cutoff_far_beyond_data"}  # all entered together


def test_a_horizon_suffices_only_where_nothing_uses_later_events():
    table, interim = followed(np.inf, until=30), [{"id": "end", "cutoff": 60}]
    assert said(table, **RMST) == said(table, interim, **RMST, fractions={"end": 0.5}) == {"cutoff_beyond_data"}
    assert said(table, interim, **RMST) == {"cutoff_far_beyond_data"}  # its fraction counts the events
    assert said(table, **RMST | {"tests": ["rmst", "logrank"]}) == said(table) == {"cutoff_far_beyond_data"}
