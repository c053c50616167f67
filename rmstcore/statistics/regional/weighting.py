"""Weights to the target population, and what estimating them adds to an estimate's influence values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.regional.trial import Region, RegionalTrial, row_means
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class Weighting:
    """Weights that the variance takes as fixed. Estimated ones override the three methods.

    Subject i of any region moves region r's estimate, through the weights, by T_i = b_r′t_i.
    """

    trial: RegionalTrial
    p: Floats  # sums to 1 in each region

    def project(self, region: Region, e: Floats) -> tuple[Floats, Floats]:
        """ẽ and b, for each row of e, which has an estimate's derivatives in ln p for the region's subjects."""
        return e, np.empty((len(e), 0))

    def leverage(self, region: Region) -> Floats:
        """ℓ, for the region's subjects."""
        return self.p[region.rows]

    def influence_on_weights(self) -> Iterator[Floats]:
        """t, as columns by subjects, centred: for each region in turn, then for any target sample."""
        return (np.empty((0, region.size)) for region in self.trial.regions)

    @property
    def effective_sizes(self) -> Floats:
        """1/Σp², by region."""
        return np.array([1 / (self.p[region.rows] @ self.p[region.rows]) for region in self.trial.regions])


def centred(t: Floats) -> Floats:
    return t - row_means(t)[:, None]


def known(trial: RegionalTrial, scores: Floats) -> Weighting:
    """1/score, from scores in the order in which the subjects were given."""
    if faulty := int((~(scores > 0)).sum()):
        raise Refusal(f"a sampling score must be above 0, but is not for {faulty} of {len(scores)} subjects.")
    return Weighting(trial, trial.normalised(scores.min() / scores[trial.order]))
