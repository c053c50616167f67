"""The probability π of the experimental arm, where it is not constant in a region."""

from dataclasses import dataclass

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.regional.logistic import Logistic, fit_logistic, require_rank
from rmstcore.statistics.regional.trial import CovariateMatrix, Region, RegionalTrial
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class Propensity:
    own: Floats  # the probability of each subject's own arm, 1/q
    models: list[Logistic] | None = None  # by region, where it was estimated

    def term(self, region: Region, f: Floats) -> Floats | float:
        """P_i = −(Σ f s)′I⁻¹s_i, for each row of f: an estimate's derivatives in the region's ln q."""
        if self.models is None:
            return 0.0
        model = self.models[region.index]
        scores = model.scores()
        return -(f @ scores.T @ model.inverse_information) @ scores


def given_propensity(trial: RegionalTrial, probabilities: Floats) -> Propensity:
    """From π in the order in which the subjects were given."""
    if faulty := int((~((probabilities > 0) & (probabilities < 1))).sum()):
        raise Refusal(f"a propensity must be above 0 and below 1, but is not for {faulty} of {len(trial)} subjects.")
    own = probabilities[trial.order]
    for region in trial.regions:
        controls = own[region.rows][region.arms[1]]
        controls[:] = 1 - controls
    return Propensity(own)


def estimated_propensity(trial: RegionalTrial, columns: CovariateMatrix) -> Propensity:
    """From an unweighted logistic regression of the arm on the columns, in each region."""
    models, own = [], []
    for region in trial.regions:
        require_rank(columns, region)
        subjects = np.arange(region.size)
        arms = (subjects >= region.arms[1].start).astype(np.intp)
        model = fit_logistic(columns.design[:, region.rows], arms, columns.names, f"the arms of {region.where()}")
        models.append(model)
        own.append(model.probabilities[arms, subjects])
    return Propensity(np.concatenate(own), models)
