"""Peto's and Stewart and Parmar's curves against slow, plain versions, and their bootstrap."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from benchmarks.harness import peak_megabytes
from rmstcore.kinds.meta.methods import MODELS as DECLARED
from rmstcore.statistics.cox import cox_regression
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.meta.areas import brown
from rmstcore.statistics.meta.hazards import stewart_parmar
from rmstcore.statistics.meta.peto import peto, quintile_cuts, yearly_cuts
from tests.several_trials import PATIENTS, as_trials, columns, trial
from tests.statistics.models import pool

UNEVEN = PATIENTS + trial("short", [1, -2, -3], [2, -2])


def plain_peto(patients, cuts, model):
    time, event, arm, trials = columns(patients)
    curves = [np.ones(2)]
    for a, b in pairwise(cuts):
        deaths = event & (time <= b) & ((time > a) | (a == 0))
        p = math.exp(-deaths.sum() / (np.clip(time - a, 0, b - a).sum() / (b - a)))
        ratios, variances = [], []
        for own in (trials.codes == code for code in range(len(trials.levels))):
            excess = v = 0
            for t in set(time[own & deaths]):
                risk, died = own & (time >= t), own & event & (time == t)
                n, d, share = risk.sum(), died.sum(), arm[risk].mean()
                excess += arm[died].sum() - d * share
                v += d * share * (1 - share) * (n - d) / (n - 1) if n > 1 else 0
            if v > 0:
                ratios.append(excess / v)
                variances.append(1 / v)
        shift = 0.5 * p * (p - 1) * (pool(ratios, variances, model).estimate if ratios else 0)
        curves.append(curves[-1] * [p + shift, p - shift])
    first, second = np.trapezoid(curves, cuts, axis=0)
    return [first, second, first - second]


def plain_stewart_parmar(patients, h):
    time, event, arm, trials = columns(patients)
    members = [trials.codes == code for code in range(len(trials.levels))]
    fits = [cox_regression(arm[own, None] * 1.0, time[own], event[own]) for own in members]
    weights = [1 / fit.covariance[0, 0] for fit in fits]
    ratio = math.exp(np.average([fit.coefficients[0] for fit in fits], weights=weights))
    curve = kaplan_meier(time[~arm], event[~arm])
    t = (np.arange(h * 400) + 0.5) / 400
    control = np.where(t < curve.time[-1], curve.survival_at(t), curve.survival[-1] ** (t / curve.time[-1]))
    first, second = (control**ratio).mean() * h, control.mean() * h
    return [first, second, first - second]


def resampled(trials, resamples):
    """The patients of each resample that a generator with seed 0 draws."""
    patients = list(zip(map(str, trials.stratum // 2), trials.experimental, trials.time, trials.event, strict=True))
    counts = trials.resample(resamples, np.random.default_rng(0)).astype(int)
    return [[patients[at] for at in np.repeat(np.arange(len(patients)), count)] for count in counts.T]


def test_peto_and_its_bootstrap_agree_with_the_plain_version():
    trials, models = as_trials(UNEVEN), ["fixed", "dl"]
    cuts = [quintile_cuts(trials, 12), yearly_cuts(12, 30)]
    fit, samples = (
        peto(trials, cuts, [DECLARED[name].pool for name in models], 4, np.random.default_rng(0)),
        resampled(trials, 4),
    )
    for at, ends in enumerate(cuts):
        for place, model in enumerate(models):
            assert fit.estimate[at, place] == approx(plain_peto(UNEVEN, ends, model), rel=1e-11)
            spread = np.var([plain_peto(sample, ends, model) for sample in samples], axis=0, ddof=1)
            assert fit.variance[at, place] == approx(spread, rel=1e-9)


@pytest.mark.parametrize("horizon", [12, 60])
def test_stewart_parmar_and_its_bootstrap_agree_with_the_plain_version(horizon):
    patients = PATIENTS + trial("T1", [-41], [-42])
    trials = as_trials(patients)
    fit = stewart_parmar(trials, horizon, brown(), 5, np.random.default_rng(0))
    assert fit.estimate == approx(plain_stewart_parmar(patients, horizon), rel=1e-7)
    spread = np.var([plain_stewart_parmar(sample, horizon) for sample in resampled(trials, 5)], axis=0, ddof=1)
    assert fit.variance == approx(spread, rel=1e-6)


def test_cuts():
    trials = as_trials(trial("A", [1, 1, 1, 1, 2, 9], [1, 4, -3]))
    assert quintile_cuts(trials, 4).tolist() == approx([0, 1, 1.8, 4])
    assert quintile_cuts(trials, 0.5).tolist() == [0, 0.5]
    assert yearly_cuts(12, 24).tolist() == [0, 12, 24]
    assert yearly_cuts(365.25, 800).tolist() == [0, 365.25, 730.5, 800]


def test_resamples_keep_each_arms_size_and_draw_evenly():
    trials = as_trials(UNEVEN)
    counts = trials.resample(2000, np.random.default_rng(1))
    assert (np.add.reduceat(counts, trials.edges[:-1]) == np.diff(trials.edges)[:, None]).all()
    assert counts.mean(axis=1) == approx(1, abs=0.1)


def test_running_sums_give_the_variance_across_batches():
    trials = as_trials()
    found = trials.bootstrap_variance(lambda counts: 1e6 + trials.time @ counts, 700, np.random.default_rng(0))
    assert found == approx(np.var(trials.time @ trials.resample(700, np.random.default_rng(0)), ddof=1), rel=1e-10)


def test_memory_does_not_grow_with_the_resamples():
    trials, generator = as_trials(), np.random.default_rng(0)
    few, many = (
        peak_megabytes(lambda count=count: peto(trials, [yearly_cuts(12, 24)], [DECLARED["dl"].pool], count, generator))
        for count in (600, 6000)
    )
    assert many < 1.05 * few
