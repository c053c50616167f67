"""Screening candidates for effect modification, and the covariates that follow from it."""

import math
from collections.abc import Callable
from functools import partial

from rmstcore.analyses.contrasts import arm_curves, require_support
from rmstcore.analyses.covariates import dependence, design
from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal, listing
from rmstcore.kinds.regional.plan import Regional
from rmstcore.results.output import Output
from rmstcore.statistics.cox import CoxFit, cox_regression
from rmstcore.statistics.inference import ChiSquare
from rmstcore.statistics.regional.screening import interaction_test
from rmstcore.statistics.regression import Fit, ipcw_outcome
from rmstcore.statistics.times import Floats

Regression = Callable[[Floats], Fit | CoxFit]


def chosen_covariates(job: Job[Regional], output: Output) -> list[str]:
    """The covariates to weight on. Any screening is at the first horizon, and its rows go to `output`."""
    entry, screening, subjects = job.entry, job.entry.screening, job.subjects
    if screening is None:
        return entry.covariates
    horizon = entry.horizons[0]
    require_support({"": arm_curves(subjects)}, [horizon], job.unit)
    outcome = ipcw_outcome(subjects.time, subjects.event, subjects.experimental, horizon, entry.censoring_ties)
    models: dict[str, Regression] = {
        "ipcw": outcome.regress,
        "cox": partial(cox_regression, time=subjects.time, event=subjects.event),
    }
    failed = []
    for name in entry.candidates:
        term, tested = f"interaction:{name}", []
        for model, regress in models.items():
            test, reason = _test(job, regress, name)
            stats = {"statistic": test.statistic, "df": test.df, "p": test.p}
            output.add(f"screening.{model}", horizon, "", term, stats, undefined=reason)
            tested += [] if math.isnan(test.p) else [test.p]
        if screening.select and not tested:
            raise Refusal(f"screening cannot test '{name}': {reason}. Remove it from the candidates.")
        passed = min(tested) < screening.threshold if tested else math.nan
        output.add("screening", horizon, "", term, {"passed": passed}, undefined="neither model could be fitted")
        failed += [] if passed else [name]
    if not screening.select:
        return entry.covariates
    kept = [name for name in entry.candidates if name not in failed]
    output.warn(
        "data_driven_covariates",
        f"The choice of covariates is data-driven: screening on the outcomes kept {listing(kept) or 'none'}. "
        "Intervals and tests do not allow for that choice.",
    )
    return [name for name in entry.eligible if name not in failed]


def _test(job: Job[Regional], regress: Regression, name: str) -> tuple[ChiSquare, str]:
    """The test, and the reason if it is undefined."""
    subjects = job.subjects
    columns = design(subjects.columns, [name], len(subjects))
    try:
        if fault := dependence(columns.matrix, columns.names):
            raise Refusal(fault)
        return interaction_test(regress, subjects.experimental, columns.matrix), "the interaction has no variance"
    except Refusal as refusal:
        return ChiSquare(math.nan, len(columns.names), math.nan), str(refusal)
