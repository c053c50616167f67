"""A look of a group sequential design: `estimate` gives today's statistics, and `pool` the bounds and the decision.

A look is taken once. When its cut runs again, `pool` reports the stored rows, and sets today's statistic beside them.
"""

from rmstcore.analyses.contrasts import arm_curves, curve_frames, detail_frames
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential import blinded
from rmstcore.kinds.sequential.deciding import take_look
from rmstcore.kinds.sequential.estimating import LookEstimates, estimates
from rmstcore.kinds.sequential.look import TakenLook
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.remarks import note_amendments, note_recomputed
from rmstcore.kinds.sequential.stored_looks import Past
from rmstcore.results.output import Output


def estimate(job: Job[Sequential]) -> Output:
    output = job.output()
    output.keep(estimates(job, Past.of(job)))
    curves = {"": arm_curves(job.subjects)}
    output.frames["curves"], output.frames["at_risk"] = curve_frames(curves, job.ticks)
    output.frames.update(detail_frames(curves, job.plan))
    return output


def pool(job: Job[Sequential]) -> Output:
    past, output = Past.of(job), job.output()
    today = job.done["estimate"].kept(LookEstimates).tests
    if past.own:
        look = past.own.model_copy(update={"design": past.design, "amendments": past.amendments})
    else:
        look = take_look(job, past, today)
    output.keep(TakenLook(look=look))
    output.rows.extend(look.rows)
    note_recomputed(output, look, today)
    note_amendments(output, look)
    blinded.describe(job, output, [*past.earlier, look])
    return output
