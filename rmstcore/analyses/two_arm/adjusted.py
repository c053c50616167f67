"""The methods `ipcw` and `pseudo`: the arm's coefficient in a regression, and the other coefficients."""

import math

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.design import design, merge_equal_gaps, require_full_rank
from rmstcore.analyses.job import Job
from rmstcore.analyses.two_arm.groups import Group
from rmstcore.data.subjects import Subjects
from rmstcore.errors import Refusal
from rmstcore.frames import Factor
from rmstcore.plan.two_arm import TwoArm
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import infer, infer_ratio
from rmstcore.statistics.regression import TERMS, Fit, NotEstimable, Outcome, Term, ipcw_outcome, pseudo_outcome
from rmstcore.statistics.times import Floats

_MATERIAL_SHIFT = 0.1  # standard errors
_WORDS = {"difference": "difference", "ratio": "ratio", "rmtl_ratio": "ratio of time lost"}


def write(job: Job[TwoArm], output: Output, groups: list[Group], method: str) -> None:
    _require_categories(job.entry, job.subjects)
    for group in groups:
        subjects = job.subjects[group.members] if group.label else job.subjects
        x, names, references = _model(job.entry, subjects, group)
        if not group.label:
            output.state["references"] = references
        for horizon in job.entry.horizons:
            rows = group.begin(job, output, method, horizon)
            if method == "pseudo":
                outcome = pseudo_outcome(subjects.time, subjects.event, horizon)
            else:
                ties = job.entry.censoring_ties
                outcome = ipcw_outcome(subjects.time, subjects.event, subjects.experimental, horizon, ties)
                known = f"among those with an event or followed for {exact(horizon)} {job.unit}"
                require_full_rank(x[outcome.weights > 0], names, f"in {group.where or 'the data'}, {known}")
            fits = _contrasts(rows, outcome, x, group)
            if not group.label:
                _coefficients(rows, fits, names)
                if method == "ipcw" and job.entry.censoring_ties == "survrm2":
                    _compare_tie_rules(rows, subjects, outcome, x, fits)


def _require_categories(entry: TwoArm, subjects: Subjects) -> None:
    for name in entry.reference:
        if not isinstance(subjects.columns[name], Factor):
            raise Refusal(f"`reference` names '{name}', which is a number. List it under `data.categorical`.")


def _model(entry: TwoArm, subjects: Subjects, group: Group) -> tuple[Floats, list[str], dict[str, str]]:
    """The arm and the covariates. In a subgroup the `by` column is constant, and no reference level matters."""
    covariates = [name for name in entry.covariates if not (group.label and name == entry.by)]
    made = design(subjects.columns, covariates, len(subjects), references={} if group.label else entry.reference)
    made = merge_equal_gaps(made)
    x, names = np.column_stack([subjects.experimental, made.matrix]), ["the arm", *made.names]
    require_full_rank(x, names, f"in {group.where or 'the data'}")
    return x, names, made.references


def _contrasts(rows: Rows, outcome: Outcome, x: Floats, group: Group) -> dict[Term, Fit]:
    """Write the arm's coefficient in each model, and return the models that have a solution."""
    fits: dict[Term, Fit] = {}
    for term in TERMS:
        try:
            fit = fits[term] = outcome.regress(x, term)
        except NotEstimable as fault:
            if term == "difference":
                raise Refusal(f"in {group.where or 'the data'}, {fault}. Remove a column from `covariates`.") from None
            rows.ratio(term, math.nan, math.nan, undefined=f"{fault}, as where an arm or a category has no event")
            continue
        if term == "difference":
            rows.difference(fit.coefficients[1], fit.se[1])
        else:
            rows.ratio(term, fit.coefficients[1], fit.se[1])
    return fits


def _coefficients(rows: Rows, fits: dict[Term, Fit], names: list[str]) -> None:
    """Terms such as `difference:age`. Those of the log-link models are exponentiated, like every ratio."""
    for term, fit in fits.items():
        convert = infer if term == "difference" else infer_ratio
        for at, name in [(0, "(intercept)"), *enumerate(names[1:], start=2)]:
            unit = rows.unit if term == "difference" else ""
            rows.inference(f"{term}:{name}", convert(fit.coefficients[at], fit.se[at], rows.level), unit=unit)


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
