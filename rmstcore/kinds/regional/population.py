"""The covariates to balance and the target population's moments, from the plan's `target`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmstcore.analyses.covariates import MISSING, DesignMatrix, design, merge_equal_gaps
from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal, listing
from rmstcore.frames import Factor, Frame
from rmstcore.kinds.regional.moments import check_stated, stated_moments
from rmstcore.kinds.regional.plan import TARGET_FRAME, Regional
from rmstcore.statistics.regional.calibration import Constraints
from rmstcore.statistics.regional.trial import CovariateMatrix, Region, RegionalTrial, TargetMoments, has_many_values
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class Population:
    fitted: Constraints  # for the models: a categorical covariate has a column for each level but one
    shown: Constraints  # for the table of balance: one with three or more levels has a column for each
    region: Region | None  # if the target is one


def trial_of(job: Job[Regional]) -> RegionalTrial:
    subjects = job.subjects
    assert subjects.region is not None
    if len(subjects.region.levels) < 2:
        raise Refusal(
            f"every subject is in the region '{subjects.region.levels[0]}', so there is nothing to compare. "
            "Check `data.columns.region` and `where`, or use `kind: two_arm`."
        )
    return RegionalTrial.of(
        subjects.region.codes, subjects.experimental, subjects.time, subjects.event, subjects.region.levels
    )


def population(job: Job[Regional], trial: RegionalTrial, covariates: Sequence[str]) -> Population:
    entry, frame = job.entry, job.subjects.columns
    asked = None if isinstance(entry.target, str) else entry.target
    squares = _squared(job)
    region, stated, size = None, {}, len(trial)
    if asked and asked.moments is not None:
        stated = asked.moments
        check_stated(stated, frame, design(frame, entry.eligible, size, every_level=True), squares)
    elif asked and asked.region:
        region = _region(trial, asked.region)
    elif asked and covariates:
        sample = job.done["validate"].frames[TARGET_FRAME]
        frame = {name: _joined(name, frame, sample, str(asked.file)) for name in covariates}
        size = len(frame[covariates[0]])
    # A gap filled with the target's mean leaves that mean as it was stated.
    every = design(frame, covariates, size, fills=stated, every_level=True)
    columns = trial.columns(every.matrix[: len(trial)], every.names)
    if stated:
        target = stated_moments(stated, every)
    elif size > len(trial):
        target = TargetMoments.of_sample(np.ascontiguousarray(every.matrix[len(trial) :].T))
    else:
        target = TargetMoments.among(columns, region)
    whole = Constraints(columns, target, np.array([name in squares for name in every.names], bool))
    fitted, shown = _kept(every, frame, stated)
    fitted = _without_repeated_gaps(every, fitted, target.means)
    return Population(_part(whole, fitted), _part(whole, shown), region)


def outcome_columns(job: Job[Regional], trial: RegionalTrial, people: Population) -> CovariateMatrix:
    if job.entry.outcome_covariates is None:
        return people.fitted.columns
    own = merge_equal_gaps(design(job.subjects.columns, job.entry.outcome_covariates, len(trial)))
    return trial.columns(own.matrix, own.names)


def _without_repeated_gaps(every: DesignMatrix, places: list[int], means: Floats) -> list[int]:
    """Covariates that are missing for the same subjects share one indicator, if the target agrees on it too."""
    gaps = [at for at in places if every.names[at].endswith(f"={MISSING}")]
    names = tuple(every.names[at] for at in gaps)
    with_target = np.vstack([every.matrix[:, gaps], means[gaps].round(12)])
    kept = merge_equal_gaps(DesignMatrix(with_target, names, sources=names, references={})).sources
    return [at for at in places if at not in gaps or every.names[at] in kept]


def _squared(job: Job[Regional]) -> list[str]:
    """The numeric covariates with more than two values, where their squares are matched."""
    if job.entry.moments == 1 or not job.entry.reads("moments"):
        return []
    numeric = {name: job.subjects.columns[name] for name in job.entry.eligible}
    return [name for name, x in numeric.items() if not isinstance(x, Factor) and has_many_values(x[~np.isnan(x)])]


def _region(trial: RegionalTrial, name: str) -> Region:
    for region in trial.regions:
        if region.name == name:
            return region
    names = listing((f"'{region.name}'" for region in trial.regions), most=40)
    raise Refusal(f"`target` names the region '{name}', which has no subject. The regions are {names}.")


def _joined(name: str, trial: Frame, sample: Frame, path: str) -> Factor | Floats:
    """A covariate of the trial's subjects and then the target's, so that both get the same columns."""
    ours, theirs = trial[name], sample[name]
    if isinstance(ours, Factor) != isinstance(theirs, Factor):
        kinds = ("text", "a number") if isinstance(ours, Factor) else ("a number", "text")
        raise Refusal(
            f"the covariate '{name}' is {kinds[0]} in the trial but {kinds[1]} in the target file {path}. "
            "Code it alike in both, or list it under `data.categorical`."
        )
    if not isinstance(ours, Factor):
        return np.concatenate([ours, theirs])
    levels = list(dict.fromkeys(ours.levels + theirs.levels))
    recode = np.array([*map(levels.index, theirs.levels), -1])
    return Factor.coded(np.concatenate([ours.codes, recode[theirs.codes]]), levels).ordered(ours.stated)


def _kept(every: DesignMatrix, frame: Frame, stated: dict[str, float]) -> tuple[list[int], list[int]]:
    """The columns to fit and those to show. The level left out is one that the user did not state, or the first."""
    fitted, shown = [], []
    for source in dict.fromkeys(every.sources):
        places = [at for at, other in enumerate(every.sources) if other == source]
        kept = places
        if isinstance(frame[source], Factor) and len(places) > 1:
            levels = [at for at in places if every.names[at] != f"{source}={MISSING}"]
            reference = next((at for at in levels if every.names[at] not in stated), places[0])
            kept = [at for at in places if at != reference]
        fitted += kept
        shown += places if len(places) > 2 else kept
    return fitted, shown


def _part(whole: Constraints, places: list[int]) -> Constraints:
    if len(places) == len(whole.columns.names):
        return whole
    target = whole.target
    sample = None if target.sample is None else target.sample[places]
    return Constraints(
        CovariateMatrix(whole.columns.values[places], tuple(whole.columns.names[at] for at in places)),
        TargetMoments(target.means[places], target.variances[places], target.rows, sample),
        whole.squared[places],
    )
