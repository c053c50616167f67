"""The patients of several trials in one fixed order, their risk tables, and the bootstrap within trial and arm."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmstcore.statistics.kaplan_meier import KaplanMeier, kaplan_meier
from rmstcore.statistics.times import Flags, Floats, Places, before, rank_times

_BATCH = 1 << 16  # patients times resamples held at once
_FEWEST = 8  # resamples in a batch, however many patients there are


@dataclass(frozen=True, eq=False)
class RiskRows:
    """A row for each trial's distinct event times. The last three give places among the patients, a line an arm."""

    trial: Places
    time: Floats
    first: Places  # of those at risk
    after_events: Places
    end: Places


@dataclass(frozen=True, eq=False)
class Trials:
    """Patients by trial, arm (experimental first) and time, with events before censorings. Make one with `of`."""

    time: Floats
    event: Flags
    stratum: Places  # 2 × trial, plus 1 in the control arm
    count: int  # of trials
    distinct: Floats
    place: Places  # of each time among the distinct ones

    @classmethod
    def of(cls, time: Floats, event: Flags, experimental: Flags, trial: NDArray[Any]) -> "Trials":
        """From at least one patient, in any order, with trials numbered from 0."""
        distinct, place = rank_times(time)
        stratum = 2 * trial.astype(np.intp) + ~experimental
        order = np.lexsort((~event, place, stratum))
        return cls(distinct[place[order]], event[order], stratum[order], int(trial.max()) + 1, distinct, place[order])

    def only(self, kept: Flags) -> "Trials":
        """The trials that are flagged, numbered afresh."""
        if kept.all():
            return self
        rows = kept[self.stratum // 2]
        trial = (np.cumsum(kept) - 1)[self.stratum[rows] // 2]
        return Trials.of(self.time[rows], self.event[rows], self.experimental[rows], trial)

    @cached_property
    def experimental(self) -> Flags:
        return self.stratum % 2 == 0

    @cached_property
    def edges(self) -> Places:
        """Where each stratum starts, and where the last one ends."""
        return np.searchsorted(self.stratum, np.arange(2 * self.count + 1))

    @cached_property
    def curves(self) -> list[tuple[KaplanMeier, KaplanMeier]]:
        """Each trial's experimental and control curve. Every trial must have both arms."""
        arms = [kaplan_meier(self.time[a:b], self.event[a:b]) for a, b in pairwise(self.edges)]
        return list(zip(arms[::2], arms[1::2], strict=True))

    @cached_property
    def arm_sizes(self) -> Places:
        """By trial and arm."""
        return np.diff(self.edges).reshape(-1, 2)

    def supports(self, horizons: Floats) -> Flags:
        """By trial and horizon, whether both arms were followed that far, or their curves reached 0."""
        largest = np.array([min(curve.largest_horizon for curve in pair) for pair in self.curves])
        return ~before(largest[:, None], horizons)

    def events_through(self, horizons: Floats) -> Floats:
        """By trial and horizon."""
        arms = [np.append(0, np.cumsum(arm.events))[arm.rows_through(horizons)] for pair in self.curves for arm in pair]
        return np.add(arms[::2], arms[1::2])

    @cached_property
    def naive_curves(self) -> tuple[KaplanMeier, KaplanMeier]:
        """The two arms' curves with the trials ignored."""
        experimental, control = self.experimental, ~self.experimental
        return (
            kaplan_meier(self.time[experimental], self.event[experimental]),
            kaplan_meier(self.time[control], self.event[control]),
        )

    @cached_property
    def rows(self) -> RiskRows:
        times = len(self.distinct)
        trial, place = np.divmod(np.unique((self.stratum // 2 * times + self.place)[self.event]), times)
        keys = 2 * (self.stratum * times + self.place) + ~self.event
        stratum = 2 * trial + np.array([[0], [1]])
        first, after_events = (np.searchsorted(keys, 2 * (stratum * times + place) + flag) for flag in (0, 1))
        return RiskRows(trial, self.distinct[place], first, after_events, self.edges[stratum + 1])

    def risk_tables(self, counts: Floats) -> tuple[NDArray[Any], NDArray[Any]]:
        """The numbers at risk and the events, by arm, row and resample. `counts` is patients by resamples."""
        ahead = np.zeros((len(counts) + 1, counts.shape[1]), np.int32)  # how many come before each place
        ahead[1:] = np.cumsum(counts, axis=0, dtype=np.int32)
        rows = self.rows
        first, after_events, end = (ahead.take(at, axis=0) for at in (rows.first, rows.after_events, rows.end))
        return end - first, after_events - first

    def as_observed(self) -> Floats:
        """The counts of the one resample that is the data themselves."""
        return np.ones((len(self.time), 1))

    def resample(self, resamples: int, generator: np.random.Generator) -> Floats:
        """How often each patient is drawn in each resample, with every trial's arms keeping their sizes."""
        start, size = self.edges[self.stratum], np.diff(self.edges)[self.stratum]
        drawn = start + (generator.random((resamples, len(start))) * size).astype(np.intp)
        return np.stack([np.bincount(patients, minlength=len(start)) for patients in drawn], axis=1, dtype=float)

    def bootstrap_variance(
        self, statistic: Callable[[Floats], Floats], resamples: int, generator: np.random.Generator
    ) -> Floats:
        """The variance of a statistic, which maps counts to values with the resamples on their last axis.

        Only running sums are kept, so memory does not grow with the resamples. They are taken about the first value,
        which keeps their digits.
        """
        batch = max(_FEWEST, _BATCH // len(self.time))
        for done in range(0, resamples, batch):
            values = statistic(self.resample(min(batch, resamples - done), generator))
            if not done:
                origin, total, squares = values[..., :1], np.zeros(values.shape[:-1]), np.zeros(values.shape[:-1])
            total += (values - origin).sum(-1)
            squares += ((values - origin) ** 2).sum(-1)
        return (squares - total**2 / resamples) / (resamples - 1)


def effective_sizes(arm_sizes: NDArray[Any]) -> Floats:
    """n₁n₀/(n₁ + n₀), to whose inverse the variance of a difference is proportional. Arms lie along the last axis."""
    return arm_sizes.prod(-1) / arm_sizes.sum(-1)


def with_difference(experimental: Floats, control: Floats) -> Floats:
    """The arms and their difference, on the axis before the resamples."""
    return np.stack([experimental, control, experimental - control], axis=-2)
