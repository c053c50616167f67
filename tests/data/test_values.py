"""Numbers and dates from text."""

from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest

from rmstcore.data.dates import days, parse_dates
from rmstcore.data.numbers import parse_numbers
from tests.data.trials import Read, refusal, saved, trial


def outcome(parsed):
    """Each text's value, or the first words of its problem."""
    problems = {
        at: " ".join(text.split()[:2]).strip(",") for text, on in parsed.problems.items() for at in np.flatnonzero(on)
    }
    assert sum(flags.sum() for flags in parsed.problems.values()) == len(problems)
    return [None if parsed.missing[at] else problems.get(at, value) for at, value in enumerate(parsed.values)]


def numbers(texts, stated=None, semicolons=False):
    return outcome(parse_numbers(pa.array(texts), np.ones(len(texts)), stated, semicolons=semicolons))


@pytest.mark.parametrize(
    ("texts", "options", "values"),
    [
        (["1", "+2.", ".5", "−3", "1E3", "007"], {}, [1, 2, 0.5, -3, 1000, 7]),
        (["", ".", "NA", "nan", ".A", "#N/A"], {}, [None] * 6),
        (["inf", "-Inf", "1e999"], {}, ["is infinite"] * 3),
        (["1_000", "0x10", "5%", "<5", "1 2", "1.2.3", "--1", "e5"], {}, ["is not"] * 8),
        (["1,234", "56"], {}, ["is ambiguous", 56]),
        (["1,234", "5.5"], {}, ["is ambiguous", 5.5]),
        (["1,234", "5,5"], {}, [1.234, 5.5]),
        (["1,234", "0,123"], {}, [1.234, 0.123]),
        (["1,234", "2,345.5"], {}, [1234, 2345.5]),
        (["1.234", "2.345,5", "3 456,5"], {}, [1234, 2345.5, 3456.5]),
        (["1.234", "5,5"], {}, ["is ambiguous", 5.5]),
        (["1.234"], {}, [1.234]),
        (["1.234"], {"semicolons": True}, ["is ambiguous"]),
        (["1,234", "1.234"], {"stated": "point"}, [1234, 1.234]),
        (["1,234", "1.234"], {"stated": "comma"}, [1.234, 1234]),
        (["1.5", "2.5", "3,5"], {}, [1.5, 2.5, "has a"]),
    ],
)
def test_numbers(texts, options, values):
    assert numbers(texts, **options) == values


def test_any_double_reads_back_exactly():
    random = np.random.default_rng(1)
    values = (random.normal(size=2000) * 10.0 ** random.integers(-30, 30, 2000)).tolist()
    assert numbers([repr(value) for value in values]) == values
    assert numbers([f"{value:.20e}".replace(".", ",") for value in values]) == values
    times = np.abs(values)
    assert Read(trial(2000).assign(TIME=times)).values["time"] == sorted(times)


JUNE, APRIL, MARCH = days(date(2025, 6, 30)), days(date(2025, 4, 3)), days(date(2025, 3, 4))


@pytest.mark.parametrize(
    ("texts", "stated", "values"),
    [
        (["2025-06-30", "30JUN2025", "30-jun-2025", "June 30, 2025", "2025/6/30", "20250630"], None, [JUNE] * 6),
        (["03/04/2025"], None, ["is ambiguous"]),
        (["03/04/2025"], "dmy", [APRIL]),
        (["03/04/2025"], "mdy", [MARCH]),
        (["03/04/2025", "30/06/2025"], None, [APRIL, JUNE]),
        (["3/4/2025", "6/30/2025 1:05 PM"], None, [MARCH, JUNE]),
        (["03/04/2025", "30/06/2025", "06/30/2025"], None, ["is ambiguous", JUNE, JUNE]),
        (["03.04.2025"], None, [APRIL]),
        (["30/06/2025"], "mdy", ["is not"]),
        (["30JUN25", "30/06/25"], None, ["has a"] * 2),
        (["30JUN25", "2025-06-30"], "%d%b%y", [JUNE, JUNE]),
        (["2025-06", "2025-02-30", "9999-12-31", "UNJUN2025", "", "NA"], None, ["is not"] * 4 + [None] * 2),
    ],
)
def test_dates(texts, stated, values):
    assert outcome(parse_dates(pa.array(texts), stated)) == values


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%d.%m.%Y", "%d%b%Y", "%d %B %Y", "%Y.%m.%d"])
def test_a_few_dates_are_read_rightly_or_not_at_all(form):
    random = np.random.default_rng(2)
    for _ in range(60):
        dates = [date(1950, 1, 1) + timedelta(int(day)) for day in random.integers(0, 30_000, 2)]
        found = outcome(parse_dates(pa.array([day.strftime(form) for day in dates]), None))
        assert all(value in (days(day), "is ambiguous") for value, day in zip(found, dates, strict=True))


def test_an_ambiguous_value_names_the_key_that_settles_it(tmp_path):
    path = saved(tmp_path, trial().assign(ENTRY="03/04/2025", TIME="1,234", AGE=60).to_csv(index=False))
    assert "data.read.date_format" in refusal(path) and "data.read.decimal" in refusal(path)
    values = Read(path, read={"date_format": "mdy", "decimal": "point"}).values
    assert (values["entry"][0], values["time"][0]) == (MARCH, 1234)


def test_another_column_may_show_the_decimal_mark(tmp_path):
    frame = trial().assign(TIME="1,234")
    assert Read(saved(tmp_path, frame.to_csv(index=False, sep=";", decimal=","))).values["time"][0] == 1.234
    assert "is ambiguous" in refusal(saved(tmp_path, frame.to_csv(index=False, sep=";")))


@pytest.mark.parametrize(("program", "origin"), [("sas", date(1960, 1, 1)), ("excel", date(1899, 12, 30))])
def test_dates_that_count_days_must_be_stated(program, origin):
    frame = trial().assign(ENTRY=lambda f: [(day - origin).days for day in f.ENTRY])
    cuts = [{"id": "a", "cutoff": "2024-09-01"}]
    assert "sas or excel" in refusal(frame, cuts=cuts)
    assert Read(frame, cuts=cuts, read={"date_format": program}).values == Read(trial(), cuts=cuts).values
