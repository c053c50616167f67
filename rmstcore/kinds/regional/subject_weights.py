"""The `weights` stage: each subject's weight under each weighting, and how well the weights balance."""

import numpy as np

from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal
from rmstcore.frames import Factor, Frame
from rmstcore.kinds.regional.diagnostics import describe_balance, describe_weights
from rmstcore.kinds.regional.fitting import WeightingData
from rmstcore.kinds.regional.methods import WEIGHTINGS, WeightingMethod
from rmstcore.kinds.regional.plan import Regional
from rmstcore.kinds.regional.population import Population, population, trial_of
from rmstcore.kinds.regional.refusals import explained
from rmstcore.kinds.regional.screening import chosen_covariates
from rmstcore.kinds.regional.state import WeightedOn
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.regional.membership import MOST_TREES, Boosted
from rmstcore.statistics.regional.propensity import Propensity, estimated_propensity, given_propensity
from rmstcore.statistics.regional.trial import RegionalTrial
from rmstcore.statistics.regional.weighting import Weighting


@explained()
def weights(job: Job[Regional]) -> Output:
    output, subjects, trial = job.output(), job.subjects, trial_of(job)
    covariates = chosen_covariates(job, output)
    output.keep(WeightedOn(covariates=covariates))
    people = population(job, trial, covariates)
    data = _data(job, trial, people)
    weightings = {name: _weighting(job, WEIGHTINGS[name], data) for name in job.entry.weightings}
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


def _data(job: Job[Regional], trial: RegionalTrial, people: Population) -> WeightingData:
    column, seed = job.entry.sampling_score, int(job.generator("boosting").integers(2**32))
    return WeightingData(trial, people.fitted, people.region, job.subjects.columns[column] if column else None, seed)


def _weighting(job: Job[Regional], method: WeightingMethod, data: WeightingData) -> Weighting:
    try:
        return method.function(data)
    except Refusal as refusal:
        if "sampling_score" not in method.options:
            raise
        column = job.entry.sampling_score
        raise Refusal(f"in the column '{column}', {refusal} Correct the data, or `sampling_score`.") from None


def stored_weighting(job: Job[Regional], name: str, trial: RegionalTrial, people: Population) -> Weighting:
    """The weights in the file that this stage wrote, with what their variance needs."""
    return WEIGHTINGS[name].restore(_data(job, trial, people), job.done["weights"].frames["weights"][name][trial.order])


def propensity(job: Job[Regional], trial: RegionalTrial, people: Population) -> Propensity | None:
    """None where it is constant."""
    asked = job.entry.propensity
    if isinstance(asked, str):
        return estimated_propensity(trial, people.fitted.columns) if asked == "estimated" else None
    try:
        return given_propensity(trial, job.subjects.columns[asked.column])
    except Refusal as refusal:
        raise Refusal(f"in the column '{asked.column}', {refusal} Correct the data, or `propensity`.") from None
