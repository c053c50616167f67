"""The time lost to the event and to the competing events, from the Aalen-Johansen curves and by regression."""

import math
from dataclasses import replace

import numpy as np

from rmstcore.analyses.contrasts import Rows, require_support
from rmstcore.analyses.covariates import design, merge_equal_gaps, require_categories, require_full_rank
from rmstcore.analyses.job import Job
from rmstcore.analyses.reasons import Incidences, count_outcomes, incidence_frames, incidences
from rmstcore.analyses.small_samples import warn_of_small_arms
from rmstcore.errors import Refusal
from rmstcore.kinds.competing_risks.methods import COMPETING, EVENT_FREE, METHODS
from rmstcore.kinds.competing_risks.plan import CompetingRisks
from rmstcore.results.output import Output, References
from rmstcore.statistics.incidence import time_lost_pseudo_values
from rmstcore.statistics.inference import Inference, log_ratio
from rmstcore.statistics.kaplan_meier import Area
from rmstcore.statistics.regression import NotEstimable, Outcome

_NONE_LOST = "an arm lost no time to such events before the horizon, so the ratio has no logarithm"


def estimate(job: Job[CompetingRisks]) -> Output:
    entry, output, curves = job.entry, job.output(), incidences(job.subjects)
    require_support({"": (curves[0].overall, curves[1].overall)}, entry.horizons, job.unit)
    for horizon in entry.horizons:
        count_outcomes(job, output, horizon)
        for method in entry.reported:
            rows = job.rows(output, method, horizon)
            difference = METHODS[method].function(job, rows, curves, horizon)
            if entry.margin is not None:
                rows.non_inferiority(difference, entry.margin, -job.benefit)
    warn_of_small_arms(output, {"the whole analysis": job.subjects.sizes})
    output.frames["incidence"], output.frames["at_risk"] = incidence_frames(curves, job.ticks)
    return output


def areas(job: Job[CompetingRisks], rows: Rows, curves: Incidences, horizon: float) -> Inference:
    """The three parts of the time up to the horizon. Returns the difference in the time lost to the event."""
    difference = _time_lost(rows, *(curve.time_lost(horizon) for curve in curves))
    _time_lost(replace(rows, method=COMPETING), *(curve.competing.time_lost(horizon) for curve in curves))
    replace(rows, method=EVENT_FREE).two_arms(*(curve.overall.area(horizon) for curve in curves), ratios=False)
    return difference


def _time_lost(rows: Rows, experimental: Area, control: Area) -> Inference:
    difference = rows.two_arms(experimental, control, ratios=False)
    logged = log_ratio(experimental.estimate, experimental.variance, control.estimate, control.variance)
    rows.ratio("ratio", *logged, undefined=_NONE_LOST)
    return difference


def regression(job: Job[CompetingRisks], rows: Rows, curves: Incidences, horizon: float) -> Inference:
    """The arm's coefficient under the identity link, which is returned, and under the log link; then the others."""
    entry, subjects = job.entry, job.subjects
    require_categories(subjects.columns, entry.reference)
    made = merge_equal_gaps(design(subjects.columns, entry.covariates, len(subjects), references=entry.reference))
    x, names = np.column_stack([subjects.experimental, made.matrix]), ["the arm", *made.names]
    require_full_rank(x, names, "in the data")
    rows.output.keep(References(references=made.references))
    values = time_lost_pseudo_values(subjects.time, subjects.event, subjects.has_reason, horizon)
    outcome = Outcome(values, np.ones(len(values)), horizon)
    try:
        fit = outcome.regress(x)
    except NotEstimable as fault:
        raise Refusal(f"in the data, {fault}. Remove a column from `covariates`.") from None
    difference = rows.difference(fit.coefficients[1], fit.se[1])
    rows.coefficients("difference", fit, names)
    try:
        if not all(curve.time_lost(horizon).estimate for curve in curves):
            raise NotEstimable(_NONE_LOST)
        fit = outcome.regress(x, "ratio")
    except NotEstimable as fault:
        rows.ratio("ratio", math.nan, math.nan, undefined=str(fault))
    else:
        rows.ratio("ratio", fit.coefficients[1], fit.se[1])
        rows.coefficients("ratio", fit, names)
    return difference
