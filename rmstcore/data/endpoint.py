"""The time and the event: their rules, and their values once those are met."""

import re
from dataclasses import dataclass

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.schema import Schema
from rmstcore.data.text import matches
from rmstcore.frames import Factor
from rmstcore.results.rows import exact
from rmstcore.statistics.times import Flags, Floats, Places

YES, NO = "yes|y|true|t", "no|n|false|f"
CENSORING_NAME = re.compile(r"cnsr|cens", re.IGNORECASE)
EVENT_NAME = re.compile(r"event|evnt|death|died|dead", re.IGNORECASE)


@dataclass
class Endpoint:
    time: Floats
    event: Flags
    code: Factor  # the value that says so, for the counts of each reason for censoring


def read_endpoint(context: Preparation, rows: Places, schema: Schema) -> Endpoint:
    """The values mean nothing unless the rows pass the schema."""
    time = context.role("time")[rows]
    parsed = time.stack.numbers
    schema.time(time)
    data = context.data
    cells = context.role("event" if data.columns.event else "censor")[rows]
    read = _by_listed_values if data.event_values or data.censored_values else _by_convention
    event, codes = read(context, cells, schema)
    _warn_of_name(context, cells.name)
    code = Factor.of(codes.get(at, "") for at in range(len(event)))
    return Endpoint(parsed.values[time.codes], event[cells.codes], Factor(code.codes[cells.codes], code.levels))


def _as_numbers(context: Preparation, cells: Cells) -> Floats:
    """Yes is 1 and no is 0."""
    texts = cells.stack.texts
    yes, no = matches(texts, YES), matches(texts, NO)
    if cells.counts[yes | no].any():
        context.notes.note("read_as", cells.name, "yes or true as 1, no or false as 0")
    return np.where(yes, 1.0, np.where(no, 0.0, cells.stack.numbers.values))


def _by_convention(context: Preparation, cells: Cells, schema: Schema) -> tuple[Flags, dict[int, str]]:
    values = _as_numbers(context, cells)
    (schema.event if context.data.columns.event else schema.censor)(cells, values)
    return values == (1 if context.data.columns.event else 0), {code: exact(values[code]) for code in cells.distinct}


def _by_listed_values(context: Preparation, cells: Cells, schema: Schema) -> tuple[Flags, dict[int, str]]:
    events, nones = context.data.event_values or ["1"], context.data.censored_values or ["0"]
    labels, numbers = context.labels(cells), cells.stack.numbers
    found: list[dict[int, str]] = []
    for values in (events, nones):
        found.append({code: value for value in values for code in labels.match(value, [*events, *nones])})
        for value in filter(str.isdecimal, values):
            found[-1] |= {code: value for code in cells.distinct if numbers.values[code] == float(value)}
    event, censored = (cells.flags(codes) for codes in found)
    read = {code: label for code, label in labels.written.items() if label} | found[0] | found[1]
    read |= {code: f"{value} and {found[1][code]}" for code, value in found[0].items() if censored[code]}
    schema.status(cells, read, event & censored, events, nones)
    return event, found[1]


def _warn_of_name(context: Preparation, name: str) -> None:
    data = context.data
    if data.columns.event and CENSORING_NAME.search(name) and (data.event_values or ["1"]) == ["1"]:
        context.notes.warnings["event_column"] = (
            f"The column {name} is named like a censoring flag, but is mapped as `event`, so its 1 counts as an "
            "event. If its 0 is the event, as with ADaM's CNSR, map it as `censor`."
        )
    if data.columns.censor and EVENT_NAME.search(name) and not CENSORING_NAME.search(name):
        context.notes.warnings["event_column"] = (
            f"The column {name} is named like an event flag, but is mapped as `censor`, so its 0 counts as an event. "
            "If its 1 is the event, map it as `event`."
        )
