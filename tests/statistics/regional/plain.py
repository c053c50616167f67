"""A slow, plain second implementation of the regional estimators, as a function of case weights.

It knows nothing of influence functions. It works on complex weights, so a step along the imaginary axis gives a
numerical derivative that is good to rounding.
"""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

HORIZON = 6.0
ESTIMATORS = ("km", "gformula", "hajek", "augmented")


def simulate(seed=1, size=24, regions=3):
    """A small trial with tied times, events at time 0, censoring, and regions that differ."""
    random = np.random.default_rng(seed)
    n = size * regions
    order = random.permutation(n)
    region, experimental = (np.arange(n) % regions)[order], (np.arange(n) // regions % 2 == 0)[order]
    x = np.column_stack([random.normal(0.2 * region, 1), order // (2 * regions) % 2])
    death = np.floor(random.exponential(5 * np.exp(0.3 * x[:, 0] + 0.4 * experimental)))
    dropout = np.where(order < 2 * regions, 99, np.floor(random.exponential(16, n)))
    death[order < 2 * regions] += HORIZON  # so that every arm reaches the horizon
    return SimpleNamespace(
        region=region,
        experimental=experimental,
        time=np.minimum(death, dropout),
        event=death <= dropout,
        x=x,
        score=random.uniform(0.2, 0.9, n),
        propensity=random.uniform(0.3, 0.7, n),
        sample=np.column_stack([random.normal(0.2, 0.9, 15), np.arange(15) % 2]),
    )


@dataclass(frozen=True)
class Options:
    weighting: str = "calibration"
    target: str = "pooled"  # or region (the second), sample, stated
    link: str = "identity"
    propensity: str = "constant"  # or given, estimated
    ties: str = "events_first"
    stated: tuple = field(default=(0.1, 0.45, 0.9), repr=False)  # x1, x2, x1²


def newton(equations, size):
    point = np.zeros(size, complex)
    for _ in range(50):
        value, slope = equations(point)
        point = point - np.linalg.solve(slope, value)
        if abs(value).max() < 1e-13:
            return point
    raise AssertionError("no convergence")


def multinomial(x, classes, case):
    outcome = np.eye(classes.max() + 1)[classes][:, 1:]

    def probabilities(beta):
        odds = np.exp(np.column_stack([np.zeros(len(x)), x @ beta.reshape(x.shape[1], -1)]))
        return odds / odds.sum(axis=1, keepdims=True)

    def equations(beta):
        p = probabilities(beta)[:, 1:]
        spread = p[:, :, None] * (np.eye(p.shape[1]) - p[:, None, :])
        slope = np.einsum("i,ij,ik,iab->jakb", case, x, x, spread).reshape(len(beta), -1)
        return (x.T @ (case[:, None] * (p - outcome))).ravel(), slope

    return probabilities(newton(equations, x.shape[1] * outcome.shape[1]))


def tilted(u, case):
    def equations(slopes):
        weights = case * np.exp(u @ slopes)
        return u.T @ weights, u.T @ (weights[:, None] * u)

    return case * np.exp(u @ newton(equations, u.shape[1]))


def moments(x):
    return np.column_stack([x, x[:, 0] ** 2])


def target_moments(data, options, rest):
    n = len(data.time)
    if options.target == "stated":
        return np.array(options.stated)
    if options.target == "sample":
        return np.average(moments(data.sample), axis=0, weights=rest[n:])
    return np.average(moments(data.x), axis=0, weights=rest[:n] * ((data.region == 1) | (options.target == "pooled")))


def weights(data, options, own, rest):
    n = len(data.time)
    if options.weighting == "known":
        return own / data.score
    if options.weighting == "logit":
        chances = multinomial(np.column_stack([np.ones(n), data.x]), data.region, rest[:n])
        return own * (chances[:, 1] if options.target == "region" else 1) / chances[np.arange(n), data.region]
    u, p = moments(data.x) - target_moments(data, options, rest), np.zeros(n, complex)
    for region in set(data.region):
        p[data.region == region] = tilted(u[data.region == region], own[data.region == region])
    return p


def censoring_weights(y, known, case, ties):
    w = known.astype(complex)
    for u in set(y[~known]):
        censored = (y == u) & ~known
        exposed = (y >= u) if ties == "survrm2" else (y > u)
        w[exposed] /= 1 - case[censored].sum() / case[exposed | censored].sum()
    return w


def area(y, died, weight):
    total, survival, last = 0, 1, 0
    for t in sorted(set(y[died])):
        total += survival * (t - last)
        survival, last = survival * (1 - weight[died & (y == t)].sum() / weight[y >= t].sum()), t
    return total + survival * (HORIZON - last)


def outcome_model(x, y, w, link):
    """The prediction as a function of x."""
    if link == "identity":
        beta = np.linalg.solve(x.T @ (w[:, None] * x), x.T @ (w * y))
        return lambda new: new @ beta

    def equations(beta):
        m = HORIZON * np.exp(x @ beta)
        return x.T @ (w * (m - y)), x.T @ ((w * m)[:, None] * x)

    beta = newton(equations, x.shape[1])
    return lambda new: HORIZON * np.exp(new @ beta)


def hat(x, w):
    return (w * np.einsum("ij,ji->i", x, np.linalg.solve(x.T @ (w[:, None] * x), x.T))).real


def analyse(data, options, own, outcome, rest):
    """Estimates by estimator, arm and region, and the two leverages of each subject.

    A case weight acts three times: on the subject's `own` weight to the target, on the `outcome` model, and on the
    `rest`: the censoring curve, the propensity, the logit and the target. The target sample's come last in each.
    """
    n = len(data.time)
    x = np.column_stack([np.ones(n), data.x])
    y, known = np.minimum(data.time, HORIZON), data.event | (data.time >= HORIZON)
    raw = weights(data, options, own[:n], rest)
    found, leverage = np.zeros((4, 2, data.region.max() + 1), complex), np.zeros((2, len(own)))
    for region in set(data.region):
        at = np.flatnonzero(data.region == region)
        p, treated = raw[at] / raw[at].sum(), data.experimental[at]
        balanced = np.column_stack([np.ones(len(at)), moments(data.x[at])])
        leverage[0, at] = hat(balanced, p) if options.weighting == "calibration" else p.real
        chance = data.propensity[at] if options.propensity == "given" else 0.5
        if options.propensity == "estimated":
            chance = multinomial(x[at], treated.astype(int), rest[at])[:, 1]
        pq = p / np.where(treated, chance, 1 - chance)
        for arm, member in enumerate((treated, ~treated)):
            i = at[member]
            w = censoring_weights(y[i], known[i], rest[i], options.ties)
            m = outcome_model(x[i], y[i], w * outcome[i], options.link)
            leverage[1, i] = hat(x[i], w * (m(x[i]) if options.link == "log" else 1))
            v, standardised = pq[member] * w / (pq[member] @ w), p @ m(x[at])
            km = area(y[i], data.event[i] & (y[i] < HORIZON), pq[member])
            found[:, arm, region] = km, standardised, v @ y[i], standardised + v @ (y[i] - m(x[i]))
    return np.concatenate([found, found[:, :1] - found[:, 1:]], axis=1), leverage


def differentiate(data, options):
    """The estimates, their derivatives (way, estimator, term, region, subject) and the leverages."""
    size = len(data.time) + (len(data.sample) if options.target == "sample" else 0)
    estimates, leverage = analyse(data, options, *np.ones((3, size), complex))
    derivatives = np.zeros((3, *estimates.shape, size))
    for way, subject in np.ndindex(3, size):
        case = np.ones((3, size), complex)
        case[way, subject] += 1e-20j
        derivatives[way, ..., subject] = analyse(data, options, *case)[0].imag / 1e-20
    return estimates.real, derivatives, leverage
