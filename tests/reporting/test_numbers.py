import math

import pytest

from rmstcore.plan.report import Decimals, Report
from rmstcore.reporting.numbers import Formatter, quantity, rounded, stated
from tests.reporting.samples import estimate, row


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (0.5, 0, "1"),
        (2.5, 0, "3"),
        (-2.5, 0, "−3"),
        (0.125, 2, "0.13"),
        (2.675, 2, "2.68"),  # the nearest float is below the half
        (1.005, 2, "1.01"),
        (2.67499999, 2, "2.67"),
        (-0.04, 1, "0.0"),
        (-0.0, 2, "0.00"),
        (1e-12, 3, "0.000"),
        (1e40, 1, "1" + "0" * 40 + ".0"),
        (math.nan, 1, "NE"),
        (-math.inf, 1, "−∞"),
    ],
)
def test_halves_go_away_from_zero(value, decimals, text):
    assert rounded(value, decimals) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "<0.001"), (0.00099, "<0.001"), (0.001, "0.001"), (0.0495, "0.050"), (0.9996, ">0.999"), (1, "1.000")],
)
def test_p_values(value, text):
    assert Formatter().number(row(value, "p", unit="")).text == text


def test_p_in_a_sentence():
    assert str(Formatter().p_is(row(1e-9, "p"))).split() == ["p", "<", "0.001"]
    assert str(Formatter().p_is(row(0.2, "p"))).split() == ["p", "=", "0.200"]


def test_decimals_suit_the_unit():
    shown = [Formatter().number(row(1.23456, unit=unit)).text for unit in ("days", "months", "years")]
    assert shown == ["1.2", "1.23", "1.235"]
    assert Formatter().number(row(1.23456, "se")).text == "1.23"


def test_the_plan_sets_decimals():
    fmt = Formatter(Decimals(time=0, ratio=1, p=4, percent=2))
    rows = [row(1.26), row(1.26, term="ratio", unit=""), row(0.00005, "p", unit=""), row(1.266, "percent", unit="")]
    assert [fmt.number(each).text for each in rows] == ["1", "1.3", "<0.0001", "1.27"]
    assert Report.model_validate({"decimals": "4"}).decimals == Decimals(time=4)


def test_a_percentage_is_rounded_once():
    assert Formatter().percent(row(0.1235, "weight", unit="")).text == "12.4"


def test_intervals():
    assert str(estimate(-0.25)) == "−0.3 (−1.3 to 0.8)"
    assert str(estimate(math.nan)) == "NE"


def test_stated_numbers_keep_their_digits():
    assert [stated(value) for value in (180.0, 365.25, 0.07 * 100, 1e-5)] == ["180", "365.25", "7", "0.00001"]
    assert (quantity(1, "years"), quantity(1.5, "years")) == ("1 year", "1.5 years")
