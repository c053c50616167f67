from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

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
