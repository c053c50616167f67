"""What an ADaM time-to-event data set says about itself, against what the plan says about it."""

import re
from collections.abc import Iterator

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.entry import rounding_step
from rmstcore.data.readers.r_columns import AS_UTC, UNIT_OF, ZONE_OF
from rmstcore.data.text import yaml_text
from rmstcore.plan.data import DAYS
from rmstcore.statistics.times import Flags, Floats, Places

EXTRA = ["PARAMCD", "PARAM", "AVALU", "ADT"]
_DAY_COUNTS = range(7_000, 70_000)  # since 1980, as SAS and Excel count
_UNITS = r"(day|week|month|year|hour|minute|second(?=s))s?"
_IN_TEXT = re.compile(rf"[(\[]\s*(?:in )?{_UNITS}\s*[)\]]|\bin {_UNITS}$", re.IGNORECASE)
_IN_NAME = re.compile(rf"(?:^|[_. ]){_UNITS}$", re.IGNORECASE)


def stated_unit(text: str) -> str | None:
    """As in `Overall survival (months)`."""
    found = _IN_TEXT.search(text)
    return f"{(found[1] or found[2]).lower()}s" if found else None


def without_unit(text: str) -> str:
    return " ".join(_IN_TEXT.sub("", text).split())


def named_unit(name: str) -> str | None:
    """As in `os_months`, or `DAYS` alone."""
    found = _IN_NAME.search(name)
    return f"{found[1].lower()}s" if found else None


def one_parameter(context: Preparation, rows: Places) -> bool:
    """Several parameters are several endpoints, unless the plan asks for them and no subject has two."""
    name = next((name for name in ("PARAMCD", "PARAM") if name in context.source), None)
    if context.data.layout != "adam" or name is None:
        return True
    labels = context.labels(context.source[name][rows])
    if len(labels.counts) - len(labels.variants) == 1:
        return True
    asked = any(column.upper().startswith("PARAM") for column in context.where)
    if asked and len(context.source.ids.take(rows).unique()) == len(rows):
        return True
    context.faults.add(
        f"Analysis '{context.analysis.id}': the rows of {context.source.names} are of several parameters. {name} has "
        f"{labels.existing()}. Choose one, as in `where: {{{name}: {yaml_text(max(labels.counts))}}}`."
    )
    return False


def parameter_name(context: Preparation, rows: Places) -> str:
    """PARAM, or else PARAMCD. They describe AVAL and CNSR, and so no analysis that has another time or event."""
    own = context.analysis.columns
    if context.data.layout != "adam" or context.role("time").name.upper() != "AVAL":
        return ""
    if own and (own.event or own.censor or "CNSR").upper() != "CNSR":
        return ""
    for name in ("PARAM", "PARAMCD"):
        if name in context.source and (names := {*context.source[name][rows].distinct.values()} - {""}):
            return " or ".join(sorted(names))
    return ""


def check_unit(context: Preparation, rows: Places) -> None:
    """ADaM's statements of the unit must be right. Any other file's is only a hint."""
    source, unit, time = context.source, context.data.time_unit, context.role("time")
    if not _durations_fit(context):
        return
    said = {f"the label of {time.name}": stated_unit(time.stack.label)}
    if context.data.layout == "adam" and time.name.upper() == "AVAL":
        for name, read in (("AVALU", named_unit), ("PARAM", stated_unit)):
            texts = sorted(source[name][rows].distinct.values()) if name in source else []
            said |= {f"{name} '{text}'": read(text) for text in texts[:20]}
        for where in [where for where, stated in said.items() if stated not in (None, unit)]:
            context.faults.add(f"`data.time_unit` is {unit}, but in {source.names} {where} says {said[where]}.")
        return
    said[f"the name of the column {time.name}"] = named_unit(time.name)
    for where in [where for where, stated in said.items() if stated not in (None, unit)]:
        context.notes.warnings["time_unit"] = f"`data.time_unit` is {unit}, but {where} says {said[where]}."


def _recorded(context: Preparation, name: str | None, topic: str) -> Iterator[tuple[str, str]]:
    """What the reader of each file recorded of a column, with the column and file in words."""
    if name and name in context.source:
        stack = context.source[name].stack
        for table, column in zip(stack.tables, stack.columns, strict=True):
            if recorded := table.inferred.get(topic.format(column.name)):
                yield f"{column.name} in {table.path}", str(recorded)


def _durations_fit(context: Preparation) -> bool:
    """R's `difftime` has its own unit. It still says `days` once divided into months, so that is only a warning."""
    data, found = context.data, context.faults.found
    for where, unit in (
        pair for name in (data.columns.time, data.columns.entry) for pair in _recorded(context, name, UNIT_OF)
    ):
        lead = f"`data.time_unit` is {data.time_unit}, but the `difftime` {where} says {unit}."
        if unit not in ("days", data.time_unit):
            divided = "" if data.time_unit == "days" else f" / {DAYS[data.time_unit]:g}"
            context.faults.add(f'{lead} Save it as a plain number: as.numeric(x, units = "days"){divided}.')
        elif unit != data.time_unit:
            context.notes.warnings["time_unit"] = lead
    return context.faults.found == found


def _warn_of_local_time(context: Preparation) -> None:
    for name in (context.data.columns.entry, "ADT"):
        for where, zone in _recorded(context, name, ZONE_OF):
            if zone != AS_UTC:
                context.notes.warnings[f"local_time:{name}"] = (
                    f"The time zone of {where} is {zone}. To be sure of the dates, save them with as.Date()."
                )


def check_dates(context: Preparation, rows: Places, time: Floats) -> Floats | None:
    """AVAL = ADT − STARTDT + `first_day`, in the time unit, wherever all three can be read. Gives ADT − STARTDT."""
    data, source = context.data, context.source
    start = data.columns.entry
    _warn_of_local_time(context)
    if data.layout != "adam" or not data.check_dates or context.role("time").name.upper() != "AVAL":
        return None
    if "ADT" not in source or start is None or start not in source:
        context.notes.note("checks", "AVAL against the dates", "not possible without ADT and the start date")
        return None
    began, ended = _days(source[start][rows], source["ADT"][rows])
    elapsed = ended - began
    known = np.isfinite(elapsed) & (time >= 0)
    context.notes.note("checks", "AVAL against the dates", f"{int(known.sum())} of {len(rows)} rows have both dates")
    _compare(context, rows[known], time[known], elapsed[known])
    return elapsed


def _compare(context: Preparation, rows: Places, time: Floats, elapsed: Floats) -> None:
    data, source, start = context.data, context.source, context.data.columns.entry
    wrong = _differ(time, elapsed + data.first_day, data.time_unit)
    if not wrong.any():
        return
    lead = f"In {source.names}, AVAL is not ADT − {start} + {data.first_day:g} in {data.time_unit}"
    for unit in (data.time_unit, *DAYS):
        for first_day in (data.first_day, 0, 1):
            if len(rows) > 1 and not _differ(time, elapsed + first_day, unit).any():
                key = f"first_day: {first_day:g}" if unit == data.time_unit else f"time_unit: {unit}"
                context.faults.add(f"{lead}, but every row fits `{key}`. Set that under `data`.")
                return
    context.faults.add(f"{lead}. If it is derived otherwise on purpose, set `data.check_dates: false`.")
    expected = (elapsed[wrong] + data.first_day) / DAYS[data.time_unit]
    problems = [f"differs from the {value:.6g} {data.time_unit} that {start} and ADT give" for value in expected]
    context.fault_at(context.role("time"), rows[wrong], problems)


def _days(*columns: Cells) -> list[Floats]:
    """Dates that lost their format on export are counts of days, whose differences need no origin."""
    counts = [cells.stack.numbers.values[cells.codes] for cells in columns]
    given = np.concatenate(counts)[np.isfinite(np.concatenate(counts))]
    if len(given) and ((given > _DAY_COUNTS.start) & (given < _DAY_COUNTS.stop) & (given == np.floor(given))).all():
        return counts
    return [cells.stack.dates.values[cells.codes] for cells in columns]


def _differ(time: Floats, elapsed: Floats, unit: str) -> Flags:
    """Days are exact. Longer units have been rounded, and a month may have been anything from 30 to 30.5 days."""
    per_unit = DAYS[unit]  # type: ignore[index]
    if unit == "days":
        return np.abs(time - elapsed) >= 1
    slack = max(rounding_step(time), 0.001) + (1 + (0.015 if unit == "months" else 0.001) * np.abs(elapsed)) / per_unit
    return np.abs(time - elapsed / per_unit) > slack
