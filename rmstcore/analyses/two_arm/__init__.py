"""Two arms of one trial: `estimate` for all subjects and each subgroup, and `pool` for the tests that follow."""

from rmstcore.analyses.contrasts import curve_frames, require_support
from rmstcore.analyses.job import Job
from rmstcore.analyses.two_arm import adjusted, decisions, unadjusted
from rmstcore.analyses.two_arm.groups import groups_of
from rmstcore.plan.two_arm import TwoArm
from rmstcore.results.output import Output


def estimate(job: Job[TwoArm]) -> Output:
    entry, output = job.entry, job.output()
    groups = groups_of(job.subjects, entry)
    parts = [part for group in groups for part in (group, *group.strata)]
    require_support({part.where: part.curves for part in parts}, entry.horizons, job.unit)
    for method in entry.methods:
        if method == "km":
            unadjusted.write(job, output, groups)
        else:
            adjusted.write(job, output, groups, method)
    output.frames["curves"], output.frames["at_risk"] = curve_frames({group.label: group.curves for group in groups})
    return output


def pool(job: Job[TwoArm]) -> Output:
    output = job.output()
    decisions.write(job, output)
    return output
