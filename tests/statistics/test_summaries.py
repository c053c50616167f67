import math

import numpy as np
import pytest
from pytest import approx

from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.summaries import hazard_ratio, logrank_test, rate, time_quantile
from tests.one_trial import ARM, EVENT, TIME

NE = math.nan
TEN = np.array([54.0, 75, 77, 84, 87, 92, 103, 105, 112, 118])
RESTS = kaplan_meier(TEN, TEN <= 87)  # at one half, to the end
FALLS = kaplan_meier(TEN, (TEN <= 87) | (TEN == 118))


@pytest.mark.parametrize(
    ("curve", "transform", "quartiles"),
    [
        # SAS 9.4, as printed by PHUSE CAMIS. R gives the first curve a median of 102.5.
        (RESTS, "log_log", [77, 54, NE, NE, 54, NE, NE, 87, NE]),
        (FALLS, "log_log", [77, 54, NE, 102.5, 54, NE, 118, 87, NE]),
        (FALLS, "log", [77, 54, NE, 102.5, 77, NE, 118, NE, NE]),  # R's survival 3.5-3
    ],
)
def test_quartiles_of_a_curve_that_rests_at_one_half(curve, transform, quartiles):
    found = [value for share in (0.25, 0.5, 0.75) for value in time_quantile(curve, share, 0.95, transform)]
    assert found == approx(quartiles, nan_ok=True)


@pytest.mark.parametrize(
    ("curve", "time", "transform", "expected"),
    [
        # R's survival 3.5-3
        (RESTS, 80, "log_log", (0.7, 0.144913767461894, 0.328716593279735, 0.891949041224844)),
        (RESTS, 77, "log", (0.7, 0.144913767461894, 0.466533226139489, 1)),
        (RESTS, 118, "log", (0.5, 0.158113883008419, 0.269027355063545, 0.929273530347683)),
        # SAS 9.4, as printed by PHUSE CAMIS
        (RESTS, 120, "log_log", (NE, NE, NE, NE)),
        (FALLS, 120, "log_log", (0, NE, NE, NE)),
        # Before any event, with and without an earlier censoring.
        (RESTS, 10, "log_log", (1, 0, 1, 1)),
        (kaplan_meier(TEN, TEN > 100), 80, "log_log", (1, 0, 1, 1)),
    ],
)
def test_rates(curve, time, transform, expected):
    assert rate(curve, time, 0.95, transform) == approx(expected, rel=1e-12, nan_ok=True)


def compared(time, event, arm, strata):
    fit = hazard_ratio(time, event, arm, strata, "efron")
    return [fit.log_estimate, fit.se, fit.proportional_hazards.p, logrank_test(time, event, arm, strata).p]


def test_the_unit_the_order_and_swapping_the_arms_change_only_the_sign():
    half = np.arange(len(TIME)) % 4 < 2
    estimate, *rest = compared(TIME, EVENT, ARM, [half, ~half])
    swapped = compared(TIME[::-1] / 30.4375, EVENT[::-1], ~ARM[::-1], [~half[::-1], half[::-1]])
    assert swapped == approx([-estimate, *rest], rel=1e-8)


def test_a_stratum_with_one_arm_adds_nothing_to_the_estimate_or_the_logrank_test():
    alone = ARM & (np.arange(len(TIME)) % 3 == 0)
    both = compared(TIME, EVENT, ARM, [alone, ~alone])
    without = compared(TIME, EVENT, ARM, [~alone])
    assert both == approx(without, rel=1e-8)
