import numpy as np
import pytest
from pytest import approx

from rmstcore.errors import Refusal
from rmstcore.kinds.meta.methods import MODELS as DECLARED
from rmstcore.statistics.meta.sensitivity import by_subgroup, leave_one_out
from rmstcore.statistics.pooling import tau2_interval
from tests.several_trials import MODELS, R
from tests.statistics.models import pool


def close(expected):
    return approx(expected, rel=1e-8, abs=1e-10)


def summaries(name, model):
    found = R["summaries"][name]
    return np.array(found["y"]), np.array(found["v"]), found["models"][model]


def scattered(trials, analyses=200):
    generator = np.random.default_rng(trials)
    v = np.exp(generator.normal(0, 2.5, (analyses, trials)))
    return generator.normal(size=v.shape) * np.sqrt(v + generator.exponential(size=(analyses, 1))), v


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", R["summaries"])
def test_agrees_with_metafor(name, model):
    y, v, expected = summaries(name, model)
    found = pool(y, v, model)
    for stat in ("estimate", "se", "q", "tau2", "i2"):
        assert getattr(found, stat) == close(expected[stat]), stat
    assert found.heterogeneity_p == close(expected["q_p"])
    assert 100 * found.weights == close(expected["weights"])
    assert found.df == (len(y) - 1 if model.endswith("_hk") else np.inf)
    if model != "fixed":
        assert list(tau2_interval(y, v, 0.95)) == close(expected["tau2_interval"])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["alike", "uneven"])
def test_leaving_out_and_subgroups_agree_with_metafor(name, model):
    y, v, expected = summaries(name, model)
    without = leave_one_out(y, v, DECLARED[model].pool)
    for stat, values in expected["without"].items():
        assert getattr(without, stat) == close(values), stat
    parts, test = by_subgroup(
        y, v, np.array(R["summaries"][name]["group"]), DECLARED[model].pool, DECLARED[model].knapp
    )
    for stat, values in expected["subgroups"].items():
        assert getattr(parts if stat in ("estimate", "se") else test, stat) == close(values), stat


def test_leaving_out_many_trials_goes_in_batches():
    (y,), (v,) = scattered(150, 1)
    without = leave_one_out(y, v, DECLARED["reml"].pool)
    for out in (0, 77, 149):
        assert without.estimate[out] == close(pool(np.delete(y, out), np.delete(v, out), "reml").estimate)


@pytest.mark.parametrize("model", MODELS)
def test_many_analyses_with_absent_trials_equal_each_alone(model):
    y, v = scattered(6, 12)
    v[::2, 1], y[::2, 1], v[::3, 4] = np.inf, np.nan, np.inf
    together = pool(y, v, model)
    for at, present in enumerate(np.isfinite(v)):
        alone = pool(y[at, present], v[at, present], model)
        for stat in ("estimate", "se", "df", "tau2", "i2", "q", "k"):
            assert getattr(together[at], stat) == close(getattr(alone, stat))


@pytest.mark.parametrize("model", MODELS)
def test_unit_sign_and_order_change_nothing(model):
    y, v = scattered(5)
    found, other = pool(y, v, model), pool(-1e6 * y[:, ::-1], 1e12 * v[:, ::-1], model)
    assert other.estimate / -1e6 == close(found.estimate)
    assert other.tau2 / 1e12 == close(found.tau2)


@pytest.mark.parametrize("trials", [2, 3, 8])
def test_reml_finds_the_highest_peak(trials):
    y, v = scattered(trials)

    def likelihood(tau2):
        w = 1 / (v + tau2)
        mean = (w * y).sum(1, keepdims=True) / w.sum(1, keepdims=True)
        return np.log(w).sum(1) - np.log(w.sum(1)) - (w * (y - mean) ** 2).sum(1)

    best = np.max([likelihood(tau2) for tau2 in [0, *np.geomspace(1e-6, 1e5, 500)]], axis=0)
    assert (likelihood(pool(y, v, "reml").tau2[:, None]) >= best - 1e-9).all()


@pytest.mark.parametrize("model", MODELS)
def test_one_trial_is_itself_and_none_is_undefined(model):
    found = pool([[3.0, 9.0], [3.0, 9.0]], [[4.0, np.inf], [np.inf, np.inf]], model)
    assert (found.estimate[0], found.se[0], found.df[0], found.tau2[0]) == (3, 2, np.inf, 0)
    assert np.isnan(found.estimate[1])


@pytest.mark.parametrize(("estimate", "variance"), [(1, 0), (1, -1), (1, np.nan), (np.nan, 1)])
def test_refuses_what_cannot_be_weighted(estimate, variance):
    with pytest.raises(Refusal, match="positive variance"):
        pool([0, estimate], [1, variance], "dl")
