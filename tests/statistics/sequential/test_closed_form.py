import json

import numpy as np
import pytest
from pytest import approx

from rmstcore.errors import Refusal
from rmstcore.statistics.sequential.closed_form import closed_form_covariance
from rmstcore.statistics.sequential.series import Series, Test, window_means
from rmstcore.statistics.sequential.trial import MonitoredTrial

SIMPLE = {"survival": lambda t: np.exp(-t / 2), "entry": lambda s: np.minimum(s / 2, 1)}
# A quarter are cured, half enter at once, and some are lost.
AWKWARD = {
    "survival": lambda t: 0.25 + 0.75 * np.exp(-((t / 1.5) ** 0.8)),
    "entry": lambda s: np.minimum(0.5 + s / 6, 1),
    "retention": lambda t: np.exp(-0.2 * t),
}
CUTOFFS = [1.3, 2.0, 3.7]


def test_it_matches_the_shared_quadrature(shared):
    reference = json.loads((shared / "data/closed_form_covariance.json").read_text())
    cases = {
        "exponential_rate_0_5": SIMPLE,
        "weibull_shape_2_scale_2": SIMPLE | {"survival": lambda t: np.exp(-t * t / 4)},
    }
    for name, model in cases.items():
        assert closed_form_covariance(reference["cuts"], 1, **model) == approx(np.array(reference[name]), abs=1e-6)


def test_exponential_times_give_a_martingales_variance():
    at_once = SIMPLE | {"entry": lambda s: np.ones(len(s))}
    grid = (np.arange(100_000) + 0.5) / 100_000
    # Z is a martingale: Var Z = λ ∫ a(t)² S(t) dt, where a sums A / y over the windows that hold t.
    area, at_risk = 2 * (np.exp(-grid / 2) - np.exp(-0.5)), np.exp(-grid / 2) * (1 + np.exp(-0.25) * (grid < 0.5))
    jumps = area / at_risk
    jumps[50_000:] += jumps[:50_000]
    assert closed_form_covariance([1], 1, **at_once)[0, 0] == approx(
        (jumps**2 * np.exp(-grid / 2)).mean() / 2, rel=1e-6
    )


def empirical(n, variance):
    """Both arms are alike, so the covariance of their difference is twice the closed form over an arm's size."""
    random = np.random.default_rng(n)
    death = np.where(random.random(n) < 0.25, np.inf, 1.5 * random.weibull(0.8, n))
    lost, entry = random.exponential(5, n), np.maximum(random.uniform(-3, 3, n), 0)
    trial = MonitoredTrial(entry, np.minimum(death, lost), death < lost, np.arange(n) % 2 == 0)
    snapshots = [trial.at(cutoff) for cutoff in CUTOFFS]
    sizes = np.array([len(snapshot.both) / 2 for snapshot in snapshots])
    return Series([Test(window_means, 1.0, variance)] * 3, snapshots).covariance(2) * np.maximum.outer(sizes, sizes) / 2


@pytest.mark.parametrize("variance", ["current", "updated"])
def test_the_empirical_covariance_approaches_it(variance):
    limit = closed_form_covariance(CUTOFFS, 1, **AWKWARD)
    small, large = (np.abs(empirical(n, variance) / limit - 1).max() for n in (300, 300_000))
    assert large < 0.01
    assert large < small / 5


def test_the_unit_of_time_scales_it():
    in_days = {name: lambda t, curve=curve: curve(t / 365) for name, curve in AWKWARD.items()}
    found = closed_form_covariance([365 * cutoff for cutoff in CUTOFFS], 365, **in_days)
    assert found / 365**2 == approx(closed_form_covariance(CUTOFFS, 1, **AWKWARD), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"cutoffs": [2, 1]}, "increasing order"),
        ({"cutoffs": []}, "increasing order"),
        ({"window": 1.5}, "at most the first cutoff"),
        ({"survival": lambda t: 1 - np.exp(-t)}, "`survival` must"),
        ({"entry": lambda s: np.exp(-s)}, "`entry` must"),
        ({"retention": lambda t: 0.5}, "`retention` must"),
        ({"entry": lambda s: np.clip(s - 0.5, 0, 1)}, "a whole window"),
    ],
)
def test_bad_arguments_are_refused(change, said):
    with pytest.raises(Refusal, match=said):
        closed_form_covariance(**({"cutoffs": [1, 2], "window": 1} | SIMPLE | change))
