"""Slow second implementations that follow the formulas line by line. Times must be exact in binary."""

import numpy as np

from rmstcore.statistics.sequential import spending
from rmstcore.statistics.sequential.trial import MonitoredTrial

CUTOFFS = (14.0, 22.0, 40.0)


def tied_trial(seed, n=60):
    """Whole numbers, so that there are ties, times of 0 and events at the very start of a window."""
    random = np.random.default_rng(seed)
    death, lost = np.floor(random.exponential(12, n)), np.floor(random.exponential(40, n))
    entry = np.append(0.0, random.integers(0, 20, n - 1))
    return MonitoredTrial(entry, np.minimum(death, lost), death <= lost, np.arange(n) % 2 == 0)


def cut(trial, cutoff, member):
    """{subject: (time, event)}."""
    return {
        i: (min(trial.time[i], cutoff - trial.entry[i]), trial.event[i] and trial.time[i] <= cutoff - trial.entry[i])
        for i in np.flatnonzero(member & (trial.entry < cutoff))
    }


def survival(pairs, time, *, left=False):
    steps = {t for t, event in pairs if event and (t < time if left else t <= time)}
    return np.prod([1 - sum(t == u and e for t, e in pairs) / sum(t >= u for t, _ in pairs) for u in steps])


def areas_from(grid, curve, end):
    pieces = np.diff([*grid, end]) * curve
    return np.array([pieces[m:].sum() for m in range(len(grid))])


def counts(residuals, grid):
    """dN_im and Y_im."""
    events = np.array([[sum(r == u and e for r, e in own) for u in grid] for own in residuals.values()], float)
    return events, np.array([[sum(r >= u for r, _ in own) for u in grid] for own in residuals.values()], float)


def current(arm, window):
    starts = np.arange(200) * window / 2
    residuals = {i: [(x - t, e) for t in starts if t == 0 or x > t] for i, (x, e) in arm.items()}
    grid = sorted({0.0} | {r for own in residuals.values() for r, e in own if e and r < window})
    events, at_risk = counts(residuals, grid)
    hazard = events.sum(0) / at_risk.sum(0)
    areas = areas_from(grid, np.exp(-np.cumsum(hazard)), window)
    scores = (areas * (events - at_risk * hazard) / (at_risk.sum(0) / len(arm))).sum(1)
    return areas[0], dict(zip(arm, scores, strict=True))


def updated(arm, latest, window, span):
    starts = [t for t in np.arange(200) * window / 2 if t <= span]
    then, now = (
        {i: [(max(x - t, 0), e and x >= t) for t in starts] for i, (x, e) in group.items()} for group in (arm, latest)
    )
    grid = sorted({0.0} | {r for own in now.values() for r, e in own if e and r < window})
    events, at_risk = counts(then, grid)
    total = at_risk.sum(0)
    hazard = np.divide(events.sum(0), total, out=np.zeros(len(grid)), where=total > 0)
    areas = areas_from(grid, np.exp(-np.cumsum(hazard)) * (total > 0), window)
    expected = np.zeros(len(grid))
    for j in range(len(starts)):
        failing, leaving = [own[j] for own in now.values()], [(own[j][0], not own[j][1]) for own in then.values()]
        expected += [survival(failing, u) * survival(leaving, u) for u in grid]
    seen, _ = counts(
        {i: [(r, e and s >= r) for (r, e), (s, _) in zip(now[i], then[i], strict=True)] for i in arm}, grid
    )
    jumps = np.divide(areas, expected, out=np.zeros(len(grid)), where=expected > 0)
    return areas[0], dict(zip(arm, (jumps * (seen - at_risk * hazard)).sum(1), strict=True))


def rank_test(trial, cutoff, a, b):
    """z, and each subject's score residual centred within its arm."""
    both = cut(trial, cutoff, True)
    time, event = (np.array(column) for column in zip(*both.values(), strict=True))
    x, score, variance, residuals = trial.experimental[list(both)], 0.0, 0.0, np.zeros(len(both))
    for u in np.unique(time[event]):
        s = survival(list(both.values()), u, left=True)
        weight, at_risk, died = s**a * (1 - s) ** b, time >= u, (time == u) & event
        y, d, share = at_risk.sum(), died.sum(), x[at_risk].mean()
        score += weight * (d * share - died[x].sum())
        variance += weight**2 * d * share * (1 - share) * (y - d) / (y - 1) if y > 1 else 0
        residuals += weight * (x - share) * (died - at_risk * d / y)
    influence = np.zeros(len(trial.time))
    influence[list(both)] = residuals - np.where(x, residuals[x].mean(), residuals[~x].mean())
    return score / np.sqrt(variance), influence


def weighted_area(arm, weights, horizon):
    grid = sorted({0.0} | {t for t, e in arm.values() if e and t < horizon})
    events, at_risk = counts({i: [pair] for i, pair in arm.items()}, grid)
    return areas_from(grid, np.cumprod(1 - weights @ events / (weights @ at_risk)), horizon)[0]


def spending_named(name, alpha, gamma=None, first_look=None):
    given = {key: value for key, value in (("gamma", gamma), ("first_look", first_look)) if value is not None}
    return spending.Spending(getattr(spending, name), alpha, given)
