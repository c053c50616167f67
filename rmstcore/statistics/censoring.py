"""The one censoring curve G, and the inverse-probability weights that it gives.

The tie rules differ only where a known outcome and a censoring share a time u:

- `events_first`: the outcome came first, so that subject is not at risk of censoring at u, and its weight is 1/G(u−).
  The weighted mean is then the area under the Kaplan-Meier curve.
- `survrm2`: that subject is at risk of censoring at u, and its weight is 1/G(u), as in survRM2 and SAS.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from rmstcore.statistics.kaplan_meier import KaplanMeier, quotient, sums_from
from rmstcore.statistics.times import Flags, Floats, Places, rank_times

Ties: TypeAlias = Literal["events_first", "survrm2"]


@dataclass(frozen=True, eq=False)
class Censoring:
    """The censoring of one arm. The work is done on the steps of G alone, which are often few."""

    curve: KaplanMeier  # a row for each distinct Y: its `at_risk` is n_u, its `events` c_u and its `survival` G(u)
    place: Places  # each subject's row in it
    known: Flags  # δ*
    steps: KaplanMeier  # the rows that have a censoring
    exposure: Places  # at how many of the first steps each subject is at risk of censoring

    @cached_property
    def weights(self) -> Floats:
        """δ*/G."""
        return quotient(1.0, np.append(1.0, self.steps.survival))[self.exposure] * self.known

    def term(self, k: Floats) -> Floats:
        """C_i = Σ_u K(u) [1(i censored at u) − R_i(u) c_u/n_u] / (n_u − c_u), the effect of estimating G on Σ k.

        `k` has one value for each subject, proportional to its weight. R_i(u) says whether i is at risk of censoring
        at u, and K(u) sums k over those who are. C_i is the derivative of Σ k, through G, in subject i's case weight.
        """
        steps = self.steps
        later = sums_from(np.bincount(self.exposure, k, len(steps.time) + 1)[1:])
        jumps = quotient(later, steps.at_risk - steps.events)
        observed = ~self.known * np.append(0.0, jumps)[self.exposure]  # the censored leave at their last exposure
        expected = np.append(0.0, np.cumsum(jumps * steps.hazard))[self.exposure]
        return observed - expected


def censoring(restricted: Floats, known: Flags, ties: Ties) -> Censoring:
    """From one arm's Y and δ*, as `times.restrict` gives them, in any order."""
    distinct, place = rank_times(restricted)
    exposed_rows = place + (~known if ties == "events_first" else 1)
    at_risk = sums_from(np.bincount(exposed_rows, minlength=len(distinct) + 1)[1:]).astype(np.float64)
    censored = np.bincount(place[~known], minlength=len(distinct)).astype(np.float64)
    rows = np.flatnonzero(censored > 0)
    steps = KaplanMeier(distinct[rows], at_risk[rows], censored[rows])
    exposure = np.append(0, np.cumsum(censored > 0))[exposed_rows]
    return Censoring(KaplanMeier(distinct, at_risk, censored), place, known, steps, exposure)
