"""The rows `adjusted`: the p-value, estimate and interval that allow for the looks, at a look that stops the trial."""

import math

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential.estimating import Estimate
from rmstcore.kinds.sequential.look import Finding, Look
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.stored_looks import same_estimand, same_margin
from rmstcore.statistics.sequential.stagewise import Stagewise

_CHANGING = "the looks do not all estimate the same difference with independent increments"
_UNSUCCESSFUL = "the stage-wise ordering ignores the futility and safety bounds"


def adjusted_rows(
    job: Job[Sequential], rows: Rows, finding: Finding, earlier: list[Look], estimate: Estimate, *, last: bool
) -> None:
    alpha, name = job.entry.efficacy.alpha, rows.method
    bounds = [look.finding(name).efficacy.bound for look in earlier]
    ordering = Stagewise(np.array(finding.correlation), bounds, finding.z)
    p, why = ordering.p(), ""
    if not same_margin(job, earlier):
        why = "the looks tested different margins"
    elif (p <= alpha) != (finding.crossed == 1):
        # The `conditional` rule does not spend exactly α, nor does a trial that is stopped early without success.
        why = "the bounds so far do not spend exactly the efficacy error, and the p-value would contradict the decision"
    rows.add("adjusted", {"one_sided_p": math.nan if why else p}, undefined=why)
    if why or not estimate.arms:
        return
    changing = bool(earlier) and (TESTS[name].has_window or not same_estimand(job, earlier, name, finding.horizon))
    doubts = [_CHANGING] * changing + [_UNSUCCESSFUL] * (finding.crossed != 1 and not last)
    if len(doubts) > 1:  # config/simulations/monitoring.yaml shows a coverage of about 92%
        rows.add("not_estimable", {"adjusted_estimate": 1}, note="at such a stop its interval covers too seldom")
        return
    middle, *limits = (
        job.benefit * (ordering.effect(probability) * estimate.se[-1] - (job.entry.margin or 0))
        for probability in (0.5, alpha, 1 - alpha)
    )
    stats = {"estimate": middle, "lower": min(limits), "upper": max(limits)}
    rows.add("adjusted", stats, note=f"approximate, because {doubts[0]}" if doubts else "")
    rows.add("adjusted", {"level": 1 - 2 * alpha})
