from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from rmstcore.provenance.subject_changes import SubjectComparison
from tests.data.trials import Read, changed, refusal, trial

ADAM = {"layout": "adam", "columns": None, "baseline": []}


def adtte(**columns):
    base = trial()
    time = np.arange(24) * 37 + 1
    ended = [day + timedelta(int(days) - 1) for day, days in zip(base.ENTRY, time, strict=True)]
    given = {"USUBJID": base.ID, "TRTP": base.ARM, "PARAMCD": "OS", "AVAL": time, "CNSR": 1 - base.DIED}
    return pd.DataFrame(given | {"STARTDT": base.ENTRY, "ADT": ended}).assign(**columns)


def test_an_event_is_a_zero():
    read = Read(adtte(), **ADAM)
    assert (read.values["event"], read.warnings) == ([bool(died) for died in trial().DIED], {})
    assert read.record["analyses"]["main"]["checks"] == {"AVAL against the dates": "24 of 24 rows have both dates"}


def test_several_parameters_are_not_one():
    both = pd.concat([adtte(), adtte(PARAMCD="PFS")])
    assert "'OS' (24), 'PFS' (24)" in refusal(both, **ADAM)
    assert "several parameters" in refusal(both, where={"PARAMCD": ["OS", "PFS"]}, **ADAM)
    assert "several parameters" in refusal(adtte(PARAMCD=["OS", "PFS", "OS"] * 8), **ADAM)
    assert Read(both, where={"PARAMCD": "OS"}, **ADAM).stats("filter:PARAMCD") == {"n": 24}


def test_the_time_must_agree_with_the_dates():
    wrong = changed(adtte(), AVAL={2: 76})
    assert "subject S-002: AVAL '76' differs from the 75 days" in refusal(wrong, **ADAM)
    assert 76 in Read(wrong, check_dates=False, **ADAM).values["time"]
    assert "`first_day: 0`" in refusal(adtte(AVAL=lambda f: f.AVAL - 1), **ADAM)
    assert "`time_unit: days`" in refusal(adtte(), time_unit="months", **ADAM)


@pytest.mark.parametrize(("month", "places"), [(30.4375, 10), (30.4, 2), (30, 1), (30.4375, 0)])
def test_months_as_sponsors_derive_them(month, places):
    frame = adtte(AVAL=lambda f: (f.AVAL / month).round(places))
    assert len(Read(frame, time_unit="months", **ADAM).subjects) == 24
    assert "`time_unit: months`" in refusal(frame, **ADAM)


@pytest.mark.parametrize("said", [{"AVALU": "MONTHS"}, {"PARAM": "Overall Survival (Months)"}])
def test_a_stated_unit_must_be_the_plans(said):
    frame = adtte(**said).drop(columns="ADT")
    assert "says months" in refusal(frame, **ADAM)
    assert len(Read(frame, time_unit="months", **ADAM).subjects) == 24


def test_the_start_date_matters_only_for_a_cutoff():
    for frame in (adtte().drop(columns="STARTDT"), changed(adtte(), STARTDT={0: None})):
        assert len(Read(frame, **ADAM).subjects) == 24
        assert "STARTDT" in refusal(frame, cuts=[{"id": "a", "cutoff": "2025-01-01"}], **ADAM)


def counted(frame):
    """With its dates as SAS counts them."""
    return frame.assign(**{name: [(day - date(1960, 1, 1)).days for day in frame[name]] for name in ("STARTDT", "ADT")})


def test_dates_that_count_days_are_checked_too():
    assert Read(counted(adtte()), **ADAM).values == Read(adtte(), **ADAM).values
    assert "`time_unit: days`" in refusal(counted(adtte()), time_unit="months", **ADAM)


def test_the_first_day_is_not_taken_for_a_month():
    frame = counted(adtte(AVAL=lambda f: f.AVAL / 30.4375))
    said = refusal(frame, time_unit="months", cuts=[{"id": "a", "cutoff": 23800}], **ADAM)
    assert "`first_day: 1` would count months" in said
    dated = {"time_unit": "months", "cuts": [{"id": "a", "cutoff": "2025-02-28"}], "read": {"date_format": "sas"}}
    assert Read(frame, **dated, **ADAM).stats("all")["censored:cutoff"] > 0


def around_a_cutoff(month, places):
    """Every subject has the event: a third on the eve of the cutoff, a third on its day, and a third a day later."""
    ended = pd.Series([date(2026, 6, 29), date(2026, 6, 30), date(2026, 7, 1)] * 8)
    frame = adtte(ADT=ended, CNSR=0)
    days = (pd.to_datetime(frame.ADT) - pd.to_datetime(frame.STARTDT)).dt.days + 1
    plan = ADAM | {"time_unit": "months", "cuts": [{"id": "a", "cutoff": "2026-06-30"}]}
    return frame.assign(AVAL=(days / month).round(places)), days, plan


@pytest.mark.parametrize(("month", "places"), [(30.4375, 12), (30.4375, 2), (30.4375, 0), (30, 4), (30.5, 1)])
def test_the_date_and_not_a_rounded_time_says_what_came_by_the_cutoff(month, places):
    frame, days, plan = around_a_cutoff(month, places)
    read, by_then = Read(frame, **plan), frame.ADT.le(date(2026, 6, 30))
    order = np.argsort(read.subjects.subject.labels())
    assert (list(read.subjects.event[order]), read.warnings) == (list(by_then), {})
    assert read.subjects.time[order] == pytest.approx(list(frame.AVAL.where(by_then, (days - 1) / 30.4375)), rel=1e-12)
    assert read.stats("all")["censored:cutoff"] == 8


def test_without_the_date_a_rounded_time_near_the_cutoff_is_owned():
    frame, days, plan = around_a_cutoff(30.4375, 2)
    assert "events_near_cutoff" in Read(frame.drop(columns="ADT"), **plan).warnings
    assert "events_near_cutoff" in Read(frame.assign(ADT=None), **plan).warnings
    assert Read(frame.drop(columns="ADT").assign(AVAL=days / 30.4375), **plan).warnings == {}


def test_a_rounded_time_after_the_old_cutoff_has_not_shrunk():
    frame, _, plan = around_a_cutoff(30.4375, 0)
    old, new = (Read(frame, **plan | {"cuts": [{"id": "a", "cutoff": at}]}) for at in ("2026-06-30", "2026-12-31"))
    changes = SubjectComparison("main", old.subjects, new.subjects).changes()
    assert Counter(change.what for change in changes) == {"new_events": 8, "longer_follow_up": 8}
