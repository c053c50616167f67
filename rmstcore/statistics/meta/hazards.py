"""Cox hazard ratios by trial, the pooled test of proportional hazards, and Stewart and Parmar's curves."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rmstcore.errors import Refusal
from rmstcore.statistics.cox import log_hazard_ratios, proportional_hazards_p
from rmstcore.statistics.inference import ChiSquare
from rmstcore.statistics.kaplan_meier import KaplanMeier, from_ranks
from rmstcore.statistics.meta.areas import TailModel
from rmstcore.statistics.meta.trials import Trials, with_difference
from rmstcore.statistics.pooling import fixed
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class StewartParmarFit:
    log_hazard_ratio: float
    curves: tuple[KaplanMeier, KaplanMeier]  # experimental, control
    estimate: Floats  # experimental, control and their difference
    variance: Floats  # likewise, from the bootstrap


def trial_hazard_ratios(trials: Trials, counts: Floats) -> tuple[Floats, Floats]:
    """Log hazard ratios and their variances, by resample and trial. One that is not finite has an infinite variance."""
    resamples = counts.shape[1]
    at_risk, events = (table.reshape(2, -1) for table in trials.risk_tables(counts))
    table = (trials.rows.trial[:, None] + trials.count * np.arange(resamples)).ravel()
    estimates, variances = log_hazard_ratios(at_risk, events, table, resamples * trials.count)
    return estimates.reshape(resamples, -1), variances.reshape(resamples, -1)


def proportional_hazards(trials: Trials, log_ratios: Floats) -> Floats:
    """Each trial's p-value, or NaN."""
    at_risk, events = (table[..., 0] for table in trials.risk_tables(trials.as_observed()))
    edges = np.searchsorted(trials.rows.trial, np.arange(trials.count + 1))
    p = np.full(trials.count, np.nan)
    for trial in np.flatnonzero(np.isfinite(log_ratios)):
        rows = slice(edges[trial], edges[trial + 1])
        p[trial] = proportional_hazards_p(at_risk[:, rows], events[:, rows], trials.rows.time[rows], log_ratios[trial])
    return p


def fisher_test(p: Floats) -> ChiSquare:
    """Fisher's combination of those of the p-values that are defined: −2 Σ ln p on 2k degrees of freedom."""
    p = p[~np.isnan(p)]
    if not len(p):
        return ChiSquare(math.nan, 0, math.nan)
    with np.errstate(divide="ignore"):
        statistic = float(-2 * np.log(p).sum())
    return ChiSquare(statistic, 2 * len(p), float(special.chdtrc(2 * len(p), statistic)))


def stewart_parmar(
    trials: Trials, horizon: float, tail: TailModel, resamples: int, generator: np.random.Generator
) -> StewartParmarFit:
    """The control curve of all trials together, and that curve raised to the fixed-effect pooled hazard ratio.

    A trial with no finite hazard ratio has no weight in it. Curves that end before the horizon get the `tail`.
    """
    control = ~trials.experimental
    used, place = np.unique(trials.place[control], return_inverse=True)
    distinct, event = trials.distinct[used], trials.event[control]

    def log_ratios(counts: Floats) -> Floats:
        pooled = fixed(*trial_hazard_ratios(trials, counts))
        if not pooled.k.all():
            raise Refusal("a bootstrap resample has no trial with a finite hazard ratio, as the events are too few")
        return pooled.estimate

    def curves(count: Floats, log_ratio: float) -> tuple[KaplanMeier, KaplanMeier]:
        curve = from_ranks(distinct, place, event, count)
        seen = slice(np.count_nonzero(curve.at_risk))  # a resample can end earlier than the data
        time, at_risk, hazard = curve.time[seen], curve.at_risk[seen], curve.hazard[seen]
        raised = 1 - (1 - hazard) ** math.exp(log_ratio)
        return KaplanMeier(time, at_risk, at_risk * raised), KaplanMeier(time, at_risk, curve.events[seen])

    def areas(counts: Floats) -> Floats:
        pairs = map(curves, counts[control].T, log_ratios(counts))
        return with_difference(*np.array([[tail.area(curve, horizon) for curve in pair] for pair in pairs]).T)

    observed = trials.as_observed()
    log_ratio = float(log_ratios(observed)[0])
    variance = trials.bootstrap_variance(areas, resamples, generator)
    return StewartParmarFit(log_ratio, curves(observed[control, 0], log_ratio), areas(observed)[:, 0], variance)
