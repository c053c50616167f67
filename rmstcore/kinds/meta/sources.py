"""The trials of a meta-analysis: those with patient data, those known by a published result, and their subgroups."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmstcore.analyses.job import Job
from rmstcore.data.spelling import loose
from rmstcore.data.subjects import Subjects
from rmstcore.errors import Refusal, listing, nearest
from rmstcore.frames import Factor, Frame, level_order, natural
from rmstcore.kinds.meta.plan import Meta, Published
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import quantile
from rmstcore.statistics.kaplan_meier import Area
from rmstcore.statistics.meta.hazards import trial_hazard_ratios
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.times import Floats, before

_NUMBERS = ("difference", "se", "lower", "upper", "horizon")
_LOPSIDED = 0.25  # of its half-width: how far off centre an estimate may be, allowing for rounding
_AT_ODDS = 1.5  # between a standard error and its interval's: more than rounding or another level explains


@dataclass(frozen=True, eq=False)
class Sources:
    names: list[str]  # of the trials that have patients in both arms
    trials: Trials | None  # their patients
    one_armed: list[str]
    published: dict[str, dict[float, Area]]  # differences, by trial and the plan's horizon
    subgroups: dict[str, str]  # by trial; empty if there are none

    @property
    def patients(self) -> Trials:
        assert self.trials is not None
        return self.trials

    @cached_property
    def hazard_ratios(self) -> tuple[Floats, Floats]:
        """By trial, on the log scale, with their variances."""
        estimates, variances = trial_hazard_ratios(self.patients, self.patients.as_observed())
        return estimates[0], variances[0]


def named(trials: Iterable[str]) -> str:
    """As "trial 'A'" or "3 trials ('A', 'B', 'C')"."""
    quoted = [f"'{trial}'" for trial in trials]
    return f"trial {quoted[0]}" if len(quoted) == 1 else f"{len(quoted)} trials ({listing(quoted)})"


def trials_of(subjects: Subjects, names: Iterable[str]) -> Trials:
    """The patients of these trials, which are numbered in the order of the trial column's levels."""
    assert subjects.trial is not None
    wanted = set(names)
    everyone = Trials.of(subjects.time, subjects.event, subjects.experimental, subjects.trial.codes)
    return everyone.only(np.array([name in wanted for name in subjects.trial.levels]))


def sources_of(job: Job[Meta], output: Output) -> Sources:
    entry = job.entry
    names, one_armed, memberships, published = [], [], [], {}
    stated: tuple[str, ...] = ()  # the order of the subgroups, where a file has one
    if entry.reads_subjects():
        subjects, trial = job.subjects, job.subjects.trial
        assert trial is not None
        both = set(trial[subjects.experimental].levels) & set(trial[~subjects.experimental].levels)
        names, one_armed = ([name for name in trial.levels if (name in both) == wanted] for wanted in (True, False))
        if entry.by:
            memberships += _memberships(trial, subjects.columns[entry.by])
            stated += subjects.columns[entry.by].stated
    if entry.published:
        frame = job.done["validate"].frames["published"]
        published = _published(frame, entry.published, entry.horizons, job.unit, output)
        if entry.by and entry.by not in frame:
            raise Refusal(f"{entry.published.file} has no column '{entry.by}' (`by`). Add it, blank where unknown.")
        if entry.by:
            memberships += _memberships(frame[entry.published.trial], frame[entry.by])
            stated += frame[entry.by].stated
    alike = set(map(loose, published))
    if twice := [name for name in (*names, *one_armed) if loose(name) in alike]:
        raise Refusal(
            f"both the patient data and the published results have {named(twice)}, which would count twice. "
            "Remove it from the published file, or from the patient data with `where`; the overall result changes "
            "with the choice."
        )
    subgroups = _subgroups(job, output, [*names, *one_armed, *published], memberships, one_armed)
    if (entry.by or entry.subgroups) and (left := [name for name in (*names, *published) if name not in subgroups]):
        why = f"{entry.by} is blank for" if entry.by else "`subgroups` leaves out"
        output.warn(
            "no_subgroup",
            f"{why} {named(left)}. Such a trial stays in the overall result, but is in no subgroup and not in the test "
            "between them.",
        )
    _warn_of_copies(published, output)
    if entry.by:
        order = level_order(stated)
        subgroups = dict(sorted(subgroups.items(), key=lambda pair: order(pair[1])))
    return Sources(names, trials_of(job.subjects, names) if names else None, one_armed, published, subgroups)


def _warn_of_copies(published: dict[str, dict[float, Area]], output: Output) -> None:
    alike: dict[tuple[float, float, float], list[str]] = {}
    for trial, results in published.items():
        for horizon, result in results.items():
            alike.setdefault((horizon, result.estimate, result.variance), []).append(trial)
    if copies := dict.fromkeys(named(trials) for trials in alike.values() if len(trials) > 1):
        output.warn(
            "repeated_result",
            f"The published difference and its standard error are the same in {listing(copies)}. If these are one "
            "trial under several names, its patients count twice: keep one row.",
        )


def _memberships(trial: Factor, subgroup: Factor) -> list[tuple[str, str]]:
    """A blank says nothing of its trial's subgroup."""
    pairs = np.unique((trial.codes.astype(np.int64) * len(subgroup.levels) + subgroup.codes)[subgroup.codes >= 0])
    return [
        (trial.levels[at], subgroup.levels[of]) for at, of in zip(*divmod(pairs, len(subgroup.levels)), strict=True)
    ]


def _subgroups(
    job: Job[Meta], output: Output, trials: list[str], found: list[tuple[str, str]], optional: list[str]
) -> dict[str, str]:
    entry, cut = job.entry, job.plan.cut
    if entry.by:
        subgroups = dict(found)
        if mixed := dict.fromkeys(trial for trial, subgroup in found if subgroups[trial] != subgroup):
            raise Refusal(
                f"`by` puts whole trials in subgroups, but '{entry.by}' varies within {named(mixed)}. "
                "For subgroups of patients, add an analysis for each with `where`; its overall result is then that of "
                "those patients alone."
            )
        return subgroups
    subgroups = {trial: name for name, members in entry.subgroups.items() for trial in members}
    left = [trial for trial in trials if trial not in subgroups and trial not in optional]
    unknown = [trial for trial in subgroups if trial not in trials]
    # A trial may start after this cut. A misspelt name differs in that it also leaves the real trial out.
    if unknown and not left and (cut.cutoff is not None or cut.paths()):
        output.warn("absent_trials", f"The plan's subgroups name {named(unknown)}, with no data at this cut.")
    elif unknown:
        guess = nearest(unknown[0], trials)
        raise Refusal(
            f"`subgroups` names {named(unknown)}, which the data do not have. "
            + (f"Did you mean '{guess}'?" if guess else f"They have {named(trials)}.")
        )
    return {trial: name for trial, name in subgroups.items() if trial not in unknown}


def _published(
    frame: Frame, columns: Published, horizons: list[float], unit: str, output: Output
) -> dict[str, dict[float, Area]]:
    """Trials in the order of their levels. Rows at horizons that the plan does not have are not read."""
    trial: Factor = frame[columns.trial]
    values = {key: frame.get(getattr(columns, key), np.full(len(trial), np.nan)) for key in _NUMBERS}
    for key in _NUMBERS:
        if key in columns.model_fields_set and np.isnan(values[key]).all():
            raise Refusal(f"`published.{key}` is '{getattr(columns, key)}', but {columns.file} has no numbers there.")
    if np.isnan(values["horizon"]).all():
        if len(horizons) > 1:
            raise Refusal(
                f"{columns.file} has no column '{columns.horizon}' to say which of the horizons a result is for. "
                "Add one, name it in `published.horizon`, or give the analysis one horizon."
            )
        values["horizon"] = np.full(len(trial), horizons[0])
    results: dict[str, dict[float, Area]] = {name: {} for name in trial.levels}
    lopsided, at_odds = set(), set()
    for name, *numbers in zip(trial.labels(), *(values[key].tolist() for key in _NUMBERS), strict=True):
        difference, se, lower, upper, at = numbers
        if fault := _fault(columns, unit, *numbers):
            raise Refusal(f"in {columns.file}, trial '{name}' {fault}.")
        for horizon in (horizon for horizon in horizons if not (before(at, horizon) or before(horizon, at))):
            if horizon in results[name]:
                raise Refusal(f"{columns.file} has trial '{name}' twice at {exact(horizon)} {unit}. Keep one row.")
            implied = (upper - lower) / (2 * quantile(columns.confidence))
            if implied > _AT_ODDS * se or se > _AT_ODDS * implied:
                at_odds.add(name)
            if math.isnan(se):
                se = implied
                if abs(lower + upper - 2 * difference) > _LOPSIDED * (upper - lower):
                    lopsided.add(name)
            results[name][horizon] = Area(difference, se**2)
    if lopsided:
        output.warn(
            "lopsided_interval",
            f"The published interval of {named(sorted(lopsided, key=natural))} is not centred on the estimate, so the "
            "standard error taken from its width is doubtful. Check the row, or give the standard error.",
        )
    if at_odds:
        output.warn(
            "se_against_interval",
            f"The published standard error of {named(sorted(at_odds, key=natural))} does not fit the interval beside "
            "it. The standard error was used. Check the row.",
        )
    return results


def _fault(
    columns: Published, unit: str, difference: float, se: float, lower: float, upper: float, horizon: float
) -> str:
    if not horizon > 0:
        return f"needs a positive horizon in '{columns.horizon}'"
    if math.isnan(se) and math.isnan(lower + upper):
        return f"needs a standard error in '{columns.se}', or limits in '{columns.lower}' and '{columns.upper}'"
    if se < 0:
        return f"has a negative standard error, {exact(se)}. Correct the row"
    if difference < lower or difference > upper:
        return f"has a difference of {exact(difference)}, which is outside its own interval. Correct the row"
    if abs(difference) > horizon:
        return (
            f"has a difference of {exact(difference)}, which no horizon of {exact(horizon)} {unit} allows. "
            f"Give published results in {unit}"
        )
    return ""
