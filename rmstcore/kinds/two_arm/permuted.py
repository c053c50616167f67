"""The method `permutation`: the Kaplan-Meier difference, referred to its distribution over the arms' labellings."""

from rmstcore.analyses.contrasts import NO_VARIANCE, Rows
from rmstcore.analyses.job import Job
from rmstcore.kinds.two_arm import subgroups
from rmstcore.kinds.two_arm.groups import Group
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.results.output import Output
from rmstcore.statistics.permutation import Stratum, permutation_test
from rmstcore.statistics.two_arms import arm_contrasts

_NO_LIMITS = "the labellings are too few, or too many have no variance, for an interval at this level"


def permutation(job: Job[TwoArm], output: Output, groups: list[Group]) -> None:
    for horizon in job.entry.horizons:
        for group in groups:
            rows = group.begin(job, output, "permutation", horizon)
            if why := subgroups.obstacle(group, "permutation", horizon, job.unit):
                subgroups.not_estimable(rows, why)
            else:
                _test(job, rows, group, horizon)


def _test(job: Job[TwoArm], rows: Rows, group: Group, horizon: float) -> None:
    observed = arm_contrasts(*group.areas(horizon, job.small_sample), horizon, rows.level)["difference"]
    if group.label and not observed.se:
        subgroups.not_estimable(rows, subgroups.without_variance(group, horizon))
        return
    parts = (part.subjects for part in group.strata or [group])
    strata = [Stratum.of(part.time, part.event, part.experimental, horizon) for part in parts]
    generator, margin = job.generator(f"permutation {group.level}"), job.entry.margin
    null = -job.benefit * (margin or 0.0)
    test = permutation_test(strata, observed, horizon, job.entry.permutations, generator, null)
    rows.inference("difference", test.difference, undefined=_NO_LIMITS if observed.se else NO_VARIANCE)
    rows.add(
        "labellings", {"count": test.labellings, "exact": test.exact, "critical": test.critical}, undefined=_NO_LIMITS
    )
    if group.label and observed.df is not None:
        rows.add("variance", {"df": observed.df})  # for Welch's test of interaction
    if margin is not None and not group.label:
        rows.non_inferiority(test.difference, margin, job.benefit, test.margin_p)
