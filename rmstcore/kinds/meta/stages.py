"""A meta-analysis: `estimate` within each trial, then `pool` across them."""

from rmstcore.analyses.job import Job
from rmstcore.kinds.meta import by_trial, curve, follow_up, one_stage, two_stage
from rmstcore.kinds.meta.plan import BY_TRIAL, BY_TRIAL_RMST, Meta
from rmstcore.kinds.meta.selection import TrialSelection
from rmstcore.kinds.meta.sources import sources_of
from rmstcore.results.output import Output


def estimate(job: Job[Meta]) -> Output:
    output = job.output()
    sources = sources_of(job, output)
    selection = TrialSelection.of(job, sources)
    selection.write(output)
    follow_up.write(job, output, sources, selection)
    for method in job.entry.methods:
        if method in BY_TRIAL_RMST:
            by_trial.write_rmst(job, output, sources, selection, method)
            curve.write_areas(job, output, sources, method)
        elif method == "cox":
            by_trial.write_cox(job, output, sources, selection)
        else:
            output.state[method] = [selection.pooled(method, horizon) for horizon in job.entry.horizons]
    output.state["subgroups"] = sources.subgroups
    return output


def foresee(job: Job[Meta]) -> Output:
    """For `rmst check`: the warnings and refusals about published results and subgroups, which need no estimate."""
    output = job.output()
    sources_of(job, output)
    return output


def pool(job: Job[Meta]) -> Output:
    output = job.output()
    for method in job.entry.methods:
        if method in BY_TRIAL:
            two_stage.write(job, output, method)
            curve.write(job, output, method)
        else:
            one_stage.write(job, output, method)
    return output
