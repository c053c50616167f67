"""What becomes of a subgroup that cannot be analysed as planned. It never changes, or stops, the overall result."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.analyses.small_samples import FEW_SUBJECTS, sizes_text
from rmstcore.errors import listing
from rmstcore.kinds.two_arm.groups import SMALL_ARM, Group
from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import infer

Obstacle = tuple[str, str]  # its name in the results, and its words
AREAS = (*ARMS, *(f"{arm}_rmtl" for arm in ARMS))  # the terms of a method that gives the arms' means
NO_EVENTS = ("no_events", "it has no event before the horizon, and so no variance")
ZERO_VARIANCE = ("zero_variance", "it has too few subjects or events for a variance")


def obstacle(group: Group, method: str, horizon: float, unit: str) -> Obstacle | None:
    """Why a subgroup has no estimate, as far as is known without a fit. It names no arm, for `rmst check` shows it."""
    if not group.label:
        return None
    strata = group.strata if METHODS[method].averages_strata else ()
    for name, part in [("it", group), *((f"its stratum '{stratum.label}'", stratum) for stratum in strata)]:
        if not min(part.sizes):
            return "one_arm", f"{name} has subjects in one arm only"
        if not all(curve.supports(horizon) for curve in part.curves):
            last = min(curve.largest_horizon for curve in part.curves)
            return "short_follow_up", f"{name} has an arm whose follow-up ends at {exact(last)} {unit}"
    return ZERO_VARIANCE if method == "marginal" and min(group.sizes) < 2 else None


def without_variance(group: Group, horizon: float) -> Obstacle:
    return ZERO_VARIANCE if any(curve.events_through(horizon) for curve in group.curves) else NO_EVENTS


def not_estimable(rows: Rows, why: Obstacle, areas: tuple[str, ...] = ()) -> None:
    """The contrasts, and any of the arms' `areas`, keep their rows, which are empty and give the reason."""
    name, words = why
    unknown, reason = infer(math.nan, math.nan, rows.level), f"the subgroup is not estimable, as {words}"
    for term in areas:
        rows.inference(term, unknown, test=False, undefined=reason)
    for term in METHODS[rows.method].contrasts:
        rows.inference(term, unknown, undefined=reason)
    rows.add("not_estimable", {name: 1}, note=words)


def warn(output: Output, job: Job[TwoArm], groups: list[Group]) -> None:
    """From the rows `not_estimable` and `dropped` that the methods have written."""
    entry, blanks = job.entry, []
    of = f" of {entry.group_name}" * (len(entry.variables) == 1)  # among several, a subgroup's label has its variable
    for name in entry.variables:
        if blank := groups[0].size - sum(group.size for group in groups if group.variable == name):
            output.add("subjects", None, entry.variable_group(name), "no_subgroup", {"n": blank})
            blanks.append(f"{name} is blank for {blank:,} of {groups[0].size:,} subjects.")
    if blanks:
        its = " of that variable" * (len(entry.variables) > 1)
        output.warn(
            "no_subgroup",
            f"{' '.join(blanks)} They stay in the overall result, but are in no subgroup{its} and not in the test of "
            "interaction.",
        )
    empty = (
        f"'{level}' of {name}"
        for name, levels in entry.derived_levels().items()
        for level in levels
        if not any(group.label == entry.subgroup(name, level) for group in groups)
    )
    if named := listing(empty):
        output.warn("empty_subgroups", f"No subject is in these subgroups, which are left out: {named}.")
    if lost := listing(_sentences(output, "not_estimable", job, entry.methods)):
        output.warn(
            "subgroups_not_estimable",
            f"These subgroups{of} are not estimable: {lost}. Their subjects stay in the overall result, and the "
            "test of interaction uses the other subgroups.",
        )
    if dropped := listing(_sentences(output, "dropped", job, [*filter(entry.adjusted_for, entry.methods)])):
        output.warn(
            "covariates_dropped",
            f"A covariate's column is left out of the model in these subgroups{of}: {dropped}. "
            "The overall model keeps it.",
        )
    failures = Counter(row.group for row in output.rows.where(term="not_estimable"))
    analyses = len(entry.methods) * len(entry.horizons)
    estimated = [group for group in groups[1:] if failures[group.label] < analyses]
    _warn_of_sizes(output, of, groups[0], estimated, entry.averages_strata)


def _warn_of_sizes(output: Output, of: str, everyone: Group, estimated: list[Group], by_stratum: bool) -> None:
    """One warning, which names a subgroup once. Where the whole analysis is small, that is not said of its parts."""
    parts = {group: [group, *group.strata] if by_stratum else [group] for group in estimated}
    tiny = [group for group in estimated if any(0 < min(part.sizes) < SMALL_ARM for part in parts[group])]
    small = [
        group for group in estimated if group not in tiny and min(group.sizes) < FEW_SUBJECTS <= min(everyone.sizes)
    ]
    for group in tiny:
        output.add("subjects", None, group.label, "small_subgroup", {"n": group.size})
    sentences = []
    if sizes := listing(f"'{group.label}' ({sizes_text(group.sizes)})" for group in small):
        sentences.append(
            f"An arm has fewer than {FEW_SUBJECTS} subjects in these subgroups{of}: {sizes}. With so few, "
            "intervals may be too narrow and p-values too small, whatever the method."
        )
    if sizes := listing(f"'{group.label}' ({sizes_text(group.sizes)})" for group in tiny):
        sentences.append(
            f"An arm has fewer than {SMALL_ARM} subjects in these subgroups{of}"
            f"{', or in a stratum of them' if by_stratum and everyone.strata else ''}: {sizes}. The variance of "
            "so small an arm is underestimated, so their intervals may be far too narrow and the p-value of "
            "interaction far too small. Merge them with others in the data."
        )
    if sentences:
        output.warn("small_subgroups", " ".join(sentences))


def _sentences(output: Output, term: str, job: Job[TwoArm], planned: Sequence[str]) -> Iterator[str]:
    """One for each subgroup and reason, with the methods and horizons unless it holds for all."""
    found: dict[tuple[str, str], list[tuple[str, float | None]]] = {}
    for row in output.rows.where(term=term):
        found.setdefault((row.group, row.note), []).append((row.method, row.horizon))
    for (group, reason), where in found.items():
        methods, horizons = (dict.fromkeys(each) for each in zip(*where, strict=True))
        scope = f" by {listing(methods)}" if len(methods) < len(planned) else ""
        if len(horizons) < len(job.entry.horizons):
            scope += f" up to {listing(map(exact, horizons))} {job.unit}"
        yield f"'{group}'{scope} ({reason})"
