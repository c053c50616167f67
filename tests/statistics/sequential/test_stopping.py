"""Futility, conditional power and inference after stopping.

In reference/monitoring.json each expected value has its name, its tolerance and the program that gave it. A case
without a `correlation` has independent increments.
"""

import json

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtri

from rmstcore.statistics.sequential import spending
from rmstcore.statistics.sequential.bounds import all_bounds
from rmstcore.statistics.sequential.conditional_power import Outlook, independent_increments
from rmstcore.statistics.sequential.futility import futility_bounds, next_futility_bound, stopping_chances
from rmstcore.statistics.sequential.normal import ROUGH
from rmstcore.statistics.sequential.stagewise import Stagewise
from tests.support import ROOT

REFERENCES = json.loads((ROOT / "tests/reference/monitoring.json").read_text())


def cases(kind):
    return pytest.mark.parametrize("case", REFERENCES[kind].values(), ids=REFERENCES[kind])


def correlation_of(case):
    return np.array(case["correlation"]) if "correlation" in case else independent_increments(case["information"])


def errors(case, side, total):
    keys = dict(case[side])
    return spending.Spending(getattr(spending, keys.pop("spending")), keys.pop(total), keys).schedule(case["fractions"])


def efficacy_of(correlation, alphas, points=None):
    return all_bounds(lambda look: correlation[: look + 1, : look + 1], alphas, points=points)


def check(case, **found):
    for name, value, tolerance, source in case["expected"]:
        assert found[name] == pytest.approx(value, abs=tolerance, rel=0), (name, source)


@cases("futility_design")
def test_a_designs_futility_bounds_and_drift(case):
    correlation, betas = correlation_of(case), errors(case, "futility", "beta")
    efficacy = efficacy_of(correlation, errors(case, "efficacy", "alpha"))

    def at(drift):
        means = drift * np.sqrt(case["fractions"])
        futility = futility_bounds(correlation, means, efficacy, betas)
        return futility, stopping_chances(correlation, means, efficacy, futility)

    drift = brentq(lambda drift: at(drift)[1].efficacy.sum() - 1 + betas[-1], 2.5, 3.5, xtol=1e-8)
    futility, chances = at(drift)
    assert chances.futility.cumsum() == pytest.approx(betas, abs=1e-6)
    check(
        case,
        efficacy_bounds=efficacy,
        futility_bounds=futility[:-1],
        drift=drift,
        inflation=(drift / (ndtri(0.975) - ndtri(betas[-1]))) ** 2,
        cumulative_power=chances.efficacy.cumsum(),
    )


@cases("futility_running")
def test_a_running_trials_futility_bounds(case):
    correlation, means, bounds = correlation_of(case), np.divide(case["planned_effects"], case["se"]), []
    efficacy = efficacy_of(correlation, errors(case, "efficacy", "alpha"))
    for end, beta in enumerate(errors(case, "futility", "beta"), 1):
        bounds.append(next_futility_bound(correlation[:end, :end], means[:end], efficacy[:end], bounds, beta))
    check(case, efficacy_bounds=efficacy, futility_bounds=[bound.value for bound in bounds])


@cases("conditional_power")
def test_conditional_and_predictive_power(case):
    now, efficacy = len(case["z"]), case["efficacy_bounds"]
    futility = [*case.get("futility_bounds", [-np.inf] * (len(efficacy) - 1)), efficacy[-1]]
    means, z = np.array(case["planned_means"]), np.array(case["z"])
    outlook = Outlook(correlation_of(case), means, z, efficacy[now:], futility[now:])
    check(
        case,
        planned=outlook.conditional_power(1),
        null=outlook.conditional_power(0),
        trend=outlook.at_trend(),
        predictive_flat=outlook.predictive_power(),
        predictive_prior=outlook.predictive_power(case["prior"]["mean"], case["prior"]["sd"]),
    )


@cases("after_stopping")
def test_inference_after_stopping(case):
    se, margin = case["se"], case.get("margin", 0)
    ordering = Stagewise(correlation_of(case), case["earlier_efficacy_bounds"], (case["estimate"] + margin) / se)
    middle, lower, upper = (ordering.effect(probability) * se - margin for probability in (0.5, 0.025, 0.975))
    check(case, one_sided_p=ordering.p(), median_unbiased=middle, lower=lower, upper=upper)


def test_a_look_without_one_of_its_tests_passes_that_error_on():
    correlation, means = independent_increments([1, 2, 3]), np.sqrt([1, 2, 3]) * 1.8
    efficacy = efficacy_of(correlation, [0, 0.01, 0.025])
    futility = futility_bounds(correlation, means, efficacy, [0.03, 0, 0.1])
    assert (efficacy[0], futility[1]) == (np.inf, -np.inf)
    assert (efficacy[1], futility[0]) == pytest.approx((ndtri(0.99), means[0] + ndtri(0.03)))
    z = np.random.default_rng(1).multivariate_normal(means, correlation, 400_000)
    going = z[:, 0] > futility[0]
    wins = [
        0,
        np.mean(going & (z[:, 1] >= efficacy[1])),
        np.mean(going & (z[:, 1] < efficacy[1]) & (z[:, 2] >= efficacy[2])),
    ]
    assert stopping_chances(correlation, means, efficacy, futility).efficacy == pytest.approx(wins, abs=0.003)


@pytest.mark.parametrize("seed", range(20))
def test_the_decision_the_p_value_and_the_interval_agree(seed):
    random = np.random.default_rng(seed)
    looks = random.integers(1, 5)
    correlation = np.atleast_2d(np.corrcoef(random.normal(size=(looks, 12)).cumsum(axis=0)))
    alphas = [*np.sort(random.uniform(0, 0.025, looks - 1)), 0.025]
    *earlier, bound = efficacy_of(correlation, alphas, ROUGH)
    for z in bound + np.array([-2, -1e-3, 1e-3, 2]):
        ordering = Stagewise(correlation, earlier, z, ROUGH)
        lower, middle, upper = map(ordering.effect, (0.025, 0.5, 0.975))
        assert (z >= bound) == (ordering.p() <= 0.025) == (lower > 0)
        assert lower < middle < upper
