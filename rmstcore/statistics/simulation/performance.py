"""How a method does over n replicates. Each measure comes with its Monte Carlo standard error, as `<name>_mcse`.

A measure that needs two replicates is NaN where there are fewer.
"""

import math

import numpy as np

from rmstcore.statistics.times import Flags, Floats

Measures = dict[str, float]

SPREAD = 4  # Monte Carlo errors by which two studies of one design may differ
AVERAGE_SE_SHARE = 0.05


def _sd(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def mean(name: str, values: Floats) -> Measures:
    """With the error SD/√n."""
    return {name: float(values.mean()), f"{name}_mcse": _sd(values) / math.sqrt(len(values))}


def rate(name: str, happened: Flags) -> Measures:
    """With the error √(p (1 − p)/n)."""
    share = float(happened.mean())
    return {name: share, f"{name}_mcse": math.sqrt(share * (1 - share) / len(happened))}


def empirical_se(estimates: Floats) -> Measures:
    """The estimates' SD. Its error is by the delta method from the squared deviations, to allow for long tails."""
    sd, squares = _sd(estimates), (estimates - estimates.mean()) ** 2
    error = _sd(squares) / math.sqrt(len(estimates)) / (2 * sd) if sd > 0 else sd
    return {"empirical_se": sd, "empirical_se_mcse": error}


def box(values: Floats) -> Measures:
    """Tukey's: each whisker ends at the furthest value within 1.5 interquartile ranges of the box."""
    q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    near = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
    return {"whisker_lower": near.min(), "q1": q1, "median": median, "q3": q3, "whisker_upper": near.max()}


def of_estimates(estimate: Floats, se: Floats, lower: Floats, upper: Floats, truth: float, benefit: int) -> Measures:
    """`power` is the share of intervals that lie wholly on the side of 0 that favours the experimental arm."""
    return {
        "truth": truth,
        **mean("bias", estimate - truth),
        **empirical_se(estimate),
        **mean("average_se", se),
        **rate("coverage", (lower <= truth) & (truth <= upper)),
        **rate("power", lower > 0 if benefit > 0 else upper < 0),
        **box(estimate),
    }


def tolerance(stat: str, ours: Measures, theirs: float, their_replicates: float) -> float:
    """How far chance alone could put another study's figure from ours. `ours` has `n` and the measures above."""
    if stat == "truth":
        return 0.0
    if stat == "average_se":
        return AVERAGE_SE_SHARE * theirs
    n = ours["n"]
    if stat == "mean":
        sd = ours["mean_mcse"] * math.sqrt(n)
    elif stat in ("bias", "empirical_se"):
        sd = ours["empirical_se"] / (1 if stat == "bias" else math.sqrt(2))
    else:
        both = theirs + (ours[stat] - theirs) * n / (n + their_replicates)
        sd = math.sqrt(both * (1 - both))
    return SPREAD * sd * math.sqrt(1 / n + 1 / their_replicates)
