"""One arm's mean event-free time in a short follow-up window (Web Appendices A and B).

Windows of length τ start at t_j = jτ/2, and a subject with time x has the residual x − t_j in each. Only the last two
of these can be below τ. The others are at risk throughout, so they are counted and never stacked.
"""

import math
from typing import NamedTuple

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.statistics.kaplan_meier import KaplanMeier, from_ranks, quotient, sums_from
from rmstcore.statistics.sequential.trial import FollowedSubjects
from rmstcore.statistics.times import TOLERANCE, Flags, Floats, Places, before, rank_times

MOST_WINDOWS = 10_000  # of the updated variance, whose work grows with their number
_BLOCK = 1 << 18  # windows × grid points held at a time


class WindowMean(NamedTuple):
    estimate: float  # μ
    scores: Floats  # z_i of Equation 12


class _Stack(NamedTuple):
    owner: Places  # the subject of each residual
    residual: Floats
    event: Flags
    windows: Floats  # by subject: how many it has
    whole: Floats  # by subject: how many of these are not stacked


def _stack(arm: FollowedSubjects, window: float, *, empty_windows: bool) -> _Stack:
    """A later window counts where x > t_j, and with `empty_windows` also where x = t_j."""
    half = window / 2
    if empty_windows:
        last = np.floor(arm.time / half * (1 + TOLERANCE))
    else:
        last = np.maximum(np.ceil(arm.time / half * (1 - TOLERANCE)) - 1, 0)
    shortest = np.maximum(arm.time - last * half, 0)
    twice = np.flatnonzero(last)
    owner = np.concatenate([np.arange(len(arm)), twice])
    residual = np.concatenate([shortest, shortest[twice] + half])
    return _Stack(owner, residual, arm.event[owner], last + 1, np.maximum(last - 1, 0))


def _tail_areas(grid: Floats, survival: Floats, window: float) -> Floats:
    """A_m, the area under the step curve from u_m to τ."""
    ends = np.minimum(np.concatenate([grid, [window]]), window)
    return sums_from(survival * (ends[1:] - ends[:-1]))


def current_mean(arm: FollowedSubjects, window: float) -> WindowMean:
    """μ = ∫ exp(−Σ h), and z_i = Σ_m A_m (dN_im − Y_im h_m) / (Y_m / n), from this look's data alone."""
    stack, n = _stack(arm, window, empty_windows=False), len(arm)
    grid, place = rank_times(stack.residual, float(arm.time.max()))
    table = from_ranks(grid, place, stack.event)
    at_risk = table.at_risk + stack.whole.sum()
    hazard = table.events / at_risk
    areas = _tail_areas(grid, np.exp(-hazard.cumsum()), window)
    jumps = n * areas / at_risk
    expected = (jumps * hazard).cumsum()
    scores = np.bincount(stack.owner, stack.event * jumps[place] - expected[place], n) - stack.whole * expected[-1]
    return WindowMean(float(grid[0] + areas[0]) if expected[-1] else window, scores)


def updated_mean(arm: FollowedSubjects, latest: FollowedSubjects, window: float, span: float) -> WindowMean:
    """Appendix B as the authors' program has it, for a look at `arm` when `latest` is known.

    Every window that starts within `span` counts for every subject: a negative residual is censored at 0.
    """
    windows = math.floor(2 * span / window * (1 + TOLERANCE)) + 1
    if windows > MOST_WINDOWS:
        raise Refusal(
            f"a window of {window:g} makes {windows:,} windows, and `variance: updated` takes {MOST_WINDOWS:,}. "
            "Give `window` in the plan's time unit, or use `variance: current`."
        )
    stack, later = (_stack(group, window, empty_windows=True) for group in (arm, latest))
    scale = float(latest.time.max())
    grid, places = rank_times(np.concatenate([[0.0], later.residual[later.event]]), scale)
    place = np.searchsorted(grid, stack.residual + TOLERANCE * scale, side="right") - 1

    table = from_ranks(grid, place, stack.event)
    negative = np.maximum(windows - stack.windows, 0)
    at_risk = table.at_risk + stack.whole.sum()
    at_risk[0] += negative.sum()
    hazard = quotient(table.events, at_risk)
    areas = _tail_areas(grid, np.exp(-hazard.cumsum()) * (at_risk > 0), window)
    starts = np.arange(windows, dtype=np.float64) * (window / 2)
    jumps = quotient(areas, _expected_at_risk(arm, latest, starts, grid, scale))
    expected = (jumps * hazard).cumsum()

    # The latest cut's events count where the look's residual is as long, as any residual is for an event at 0.
    owner, event_place = later.owner[later.event], places[1:]
    time_at_look = np.full(len(latest), -np.inf)
    in_latest = np.searchsorted(latest.rows, arm.rows)
    time_at_look[in_latest] = arm.time
    counted = ~before(time_at_look[owner], latest.time[owner]) | (event_place == 0)
    observed = np.bincount(owner, counted * jumps[event_place], len(latest))[in_latest]
    stacked = np.bincount(stack.owner, expected[place], len(arm))
    return WindowMean(float(areas[0]), observed - (stacked + stack.whole * expected[-1] + negative * expected[0]))


def _expected_at_risk(
    arm: FollowedSubjects, latest: FollowedSubjects, starts: Floats, grid: Floats, scale: float
) -> Floats:
    """Σ_j KM_event,j(u; latest) × KM_censoring,j(u; look), which stands in for Y / n."""
    events, (curve, _) = latest.ranked.curve, arm.ranked
    leaving = curve.at_risk - np.append(curve.at_risk[1:], 0.0)
    censorings = KaplanMeier(curve.time, curve.at_risk, leaving - curve.events)
    total, step = np.zeros(len(grid)), max(_BLOCK // len(grid), 1)
    for first in range(0, len(starts), step):
        times = starts[first : first + step, None] + grid
        surviving = _window_curves(events, times, scale, negative_counts=False)
        total += (surviving * _window_curves(censorings, times, scale, negative_counts=True)).sum(axis=0)
    return total


def _window_curves(curve: KaplanMeier, times: Floats, scale: float, *, negative_counts: bool) -> Floats:
    """The Kaplan-Meier curve of each window's residuals, where `times` is t_j + u with u = 0 in its first column.

    Beyond u = 0 a window's risk sets are those of the whole curve, so its own curve is S(t_j + u) / S(t_j) times its
    first step. At that step all are at risk, and the negative residuals are events if `negative_counts`.
    """
    through = np.searchsorted(curve.time, times + TOLERANCE * scale, side="right")
    earlier = np.searchsorted(curve.time, times[:, 0] - TOLERANCE * scale)
    events = np.concatenate([[0.0], curve.events.cumsum()])
    n, at_zero = curve.at_risk[0], events[through[:, 0]] - events[earlier]
    if negative_counts:
        at_zero += n - np.append(curve.at_risk, 0.0)[earlier]
    survival = np.concatenate([[1.0], curve.survival])[through]
    ended = survival[:, :1] == 0
    return (1 - at_zero / n)[:, None] * (survival + ended) / (survival[:, :1] + ended)
