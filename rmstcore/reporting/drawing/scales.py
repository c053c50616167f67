"""From values to places on the canvas, with ticks at round numbers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from rmstcore.reporting.drawing.canvas import AXIS, CENTRE, GRID, RIGHT, SMALL, WIDTH, Canvas
from rmstcore.reporting.numbers import rounded, stated

Ticks = Sequence[tuple[str, float]]
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Scale:
    """Puts `low` at `start` and `high` at `end`. A value beyond them is put at the nearer end."""

    low: float
    high: float
    ticks: Ticks
    log: bool = False
    start: float = 0
    end: float = 1

    def __call__(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.log:
            share = math.log(value / self.low) / math.log(self.high / self.low)
        else:
            share = (value - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    def at(self, start: float, end: float) -> "Scale":
        return replace(self, start=start, end=end)


def covering(values: Iterable[float], *, log: bool = False, steps: int = 5, margin: float = 0.04) -> Scale:
    """A scale over the finite values, in about `steps` steps."""
    usable = [value for value in values if math.isfinite(value) and (value > 0 or not log)] or [1.0]
    low, high = min(usable), max(usable)
    if log:
        spare = (high / low) ** margin if high > low * (1 + 1e-9) else 1.5
        low, high = low / spare, high * spare
        return Scale(low, high, _log_ticks(low, high, steps), log=True)
    spare = (high - low) * margin if high - low > 1e-9 * abs(high) else abs(high) / 10 or 1.0
    low, high = (0.0 if low == 0 else low - spare), high + spare
    return Scale(low, high, _ticks(low, high, _round_step((high - low) / steps)))


def time_scale(end: float, horizon: float | None, steps: int) -> Scale:
    """From 0, with a tick at the horizon where round steps allow it."""
    end = end or 1.0
    candidates = [unit * 10.0**power for power in range(-3, 6) for unit in (1, 1.2, 2, 3, 5, 6, 9)]
    fitting = [
        step
        for step in candidates
        if horizon and steps * 0.55 <= end / step <= steps * 1.1 and abs(horizon / step - round(horizon / step)) < 1e-9
    ]
    return Scale(0, end, _ticks(0, end, min(fitting, default=_round_step(end / steps))))


def date_scale(days: Iterable[float]) -> Scale:
    """For days since 1970, with ticks at the starts of months or years."""
    scale = covering(days, margin=0.02)
    first, last = (_EPOCH + timedelta(math.floor(day)) for day in (scale.low, scale.high))
    months = range(first.year * 12 + first.month, last.year * 12 + last.month)
    if len(months) < 2:
        dated = [(str(_EPOCH + timedelta(day)), day) for _, day in scale.ticks if day.is_integer()]
        return replace(scale, ticks=dated)
    step = next((step for step in (1, 2, 3, 6, 12, 24, 60) if len(months) / step <= 8), 120)
    starts = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    return replace(scale, ticks=[(str(day)[: 4 if step >= 12 else 7], (day - _EPOCH).days) for day in starts])


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(unit * power for unit in (1, 2, 5, 10) if unit * power >= least * 0.8)


def _ticks(low: float, high: float, step: float) -> Ticks:
    decimals = len(stated(step).partition(".")[2])
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(rounded(count * step, decimals), float(f"{count * step:.12g}")) for count in counts]


def _log_ticks(low: float, high: float, steps: int) -> Ticks:
    if high / low < 3:
        return _ticks(low, high, _round_step((high - low) / steps))
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for units in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        places = [unit * 10.0**power for power in powers for unit in units if low <= unit * 10.0**power <= high]
        if len(places) <= steps + 2:
            break
    every = math.ceil(len(places) / (steps + 2))
    return [(stated(place), place) for place in places if round(math.log10(place)) % every == 0]


def x_axis(canvas: Canvas, scale: Scale, y: float, grid_top: float | None = None) -> float:
    """Draw an axis at `y`, without the labels that would touch. Returns the place below it."""
    free = -math.inf
    for label, value in scale.ticks:
        x, half = scale(value), canvas.width(label, SMALL) / 2
        if grid_top is not None:
            canvas.path([(x, grid_top), (x, y)], GRID)
        canvas.path([(x, y), (x, y + 3)], AXIS)
        if x - half > free:
            canvas.text(min(x, WIDTH - half), y + 9, label, CENTRE, SMALL)
            free = x + half + 3
    canvas.path([(scale.start, y), (scale.end, y)], AXIS)
    return y + 15


def y_axis(canvas: Canvas, scale: Scale, across: Scale) -> None:
    """Draw an axis at the start of `across`, with grid lines to its end."""
    x = across.start
    for label, value in scale.ticks:
        y = scale(value)
        canvas.path([(x, y), (across.end, y)], GRID)
        canvas.path([(x - 3, y), (x, y)], AXIS)
        canvas.text(x - 5, y, label, RIGHT, SMALL)
    canvas.path([(x, scale.start), (x, scale.end)], AXIS)


def x_title(canvas: Canvas, title: str, left: float, right: float, top: float) -> float:
    """Centred between `left` and `right`. Returns the place below it."""
    middle = (left + right) / 2
    lines = canvas.wrap(title, 2 * min(middle, WIDTH - middle))
    canvas.text(middle, top + 2 + 5 * len(lines), lines, CENTRE)
    return top + 6 + 10 * len(lines)
