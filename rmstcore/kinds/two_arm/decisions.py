"""The tests that follow from the estimates: interaction with the subgroups, and non-inferiority."""

import math
from collections import defaultdict
from dataclasses import asdict
from itertools import product

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.results.output import Output
from rmstcore.statistics.inference import Inference, equality_test, welch_test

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
                rows.non_inferiority(Inference(**found[method, horizon, "difference"][""]), entry.margin, job.benefit)
            for column, term in product(entry.variables, METHODS[method].contrasts):
                variances = found[method, horizon, "variance"]
                subgroups = {
                    group: variances[group] | it
                    for group, it in found[method, horizon, term].items()
                    if group and entry.variable_of(group) == column
                }
                rows = job.rows(output, method, horizon, entry.variable_group(column))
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
