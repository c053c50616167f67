"""Taking a look: its bounds, from the stored ones, and the rows that report it."""

import math

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential import remarks
from rmstcore.kinds.sequential.estimating import Estimate
from rmstcore.kinds.sequential.information import allowed_errors, this_look, uncapped_fraction
from rmstcore.kinds.sequential.look import SIDES, Finding, Look, Side, bounds_of
from rmstcore.kinds.sequential.outlook import power_rows
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.stopping import adjusted_rows
from rmstcore.kinds.sequential.stored_looks import Past, stored_cutoff
from rmstcore.kinds.sequential.strata import note_strata
from rmstcore.plan.base import ARMS
from rmstcore.statistics.inference import infer, two_sided_p
from rmstcore.statistics.sequential.bounds import Bound, crossing_probability, next_bound
from rmstcore.statistics.sequential.futility import next_futility_bound


def take_look(job: Job[Sequential], past: Past, today: dict[str, Estimate]) -> Look:
    job.entry.require_benefit(job.benefit)
    output, fraction, findings = job.output(), min(uncapped_fraction(job), 1.0), {}
    for name, estimate in today.items():
        earlier = [look.finding(name) for look in past.earlier]
        fractions = [0.0 if math.isnan(look.finding(name).z) else look.fraction for look in past.earlier]
        fractions.append(0.0 if math.isnan(estimate.z[-1]) else 1.0 if this_look(job).final else fraction)
        finding = findings[name] = _finding(job, name, estimate, past.earlier, fractions)
        rows = job.rows(output, name, estimate.horizon)
        _arm_rows(job, rows, estimate, finding)
        _test_rows(job, rows, finding, earlier, fraction)
        if job.entry.planned_shift(name, 0, job.benefit) is not None:
            _futility_rows(job, rows, finding, len(fractions))
        if fractions[-1] and not any(found.crossed == 1 for found in earlier):
            # Only a crossing for efficacy and the last look end a trial for certain, so another crossing has both.
            if finding.crossed or finding.futile or _is_last(job, fractions):
                adjusted_rows(job, rows, finding, past.earlier, estimate, last=_is_last(job, fractions))
            if finding.crossed != 1 and fractions[-1] < 1:
                power_rows(job, rows, finding, past.earlier, estimate, fractions)
        _earlier_rows(rows, past.earlier, estimate)
        remarks.note_test(job, rows, finding, past.earlier, estimate)
    note_strata(job, output)
    remarks.note_provisional(job, output, past.earlier)
    remarks.note_fraction(job, output, past.earlier)
    remarks.note_stated(job, output)
    remarks.note_unspent(job, output, findings[job.entry.tests[0]])
    return Look(
        cut=job.plan.cut.id,
        cutoff=stored_cutoff(job.plan.cut),
        fraction=fraction,
        unit=job.plan.data.time_unit,
        tests=findings,
        rows=list(output.rows),
        taken_under=past.design,
        design=past.design,
        amendments=past.amendments,
    )


def _finding(
    job: Job[Sequential], name: str, estimate: Estimate, earlier: list[Look], fractions: list[float]
) -> Finding:
    """`fractions` are those of the looks so far, with 0 for one that has no test and 1 for the final one."""
    z, sides, findings = estimate.z[-1], {}, [look.finding(name) for look in earlier]
    for sign, side in SIDES.items():
        allowed = allowed_errors(job.entry, side, fractions)[-1]
        bound = next_bound(np.array(estimate.correlation), bounds_of(findings, side), allowed, job.entry.boundary_rule)
        sides[side] = Side(bound=sign * bound.value, spent=bound.spent)
    crossed = (z >= sides["efficacy"].bound) - (z <= sides["safety"].bound)
    futility = _futility(job, name, estimate, earlier, fractions, sides["efficacy"].bound)
    return Finding(
        horizon=estimate.horizon,
        variance=estimate.variance,
        z=z,
        se=estimate.se[-1],
        crossed=crossed,
        correlation=estimate.correlation,
        futility=Side(bound=futility.value, spent=futility.spent),
        futile=z <= futility.value and crossed != 1 and not _is_last(job, fractions),
        **sides,
    )


def _is_last(job: Job[Sequential], fractions: list[float]) -> bool:
    """Whether the look spends all the efficacy error that is left."""
    return fractions[-1] == 1 and len(fractions) not in job.entry.futility_only


def _futility(
    job: Job[Sequential], name: str, estimate: Estimate, earlier: list[Look], fractions: list[float], efficacy: float
) -> Bound:
    entry, findings = job.entry, [look.finding(name) for look in earlier]
    bounds = bounds_of(findings, "futility")
    shifts = [entry.planned_shift(name, look, job.benefit) for look in range(len(fractions))]
    if not entry.futility or None in shifts:
        return Bound(-math.inf, max((bound.spent for bound in bounds), default=0.0))
    if _is_last(job, fractions):
        return Bound(efficacy, entry.futility.boundary().alpha)
    # A look without a test has no mean, and no bound that would need one.
    correlation, means = np.array(estimate.correlation), np.nan_to_num(np.array(shifts, float) / estimate.se)
    for at, look in enumerate(earlier):
        if name not in look.tests:  # another test decided there, for which no effect is stated
            means[at] = correlation[at, -1] * means[-1]
    upper = [*(found.efficacy.bound for found in findings), efficacy]
    allowed = allowed_errors(entry, "futility", fractions)
    return next_futility_bound(correlation, means.tolist(), upper, bounds, allowed[-1])


def _arm_rows(job: Job[Sequential], rows: Rows, estimate: Estimate, finding: Finding) -> None:
    subjects, undefined = job.subjects, remarks.no_test(job)
    for arm, member in zip(ARMS, (subjects.experimental, ~subjects.experimental), strict=True):
        rows.add(arm, {"n": member.sum(), "events": subjects.event[member].sum()})
    if not estimate.arms:
        return
    for arm, (mean, variance) in zip(ARMS, estimate.arms, strict=True):
        rows.add(arm, {"estimate": mean, "se": math.sqrt(variance)}, undefined=undefined)
    (first, first_variance), (second, second_variance) = estimate.arms
    found = infer(first - second, math.sqrt(first_variance + second_variance), rows.level)
    # Without a test, an interval of no width would claim a certainty that the data lack.
    blank = math.nan if math.isnan(finding.z) else 0.0
    reach = finding.efficacy.bound * found.se + blank
    stats = {
        "estimate": found.estimate,
        "se": found.se,
        "nominal_lower": found.lower + blank,
        "nominal_upper": found.upper + blank,
        "level": found.level,
        "repeated_lower": found.estimate - reach,
        "repeated_upper": found.estimate + reach,
        "repeated_level": 1 - 2 * job.entry.efficacy.alpha,
    }
    stats |= {"margin": job.entry.margin} if job.entry.margin else {}
    rows.add("difference", stats, undefined=undefined)


def _test_rows(job: Job[Sequential], rows: Rows, finding: Finding, earlier: list[Finding], fraction: float) -> None:
    undefined = remarks.no_test(job)
    rows.add("test", {"z": finding.z, "nominal_p": two_sided_p(finding.z), "fraction": fraction}, undefined=undefined)
    for side in SIDES.values():
        own, note = getattr(finding, side), ""
        if not getattr(job.entry, side):
            note = f"the design has no {side} bound"
        elif side == "efficacy" and len(earlier) + 1 in job.entry.futility_only:
            note = "this look does not test efficacy"
        elif math.isinf(own.bound):
            held = remarks.held_back(job, finding, side)
            note = (
                "no further error may be spent at this fraction" if held else "no error is left to spend at this look"
            )
            note = undefined if math.isnan(finding.z) else note
        rows.add("test", {f"{side}_bound": own.bound}, note=note)
        rows.add("test", {f"{side}_spent": own.spent})
        if job.entry.boundary_rule == "conditional":
            bounds = [bound.value for bound in bounds_of([*earlier, finding], side)]
            rows.add("test", {f"{side}_attained": crossing_probability(np.array(finding.correlation), bounds)})
    before = next((found.crossed for found in earlier if found.crossed), 0)
    rows.add("test", {"crossed": finding.crossed, "crossed_earlier": before})


def _futility_rows(job: Job[Sequential], rows: Rows, finding: Finding, number: int) -> None:
    note = ""
    if finding.futility.bound == -math.inf:
        note = "no further error may be spent at this fraction"
        note = "this look does not test futility" if number in job.entry.efficacy_only else note
        note = remarks.no_test(job) if math.isnan(finding.z) else note
    rows.add("test", {"futility_bound": finding.futility.bound}, note=note)
    rows.add("test", {"futility_spent": finding.futility.spent, "futility_crossed": finding.futile})


def _earlier_rows(rows: Rows, earlier: list[Look], estimate: Estimate) -> None:
    """What this look built on. A cut's results thereby hold the whole course of the monitoring."""
    for at, look in enumerate(earlier):
        term, name = f"look:{look.cut}", look.stand_in(rows.method)
        borrowed = f"of the test {name}, which decided at that look" if name != rows.method else ""
        for row in look.rows:
            if (row.method, row.term) == (name, "test"):
                rows.add(term, {row.stat: row.value}, note=row.note or borrowed)
        rows.add(term, {"correlation": estimate.correlation[at][-1]})
        if remarks.differs(look.tests[name].z, estimate.z[at]):
            rows.add(term, {"recomputed_z": estimate.z[at]}, undefined=remarks.NONE_TODAY)
