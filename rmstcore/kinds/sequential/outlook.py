"""The rows `conditional_power`: at an interim look, the chance that a later one crosses the efficacy bound.

A look knows no later cut, so the looks to come are those of `planned_fractions`, or else the final one alone.
"""

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential.estimating import Estimate
from rmstcore.kinds.sequential.information import allowed_errors, this_look
from rmstcore.kinds.sequential.look import Finding, Look, bounds_of
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.stored_looks import same_estimand, same_margin
from rmstcore.statistics.sequential.bounds import next_bound
from rmstcore.statistics.sequential.conditional_power import Outlook, independent_increments
from rmstcore.statistics.sequential.futility import next_futility_bound

_NO_DESIGN = "the correlations with later looks would need a design's covariance, which the plan does not have"


def power_rows(
    job: Job[Sequential], rows: Rows, finding: Finding, earlier: list[Look], estimate: Estimate, fractions: list[float]
) -> None:
    """`fractions` are those of the looks so far, with 0 for one that had no test."""
    name, entry, now = rows.method, job.entry, len(earlier)
    if why := _obstacle(job, name, finding, earlier, estimate):
        if name == entry.tests[0]:
            rows.add("not_estimable", {"conditional_power": 1}, note=why)
        return
    # A planned look that the trial has already passed keeps its number, and has no test.
    later = [one if one > fractions[-1] else 0.0 for one in entry.planned_fractions[now + 1 :]] or [1.0]
    information = np.nan_to_num(np.array(estimate.se) ** -2, nan=1.0, posinf=1.0)
    information = np.append(information, information[-1] * np.maximum(np.array(later) / fractions[-1], 1))
    effect = entry.planned_shift(name, now, job.benefit)
    correlation, means = independent_increments(information), np.sqrt(information) * (effect or 1.0)

    findings = [*(look.finding(name) for look in earlier), finding]
    efficacy, futility = bounds_of(findings, "efficacy"), bounds_of(findings, "futility")
    alphas, betas = (allowed_errors(entry, side, [*fractions, *later]) for side in ("efficacy", "futility"))
    for end in range(now + 2, len(means) + 1):
        so_far, beta = correlation[:end, :end], 0.0 if effect is None else betas[end - 1]
        efficacy.append(next_bound(so_far, efficacy, alphas[end - 1], entry.boundary_rule))
        upper = [bound.value for bound in efficacy]
        futility.append(next_futility_bound(so_far, means[:end].tolist(), upper, futility, beta))
    # With independent increments, the earlier statistics add nothing to this one.
    ahead = [now, *(now + at for at, fraction in enumerate(later, 1) if fraction)]
    upper, lower = ([bounds[at].value for at in ahead[1:]] for bounds in (efficacy, futility))
    outlook = Outlook(correlation[ahead][:, ahead], means[ahead], np.array([finding.z]), upper, lower)
    powers = {} if effect is None else {"planned": outlook.conditional_power(float(effect != 0))}
    powers |= {"null": outlook.conditional_power(0.0), "trend": outlook.at_trend()}
    rows.add("conditional_power", powers | {"predictive": outlook.predictive_power(), "later_looks": len(upper)})


def _obstacle(job: Job[Sequential], name: str, finding: Finding, earlier: list[Look], estimate: Estimate) -> str:
    """Why there is no conditional power, if there is none."""
    entry, test = job.entry, TESTS[name]
    if test.weights_by_curve:
        return "no effect gives the mean of a weighted rank test"
    if test.has_window:
        return f"the windows test has no independent increments, so {_NO_DESIGN}"
    if test.has_horizons and entry.horizon_changes:
        return f"the horizon changes between looks, so {_NO_DESIGN}"
    if not (same_estimand(job, earlier, name, finding.horizon) and same_margin(job, earlier)):
        return f"the looks differ in their horizon, test, strata or margin, so {_NO_DESIGN}"
    if test.has_horizons and not entry.looks_ahead:
        return "the look does not know the later horizons; `planned_fractions` or `futility` lets it look ahead"
    if not (this_look(job).fraction or (test.is_rank_test and entry.planned_events)):
        measure = "events" if entry.planned_events else "calendar time"
        return f"the share of {measure} does not give this test's information; state each look's `fraction`"
    return ""
