"""Two arms of one trial: `estimate` for all subjects and each subgroup, and `pool` for the tests that follow."""

from itertools import product

from rmstcore.analyses.contrasts import curve_frames, detail_frames, require_support
from rmstcore.analyses.job import Job
from rmstcore.analyses.small_samples import warn_of_small_arms
from rmstcore.kinds.two_arm import adjusted, decisions, marginal, subgroups, summaries
from rmstcore.kinds.two_arm.groups import groups_of
from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.results.output import Output


def estimate(job: Job[TwoArm]) -> Output:
    entry, output = job.entry, job.output()
    groups = groups_of(job.subjects, entry)
    parts = [groups[0], *groups[0].strata] if entry.averages_strata else groups[:1]
    require_support({part.where: part.curves for part in parts}, entry.horizons, job.unit)
    for method in entry.methods:
        METHODS[method].function(job, output, groups)
    if entry.summaries:
        summaries.write(job, output, groups[0], entry.summaries)
    warn_of_small_arms(output, {"the whole analysis": groups[0].sizes})
    if entry.by:
        subgroups.warn(output, job, groups)
    curves = {group.label: group.curves for group in groups if min(group.sizes)}
    output.frames["curves"], output.frames["at_risk"] = curve_frames(curves, job.ticks)
    output.frames.update(detail_frames({"": groups[0].curves}, job.plan))
    return output


def foresee(job: Job[TwoArm]) -> Output:
    """For `rmst check`: the warnings about groups that need no estimate, and say nothing of either arm's events."""
    entry, output = job.entry, job.output()
    groups = groups_of(job.subjects, entry)
    warn_of_small_arms(output, {"the whole analysis": groups[0].sizes})
    if entry.summaries:
        summaries.warn(output, job, groups[0], entry.summaries)
    if "marginal" in entry.methods:
        marginal.columns(entry, groups[0])
    if not entry.by:
        return output
    for group in groups[1:]:
        for method, horizon in product(entry.methods, entry.horizons):
            if why := subgroups.obstacle(group, method, horizon, job.unit):
                output.add(method, horizon, group.label, "not_estimable", {why[0]: 1}, note=why[1])
            elif entry.adjusted_for(method):
                unfit = marginal.unfit_columns if method == "marginal" else adjusted.unfit_columns
                for fault in unfit(entry, group):
                    output.add(method, horizon, group.label, "dropped", {fault: 1}, note=fault)
    subgroups.warn(output, job, groups)
    return output


def pool(job: Job[TwoArm]) -> Output:
    output = job.output()
    decisions.write(job, output)
    return output
