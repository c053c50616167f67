"""The one rule for near-equal times, and what a horizon or a cutoff does to a time.

Two times are tied where they differ by at most `TOLERANCE` of the larger, so the rule is the same in any unit. That
is wide enough for the rounding of arithmetic (0.1 + 0.2, days / 30.4375, a file written with 15 digits) and so narrow
that it moves no result of a continuous sample. Where times came from a subtraction, their error is that of the
operands: pass their size as `scale`.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Places: TypeAlias = NDArray[np.intp]

TOLERANCE = 1e-11


def earliest(time: Any, scale: Any = 0.0) -> Any:
    """The least value that is tied with `time`."""
    if isinstance(scale, float) and scale == 0:
        return time * (1 - TOLERANCE)
    return time - TOLERANCE * np.maximum(time, scale)


def before(first: Any, second: Any, scale: Any = 0.0) -> Any:
    """Whether `first` < `second` by more than rounding. Its negation is `first` ≥ `second`, ties included."""
    return first < earliest(second, scale)


def rank_times(time: Floats, scale: float = 0.0) -> tuple[Floats, Places]:
    """The distinct times in order, and each subject's place among them. A run of tied times takes its least value."""
    order = np.argsort(time)
    ordered = time[order]
    starts = np.ones(len(time), bool)  # whether each is the first of its run
    starts[1:] = before(ordered[:-1], ordered[1:], scale)
    place = np.empty(len(time), np.intp)
    place[order] = np.cumsum(starts) - 1
    return ordered[starts], place


def tie_times(time: Floats, scale: float = 0.0) -> Floats:
    """The times in their own order, with tied ones made equal."""
    distinct, place = rank_times(time, scale)
    return distinct[place]


def restrict(time: Floats, event: Flags, horizon: float) -> tuple[Floats, Flags]:
    """Y = min(t, h), and δ*: whether Y is known, by an event or by follow-up to the horizon."""
    reached = ~before(time, horizon)
    return np.where(reached, horizon, time), event | reached


def longest_follow_up(entry: Floats, cutoff: float, first_day: float, per_unit: float) -> Floats:
    """The time of a subject who is followed up to the cutoff. The arguments are those of `apply_cutoff`."""
    return (np.maximum(cutoff - entry, 0.0) + first_day) / per_unit


def apply_cutoff(
    entry: Floats,
    time: Floats,
    event: Flags,
    cutoff: float,
    first_day: float,
    per_unit: float = 1.0,
    end: Floats | None = None,
) -> tuple[Flags, Floats, Flags]:
    """The data as they stood at `cutoff`: who had entered, and the times and events of those subjects only.

    `entry`, `cutoff` and `first_day` are in one unit, of which `per_unit` make one unit of `time`. An event on the day
    of the cutoff counts. Those who entered on that day are kept only where `first_day` gives them some follow-up.
    `end` is the day of the event or censoring, or NaN. Where it is known it decides, as the time may be rounded.
    """
    scale = np.maximum(np.abs(entry), abs(cutoff))
    elapsed = cutoff - entry
    kept = ~before(elapsed, 0.0, scale) if first_day > 0 else before(0.0, elapsed, scale)
    limit = longest_follow_up(entry[kept], cutoff, first_day, per_unit)
    later = before(limit, time[kept], scale[kept] / per_unit)
    if end is not None:
        later = np.where(np.isnan(end[kept]), later, end[kept] > cutoff)
    return kept, np.where(later, limit, time[kept]), event[kept] & ~later


def last_seen(entry: Floats, time: Floats, first_day: float, per_unit: float, end: Floats | None) -> Floats:
    """The moment of each event or censoring, on the scale of `entry`. The arguments are those of `apply_cutoff`."""
    implied = entry + time * per_unit - first_day
    return implied if end is None else np.where(np.isnan(end), implied, end)
