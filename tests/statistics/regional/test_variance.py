from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rmstcore.errors import Refusal
from rmstcore.kinds.regional.fitting import estimators_named
from rmstcore.statistics.regional.estimators import fit_estimators
from rmstcore.statistics.regional.outcome import fit_outcome_models, follow_up
from rmstcore.statistics.regional.variance import TERMS, corrected, derivatives, naive, published
from tests.statistics.regional import plain
from tests.statistics.regional.fast import arrange, fit, weigh
from tests.statistics.regional.plain import ESTIMATORS, HORIZON, Options, simulate

DESIGNS = [
    Options(),
    Options(target="region", ties="survrm2"),
    Options(target="sample", link="log"),
    Options(target="stated", propensity="estimated"),
    Options(link="log", propensity="estimated", ties="survrm2"),
    Options("logit", propensity="given"),
    Options("logit", target="region", link="log"),
    Options("known", propensity="estimated"),
]


def changed(data, **fields):
    return SimpleNamespace(**(vars(data) | fields))


def influence(found, term):
    """By estimator, region and subject, the subjects as they were given and then the target sample."""
    trial = found.weighting.trial
    sources = np.hstack(list(found.weighting.influence_on_weights()))
    rows = []
    for region in trial.regions:
        parts = derivatives(found, region, term)
        e_tilde, b = found.weighting.project(region, parts.e)
        own = e_tilde + parts.o + parts.c + (found.propensity.term(region, parts.f) if found.propensity else 0)
        rows.append(b @ sources)
        rows[-1][..., region.rows] += own
    return np.stack(rows, axis=1)[
        ..., np.append(np.argsort(trial.order), range(len(trial), sources.shape[1])).astype(int)
    ]


@pytest.mark.parametrize("options", DESIGNS, ids=repr)
def test_estimates_influence_and_covariance_match_numerical_derivatives(options):
    data = simulate(size=20)
    estimates, (own, outcome, rest), leverage = plain.differentiate(data, options)
    found = fit(data, options)
    groups = np.append(data.region, np.full(own.shape[-1] - len(data.region), -1))
    centring = np.eye(len(groups)) - (groups[:, None] == groups) / (groups[:, None] == groups).sum(axis=0)
    enlarged = (own / (1 - leverage[0]) + outcome / (1 - leverage[1]) + rest) @ centring
    for at, term in enumerate(TERMS):
        assert_allclose(influence(found, term) @ centring, (own + outcome + rest)[:, at] @ centring, atol=1e-10)
        for ours, expected, d in zip(corrected(found, term).values(), estimates[:, at], enlarged[:, at], strict=True):
            assert_allclose(ours.values, expected, atol=1e-10)
            assert_allclose(ours.covariance, d @ d.T, atol=1e-10)
            assert_allclose(ours.df, (d**2).sum(axis=1) ** 2 / (d**4).sum(axis=1), rtol=1e-9)


@pytest.mark.parametrize("link", ["identity", "log"])
def test_published_gformula_is_the_delta_method_on_one_model_with_interactions(link):
    import statsmodels.api as sm

    data = simulate(size=60)
    ours = published(fit(data, Options("known", link=link)))["gformula"]
    at = data.region == 0
    y, arm, p = np.minimum(data.time[at], HORIZON), data.experimental[at], 1 / data.score[at]
    known, w = data.event[at] | (y == HORIZON), np.zeros(len(y))
    for member in (arm, ~arm):
        w[member] = plain.censoring_weights(y[member], known[member], np.ones(member.sum()), "events_first").real
    x = sm.add_constant(data.x[at])
    family = sm.families.Gaussian() if link == "identity" else sm.families.Poisson()
    both = np.hstack([x, arm[:, None] * x])
    model = sm.GLM(y[known], both[known], family, var_weights=w[known]).fit(scale="X2", tol=1e-13)
    arms = np.hstack([x, x]), np.hstack([x, 0 * x])
    slopes = [(p * family.link.inverse_deriv(each @ model.params)) @ each / p.sum() for each in arms]
    assert ours.values[0] == pytest.approx(p @ (model.predict(arms[0]) - model.predict(arms[1])) / p.sum())
    assert ours.covariance[0, 0] == pytest.approx(
        (slopes[0] - slopes[1]) @ model.cov_params() @ (slopes[0] - slopes[1])
    )


def test_published_km_hajek_and_augmented_follow_their_formulas():
    data, options = simulate(size=20), Options("known", propensity="given")
    found = fit(data, options)
    e = plain.differentiate(data, options)[1][0]
    for name in ("hajek", "augmented"):
        for term, expected in zip(TERMS, (e[ESTIMATORS.index(name)] ** 2).sum(axis=-1), strict=True):
            assert_allclose(published(found, term)[name].covariance, np.diag(expected))
    at = (data.region == 0) & data.experimental
    y, died, pq = data.time[at], data.event[at] & (data.time[at] < HORIZON), 1 / (data.score * data.propensity)[at]
    total, survival = 0, 1
    for t in sorted(set(y[died])):
        events, at_risk = pq[died & (y == t)].sum(), pq[y >= t].sum()
        survival *= 1 - events / at_risk
        tail = survival * (plain.area(y, died & (y > t), pq) - t)
        total += tail**2 * events / (at_risk**2 / (pq[y >= t] ** 2).sum() * (at_risk - events))
    assert published(found, "experimental")["km"].covariance[0, 0] == pytest.approx(total)


def test_with_equal_weights_km_and_hajek_are_the_naive_analysis():
    data = changed(simulate(), score=np.ones(72))
    found, unweighted = fit(data, Options("known")), naive(follow_up(arrange(data)[0], HORIZON, "events_first"))
    assert_allclose(published(found)["km"].covariance, unweighted.covariance)
    for name in ("km", "hajek"):
        assert_allclose(corrected(found)[name].values, unweighted.values)


@pytest.mark.parametrize("method", [corrected, published])
@pytest.mark.parametrize("options", DESIGNS[:3] + DESIGNS[4:], ids=repr)
def test_order_units_weight_scale_and_swapped_arms(options, method):
    data = simulate(seed=2, size=40)
    order = np.random.default_rng(0).permutation(120)
    other = changed(data, **{name: values[order] for name, values in vars(data).items() if name != "sample"})
    other = changed(
        other,
        time=other.time / 30.4375,
        experimental=~other.experimental,
        propensity=1 - other.propensity,
        score=other.score * 1e-6,
        x=other.x * [1e3, -1] + [1e7, 2],
        sample=data.sample * [1e3, -1] + [1e7, 2],
    )
    first, second = method(fit(data, options)), method(fit(other, options, HORIZON / 30.4375))
    for name in ESTIMATORS:
        assert_allclose(-second[name].values * 30.4375, first[name].values, atol=1e-9)
        assert_allclose(second[name].covariance * 30.4375**2, first[name].covariance, atol=1e-9)


@pytest.mark.parametrize("link", ["identity", "log"])
def test_an_arm_without_events_has_exactly_the_horizon_and_no_variance(link):
    data = simulate(size=40)
    data.event[(data.region == 0) & data.experimental] = False
    for found in corrected(fit(data, Options(link=link)), "experimental").values():
        assert (found.values[0], found.se[0]) == (HORIZON, 0)
        assert np.isnan(found.df[0])


def test_a_level_with_one_subject_in_an_arm_is_refused_for_its_leverage():
    data = simulate(size=40)
    arm = np.flatnonzero((data.region == 2) & ~data.experimental)
    data.x[arm, 1] = arm == arm[data.event[arm]][0]
    found = fit(data, Options("known"))
    assert np.isfinite(published(found)["gformula"].se).all()
    with pytest.raises(Refusal, match=r"control arm of region '3', one subject alone decides the fit of 'x2' \("):
        corrected(found)
    trial, columns = arrange(data)
    followup = follow_up(trial, HORIZON, "events_first")
    models = fit_outcome_models(followup, columns, "identity")
    assert np.isfinite(
        corrected(fit_estimators(followup, found.weighting, estimators_named(["hajek"]), models))["hajek"].se
    ).all()


def test_a_level_with_one_subject_in_a_region_is_refused_for_its_leverage():
    data = simulate(size=40)
    region = np.flatnonzero(data.region == 1)
    data.x[region, 1] = region == region[np.abs(data.x[region, 0] - 0.2).argmin()]
    trial, columns = arrange(data)
    weighting = weigh(data, Options(), trial, columns)
    with pytest.raises(Refusal, match=r"calibrating region '2', one subject alone decides the fit of 'x2' \("):
        weighting.leverage(trial.regions[1])
