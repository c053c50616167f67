"""Cox's model: by statsmodels on any columns, with Efron's ties; and from risk tables on the arm alone.

The second needs no slow import, and serves a bootstrap, which fits each trial in each resample: thousands of fits, made
together. The tests hold it against the first.
"""

import contextlib
import math
import warnings
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from rmstcore.errors import Refusal
from rmstcore.statistics.inference import ChiSquare
from rmstcore.statistics.kaplan_meier import KaplanMeier
from rmstcore.statistics.times import Flags, Floats, Places, rank_times

EventTies: TypeAlias = Literal["efron", "breslow"]

_TOLERANCE = 1e-10  # on a step in a log hazard ratio, per standard deviation of its column
_MOST_STEPS = 60
_FLAT = 1e-9  # information per event that cannot be told from 0


@dataclass(frozen=True, eq=False)
class CoxFit:
    coefficients: Floats  # log hazard ratios
    covariance: Floats


def cox_regression(x: Floats, time: Floats, event: Flags) -> CoxFit:
    """Fit the columns of `x`, subjects by columns with no intercept. Refuses where a coefficient is not finite."""
    from statsmodels.duration.hazard_regression import PHReg

    scale = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
    ranks = rank_times(time)[1] + 1.0  # so that our rule for near-equal times decides the ties
    # statsmodels warns of a failure and returns numbers all the same, so the solution is checked here.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
        model = PHReg(ranks, (x - x.mean(axis=0)) / scale, status=event.astype(int), ties="efron")
        near = model.fit(method="bfgs").params  # its Newton steps alone can overshoot
        beta = model.fit(start_params=near, maxiter=_MOST_STEPS, tol=_TOLERANCE).params
        information = -model.hessian(beta)
        if np.linalg.eigvalsh(information)[0] > _FLAT * event.sum():
            covariance = np.linalg.inv(information)
            if np.abs(covariance @ model.score(beta)).max() < 100 * _TOLERANCE:
                return CoxFit(beta / scale, covariance / np.outer(scale, scale))
    raise Refusal("the Cox model has no finite estimate: a column is redundant, or separates the events from the rest")


def _efron(events: Places) -> tuple[Places, Floats]:
    """For each event, its row of the risk table, and the share of that row's events that has left before it."""
    row = np.repeat(np.arange(len(events)), events)
    return row, (np.arange(len(row)) - (np.cumsum(events) - events)[row]) / events[row]


def _log_odds(at_risk: Floats, events: Floats, ties: EventTies) -> tuple[Places, Floats]:
    """For each event, its row, and the log odds that it is the experimental arm's where the hazard ratio is 1."""
    row, share = _efron(events.sum(axis=0).astype(np.intp))
    experimental, control = at_risk[:, row] - (share if ties == "efron" else 0.0) * events[:, row]
    with np.errstate(divide="ignore"):
        return row, np.log(experimental) - np.log(control)


def log_hazard_ratios(
    at_risk: Floats, events: Floats, table: Places, tables: int, ties: EventTies = "efron"
) -> tuple[Floats, Floats]:
    """The log hazard ratio and its variance for each of many two-arm risk tables, laid end to end.

    `at_risk` and `events` have a line for each arm, experimental first, and `table` says whose each row is. Where an
    arm has no event while the other is at risk there is no finite estimate: it is NaN, with an infinite variance.
    Strata are stretches of rows that belong to the same table.
    """
    row, odds = _log_odds(at_risk, events, ties)
    owner, both = table[row], np.isfinite(odds)
    observed = np.bincount(table, events[0], tables) - np.bincount(owner[odds == np.inf], minlength=tables)
    owner, odds = owner[both], odds[both]
    finite = (observed > 0) & (observed < np.bincount(owner, minlength=tables))
    beta, reach, last = np.zeros(tables), np.full(tables, 2.0), np.zeros(tables)
    for _ in range(_MOST_STEPS):
        chance = special.expit(odds + beta[owner])
        information = np.bincount(owner, chance * (1 - chance), tables)
        step = (observed - np.bincount(owner, chance, tables)) / np.where(finite, information, np.inf)
        step[np.abs(step) < _TOLERANCE] = 0
        if not step.any():
            return np.where(finite, beta, np.nan), np.where(finite, 1 / np.where(finite, information, 1), np.inf)
        # Newton's steps can swing ever wider on a logistic curve, so each turn shortens the longest one allowed.
        reach = np.where(step * last < 0, reach / 2, reach)
        last = np.clip(step, -reach, reach)
        beta = beta + last
    raise Refusal("the Cox model did not converge")


def proportional_hazards_test(
    at_risk: Floats, events: Floats, time: Floats, pooled: KaplanMeier, log_ratio: float, ties: EventTies
) -> ChiSquare:
    """The score test of R's `cox.zph`: add arm × g(t), with g = 1 − KM(t−) of the `pooled` arms and strata.

    It is NaN where both arms are at risk at fewer than two event times.
    """
    g = 1 - np.append(1.0, pooled.survival)[pooled.place(time)]
    row, odds = _log_odds(at_risk, events, ties)
    if math.isnan(log_ratio) or len(set(time[row[np.isfinite(odds)]].tolist())) < 2:
        return ChiSquare(math.nan, 1, math.nan)
    chance = special.expit(odds + log_ratio)
    information = chance * (1 - chance)
    g -= (g[row] * information).sum() / information.sum()  # centred so, it is orthogonal to the arm
    score = (g * events[0]).sum() - (g[row] * chance).sum()
    statistic = float(score**2 / (g[row] ** 2 * information).sum())
    return ChiSquare(statistic, 1, float(special.chdtrc(1, statistic)))


def proportional_hazards_p(at_risk: Floats, events: Floats, time: Floats, log_ratio: float) -> float:
    """Of that test, for one table without strata."""
    pooled = KaplanMeier(time, at_risk.sum(axis=0), events.sum(axis=0))
    return proportional_hazards_test(at_risk, events, time, pooled, log_ratio, "efron").p
