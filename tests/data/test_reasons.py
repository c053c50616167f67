"""Who counts as a dropout, or as having had a competing event."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rmstcore
from rmstcore.data.subjects import Subjects
from rmstcore.frames import Factor
from rmstcore.provenance.subject_changes import SubjectComparison
from tests.reasons import COMMON

ADTTE = pd.DataFrame(
    {
        "USUBJID": list("abcdefgh"),
        "TRTP": ["Drug", "Placebo"] * 4,
        "STARTDT": "2024-01-01",
        "AVAL": [2, 3, 9, 10, 11, 12, 20, 20],
        "CNSR": [0, 0, 2, 3, 2, 0, 1, 1],
    }
)
ADSL = ADTTE[["USUBJID"]].assign(
    DCSREAS=["", "Lost", "Lost", "Withdrew", "Lost", "Lost", "Completed", "Completed"],
    EOSDT=["", "", "2024-01-09", "2024-01-10", "2024-01-11", "", "", ""],
)


def picked(dropouts, **options):
    result = rmstcore.tipping_point(ADTTE, join=ADSL, dropouts=dropouts, **COMMON | {"horizons": 10} | options)
    subjects = result.details("subjects").query("reason != ''")
    *warnings, last = result.warnings
    assert "fewer than 20 subjects" in last
    return dict(zip(subjects.subject, subjects.reason, strict=True)), warnings


@pytest.mark.parametrize(
    ("condition", "first", "second"),
    [
        ({"CNSR": [2, 3]}, "CNSR = 2", "CNSR = 3"),
        ({"DCSREAS": ["Lost", "Withdrew"]}, "Lost", "Withdrew"),
        ({"DCSREAS": {"not": "Completed"}}, "Lost", "Withdrew"),
        ({"EOSDT": {"missing": False}}, "EOSDT is not missing", "EOSDT is not missing"),
        (
            {"CNSR": {"min": 2}, "DCSREAS": {"missing": False}},
            *(f"CNSR is at least 2; DCSREAS = {why}" for why in ("Lost", "Withdrew")),
        ),
    ],
)
def test_the_reason_may_come_from_either_file_and_those_with_the_event_keep_it(condition, first, second):
    reasons, warnings = picked(condition)
    assert reasons == {"c": first, "d": second, "e": first}
    assert ["also met by 2 of the subjects who had the event" in text for text in warnings] == [True] * (
        first == "Lost"
    )


def test_a_reason_counts_up_to_and_on_the_day_of_the_cutoff():
    reasons, warnings = picked({"DCSREAS": ["Lost", "Withdrew"]}, cutoff="2024-01-10")
    assert reasons == {"c": "Lost", "d": "Withdrew"}
    assert "also met by 1 of" in warnings[0]  # the other's event is still to come


@pytest.mark.parametrize(("condition", "options"), [({"CNSR": 0}, {}), ({"CNSR": 2}, {"cutoff": "2024-01-08"})])
def test_a_condition_that_nobody_meets_is_named(condition, options):
    reasons, warnings = picked(condition, horizons=5, **options)
    assert not reasons and any(
        text.startswith("No subject without the event meets the condition that CNSR is") for text in warnings
    )


def test_only_more_follow_up_explains_a_change_of_reason():
    flags = np.zeros(6, bool)
    old = Subjects(Factor.of("abcdef"), flags, np.full(6, 5.0), flags, reason=Factor.of(["", "", "X", "X", "X", "X"]))
    new = replace(old, time=np.array([9.0, 5, 5, 5, 5, 9]), reason=Factor.of(["X", "X", "X", "Y", "", "X"]))
    changes = [change for change in SubjectComparison("a", old, new).changes() if change.column == "reason"]
    assert [change.subject for change in changes] == list("bdef")
    assert changes[2][-2:] == ("X at 5", "none at 5")
