from dataclasses import replace

import numpy as np
import pytest

from rmstcore.errors import Refusal
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.regional.calibration import calibrate
from rmstcore.statistics.regional.trial import RegionalTrial, TargetMoments
from rmstcore.statistics.simulation.regions import MEANS, VARIANCES, RegionModel, RegionsModel, Weibull

FIRST = RegionModel(400, (-5, 2.5, 0.5), False, (0, -1, 0.5), (0, -1, -0.5))
SECOND = replace(FIRST, log_hazard=(0.3, -1.6, 0.8), treatment=(0.3, -1, -0.5))
THIRD = replace(FIRST, log_hazard=(0.1, -1.7, 0.8), treatment=(0.7, -1, -0.5))
LOGISTIC = replace(FIRST, selection=(-2.3, 3, -0.2), logistic=True)
MODEL = RegionsModel((FIRST, SECOND, THIRD), Weibull(0.3, 0.3), Weibull(0.5, 1), 0.1)


def test_the_corrected_model_has_the_papers_true_values_and_the_printed_one_does_not():
    assert MODEL.true_differences(4) == pytest.approx([1.7068, 1.5072, 1.1456], abs=5e-5)
    third = replace(THIRD, log_hazard=(0.5, -2, 1), treatment=(0.5, -1, -0.5))
    printed = replace(MODEL, regions=(FIRST, SECOND, third), experimental=Weibull(0.5, 0.3))
    assert printed.true_differences(4) == pytest.approx([1.3988, 1.0572, 0.7372], abs=5e-5)


@pytest.mark.parametrize("region", [FIRST, LOGISTIC, replace(FIRST, selection=(-5, 0, 0))])
def test_drawn_covariates_have_the_exact_smds(region):
    x = replace(region, size=50_000).covariates(np.random.default_rng(1))
    found = abs(x.mean(axis=1) - MEANS) / np.sqrt((x.var(axis=1) + VARIANCES) / 2)
    assert x.shape == (2, 50_000) and found == pytest.approx(region.true_smds(), abs=0.02)


@pytest.mark.parametrize("grid", [None, 0.75])
def test_a_large_trial_has_the_true_differences_of_both_populations(grid):
    model = replace(MODEL, regions=(replace(FIRST, size=200_000),), grid=grid)
    data = model.draw(np.random.default_rng(1))
    for weights, pooled in ((1 / data.score, False), (np.ones(200_000), True)):
        arms = (data.experimental, ~data.experimental)
        first, second = (kaplan_meier(data.time[arm], data.event[arm], weights[arm]).area(4).estimate for arm in arms)
        assert first - second == pytest.approx(model.true_differences(4, pooled=pooled)[0], abs=0.03)
    assert (len(np.unique(data.time[data.time < 4])) == 5) == bool(grid)


def test_a_region_that_enrols_almost_nobody_is_refused():
    with pytest.raises(Refusal, match="enrols only"):
        replace(LOGISTIC, selection=(-10, 0, 0)).covariates(np.random.default_rng(1))


def test_under_logistic_sampling_calibration_is_biased_for_want_of_the_covariates_product():
    """The bias that docs/findings.md reports for scenario 4, free of noise from event times."""
    region = replace(SECOND, size=100_000, selection=(-2.3, 2.5, -0.15), logistic=True)
    x, everyone = region.covariates(np.random.default_rng(1)), np.arange(100_000)
    effects = MODEL.experimental.rmst(region.factor(x, True), 4, None)
    effects -= MODEL.control.rmst(region.factor(x, False), 4, None)
    trial = RegionalTrial.of(everyone * 0, everyone % 2 == 0, effects, everyone > 0)

    def bias(columns, means):
        target = TargetMoments(np.array(means), np.append(VARIANCES, np.nan)[: len(means)])
        weights = calibrate(trial, trial.columns(columns.T), target, np.arange(len(means)) < 2).p
        return weights @ trial.time - MODEL.true_differences(4)[1]

    assert bias(x, MEANS) == pytest.approx(0.05, abs=0.01)
    assert abs(bias(np.vstack([x, x[0] * x[1]]), [*MEANS, 0.5])) < 0.015
