import itertools

import numpy as np
from pytest import approx

from rmstcore.statistics.pseudo_values import pseudo_values
from tests.one_trial import EVENT, HORIZON, TIME, R, plain_area, sample


def test_against_refitting_survfit():
    assert pseudo_values(TIME, EVENT, HORIZON) == approx(R["pseudo"]["values"], abs=1e-10)


def test_every_sample_of_four_against_leaving_each_out():
    outcomes = list(itertools.product([0.0, 1.0, 3.0], [False, True]))
    for subjects, horizon in itertools.product(itertools.combinations_with_replacement(outcomes, 4), [2, 3, 5]):
        time, event = map(np.array, zip(*subjects, strict=True))
        left = np.array([plain_area(np.delete(time, i), np.delete(event, i), horizon) for i in range(4)])
        assert pseudo_values(time, event, horizon) == approx(4 * plain_area(time, event, horizon) - 3 * left, abs=1e-12)


def test_without_censoring_they_are_the_restricted_times_even_in_a_large_sample():
    time, _ = sample(0, 200_000, tied=False)
    assert np.abs(pseudo_values(time, np.ones(len(time), bool), 10) - np.minimum(time, 10)).max() < 1e-9
