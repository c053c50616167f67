"""The warnings of a look."""

import math

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.errors import listing
from rmstcore.kinds.sequential.estimating import Estimate
from rmstcore.kinds.sequential.information import observed_fraction, this_look, uncapped_fraction
from rmstcore.kinds.sequential.look import SIDES, Finding, Look
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.results.rows import FAR_BEYOND_DATA, PROVISIONAL
from rmstcore.statistics.times import before

NONE_TODAY = "today's data give no test at that cutoff"
_AFTER = {
    1: "That look holds the formal result, and this one describes the data.",
    -1: "The efficacy bounds do not rely on stopping there, so they still hold if the trial went on.",
}
_NEGATIVE_EIGENVALUE = -1e-8
_FAR = 0.1  # between two information fractions: more than the timing of a cut explains
# Warnings that rest on both arms together, and so may stand in the open report.
FRACTION_DIFFERS, SHARED_FINAL = "fraction_differs", "shared_final"


def differs(stored: float, today: float) -> bool:
    """By more than another machine's rounding."""
    return not (math.isclose(stored, today, rel_tol=1e-9, abs_tol=1e-9) or (math.isnan(stored) and math.isnan(today)))


def no_test(job: Job[Sequential]) -> str:
    """The reason, wherever a statistic is undefined."""
    subjects = job.subjects
    if not subjects.event.any():
        return "there is no event yet, so there is no test"
    if min(subjects.experimental.sum(), (~subjects.experimental).sum()) == 1:
        return "an arm has only one subject, so there is no test"
    return "the variance is 0, so there is no test"


def note_test(job: Job[Sequential], rows: Rows, finding: Finding, earlier: list[Look], estimate: Estimate) -> None:
    """A comparator has no warning that would only repeat the primary test's."""
    name, primary = rows.method, rows.method == job.entry.tests[0]
    notes = _follow_up(job, finding.horizon) if TESTS[name].has_window and finding.horizon else {}
    if math.isnan(finding.z):
        which = f"For the test `{name}`," if job.subjects.event.any() else "At this look"
        notes["no_test"] = f"{which} {no_test(job)}. No error is spent; it passes to the next look."
    elif primary and math.isinf(finding.efficacy.bound) and len(earlier) + 1 not in job.entry.futility_only:
        notes["nothing_left"] = _no_bound(job, finding, earlier)
    if primary and finding.futile and finding.futility.bound >= finding.efficacy.bound:
        notes["bounds_meet"] = (
            "The futility bound has reached the efficacy bound before the last look, so every result stops the trial. "
            "The planned effect is far larger than this look's standard error needs: check it, and its unit."
        )
    if np.linalg.eigvalsh(estimate.correlation)[0] < _NEGATIVE_EIGENVALUE:
        notes["correlation_repaired"] = (
            f"The estimated correlations of the test `{name}` across looks are not those of any distribution, as "
            "can happen with close looks. The bounds use the matrix without its negative eigenvalues."
        )
    if borrowed := [look.cut for look in earlier if name not in look.tests]:
        notes["added_test"] = (
            f"The test `{name}` was not made at {listing(borrowed)}. It takes over the bounds and the error spent of "
            "the primary test there."
        )
    if primary:
        notes |= _of_earlier_looks(name, earlier, estimate)
    for key, message in notes.items():
        rows.output.warn(key, message, name, rows.horizon)


def held_back(job: Job[Sequential], finding: Finding, side: str) -> float:
    """The error that this look leaves for later ones."""
    if this_look(job).final or uncapped_fraction(job) >= 1:
        return 0.0
    return max(getattr(job.entry, side).alpha - getattr(finding, side).spent, 0.0)


def _no_bound(job: Job[Sequential], finding: Finding, earlier: list[Look]) -> str:
    if not (left := held_back(job, finding, "efficacy")):
        return "No efficacy error is left to spend at this look, so its bound is infinite and cannot be crossed."
    fraction = uncapped_fraction(job)
    why = f"At the information fraction {fraction:.3f} the spending function allows no measurable further error"
    if reached := [look.cut for look in earlier if look.fraction >= fraction]:
        why = f"The information fraction, {fraction:.3f}, has not grown since the look '{reached[-1]}'"
    return (
        f"{why}, so this look's efficacy bound is infinite and cannot be crossed. Of the efficacy error of "
        f"{job.entry.efficacy.alpha:g}, {left:.3g} remains for later looks."
    )


def _follow_up(job: Job[Sequential], window: float) -> dict[str, str]:
    subjects = job.subjects
    longest = [subjects.time[member].max() for member in (subjects.experimental, ~subjects.experimental)]
    short = [f"{time:.6g} in the {arm} arm" for arm, time in zip(ARMS, longest, strict=True) if before(time, window)]
    message = (
        f"Follow-up is shorter than the window of {window:g} {job.unit}: the longest is {' and '.join(short)}. "
        "The rest of the window is taken to be free of events."
    )
    return {"short_follow_up": message} if short else {}


def _of_earlier_looks(name: str, earlier: list[Look], estimate: Estimate) -> dict[str, str]:
    notes, findings = {}, {look.cut: look.finding(name) for look in earlier}
    if crossings := [(look.cut, side) for look in earlier if (side := look.tests[look.primary].crossed)]:
        cut, side = max(crossings, key=lambda crossing: crossing[1])  # the first for efficacy, if there is one
        notes["after_crossing"] = (
            f"This look comes after a crossing: the {SIDES[side]} bound was crossed at '{cut}'. " + _AFTER[side]
        )
    if futile := [look.cut for look in earlier if look.tests[look.primary].futile]:
        notes["after_futility"] = f"The futility bound was crossed at {listing(futile)}. " + _AFTER[-1]
    moved = {cut: z for (cut, found), z in zip(findings.items(), estimate.z, strict=False) if differs(found.z, z)}
    if moved:
        lost = [cut for cut, z in moved.items() if math.isnan(z)]
        notes["past_differs"] = (
            f"Today's data, cut at the cutoff of {listing(moved)}, give another statistic than was reported then. "
            "The statistics and bounds that were reported stand; only the correlations come from today's data."
        ) + (f" They give no test at {listing(lost)}, which is taken as independent of this look." if lost else "")
    return notes


def note_provisional(job: Job[Sequential], output: Output, earlier: list[Look]) -> None:
    """A look on data that have not caught up with its cutoff must not be frozen, nor any look that builds on it."""
    if job.done["validate"].rows.where(stat=FAR_BEYOND_DATA):
        why = "its data end long before its cutoff"
    elif waiting := [look.cut for look in earlier if any(row.stat == PROVISIONAL for row in look.rows)]:
        why = f"it builds on the provisional look '{waiting[0]}'"
    else:
        return
    message = (
        f"This look is provisional, because {why}. Do not act on it. It is not frozen, and is taken again when the "
        "data or the cutoff change."
    )
    output.warn(PROVISIONAL, message)


def note_fraction(job: Job[Sequential], output: Output, earlier: list[Look]) -> None:
    fraction, final = uncapped_fraction(job), this_look(job).final
    if final and fraction < 1:
        output.warn(
            "under_running",
            f"The final look comes at {fraction:.1%} of the planned information, and spends all the error that is "
            "left. The power may be less than planned.",
        )
    elif fraction > 1:
        output.warn(
            "over_running",
            f"This look comes at {fraction:.1%} of the planned information. Its fraction counts as 1, so no error is "
            "left for a later look.",
        )
    if not final and (further := [look for look in earlier if look.fraction > min(fraction, 1)]):
        output.warn(
            "fraction_fell",
            f"The information fraction, {fraction:.3f}, is less than the {further[-1].fraction:.3f} of the look "
            f"'{further[-1].cut}'. What was spent then stays spent.",
        )


def note_stated(job: Job[Sequential], output: Output) -> None:
    """A stated fraction or a cut's `final` that the analysis's own measure contradicts may be meant for another."""
    entry, look, observed = job.entry, this_look(job), observed_fraction(job)
    if observed is None:
        return
    measure = f"the calendar gives {observed:.3f}"
    if entry.planned_events:
        measure = f"{int(job.subjects.event.sum()):,} of {entry.planned_events:,} planned events give {observed:.3f}"
    if look.fraction and before(_FAR, abs(look.fraction - min(observed, 1))):
        output.warn(
            FRACTION_DIFFERS,
            f"The stated information fraction, {look.fraction:g}, is far from the observed one: {measure}. The look "
            "uses the stated one. Check that it is meant for this analysis.",
        )
    endpoint = entry.endpoint(job.plan.data)
    monitored = [other for other in job.plan.analyses if isinstance(other, Sequential)]
    others = [other.id for other in monitored if other.endpoint(job.plan.data) != endpoint]
    if look.final and not entry.final and others and before(observed, 1 - _FAR):
        output.warn(
            SHARED_FINAL,
            f"The cut's `final` makes this the last look, which spends all the error that is left, though {measure}. "
            f"If it is meant only for {listing(others)}, this look's bounds are too easy to cross: give each analysis "
            "its own `final`.",
        )


def note_unspent(job: Job[Sequential], output: Output, primary: Finding) -> None:
    """A look does not know the later cuts, but one so near the planned information is likely to be the last."""
    fraction = uncapped_fraction(job)
    if not before(fraction, 1 - _FAR) and (left := held_back(job, primary, "efficacy")):
        output.warn(
            "error_unspent",
            f"This look comes at {fraction:.1%} of the planned information and is not final, so it leaves {left:.3g} "
            f"of the efficacy error of {job.entry.efficacy.alpha:g} unspent. Only a later look can spend that.",
        )


def note_recomputed(output: Output, look: Look, today: dict[str, Estimate]) -> None:
    for name, finding in look.tests.items():
        if differs(finding.z, z := today[name].z[-1]):
            output.add(name, finding.horizon, "", "recomputed", {"z": z}, undefined=NONE_TODAY)
            then, now = ("no test" if math.isnan(value) else f"z = {value:.6g}" for value in (finding.z, z))
            message = (
                f"This look is reported as it was first taken, with {then} for the test `{name}`. Today's data, "
                f"plan and software would give {now}."
            )
            output.warn("recomputed", message, name, finding.horizon)


def note_amendments(output: Output, look: Look) -> None:
    for number, amendment in enumerate(look.amendments, 1):
        message = f"The design was amended: {'; '.join(amendment.changes)}. The reason given: {amendment.reason}"
        output.warn(f"amendment:{number}", message)
    if look.design != look.taken_under and look.amendments:
        output.warn("earlier_design", "This look was taken under an earlier design, and is reported as it was then.")
