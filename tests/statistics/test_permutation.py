from itertools import combinations, product

import numpy as np
import pytest

from rmstcore.statistics import permutation
from rmstcore.statistics.inference import infer
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.permutation import Stratum, permutation_test
from tests.one_trial import sample

HORIZON = 9


def plain(strata, labels):
    """The difference and its standard error, from whole curves."""
    total, estimate, variance = sum(map(len, labels)), 0, 0
    for (time, event), arm in zip(strata, labels, strict=True):
        first, second = (kaplan_meier(time[rows], event[rows]).area(HORIZON) for rows in (arm, ~arm))
        estimate += len(arm) / total * (first.estimate - second.estimate)
        variance += (len(arm) / total) ** 2 * (first.variance + second.variance)
    return estimate, variance**0.5


def run(strata, labels, shuffles=99, level=0.9, null=0.0):
    parts = [Stratum.of(*one, arm, HORIZON) for one, arm in zip(strata, labels, strict=True)]
    return permutation_test(
        parts, infer(*plain(strata, labels), level), HORIZON, shuffles, np.random.default_rng(1), null
    )


@pytest.mark.parametrize("sizes", [[(9, 4)], [(10, 3)], [(5, 2), (6, 3)]])
def test_the_exact_test_is_that_of_a_plain_list_of_labellings(sizes, monkeypatch):
    monkeypatch.setattr(permutation, "_BLOCK", 7)
    strata = [sample(n + k, n) for n, k in sizes]
    every = [*product(*([np.isin(np.arange(n), chosen) for chosen in combinations(range(n), k)] for n, k in sizes))]
    statistics = np.sort([abs(d) / se if se else np.inf if d else 0 for d, se in (plain(strata, one) for one in every)])
    for labels in every[::23]:
        found, (estimate, se) = run(strata, labels), plain(strata, labels)
        assert (found.exact, found.labellings) == (True, len(every))
        assert found.difference.p == pytest.approx(np.mean(statistics >= abs(estimate) / se - 1e-9))
        assert found.critical == pytest.approx(statistics[-1 - len(every) // 10])


def test_random_labellings_approach_the_exact_test_and_the_interval_inverts_it(monkeypatch):
    strata, labels = [sample(1, 10), sample(2, 9)], [np.arange(10) < 3, np.arange(9) < 5]
    exact = run(strata, labels)
    monkeypatch.setattr(permutation, "ENUMERATED", 0)
    found = run(strata, labels, 9_999)
    assert exact.exact and not found.exact
    assert found.difference.p == pytest.approx(exact.difference.p, abs=0.02)
    assert found.critical == pytest.approx(exact.critical, rel=0.05)
    upper = found.difference.upper
    assert (
        run(strata, labels, 9_999, null=upper + 1e-6).margin_p <= 0.1 < run(strata, labels, 9_999, null=upper).margin_p
    )


def test_equal_arms_have_a_p_of_one_whatever_the_rounding():
    time, event = sample(3, 6, tied=False)
    assert run([(np.tile(time, 2), np.tile(event, 2))], [np.arange(12) < 6]).difference.p == 1
