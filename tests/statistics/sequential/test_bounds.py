import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from rmstcore.statistics.sequential.bounds import Bound, all_bounds, crossing_probability, first_crossing, next_bound
from rmstcore.statistics.sequential.normal import FINEST, ROUGH
from tests.statistics.sequential.plain import spending_named
from tests.support import ROOT

DESIGNS = json.loads((ROOT / "tests/reference/sequential.json").read_text())["designs"]
UNEVEN = np.array([[1, 0.8, 0.3], [0.8, 1, 0.7], [0.3, 0.7, 1]])  # its increments are not independent
FIFTHS = [0.2, 0.4, 0.6, 0.8, 1]


def leading(matrix):
    return lambda look: matrix[: look + 1, : look + 1]


def increments(fractions):
    return leading(np.sqrt(np.minimum.outer(fractions, fractions) / np.maximum.outer(fractions, fractions)))


def inside(matrix, bounds, two_sided=False):
    """The probability that none of three looks crosses, by Gauss-Legendre quadrature over the first two."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    lows = [-bound if two_sided else -9 for bound in bounds]
    (x, wx), (y, wy) = (
        (a + (b - a) * (nodes + 1) / 2, weights * (b - a) / 2) for a, b in zip(lows, bounds[:2], strict=False)
    )
    x, rho, slopes = x[:, None], matrix[0, 1], np.linalg.solve(matrix[:2, :2], matrix[:2, 2])
    density = np.exp(-(x * x - 2 * rho * x * y + y * y) / (2 - 2 * rho**2)) / (2 * np.pi * np.sqrt(1 - rho**2))
    mean, sd = slopes[0] * x + slopes[1] * y, np.sqrt(1 - slopes @ matrix[:2, 2])
    return wx @ (density * (ndtr((bounds[2] - mean) / sd) - ndtr((lows[2] - mean) / sd))) @ wy


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: f"{design['spending']}-{len(design['fractions'])}")
def test_bounds_match_rpact(design):
    errors = spending_named(design["spending"], design["alpha"], design["gamma"]).schedule(design["fractions"])
    assert all_bounds(increments(design["fractions"]), errors) == approx(design["bounds"], abs=2e-5)
    assert all_bounds(increments(design["fractions"]), errors, points=ROUGH) == approx(design["bounds"], abs=1e-2)


def test_bounds_match_the_shared_designs_of_rpact(shared):
    names = {"asOF": "obrien_fleming", "asP": "pocock", "asKD": "power", "asHSD": "hwang_shih_decani"}
    for design in json.loads((shared / "data/rpact_bounds.json").read_text())["designs"]:
        spending = spending_named(
            names.get(design["type"], "obrien_fleming_one_sided"), design["alpha"], design["gamma"]
        )
        errors = spending.schedule(design["fractions"])
        assert all_bounds(increments(design["fractions"]), errors) == approx(design["bounds"], abs=1e-4), design


def test_spending_functions_that_rpact_does_not_name():
    jennison = spending_named("jennison_turnbull", 0.2, first_look=0.025)
    assert jennison.schedule([0, 0.25, 0.5, 1, 1.2]) == approx([0, 0.025, 0.2 * 0.5**1.5, 0.2, 0.2])
    assert jennison.schedule([1, 0.9]) == [0.2, 0.2]
    assert -ndtri(spending_named("obrien_fleming_one_sided", 0.025).cumulative(0.25, 0.25)) == approx(
        3.919928, abs=1e-6
    )
    assert spending_named("hwang_shih_decani", 0.025, 0).cumulative(0.4, 0.4) == approx(0.01)
    with pytest.raises(TypeError, match="gamma"):
        spending_named("power", 0.025).cumulative(0.5, 0.5)


def test_the_exact_rule_spends_the_error_under_any_correlation():
    bounds = all_bounds(leading(UNEVEN), [0.02, 0.08, 0.2])
    assert 1 - inside(UNEVEN, bounds) == approx(0.2, abs=1e-6)
    assert crossing_probability(UNEVEN, bounds) == approx(0.2, abs=1e-9)


def test_a_new_correlation_leaves_earlier_bounds_and_still_spends_the_total():
    earlier = [Bound(2.5, 0.0062), Bound(2.2, 0.018)]
    assert 1 - inside(UNEVEN, [2.5, 2.2, next_bound(UNEVEN, earlier, 0.025).value]) == approx(0.025, abs=1e-7)


def test_the_conditional_rule_follows_its_definition_and_underspends():
    bounds = all_bounds(leading(UNEVEN), [0.02, 0.08, 0.2], "conditional", FINEST)
    staying = inside(UNEVEN, bounds, two_sided=True) / inside(UNEVEN, [*bounds[:2], 40], two_sided=True)
    assert bounds[0] == approx(-ndtri(0.02))
    assert 1 - staying == approx(2 * (0.2 - 0.08) / (1 - 0.08), abs=1e-6)
    errors, correlation = (
        spending_named("jennison_turnbull", 0.2, first_look=0.025).schedule(FIFTHS),
        increments(FIFTHS),
    )
    assert 0.18 < crossing_probability(correlation(4), all_bounds(correlation, errors, "conditional")) < 0.19


@pytest.mark.parametrize("rho", [1.0, 1 - 1e-14, 1.003])
def test_a_correlation_of_one_gives_the_single_looks_bound(rho):
    errors = [0.01, 0.02, 0.025]
    assert all_bounds(leading(np.where(np.eye(3), 1, rho)), errors) == approx(-ndtri(errors), abs=1e-4)


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-5])
def test_two_nearly_equal_looks(gap):
    fractions = [0.5, 0.5 + gap]
    errors, rho = spending_named("pocock", 0.025).schedule(fractions), math.sqrt(0.5 / fractions[1])
    first, second = all_bounds(increments(fractions), errors)

    def excess(bound):
        z = bound + (np.arange(100_000) + 0.5) * 1e-5
        unstopped = ndtr((first - rho * z) / math.sqrt(1 - rho**2))
        return (np.exp(-z * z / 2) * unstopped).sum() * 1e-5 / math.sqrt(2 * math.pi) - (errors[1] - errors[0])

    assert second == approx(brentq(excess, 2, 3, xtol=1e-7), abs=1e-4)


def test_a_bound_is_infinite_where_nothing_is_left_and_is_then_passed_over():
    assert all_bounds(leading(UNEVEN), [0.025, 0.025, 0.02])[1:] == [math.inf, math.inf]
    assert all_bounds(leading(UNEVEN), [0, 0, 0.025]) == [math.inf, math.inf, approx(1.959964)]
    skipping = all_bounds(leading(UNEVEN), [0.01, 0.01, 0.025])
    assert skipping[::2] == all_bounds(leading(UNEVEN[::2, ::2]), [0.01, 0.025])
    # Less correlated than was thought, the earlier looks have used more than this one may.
    assert next_bound(np.eye(3), [Bound(2.3, 0.011), Bound(2.3, 0.012)], 0.013) == (math.inf, 0.012)


def test_very_early_looks_do_not_underflow():
    fractions = [0.001, 0.005, 0.01, 1]
    errors = spending_named("obrien_fleming", 0.025).schedule(fractions)
    assert all_bounds(increments(fractions), errors) == approx([math.inf, *-ndtri(errors[1:])], abs=1e-6)


@pytest.mark.parametrize("spending", [spending_named("obrien_fleming", 0.025), spending_named("pocock", 0.2)])
def test_the_quick_decision_is_that_of_the_bounds(spending):
    correlation, errors, random = increments(FIFTHS), spending.schedule(FIFTHS), np.random.default_rng(1)
    bounds, seen = np.array(all_bounds(correlation, errors, points=ROUGH)), set()
    for z in bounds + random.normal(-0.3, 0.4, (200, 5)):
        expected = next(iter(np.flatnonzero(z >= bounds)), None)
        assert first_crossing(z, correlation, errors) == expected
        seen.add(expected)
    assert len(seen) == 6


def test_a_look_without_a_test_passes_its_error_on():
    assert first_crossing(np.array([math.nan, 1.97]), increments([0.5, 1]), [0.02, 0.025]) == 1
    assert first_crossing(np.array([0, 1.97]), increments([0.5, 1]), [0.02, 0.025]) is None
