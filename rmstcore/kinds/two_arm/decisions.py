"""The tests that follow from the estimates: interaction with the subgroups, and non-inferiority."""

import math
from collections import defaultdict

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.results.output import Output
from rmstcore.statistics.inference import equality_test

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
            if entry.margin is not None:
                rows.non_inferiority(found[method, horizon, "difference"][""], entry.margin, job.benefit)
            for term in _INTERACTIONS if entry.by else ():
                _interaction(rows, term, {group: it for group, it in found[method, horizon, term].items() if group})


def _interaction(rows: Rows, term: str, subgroups: dict[str, Stats]) -> None:
    """The Wald test that the estimable subgroups, which are independent, share one difference or log ratio."""
    used = [stats for stats in subgroups.values() if stats["se"] > 0]
    left = listing(f"'{group}'" for group, stats in subgroups.items() if not stats["se"] > 0)
    estimates, se = (np.array([stats[name] for stats in used]) for name in ("estimate", "se"))
    if len(used) > 1:
        test = equality_test(estimates if term == "difference" else np.log(estimates), np.diag(se**2))
        stats = {"statistic": test.statistic, "df": test.df, "p": test.p}
    else:
        stats = {"statistic": math.nan, "df": 0, "p": math.nan}
    note = f"of the estimable subgroups only, without {left}" if left else ""
    reason = "there is one subgroup" if len(subgroups) == 1 else "fewer than two subgroups are estimable"
    rows.add(_INTERACTIONS[term], stats, note=note, undefined=reason)
