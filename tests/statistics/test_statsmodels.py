"""Each model that statsmodels also has, against it. The regional outcome models are in regional/test_variance.py."""

import numpy as np
import pytest
from pytest import approx
from statsmodels.discrete.discrete_model import MNLogit
from statsmodels.duration.survfunc import SurvfuncRight, survdiff
from statsmodels.genmod.families import Gaussian, Poisson
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.stats.meta_analysis import combine_effects

from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.regional.logistic import fit_logistic
from rmstcore.statistics.regression import TERMS, ipcw_outcome, pseudo_outcome
from rmstcore.statistics.sequential.ranks import EXPONENTS, rank_score
from rmstcore.statistics.sequential.trial import MonitoredTrial
from tests.statistics.models import pool
from tests.statistics.regional.plain import HORIZON, simulate

DATA = simulate(size=60)
X = np.column_stack([np.ones(len(DATA.x)), DATA.experimental, DATA.x])


def glm(outcome, term, **options):
    y, used = HORIZON - outcome.values if term == "rmtl_ratio" else outcome.values, outcome.weights > 0
    family = Gaussian() if term == "difference" else Poisson()
    return GLM(y[used], X[used], family, var_weights=outcome.weights[used]).fit(tol_criterion="params", **options)


@pytest.mark.parametrize("term", TERMS)
def test_ipcw_coefficients(term):
    outcome = ipcw_outcome(DATA.time, DATA.event, DATA.experimental, HORIZON, "survrm2")
    assert outcome.regress(X[:, 1:], term).coefficients == approx(glm(outcome, term).params, rel=1e-9)


@pytest.mark.parametrize("term", TERMS)
def test_pseudo_value_coefficients_and_sandwich(term):
    outcome = pseudo_outcome(DATA.time, DATA.event, HORIZON)
    ours, theirs = outcome.regress(X[:, 1:], term), glm(outcome, term, cov_type="HC0")
    assert ours.coefficients == approx(theirs.params, rel=1e-9)
    assert ours.covariance == approx(theirs.cov_params(), rel=1e-8)


@pytest.mark.parametrize("count", [2, 3])
def test_the_logit_with_its_scores_and_information(count):
    classes = DATA.region % count
    ours, theirs = fit_logistic(X.T, classes, "abc", "the regions"), MNLogit(classes, X).fit(disp=False)
    assert ours.probabilities == approx(theirs.predict().T, rel=1e-9)
    assert ours.scores() == approx(theirs.model.score_obs(theirs.params.ravel("F")).T, abs=1e-9)
    assert ours.inverse_information == approx(theirs.cov_params(), rel=1e-8)


@pytest.mark.parametrize(("model", "method"), [("dl", "dl"), ("pm", "iterated")])
def test_pooling(model, method):
    y, v = np.array([0.2, 0.6, 1.3, -0.4]), np.array([0.04, 0.09, 0.16, 0.2])
    theirs = combine_effects(y, v, method, **({"atol": 1e-13} if model == "pm" else {}))
    fixed, random = pool(y, v, "fixed"), pool(y, v, f"{model}_hk")
    assert (fixed.estimate, fixed.se, fixed.q) == approx((theirs.mean_effect_fe, theirs.sd_eff_w_fe, theirs.q))
    assert (random.estimate, random.tau2) == approx((theirs.mean_effect_re, theirs.tau2), rel=1e-9)
    assert (random.model_se, random.se) == approx((theirs.sd_eff_w_re, theirs.sd_eff_w_re_hksj), rel=1e-9)


def test_the_kaplan_meier_curve_and_greenwoods_error():
    ours, theirs = kaplan_meier(DATA.time, DATA.event), SurvfuncRight(DATA.time, DATA.event)
    times = theirs.surv_times[theirs.surv_prob > 0]
    assert ours.survival_at(theirs.surv_times) == approx(theirs.surv_prob, rel=1e-12)
    assert [ours.survival_se(time) for time in times] == approx(theirs.surv_prob_se[: len(times)], rel=1e-12)


@pytest.mark.parametrize(("test", "options"), [("logrank", {}), ("peto_peto", {"weight_type": "fh", "fh_p": 1})])
def test_rank_tests(test, options):
    time = np.minimum(DATA.time, HORIZON)
    event = DATA.event & (time < HORIZON)
    ours = rank_score(
        MonitoredTrial(np.zeros(len(time)), time, event, DATA.experimental).at(2 * HORIZON), *EXPONENTS[test]
    )
    assert ours.score**2 / ours.variance == approx(survdiff(time, event, DATA.experimental, **options)[0], rel=1e-10)
