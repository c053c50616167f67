"""The methods `ipcw` and `pseudo`: the arm's coefficient in a regression, and the other coefficients."""

import math
from collections.abc import Callable

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.covariates import (
    dependent_columns,
    design,
    merge_equal_gaps,
    require_categories,
    require_full_rank,
)
from rmstcore.analyses.job import Job
from rmstcore.data.subjects import Subjects
from rmstcore.errors import Refusal
from rmstcore.kinds.two_arm import subgroups
from rmstcore.kinds.two_arm.groups import Group
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.results.output import Output, References
from rmstcore.results.rows import exact
from rmstcore.statistics.regression import TERMS, Fit, NotEstimable, Outcome, Term, ipcw_outcome, pseudo_outcome
from rmstcore.statistics.times import Floats

_MATERIAL_SHIFT = 0.1  # standard errors
_WORDS = {"difference": "difference", "ratio": "ratio", "rmtl_ratio": "ratio of time lost"}
_NO_VARIANCE = 1e-10  # of the horizon: a standard error that is only rounding

OutcomeOf = Callable[[Subjects, float], Outcome]  # up to a horizon


def ipcw(job: Job[TwoArm], output: Output, groups: list[Group]) -> None:
    def outcome_of(subjects: Subjects, horizon: float) -> Outcome:
        return ipcw_outcome(subjects.time, subjects.event, subjects.experimental, horizon, job.entry.censoring_ties)

    _regressions(job, output, groups, "ipcw", outcome_of, compare_ties=job.entry.censoring_ties == "survrm2")


def pseudo(job: Job[TwoArm], output: Output, groups: list[Group]) -> None:
    def outcome_of(subjects: Subjects, horizon: float) -> Outcome:
        return pseudo_outcome(subjects.time, subjects.event, horizon)

    _regressions(job, output, groups, "pseudo", outcome_of)


def _regressions(
    job: Job[TwoArm],
    output: Output,
    groups: list[Group],
    method: str,
    outcome_of: OutcomeOf,
    compare_ties: bool = False,
) -> None:
    require_categories(job.subjects.columns, job.entry.reference)
    entry, (everyone, *others) = job.entry, groups
    x, names, references = _model(entry, everyone)
    output.keep(References(references=references))
    require_full_rank(x, names, "in the data")
    for horizon in entry.horizons:
        rows, outcome = everyone.begin(job, output, method, horizon), outcome_of(job.subjects, horizon)
        if not outcome.weights.all():
            known = f"among those with an event or followed for {exact(horizon)} {job.unit}"
            require_full_rank(x[outcome.weights > 0], names, f"in the data, {known}")
        try:
            difference = outcome.regress(x)
        except NotEstimable as fault:
            raise Refusal(f"in the data, {fault}. Remove a column from `covariates`.") from None
        fits = _contrasts(rows, outcome, x, difference)
        for term, fit in fits.items():
            rows.coefficients(term, fit, names)
        if compare_ties:
            _compare_tie_rules(rows, job.subjects, outcome, x, fits)
    for group in others:
        for horizon in entry.horizons:
            rows = group.begin(job, output, method, horizon)
            obstacle = subgroups.obstacle(group, method, horizon, job.unit)
            if why := obstacle or _subgroup(entry, rows, group, outcome_of(group.subjects, horizon)):
                subgroups.not_estimable(rows, why)


def _subgroup(entry: TwoArm, rows: Rows, group: Group, outcome: Outcome) -> subgroups.Obstacle | None:
    """Write the contrasts, without the columns that cannot be fitted there; or else give the reason for none."""
    x, names, _ = _model(entry, group)
    dropped = dependent_columns(x[outcome.weights > 0], names)
    if 0 in dropped:
        return "no_fit", "no outcome is known in one of its arms"
    x = np.delete(x, [*dropped], axis=1)
    try:
        difference = outcome.regress(x)
    except NotEstimable as fault:
        return "no_fit", str(fault)
    if not difference.se[1] > _NO_VARIANCE * outcome.horizon:
        return subgroups.without_variance(group, outcome.horizon)
    _contrasts(rows, outcome, x, difference)
    always = dependent_columns(_model(entry, group)[0], names) if dropped else {}
    for at, reason in dropped.items():
        rows.add("dropped", {names[at]: 1}, note=always.get(at, f"{reason} among those whose outcome is known"))
    return None


def unfit_columns(entry: TwoArm, group: Group) -> list[str]:
    """Why columns will be dropped from a subgroup's models, as far as the covariates alone show it."""
    x, names, _ = _model(entry, group)
    return [*dependent_columns(x, names).values()]


def _model(entry: TwoArm, group: Group) -> tuple[Floats, list[str], dict[str, str]]:
    """The arm and the covariates. In a subgroup the `by` column is constant, and no reference level matters."""
    subjects = group.subjects
    covariates = [name for name in entry.covariates if name != group.constant]
    made = design(subjects.columns, covariates, len(subjects), references={} if group.label else entry.reference)
    made = merge_equal_gaps(made)
    x, names = np.column_stack([subjects.experimental, made.matrix]), ["the arm", *made.names]
    return x, names, made.references


def _contrasts(rows: Rows, outcome: Outcome, x: Floats, difference: Fit) -> dict[Term, Fit]:
    """Write the arm's coefficient in each model, and return the models that have a solution."""
    fits: dict[Term, Fit] = {"difference": difference}
    rows.difference(difference.coefficients[1], difference.se[1])
    for term in TERMS[1:]:
        try:
            fit = fits[term] = outcome.regress(x, term)
        except NotEstimable as fault:
            rows.ratio(term, math.nan, math.nan, undefined=f"{fault}, as where an arm or a category has no event")
        else:
            rows.ratio(term, fit.coefficients[1], fit.se[1])
    return fits


def _compare_tie_rules(rows: Rows, subjects: Subjects, outcome: Outcome, x: Floats, fits: dict[Term, Fit]) -> None:
    """Give the difference under `events_first` too, and warn where a contrast depends on the rule."""
    other = ipcw_outcome(subjects.time, subjects.event, subjects.experimental, outcome.horizon, "events_first")
    if np.array_equal(other.weights, outcome.weights):
        return
    others = {term: other.regress(x, term).coefficients[1] for term in fits}
    shifts = {term: abs(others[term] - fit.coefficients[1]) / fit.se[1] for term, fit in fits.items() if fit.se[1] > 0}
    if not shifts:
        return
    term = max(shifts, key=shifts.__getitem__)
    rows.add("events_first", {"estimate": others["difference"], "shift": shifts[term]})
    if shifts[term] > _MATERIAL_SHIFT:
        rows.output.warn(
            "censoring_ties",
            f"Events and censorings share times, and the tie rule of survRM2 and SAS is then biased. Up to "
            f"{exact(outcome.horizon)} {rows.unit}, `censoring_ties: events_first` would move the {_WORDS[term]} by "
            f"{shifts[term]:.2f} standard errors.",
            rows.method,
            rows.horizon,
        )
