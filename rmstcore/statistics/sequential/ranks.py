"""Weighted log-rank tests.

statsmodels' `survdiff` gives no subject's share of the score, from which the correlation across looks comes. It is a
reference in the tests.
"""

from typing import NamedTuple

import numpy as np

from rmstcore.statistics.kaplan_meier import from_ranks, quotient
from rmstcore.statistics.sequential.trial import Snapshot
from rmstcore.statistics.times import Floats

# The weight is S(t−)^a (1 − S(t−))^b, from both arms together.
EXPONENTS = {"logrank": (0.0, 0.0), "peto_peto": (1.0, 0.0), "fleming_harrington": (0.5, 0.5)}


class RankScore(NamedTuple):
    score: float  # the experimental arm's weighted expected minus observed events
    variance: float  # hypergeometric
    residuals: Floats  # each subject's share of the score


def rank_score(snapshot: Snapshot, a: float, b: float) -> RankScore:
    (curve, place), event, experimental = snapshot.both.ranked, snapshot.both.event, snapshot.experimental
    survival = np.concatenate([[1.0], curve.survival[:-1]])
    weight = survival**a * (1 - survival) ** b
    own = from_ranks(curve.time, place[experimental], event[experimental])
    share = own.at_risk / curve.at_risk
    score = (weight * (share * curve.events - own.events)).sum()
    ties = quotient(curve.at_risk - curve.events, curve.at_risk - 1)
    variance = (weight**2 * share * (1 - share) * curve.events * ties).sum()

    # −Σ_j w_j (x_i − share_j) (dN_ij − Y_ij d_j / Y_j), with x_i = 1 in the experimental arm
    steps = weight * curve.hazard
    expected = experimental * steps.cumsum()[place] - (steps * share).cumsum()[place]
    return RankScore(float(score), float(variance), expected - event * weight[place] * (experimental - share[place]))
