"""A meta-analysis: `estimate` within each trial, then `pool` across them."""

from rmstcore.analyses.job import Job
from rmstcore.kinds.meta import follow_up
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.selection import TrialSelection
from rmstcore.kinds.meta.sources import sources_of
from rmstcore.kinds.meta.state import TrialNames
from rmstcore.results.output import Output


def estimate(job: Job[Meta]) -> Output:
    output = job.output()
    sources = sources_of(job, output)
    selection = TrialSelection.of(job, sources)
    selection.write(output)
    follow_up.write(job, output, sources, selection)
    for method in job.entry.chosen:
        method.estimate(job, output, sources, selection, method)
    output.keep(TrialNames(subgroups=sources.subgroups))
    return output


def foresee(job: Job[Meta]) -> Output:
    """For `rmst check`: the warnings and refusals about published results and subgroups, which need no estimate."""
    output = job.output()
    sources_of(job, output)
    return output


def pool(job: Job[Meta]) -> Output:
    output = job.output()
    for method in job.entry.chosen:
        method.pool(job, output, method)
    return output
