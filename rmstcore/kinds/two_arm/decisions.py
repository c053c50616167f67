"""The tests that follow from the estimates: interaction with the subgroups, and non-inferiority."""

import math
from collections import defaultdict
from dataclasses import asdict

import numpy as np

from rmstcore.analyses.contrasts import NO_VARIANCE, Rows
from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.results.output import Output
from rmstcore.statistics.inference import Inference, equality_test, two_sided_p, welch_test

_INTERACTIONS = {"difference": "interaction", "ratio": "ratio_interaction", "rmtl_ratio": "rmtl_ratio_interaction"}

Stats = dict[str, float]


def write(job: Job[TwoArm], output: Output) -> None:
    entry = job.entry
    found: dict[tuple[str, float | None, str], dict[str, Stats]] = defaultdict(lambda: defaultdict(dict))
    for row in job.done["estimate"].rows:
        found[row.method, row.horizon, row.term][row.group][row.stat] = row.value
    for method in entry.methods:
        for horizon in entry.horizons:
            rows = job.rows(output, method, horizon)
            # A method whose test needs more than its rows has written that test itself.
            if entry.margin is not None and not found[method, horizon, "non_inferiority"]:
                non_inferiority(rows, Inference(**found[method, horizon, "difference"][""]), entry.margin, job.benefit)
            for term in METHODS[method].contrasts if entry.by else ():
                variances = found[method, horizon, "variance"]
                subgroups = {
                    group: variances[group] | it for group, it in found[method, horizon, term].items() if group
                }
                _interaction(rows, term, subgroups, job.small_sample and METHODS[method].small_sample)


def _interaction(rows: Rows, term: str, subgroups: dict[str, Stats], small_sample: bool) -> None:
    """The test that the estimable subgroups, which are independent, share one difference or log ratio.

    It is Wald's or, for differences in small samples, Welch's.
    """
    used = [stats for stats in subgroups.values() if stats["se"] > 0]
    left = listing(f"'{group}'" for group, stats in subgroups.items() if not stats["se"] > 0)
    estimates, se = (np.array([stats[name] for stats in used]) for name in ("estimate", "se"))
    if len(used) < 2:
        stats = {"statistic": math.nan, "df": 0, "p": math.nan}
    elif small_sample and term == "difference":
        stats = asdict(welch_test(estimates, np.diag(se**2), np.array([stats["df"] for stats in used])))
    else:
        stats = asdict(equality_test(estimates if term == "difference" else np.log(estimates), np.diag(se**2)))
    notes = [f"of the estimable subgroups only, without {left}"] * bool(left)
    notes += ["by Wald's test, as ratios have no small-sample rule"] * (small_sample and term != "difference")
    reason = "there is one subgroup" if len(subgroups) == 1 else "fewer than two subgroups are estimable"
    rows.add(_INTERACTIONS[term], stats, note="; ".join(notes), undefined=reason)


def non_inferiority(
    rows: Rows, difference: Inference, margin: float, benefit: int, two_sided: float | None = None
) -> None:
    """It is `shown` where the whole interval lies on the better side of the margin.

    `two_sided` is the p-value at the margin, where the interval is neither normal nor t.
    """
    z = p = shown = math.nan
    if difference.se > 0:
        z = (benefit * difference.estimate + margin) / difference.se
        tail = (two_sided_p(z, difference.df) if two_sided is None else two_sided) / 2
        p = tail if z > 0 else 1 - tail
        shown = float(difference.lower > -margin if benefit > 0 else difference.upper < margin)
    rows.add("non_inferiority", {"margin": margin, "z": z, "one_sided_p": p, "shown": shown}, undefined=NO_VARIANCE)
