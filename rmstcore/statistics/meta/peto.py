"""Peto's actuarial curves, from a hazard ratio pooled in each interval (Lueza et al., Equations 8 to 12)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rmstcore.statistics.kaplan_meier import quotient
from rmstcore.statistics.meta.trials import Trials, with_difference
from rmstcore.statistics.pooling import Pooling
from rmstcore.statistics.times import Floats, before, earliest, rank_times


@dataclass(frozen=True, eq=False)
class PetoFit:
    """Each is by set of cuts, then by model."""

    survival: list[Floats]  # then by arm and cut, from 1 at time 0
    estimate: Floats  # then experimental, control and their difference
    variance: Floats  # likewise, from the bootstrap


def quintile_cuts(trials: Trials, horizon: float) -> Floats:
    """0, the four inner quintiles of the times of all events up to the horizon, and the horizon, without repeats."""
    times = trials.time[trials.event & ~before(horizon, trials.time)]
    return _cuts(np.quantile(times, [0.2, 0.4, 0.6, 0.8]) if len(times) else times, horizon)


def yearly_cuts(year: float, horizon: float) -> Floats:
    """Whole years, and a shorter last interval."""
    return _cuts(year * np.arange(math.ceil(horizon / year), dtype=np.float64), horizon)


def _cuts(inner: Floats, horizon: float) -> Floats:
    return rank_times(np.concatenate([[0.0], inner[before(inner, horizon)], [horizon]]))[0]


def peto(
    trials: Trials, cuts: Sequence[Floats], models: Sequence[Pooling], resamples: int, generator: np.random.Generator
) -> PetoFit:
    """The curves and their areas for each set of cuts, all from the same resamples, in which the cuts stay fixed."""
    intervals = [_Intervals(trials, ends) for ends in cuts]

    def curves(counts: Floats) -> list[Floats]:
        scores = _log_rank(*trials.risk_tables(counts))
        return [each.survival(counts, scores, models) for each in intervals]

    def areas(survival: list[Floats]) -> Floats:
        arms = np.array([np.trapezoid(curve, ends, axis=2) for curve, ends in zip(survival, cuts, strict=True)])
        return with_difference(arms[:, :, 0], arms[:, :, 1])

    observed = curves(trials.as_observed())
    variance = trials.bootstrap_variance(lambda counts: areas(curves(counts)), resamples, generator)
    return PetoFit([curve[..., 0] for curve in observed], areas(observed)[..., 0], variance)


def _log_rank(at_risk: Floats, events: Floats) -> tuple[Floats, Floats, Floats]:
    """At each row: the events, the experimental arm's O − E, and its hypergeometric variance."""
    everyone, total = at_risk[0] + at_risk[1], events[0] + events[1]
    share = at_risk[0] / np.maximum(everyone, 1)
    expected = total * share
    variance = expected * (1 - share) * (everyone - total) / np.maximum(everyone - 1, 1)
    return total, events[0] - expected, variance


class _Intervals:
    """The intervals (a, b] between cuts, the first with time 0, and what all resamples share about them."""

    def __init__(self, trials: Trials, cuts: Floats) -> None:
        self.cuts, self.time, self.trials = cuts, trials.time, trials.count
        cell = trials.rows.trial * len(cuts) + np.searchsorted(cuts[1:], earliest(trials.rows.time))
        self.cells, self.starts = np.unique(cell, return_index=True)

    def sums(self, values: Floats) -> Floats:
        """The sums of the risk tables' rows by interval, resample and trial."""
        sums = np.zeros((self.trials * len(self.cuts), values.shape[1]))
        sums[self.cells] = np.add.reduceat(values, self.starts)
        return sums.reshape(self.trials, len(self.cuts), -1)[:, :-1].transpose(1, 2, 0)

    def person_intervals(self, counts: Floats) -> Floats:
        """Exact person-time over the width, by interval and resample."""
        shares = (np.maximum(np.minimum(self.time, b) - a, 0) / (b - a) for a, b in pairwise(self.cuts))
        return np.array([np.einsum("i,ij->j", share, counts) for share in shares])

    def survival(self, counts: Floats, scores: Sequence[Floats], models: Sequence[Pooling]) -> Floats:
        """By model, arm, cut and resample. A trial whose V is 0 in an interval is left out of its hazard ratio."""
        events, excess, information = map(self.sums, scores)
        p = np.exp(-quotient(events.sum(-1), self.person_intervals(counts)))  # Equation 8
        with np.errstate(divide="ignore"):
            pooled = [pool(quotient(excess, information), 1 / information) for pool in models]
        shift = 0.5 * p * (p - 1) * np.array([np.where(one.k > 0, one.estimate, 0) for one in pooled])
        steps = np.ones((len(models), 2, len(self.cuts), counts.shape[1]))
        steps[:, 0, 1:], steps[:, 1, 1:] = p + shift, p - shift  # Equations 10 and 9
        return np.cumprod(steps, axis=2, dtype=np.float64)  # Equation 11
