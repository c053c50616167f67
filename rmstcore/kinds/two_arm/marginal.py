"""The method `marginal`: each arm's Kaplan-Meier area, corrected for chance imbalance in covariates and strata."""

import math

import numpy as np

from rmstcore.analyses.contrasts import NO_VARIANCE, Rows
from rmstcore.analyses.covariates import dependence, design, merge_equal_gaps
from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal
from rmstcore.kinds.two_arm import subgroups
from rmstcore.kinds.two_arm.groups import Group
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.marginal import MOST_LEVERAGE, adjusted_means, largest_leverage
from rmstcore.statistics.times import Floats
from rmstcore.statistics.two_arms import one_arm

_NO_RATIO = "an arm's adjusted mean, or its time lost, is not above 0, so the ratio has no logarithm"


def marginal(job: Job[TwoArm], output: Output, groups: list[Group]) -> None:
    for group in groups:
        x, dropped = columns(job.entry, group)
        for horizon in job.entry.horizons:
            rows = group.begin(job, output, "marginal", horizon)
            if why := subgroups.obstacle(group, "marginal", horizon, job.unit):
                subgroups.not_estimable(rows, why, subgroups.AREAS)
                continue
            _estimates(rows, group, x, horizon)
            for name, reason in dropped.items():
                rows.add("dropped", {name: 1}, note=reason)


def _estimates(rows: Rows, group: Group, x: Floats, horizon: float) -> None:
    subjects = group.subjects
    fit = adjusted_means(subjects.time, subjects.event, subjects.experimental, x, horizon)
    for arm, area in zip(ARMS, fit.areas, strict=True):
        rows.arm(arm, area.estimate, area.se)
        rows.inference(f"{arm}_rmtl", one_arm(area, horizon, rows.level, lost=True), test=False)
    if group.label and not fit.covariance.any():
        subgroups.not_estimable(rows, subgroups.without_variance(group, horizon))
        return
    for term, found in fit.contrasts(rows.level).items():
        rows.inference(term, found, undefined=_NO_RATIO if math.isnan(found.estimate) else NO_VARIANCE)


def columns(entry: TwoArm, group: Group) -> tuple[Floats, dict[str, str]]:
    """The strata's indicators and the covariates; and, for a subgroup, why any of them is left out.

    For all subjects, a column that cannot be fitted is refused. Outcomes play no part, so `rmst check` asks this too.
    """
    subjects = group.subjects
    for part in () if group.label else group.strata or [group]:
        if (least := min(part.sizes)) < 2:
            raise Refusal(
                f"`marginal` needs two subjects in each arm, but {part.where or 'the data'} has {least} in the "
                f"{ARMS[part.sizes.index(least)]} arm."
                + " Merge it with another in the data, or remove a column from `strata`."
                * bool(group.strata)
            )
    # The strata's indicators already hold whatever a column of `strata` could add as a covariate.
    covariates = [name for name in entry.covariates if name not in (*entry.strata, group.constant)]
    made = merge_equal_gaps(design(subjects.columns, covariates, len(subjects)))
    x = np.column_stack([*(part.members[group.members] for part in group.strata[1:]), made.matrix])
    names = [*(f"stratum {part.label}" for part in group.strata[1:]), *made.names]
    arms = dict(zip(ARMS, (x[subjects.experimental], x[~subjects.experimental]), strict=True))
    if min(group.sizes) < 2 or not any(_fault(own, names) for own in arms.values()):
        return x, {}
    kept: list[int] = []
    dropped: dict[str, str] = {}
    for at, name in enumerate(names):
        tried = [*kept, at]
        faults = {
            arm: fault for arm, own in arms.items() if (fault := _fault(own[:, tried], [names[i] for i in tried]))
        }
        if not faults:
            kept = tried
            continue
        arm, fault = next(iter(faults.items()))
        if not group.label:
            raise Refusal(
                f"in the {arm} arm, {fault}. `marginal` fits each arm apart. Remove a column from `covariates`, or "
                "merge rare levels in the data."
            )
        dropped[name] = f"within an arm, {fault}"
    return x[:, kept], dropped


def unfit_columns(entry: TwoArm, group: Group) -> list[str]:
    return list(dict.fromkeys(columns(entry, group)[1].values()))


def _fault(x: Floats, names: list[str]) -> str:
    """Why one arm's columns cannot be fitted, where the last is to blame; else empty."""
    if (fault := dependence(x, names)) or not names or largest_leverage(x) <= MOST_LEVERAGE:
        return fault
    return f"the effect of '{names[-1]}' rests on one subject"
