"""The package's analysis of the data and options of `plain`."""

import numpy as np

from rmstcore.kinds.regional.fitting import estimators_named
from rmstcore.statistics.regional.calibration import calibrate
from rmstcore.statistics.regional.estimators import fit_estimators
from rmstcore.statistics.regional.membership import logit
from rmstcore.statistics.regional.outcome import fit_outcome_models, follow_up
from rmstcore.statistics.regional.propensity import estimated_propensity, given_propensity
from rmstcore.statistics.regional.trial import RegionalTrial, TargetMoments
from rmstcore.statistics.regional.weighting import known
from tests.statistics.regional.plain import ESTIMATORS, HORIZON, Options

DEFAULT = Options()


def arrange(data):
    trial = RegionalTrial.of(data.region, data.experimental, data.time, data.event)
    return trial, trial.columns(data.x)


def weigh(data, options, trial, columns):
    region = trial.regions[1] if options.target == "region" else None
    if options.weighting == "known":
        return known(trial, data.score)
    if options.weighting == "logit":
        return logit(trial, columns, region)
    target = TargetMoments.among(columns, region)
    if options.target == "sample":
        target = TargetMoments.of_sample(data.sample.T)
    if options.target == "stated":
        x1, x2, square = options.stated
        target = TargetMoments(np.array([x1, x2]), np.array([square - x1**2, np.nan]))
    return calibrate(trial, columns, target)


def fit(data, options=DEFAULT, horizon=HORIZON):
    trial, columns = arrange(data)
    propensity = given_propensity(trial, data.propensity) if options.propensity == "given" else None
    if options.propensity == "estimated":
        propensity = estimated_propensity(trial, columns)
    weighting = weigh(data, options, trial, columns)
    followup = follow_up(trial, horizon, options.ties)
    return fit_estimators(
        followup,
        weighting,
        estimators_named(ESTIMATORS),
        fit_outcome_models(followup, columns, options.link),
        propensity,
    )
