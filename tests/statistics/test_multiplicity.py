import numpy as np
import pytest
from scipy import special, stats

from rmstcore.statistics import multiplicity

CHAIN = np.eye(4, k=1)
CONTROL_SE = 33.4412787772  # of the colon trial's observation arm, by survival 3.5-3


@pytest.mark.parametrize(
    ("p", "weights", "transitions", "expected"),
    [
        ([0.018, 0.01, 0.105, 0.006], [0.5, 0.5, 0, 0], np.eye(4)[[2, 3, 1, 0]], [0.02, 0.02, 0.105, 0.02]),
        ([0.012, 0.004, 0.03, 0.001], [1, 0, 0, 0], CHAIN, [0.012, 0.012, 0.03, 0.03]),
    ],
)
def test_graphs_match_graphicalmcp_0_2_8(p, weights, transitions, expected):
    assert multiplicity.graph(np.array(p), weights, transitions) == pytest.approx(expected, abs=1e-12)


def test_dunnett_matches_multcomp_1_4_22_and_mvtnorm_1_1_3_on_the_colon_trial():
    """The differences and standard errors are those of survival 3.5-3 at 1,825 days."""
    se = np.array([47.8181656039441, 46.9810418595364])
    p, loadings = special.ndtr(-np.array([-16.1386417833751, 111.331556344079]) / se), CONTROL_SE / se
    assert multiplicity.dunnett(p, loadings) == pytest.approx([0.789029702584166, 0.0167102164532319], abs=5e-6)
    stepped = multiplicity.dunnett_step_down(p, loadings)
    assert stepped == pytest.approx([0.632130079768994, 0.0167102164532319], abs=5e-6)
    assert multiplicity.holm(p) == pytest.approx([0.632130079768994, 0.0178019278864878], abs=1e-9)
    assert -special.ndtri(multiplicity.dunnett_level(0.025, loadings)) == pytest.approx(2.21238408756384, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_holm_and_a_fixed_sequence_are_graphs(seed):
    p = np.random.default_rng(seed).uniform(0, 0.4, 4).round(1)  # with ties and zeros
    assert multiplicity.holm(p) == pytest.approx(multiplicity.graph(p, [0.25] * 4, (1 - np.eye(4)) / 3))
    assert multiplicity.fixed_sequence(p) == pytest.approx(multiplicity.graph(p, [1, 0, 0, 0], CHAIN))


def test_a_hypothesis_that_no_weight_reaches_is_not_rejected():
    loop = [[0, 1, 0], [1, 0, 0], [1, 0, 0]]
    assert multiplicity.graph(np.array([0.01, 0.01, 0.0]), [0.5, 0.5, 0], loop).tolist() == [0.02, 0.02, 1]


@pytest.mark.parametrize("loadings", [(0, 0), (0.3, 0.9), (0.7, 0.99999), (1, 0.5)])
@pytest.mark.parametrize("p", [1e-30, 0.01, 0.9])
def test_two_doses_match_owens_t(p, loadings):
    correlation = loadings[0] * loadings[1]
    exact = p + 2 * special.owens_t(stats.norm.isf(p), np.sqrt((1 - correlation) / (1 + correlation)))
    assert multiplicity.dunnett(np.array([p, 1]), np.array(loadings)) == pytest.approx([exact, 1], rel=1e-8, abs=0)


def test_the_example_in_the_manual():
    p, loadings = special.ndtr(-np.array([2.0, 2.4])), np.full(2, 0.6)
    assert multiplicity.dunnett(p, loadings).round(4).tolist() == [0.043, 0.0159]
