"""The pooled difference as a curve over the horizon, by the primary model, with its simultaneous band."""

import math
from dataclasses import dataclass

import numpy as np

from rmstcore.analyses.contrasts import Rows
from rmstcore.analyses.job import Job
from rmstcore.frames import Factor
from rmstcore.kinds.meta.follow_up import sizes_of
from rmstcore.kinds.meta.methods import MetaMethod, PoolingModel
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.sources import Sources, named
from rmstcore.kinds.meta.state import TrialNames
from rmstcore.plan.base import ARMS
from rmstcore.results.output import Output
from rmstcore.statistics.bands import RESAMPLES, horizon_grid
from rmstcore.statistics.inference import quantile
from rmstcore.statistics.meta.areas import Areas
from rmstcore.statistics.meta.band import FEW_EVENTS, SPARSE_SHARE, band_range, band_reach
from rmstcore.statistics.meta.trials import Trials
from rmstcore.statistics.pooling import Pooled
from rmstcore.statistics.times import Flags, Floats

NO_BAND = (
    f"a simultaneous band needs two trials, or three with random effects, and those with fewer than {FEW_EVENTS} "
    f"events to have under {SPARSE_SHARE:.0%} of the weight"
)


@dataclass(frozen=True, eq=False)
class TrialCurves:
    """The trials' areas over a grid of horizons. `used` and `events` are by trial and horizon."""

    areas: Areas
    used: Flags
    events: Floats

    @classmethod
    def of(cls, trials: Trials, grid: Floats, method: MetaMethod, entry: Meta) -> "TrialCurves":
        """The trials that are used at a horizon are those that the plan would pool there."""
        areas = method.function(trials, grid, entry.tail_model)
        followed = trials.supports(grid) | entry.extrapolates
        used = followed & (areas.difference_variance > 0)
        if entry.pools_zero_variance:
            used = followed & used.any(axis=0)
        elif entry.uninformative == "refuse":
            used &= (used == followed).all(axis=0)
        return cls(areas, used, trials.events_through(np.full(len(grid), np.inf) if method.all_follow_up else grid))

    def pooled(
        self, model: PoolingModel, sizes: Floats, level: float, generator: np.random.Generator, draws: int = RESAMPLES
    ) -> tuple[Pooled, Floats]:
        """By horizon, with the band's half-width, which is NaN outside it."""
        estimates, variances = self.areas.difference.T, np.where(self.used.T, self.areas.difference_variance.T, np.inf)
        pooled = model.pool(estimates, variances, sizes)
        banded = pooled if model.knapp == model.random else model.function(estimates, variances, knapp=True)
        inside = band_range(banded, self.events.T)
        return pooled, band_reach(self.areas, banded, inside, level, generator, draws, floor=not model.by_size)


def write_areas(job: Job[Meta], output: Output, sources: Sources, method: MetaMethod) -> None:
    """Each arm's area at each horizon of the curve. `pooled` marks the trials that are used there."""
    if len(sources.names) < 2:
        return
    grid = horizon_grid(job.entry.horizons)
    curves = TrialCurves.of(sources.patients, grid, method, job.entry)
    arm, trial, horizon = np.indices(curves.areas.estimate.shape).reshape(3, -1)
    output.frames[f"areas_{method.name}"] = {
        "arm": Factor.coded(arm, ARMS),
        "trial": Factor.coded(trial, sources.names),
        "horizon": grid[horizon],
        **{name: values.ravel() for name, values in curves.areas.columns().items()},
        "trial_events": curves.events[trial, horizon],
        "pooled": curves.used[trial, horizon].astype(float),
    }
    output.keep(TrialNames(published=list(sources.published)))


def write(job: Job[Meta], output: Output, method: MetaMethod) -> None:
    done, model, level = job.done["estimate"], job.entry.primary_model, job.plan.confidence
    if f"areas_{method.name}" not in done.frames:
        return
    frame, grid = done.frames[f"areas_{method.name}"], horizon_grid(job.entry.horizons)
    columns = {name: values.reshape(2, -1, len(grid)) for name, values in frame.items() if name not in ("arm", "trial")}
    curves = TrialCurves(Areas.from_columns(columns), columns["pooled"][0] > 0, columns["trial_events"][0])
    sizes = np.array(list(sizes_of(done).values()))

    pooled, band = curves.pooled(model, sizes, level, job.generator(f"band {method.name}"))
    estimate, se = (np.where(pooled.k > 1, values, np.nan) for values in (pooled.estimate, pooled.se))
    reach = se * [quantile(level, df if math.isfinite(df) else None) for df in pooled.df]
    inside = ~np.isnan(band)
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
