"""Taking a look: its bounds, from the stored ones, and the rows that report it."""

import math

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential import remarks
from rmstcore.kinds.sequential.estimating import Estimate
from rmstcore.kinds.sequential.information import error_schedule, this_look, uncapped_fraction
from rmstcore.kinds.sequential.look import SIDES, Finding, Look, Side
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.stored_looks import Past, stored_cutoff
from rmstcore.plan.base import ARMS
from rmstcore.statistics.inference import infer, two_sided_p
from rmstcore.statistics.sequential.bounds import Bound, crossing_probability, next_bound


def take_look(job: Job[Sequential], past: Past, today: dict[str, Estimate]) -> Look:
    output, fraction, findings = job.output(), min(uncapped_fraction(job), 1.0), {}
    for name, estimate in today.items():
        earlier = [look.tests[look.stand_in(name)] for look in past.earlier]
        tested = [look.fraction for look, then in zip(past.earlier, earlier, strict=True) if not math.isnan(then.z)]
        finding = findings[name] = _finding(job, estimate, earlier, [*tested, fraction])
        rows = job.rows(output, name, estimate.horizon)
        _arm_rows(job, rows, estimate, finding)
        _test_rows(job, rows, finding, earlier, fraction)
        _earlier_rows(rows, past.earlier, estimate)
        remarks.note_test(job, rows, finding, past.earlier, estimate)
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


def _finding(job: Job[Sequential], estimate: Estimate, earlier: list[Finding], fractions: list[float]) -> Finding:
    """`fractions` are those of the earlier looks that had a test, and this look's."""
    z, sides = estimate.z[-1], {}
    for sign, side in SIDES.items():
        boundary, allowed = getattr(job.entry, side), 0.0
        if boundary and not math.isnan(z):
            allowed = boundary.alpha if this_look(job).final else error_schedule(boundary, fractions)[-1]
        bound = next_bound(np.array(estimate.correlation), _bounds(earlier, side), allowed, job.entry.boundary_rule)
        sides[side] = Side(bound=sign * bound.value, spent=bound.spent)
    return Finding(
        horizon=estimate.horizon,
        variance=estimate.variance,
        z=z,
        crossed=(z >= sides["efficacy"].bound) - (z <= sides["safety"].bound),
        correlation=estimate.correlation,
        **sides,
    )


def _bounds(findings: list[Finding], side: str) -> list[Bound]:
    return [Bound(abs(getattr(found, side).bound), getattr(found, side).spent) for found in findings]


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
    rows.add("difference", stats, undefined=undefined)


def _test_rows(job: Job[Sequential], rows: Rows, finding: Finding, earlier: list[Finding], fraction: float) -> None:
    undefined = remarks.no_test(job)
    rows.add("test", {"z": finding.z, "nominal_p": two_sided_p(finding.z), "fraction": fraction}, undefined=undefined)
    for side in SIDES.values():
        own, note = getattr(finding, side), ""
        if not getattr(job.entry, side):
            note = f"the design has no {side} bound"
        elif math.isinf(own.bound):
            held = remarks.held_back(job, finding, side)
            note = (
                "no further error may be spent at this fraction" if held else "no error is left to spend at this look"
            )
            note = undefined if math.isnan(finding.z) else note
        rows.add("test", {f"{side}_bound": own.bound}, note=note)
        rows.add("test", {f"{side}_spent": own.spent})
        if job.entry.boundary_rule == "conditional":
            bounds = [bound.value for bound in _bounds([*earlier, finding], side)]
            rows.add("test", {f"{side}_attained": crossing_probability(np.array(finding.correlation), bounds)})
    before = next((found.crossed for found in earlier if found.crossed), 0)
    rows.add("test", {"crossed": finding.crossed, "crossed_earlier": before})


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
