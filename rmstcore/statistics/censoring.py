"""The one censoring curve G, and the inverse-probability weights that it gives.

The tie rules differ only where a known outcome and a censoring share a time u:

- `events_first`: the outcome came first, so that subject is not at risk of censoring at u, and its weight is 1/G(u−).
  The weighted mean is then the area under the Kaplan-Meier curve.
- `survrm2`: that subject is at risk of censoring at u, and its weight is 1/G(u), as in survRM2 and SAS.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from rmstcore.statistics.kaplan_meier import KaplanMeier, quotient, sums_from
from rmstcore.statistics.times import Flags, Floats, Places, rank_times

Ties: TypeAlias = Literal["events_first", "survrm2"]


@dataclass(frozen=True, eq=False)
class Censoring:
    """The censoring of one arm."""

    curve: KaplanMeier  # its `at_risk` is n_u, its `events` c_u and its `survival` G(u)
    place: Places  # each subject's row in it
    known: Flags  # δ*
    ties: Ties
    weights: Floats  # δ*/G

    def term(self, k: Floats) -> Floats:
        """C_i = Σ_u K(u) [1(i censored at u) − R_i(u) c_u/n_u] / (n_u − c_u), the effect of estimating G on Σ k.

        `k` has one value for each subject, proportional to its weight. K(u) sums those whose weight depends on G at
        u, and R_i(u) says whether i is at risk of censoring at u. C_i is the derivative of Σ k, through G, in subject
        i's case weight.
        """
        curve = self.curve
        later = sums_from(np.bincount(self.place, k, len(curve.time)))
        if self.ties == "events_first":
            later = np.append(later[1:], 0.0)
        jumps = quotient(later, curve.at_risk - curve.events)
        expected = np.append(0.0, np.cumsum(jumps * curve.hazard))
        return ~self.known * jumps[self.place] - expected[_rows_at_risk(self.place, self.known, self.ties)]


def _rows_at_risk(place: Places, known: Flags, ties: Ties) -> Places:
    """At how many of the first rows each subject is at risk of censoring."""
    return place + (~known if ties == "events_first" else 1)


def censoring(restricted: Floats, known: Flags, ties: Ties) -> Censoring:
    """From one arm's Y and δ*, as `times.restrict` gives them, in any order."""
    return censoring_from_ranks(*rank_times(restricted), known, ties)


def censoring_from_ranks(distinct: Floats, place: Places, known: Flags, ties: Ties) -> Censoring:
    """The same from what `rank_times` gives for Y, without a sort."""
    rows = _rows_at_risk(place, known, ties)
    at_risk = sums_from(np.bincount(rows, minlength=len(distinct) + 1)[1:].astype(np.float64))
    curve = KaplanMeier(distinct, at_risk, np.bincount(place, ~known, len(distinct)))
    return Censoring(curve, place, known, ties, quotient(known, np.append(1.0, curve.survival)[rows]))
