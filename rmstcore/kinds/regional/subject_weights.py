"""The `weights` stage: each subject's weight under each weighting, and how well the weights balance."""

from dataclasses import replace

import numpy as np

from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal
from rmstcore.frames import Factor, Frame
from rmstcore.kinds.regional.diagnostics import describe_balance, describe_weights
from rmstcore.kinds.regional.plan import Regional
from rmstcore.kinds.regional.population import Population, population, trial_of
from rmstcore.kinds.regional.refusals import explained
from rmstcore.kinds.regional.screening import chosen_covariates
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.regional.calibration import calibrate, calibrated
from rmstcore.statistics.regional.membership import MOST_TREES, Boosted, boosted, logit
from rmstcore.statistics.regional.propensity import Propensity, estimated_propensity, given_propensity
from rmstcore.statistics.regional.trial import RegionalTrial
from rmstcore.statistics.regional.weighting import Weighting, known


@explained()
def weights(job: Job[Regional]) -> Output:
    output, subjects, trial = job.output(), job.subjects, trial_of(job)
    output.state["covariates"] = covariates = chosen_covariates(job, output)
    people = population(job, trial, covariates)
    weightings: dict[str, Weighting] = {name: _weighting(job, name, trial, people) for name in job.entry.weightings}
    for name, weighting in weightings.items():
        describe_weights(output, name, weighting)
        if isinstance(weighting, Boosted):
            output.add(name, None, "", "trees", {"count": weighting.trees, "limit": MOST_TREES})
    describe_balance(output, people.shown, weightings)
    arm = Factor.coded((~subjects.experimental).astype(np.int32), ARMS)
    frame: Frame = {"subject": subjects.subject, "region": subjects.region, "arm": arm}
    frame |= {name: trial.as_given(weighting.p) for name, weighting in weightings.items()}
    if varying := propensity(job, trial, people):
        frame["probability_of_own_arm"] = trial.as_given(varying.own)
    output.frames["weights"] = frame
    return output


def _weighting(job: Job[Regional], name: str, trial: RegionalTrial, people: Population) -> Weighting:
    fitted = people.fitted
    if name == "calibration":
        return calibrate(trial, fitted.columns, fitted.target, fitted.squared)
    if name == "logit":
        return logit(trial, fitted.columns, people.region)
    if name == "boosted":
        return boosted(trial, fitted.columns, people.region, int(job.generator("boosting").integers(2**32)))
    column = str(job.entry.sampling_score)
    try:
        return known(trial, job.subjects.columns[column])
    except Refusal as refusal:
        raise Refusal(f"in the column '{column}', {refusal} Correct the data, or `sampling_score`.") from None


def stored_weighting(job: Job[Regional], name: str, trial: RegionalTrial, people: Population) -> Weighting:
    """The weights in the file that this stage wrote, with what their variance needs."""
    p = job.done["weights"].frames["weights"][name][trial.order]
    if name == "calibration":
        return calibrated(trial, people.fitted, p)
    if name == "logit":
        return replace(logit(trial, people.fitted.columns, people.region), p=p)
    return Weighting(trial, p)


def propensity(job: Job[Regional], trial: RegionalTrial, people: Population) -> Propensity | None:
    """None where it is constant."""
    asked = job.entry.propensity
    if isinstance(asked, str):
        return estimated_propensity(trial, people.fitted.columns) if asked == "estimated" else None
    try:
        return given_propensity(trial, job.subjects.columns[asked.column])
    except Refusal as refusal:
        raise Refusal(f"in the column '{asked.column}', {refusal} Correct the data, or `propensity`.") from None
