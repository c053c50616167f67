"""The pooled difference as a curve over the horizon, by the primary model, with its simultaneous band."""

import math
from dataclasses import fields

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.frames import Factor
from rmstcore.kinds.meta.methods import MetaMethod
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.sources import Sources, named
from rmstcore.kinds.meta.state import TrialNames
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.bands import RESAMPLES, horizon_grid
from rmstcore.statistics.inference import quantile
from rmstcore.statistics.meta.areas import Areas
from rmstcore.statistics.meta.band import FEW_EVENTS, SPARSE_SHARE, band_range, band_reach

NO_BAND = (
    f"a simultaneous band needs two trials, or three with random effects, and those with fewer than {FEW_EVENTS} "
    f"events to have under {SPARSE_SHARE:.0%} of the weight"
)


def write_areas(job: Job[Meta], output: Output, sources: Sources, method: MetaMethod) -> None:
    """Each arm's area at each horizon of the curve. `pooled` marks the trials that the plan would pool there."""
    if len(sources.names) < 2:
        return
    trials, grid = sources.patients, horizon_grid(job.entry.horizons)
    areas = method.function(trials, grid, job.entry.tail_model)
    followed = trials.supports(grid) | job.entry.extrapolates
    pooled = followed & (areas.difference_variance > 0)
    if job.entry.uninformative == "refuse":
        pooled &= (pooled == followed).all(axis=0)
    arm, trial, horizon = np.indices(areas.estimate.shape).reshape(3, -1)
    events = trials.events_through(np.full(len(grid), np.inf) if method.all_follow_up else grid)
    output.frames[f"areas_{method.name}"] = {
        "arm": Factor.coded(arm, ARMS),
        "trial": Factor.coded(trial, sources.names),
        "horizon": grid[horizon],
        **{part.name: getattr(areas, part.name).ravel() for part in fields(areas)},
        "trial_events": events[trial, horizon],
        "pooled": pooled[trial, horizon].astype(float),
    }
    output.keep(TrialNames(published=list(sources.published)))


def write(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    done, model, level = job.done["estimate"], job.entry.primary_model, job.plan.confidence
    if f"areas_{method.name}" not in done.frames:
        return
    frame, grid = done.frames[f"areas_{method.name}"], horizon_grid(job.entry.horizons)
    areas = Areas(*(frame[part.name].reshape(2, -1, len(grid)) for part in fields(Areas)))
    events, used = (frame[name].reshape(2, -1, len(grid))[0].T for name in ("trial_events", "pooled"))
    estimates, variances = areas.difference.T, np.where(used, areas.difference_variance.T, np.inf)

    pooled = model.pool(estimates, variances)
    estimate, se = (np.where(pooled.k > 1, values, np.nan) for values in (pooled.estimate, pooled.se))
    reach = se * [quantile(level, df if math.isfinite(df) else None) for df in pooled.df]
    banded = model.function(estimates, variances, knapp=model.random)
    inside = band_range(banded, events)
    band = band_reach(areas, banded, inside, level, job.generator(f"band {method.name}"))
    output.frames[f"curve_{method.name}"] = {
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
    published = done.kept(TrialNames).published
    Rows(output, f"{method.name}.{model.name}", None, "", level).add(
        "band",
        {"level": level, "min": start, "max": end, "resamples": RESAMPLES},
        note=f"without {named(published)}, for want of patient data" if published else "",
        undefined=NO_BAND,
    )
