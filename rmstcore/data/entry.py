"""When subjects entered, and what a cutoff leaves of their follow-up."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.dates import KEY, day_of, days
from rmstcore.data.numbers import looks_numeric
from rmstcore.data.text import Parsed
from rmstcore.plan.data import ADAM, DAYS
from rmstcore.results.rows import BEYOND_DATA, FAR_BEYOND_DATA, exact
from rmstcore.statistics.times import Flags, Floats, apply_cutoff, before, last_seen, longest_follow_up

_FAR = 0.1  # of the time from the first entry to the cutoff: more than the gap between visits explains


@dataclass
class Entry:
    cells: Cells
    parsed: Parsed
    is_date: bool
    cutoff: float | None
    first_day: float
    per_unit: float  # entry's units in one unit of time
    horizon: float  # the time after entry beyond which no event alters the estimates; may be infinite

    @property
    def values(self) -> Floats:
        return self.parsed.values[self.cells.codes]

    @property
    def in_time(self) -> Flags:
        """Whether each row had entered by the cutoff. One whose entry is unreadable stays, to be refused."""
        values = self.values
        if self.cutoff is None:
            return np.ones(len(values), bool)
        kept, _, _ = apply_cutoff(
            values, np.zeros(len(values)), np.zeros(len(values), bool), self.cutoff, self.first_day
        )
        return kept | np.isnan(values)

    def cut(self, entered: Floats, time: Floats, event: Flags, end: Floats | None) -> tuple[Floats, Flags, Flags]:
        """The times and events at the cutoff of subjects who had entered, and who was still at risk then."""
        if self.cutoff is None:
            return time, event, np.zeros(len(time), bool)
        _, time, event = apply_cutoff(entered, time, event, self.cutoff, self.first_day, self.per_unit, end)
        scale = np.maximum(np.abs(entered), abs(self.cutoff)) / self.per_unit
        reached = ~before(time, longest_follow_up(entered, self.cutoff, self.first_day, self.per_unit), scale)
        if end is not None:
            reached = np.where(np.isnan(end), reached, end >= self.cutoff)
        return time, event, ~event & reached

    def doubt(self, entered: Floats, time: Floats, event: Flags, end: Floats | None) -> dict[str, str]:
        """A warning if an event has no date, and its time is too rounded to say on which side of the cutoff it is."""
        if self.cutoff is None or self.per_unit == 1:
            return {}
        longest = longest_follow_up(entered, self.cutoff, self.first_day, self.per_unit)
        undated = event if end is None else event & np.isnan(end)
        tied = ~before(time, longest) & ~before(longest, time)
        if not (undated & ~tied & (np.abs(time - longest) <= rounding_step(time) / 2)).any():
            return {}
        message = (
            "The times are rounded, and some events are so near the cutoff that they may be counted on the wrong side "
            "of it. Give the times in days or unrounded, or give ADaM's ADT."
        )
        return {"events_near_cutoff": message}

    def shortfall(self, entered: Floats, time: Floats, event: Flags, end: Floats | None) -> dict[str, str]:
        """A warning if all follow-up ends before the cutoff, though somebody was still to be followed."""
        if self.cutoff is None or event.all():
            return {}
        seen = last_seen(entered, time, self.first_day, self.per_unit, end)
        reach = float(seen.max())
        rounding = 0.5 if self.is_date else 0.0
        if not before(rounding, self.cutoff - reach, abs(self.cutoff)):
            return {}
        cutoff, last = (day_of(at) if self.is_date else exact(float(f"{at:.12g}")) for at in (self.cutoff, reach))
        long = _FAR * (self.cutoff - entered.min())

        def complete(limit: float) -> bool:
            """Whether nobody is still to be followed up to this time after entry."""
            if math.isinf(limit):
                return False
            overdue = entered + limit * self.per_unit - self.first_day - reach
            # Whoever was last seen long ago, and was due at about the end of the data, is taken as lost.
            awaited = (overdue > 0) & ((reach - seen <= long) | (overdue > long))
            return not (~event & before(time, limit) & awaited).any()

        if complete(self._fixed_follow_up(entered[~event], time[~event])):
            return {}
        if complete(self.horizon):
            message = (
                f"The cutoff is {cutoff}, but nobody's follow-up goes beyond {last}. Follow-up to the horizon of "
                f"{exact(self.horizon)} is complete; whatever uses later times may lack events."
            )
            return {BEYOND_DATA: message}
        far = self.cutoff - reach > long
        message = (
            f"The cutoff is {cutoff}, but nobody's follow-up goes beyond {last}, and {int((~event).sum()):,} subjects "
            "were event-free when last seen. This cut may be incomplete: check the delivery and the cutoff."
        )
        return {FAR_BEYOND_DATA if far else BEYOND_DATA: message}

    def _fixed_follow_up(self, entered: Floats, time: Floats) -> float:
        """The longest of these event-free times, if subjects who entered apart share it; otherwise infinity.

        Data that merely stop on one day give equal times only to those who entered together, or within rounding.
        """
        longest = float(time.max())
        spread = np.ptp(entered[~before(time, longest)]) / self.per_unit
        return longest if before(rounding_step(time), spread) else math.inf


def rounding_step(time: Floats) -> float:
    """As 0.01 where no time has more than two decimals, and 0 where some have more than six."""
    steps = (10.0**-places for places in range(7))
    return next((step for step in steps if np.allclose(time / step, np.round(time / step), rtol=0, atol=1e-6)), 0.0)


def needs_entry(context: Preparation) -> bool:
    """ADaM's start date is implied by the layout, so its faults matter only where it is used."""
    data = context.data
    implied = data.layout == "adam" and data.columns.entry == ADAM["entry"]
    used = context.plan.cut.cutoff is not None or "entry" in context.analysis.needs().roles
    return data.columns.entry is not None and (used or not implied)


def read_entry(context: Preparation) -> Entry:
    cells, cut, data = context.role("entry"), context.plan.cut, context.data
    stack = cells.stack
    cutoffs = [other.cutoff for other in context.plan.cuts if other.cutoff is not None]
    dated = _holds_dates(cells)
    is_date = isinstance(cutoffs[0], date) if cutoffs else dated
    if is_date and not dated and cells.counts[looks_numeric(stack.numbers)].any():
        context.faults.add(
            f"The cutoff {cutoffs[-1]} is a date, but the column {cells.name} holds numbers. Give the cutoff as a "
            f"number, or set {KEY} to sas or excel if they count days as that program does."
        )
    if not is_date and dated:
        context.faults.add(f"The column {cells.name} holds dates, so `cutoff` must be a date, such as 2025-06-30.")
    if not is_date and cutoffs and data.layout == "adam" and data.first_day == 1 and data.time_unit != "days":
        context.faults.add(
            f"The cutoff is a number, so {cells.name} and ADaM's `first_day: 1` would count {data.time_unit}. If "
            f"{cells.name} counts days, set {KEY} to sas or excel and give dates as cutoffs. If it counts "
            f"{data.time_unit}, state `data.first_day` in that unit, such as 0."
        )
    cutoff = days(cut.cutoff) if isinstance(cut.cutoff, date) else cut.cutoff
    parsed = stack.dates if is_date else stack.numbers
    per_unit = DAYS[data.time_unit] if is_date else 1.0
    return Entry(cells, parsed, is_date, cutoff, data.first_day, per_unit, context.analysis.follow_up_needed(cut))


def _holds_dates(cells: Cells) -> bool:
    """Numbers are dates only where they are valid ones, as 20250630 is."""
    stack = cells.stack
    numeric = looks_numeric(stack.numbers)
    stated = any(column.reading.date_format for column in stack.columns)
    if 2 * cells.counts[numeric].sum() <= cells.counts[~stack.numbers.missing].sum():
        return True
    if not stated and not (stack.numbers.values[numeric] > 1e7).any():
        return False
    return bool(2 * cells.counts[np.isfinite(stack.dates.values)].sum() > cells.counts[numeric].sum())
