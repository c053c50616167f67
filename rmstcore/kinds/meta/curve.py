"""The pooled difference as a curve over the horizon, by the primary model, with its simultaneous band."""

import math
from dataclasses import fields

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.frames import Factor
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.sources import AREAS, Sources, named
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.bands import RESAMPLES, horizon_grid
from rmstcore.statistics.inference import quantile
from rmstcore.statistics.meta.areas import Areas, by_trial
from rmstcore.statistics.meta.band import FEW_EVENTS, SPARSE_SHARE, band_range, band_reach
from rmstcore.statistics.pooling import pool

NO_BAND = (
    f"a simultaneous band needs two trials, or three with random effects, and those with fewer than {FEW_EVENTS} "
    f"events to have under {SPARSE_SHARE:.0%} of the weight"
)


def write_areas(job: Job[Meta], output: Output, sources: Sources, method: str) -> None:
    """Each arm's area at each horizon of the curve. `pooled` marks the trials that the plan would pool there."""
    if len(sources.names) < 2:
        return
    trials, grid = sources.patients, horizon_grid(job.entry.horizons)
    areas = by_trial(AREAS[method], trials.curves, grid)
    followed = trials.supports(grid) | (job.entry.tail == "brown")
    pooled = followed & (areas.difference_variance > 0)
    if job.entry.uninformative == "refuse":
        pooled &= (pooled == followed).all(axis=0)
    arm, trial, horizon = np.indices(areas.estimate.shape).reshape(3, -1)
    events = trials.events_through(grid if method == "pooled_km" else np.full(len(grid), np.inf))
    output.frames[f"areas_{method}"] = {
        "arm": Factor.coded(arm, ARMS),
        "trial": Factor.coded(trial, sources.names),
        "horizon": grid[horizon],
        **{part.name: getattr(areas, part.name).ravel() for part in fields(areas)},
        "trial_events": events[trial, horizon],
        "pooled": pooled[trial, horizon].astype(float),
    }
    output.state["published"] = list(sources.published)


def write(job: Job[Meta], output: Output, method: str) -> None:
    done, model, level = job.done["estimate"], job.entry.models[0], job.plan.confidence
    if f"areas_{method}" not in done.frames:
        return
    frame, grid = done.frames[f"areas_{method}"], horizon_grid(job.entry.horizons)
    areas = Areas(*(frame[part.name].reshape(2, -1, len(grid)) for part in fields(Areas)))
    events, used = (frame[name].reshape(2, -1, len(grid))[0].T for name in ("trial_events", "pooled"))
    estimates, variances = areas.difference.T, np.where(used, areas.difference_variance.T, np.inf)

    pooled = pool(estimates, variances, model)
    estimate, se = (np.where(pooled.k > 1, values, np.nan) for values in (pooled.estimate, pooled.se))
    reach = se * [quantile(level, df if math.isfinite(df) else None) for df in pooled.df]
    banded = pooled if model == "fixed" else pool(estimates, variances, model.removesuffix("_hk") + "_hk")
    inside = band_range(banded, events)
    band = band_reach(areas, banded, inside, level, job.generator(f"band {method}"))
    output.frames[f"curve_{method}"] = {
        "horizon": grid,
        "k": pooled.k.astype(float),
        "estimate": estimate,
        "se": se,
        "lower": estimate - reach,
        "upper": estimate + reach,
        "band_lower": estimate - band,
        "band_upper": estimate + band,
    }
    start, end = grid[inside][[0, -1]] if inside.any() else (math.nan, math.nan)
    published = done.state["published"]
    Rows(output, f"{method}.{model}", None, "", level).add(
        "band",
        {"level": level, "min": start, "max": end, "resamples": RESAMPLES},
        note=f"without {named(published)}, for want of patient data" if published else "",
        undefined=NO_BAND,
    )
