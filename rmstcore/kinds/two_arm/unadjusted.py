"""The method `km`: areas under the Kaplan-Meier curves, and their difference over the horizon."""

from itertools import product

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.analyses.small_samples import warn_of_few_df
from rmstcore.errors import listing
from rmstcore.kinds.two_arm import subgroups
from rmstcore.kinds.two_arm.groups import SMALL_ARM, Group
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.bands import ENOUGH_EVENTS, LEAST_EVENTS, difference_curve, horizon_grid
from rmstcore.statistics.two_arms import contrast_df, curve_limits, one_arm


def kaplan_meier(job: Job[TwoArm], output: Output, groups: list[Group]) -> None:
    everyone = groups[0]
    for horizon in job.entry.horizons:
        for group in groups:
            _areas(group.begin(job, output, "km", horizon), group, horizon, job.small_sample)
        for stratum in everyone.strata:
            rows = stratum.begin(job, output, "km.stratum", horizon)
            rows.two_arms(*stratum.areas(horizon, job.small_sample), ratios=False)
            rows.add("stratum", {"share": stratum.size / everyone.size})
    _warn_of_small_strata(output, everyone)
    if not job.small_sample:
        warn_of_few_df(output, _least_df(job, groups))
    if job.entry.has_curve:
        _curve(job, output, everyone)


def _least_df(job: Job[TwoArm], groups: list[Group]) -> dict[str, float]:
    """Over the horizons, for all subjects and each subgroup that has an estimate."""
    found: dict[str, float] = {}
    for group, horizon in product(groups, job.entry.horizons):
        if not subgroups.obstacle(group, "km", horizon, job.unit) and (df := contrast_df(group.areas(horizon, True))):
            place = group.where or "the whole analysis"
            found[place] = min(df, found.get(place, df))
    return found


def _warn_of_small_strata(output: Output, everyone: Group) -> None:
    small = [part for part in everyone.strata if min(part.sizes) < SMALL_ARM]
    if small:
        output.warn(
            "small_strata",
            f"An arm has fewer than {SMALL_ARM} subjects in {listing(part.where for part in small)}. The variance of "
            "so small an arm is underestimated, so the stratified interval may be too narrow.",
            "km",
        )


def _areas(rows: Rows, group: Group, horizon: float, small_sample: bool) -> None:
    if why := subgroups.obstacle(group, "km", horizon, rows.unit):
        subgroups.not_estimable(rows, why, subgroups.AREAS)
        return
    areas = group.areas(horizon, small_sample)
    if group.label and not any(area.variance for area in areas):
        for arm, area in zip(ARMS, areas, strict=True):
            rows.arm(arm, area.estimate, area.se)
        subgroups.not_estimable(rows, subgroups.without_variance(group, horizon))
    else:
        rows.two_arms(*areas)
    for arm, area in zip(ARMS, areas, strict=True):
        rows.inference(f"{arm}_rmtl", one_arm(area, horizon, rows.level, lost=True), test=False)


def _curve(job: Job[TwoArm], output: Output, group: Group) -> None:
    entry, level = job.entry, job.plan.confidence
    curves, shares = zip(*group.shares, strict=True)
    grid = horizon_grid(entry.horizons)
    curve = difference_curve(curves, grid, level, job.generator("band"), weights=shares, resamples=entry.resamples)
    output.frames["difference_curve"] = {
        "horizon": grid,
        "estimate": curve.estimate,
        "se": curve.se,
        **curve_limits(curve, group.shares, level, job.small_sample),
    }
    few = min(arm.events_through(curve.start) for arm in group.curves) < ENOUGH_EVENTS
    Rows(output, "km", None, "", level).add(
        "band",
        {"critical": curve.critical, "level": level, "min": curve.start, "max": grid[-1], "resamples": entry.resamples},
        note="an arm has few events where the band starts, so it may cover less often than stated" if few else "",
        undefined=f"a simultaneous band needs {LEAST_EVENTS} events in each arm before the horizon",
    )
