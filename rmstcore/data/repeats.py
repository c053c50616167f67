"""The same patient counted twice, where no repeated value of a mapped subject column gives it away.

What cannot be chance is refused, and what is unlikely to be is a warning. Ties alone are never evidence.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce

import numpy as np
import pyarrow as pa

from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.sources import subject_ids
from rmstcore.data.spelling import loose
from rmstcore.data.text import Texts, matches, printable, select
from rmstcore.data.whole_rows import PARAMETER_NAME, SITE_NAME, SUBJECT_NAME
from rmstcore.errors import listing
from rmstcore.frames import Factor, Frame
from rmstcore.plan.base import ARMS
from rmstcore.statistics.times import Places

_TELLING = 5  # distinct times: that so many agree is unlikely to be chance
_CERTAIN = 20  # distinct times or rows: that so many agree, without IDs, cannot be
_DOSES = 10  # the most values of a column that names the arm in another way
_AGREEING = 0.8  # of the IDs that two arms share: far more than chance gives, and allows for a few corrected records
_IF_DIFFERENT = "If they are different subjects, give each its own ID and map that as `data.columns.subject`."


def check_repeats(context: Preparation, rows: Places, values: Frame) -> None:
    """`values` has the arm, time, event and any trial or region of these rows."""
    found, named = context.faults.found, context.data.columns.subject
    columns, row = ({}, rows) if named else _whole_rows(context, rows)
    column = named or min(_named(columns, SUBJECT_NAME), key=lambda name: loose(name) != "usubjid", default=None)
    ids = select(context.source.ids if named else subject_ids(columns[column].stack), rows) if column else None
    if not named:
        places = [values[role].codes for role in ("trial", "region") if role in values]
        _check_unnamed(context, columns, row, column, ids, places, values)
    for role in ("trial", "region"):
        if role in values and context.faults.found == found:
            _check_shared_arms(context, role, values, ids)


def _whole_rows(context: Preparation, rows: Places) -> tuple[dict[str, Cells], Places]:
    """As many columns as it takes to tell these rows apart, or else all, and a code that equal rows share."""
    columns: dict[str, Cells] = {}
    row = np.zeros(len(rows), np.intp)
    for batch in context.whole_rows.batches():
        columns |= {name: Cells(stack, rows) for name, stack in batch.items()}
        row = _combined(row, *(columns[name].codes.astype(np.intp) for name in batch))
        if row.max() + 1 == len(rows):
            break
    return columns, row


def _named(columns: dict[str, Cells], kind: re.Pattern[str]) -> list[str]:
    return [name for name in columns if kind.fullmatch(loose(name))]


def _codes(texts: Texts) -> Places:
    return texts.dictionary_encode().indices.to_numpy().astype(np.intp)


def _combined(*keys: Places) -> Places:
    """A code from 0 up for each combination of these codes."""

    def paired(first: Places, second: Places) -> Places:
        return _codes(pa.array(first * (int(second.max()) + 2) + second + 1))

    return reduce(paired, keys, np.zeros(len(keys[0]), np.intp))


def _distinct(*keys: Places) -> int:
    return int(_combined(*keys).max()) + 1


def _pairs(*keys: Places) -> float:
    """How many pairs of rows agree in all these."""
    counts = np.bincount(_combined(*keys))
    return float(counts @ (counts - 1)) / 2


def _person(ids: Texts) -> Places:
    """A code for each ID. A blank one is like no other."""
    return np.where(matches(ids, ""), len(ids) + np.arange(len(ids)), _codes(ids))


def _check_unnamed(
    context: Preparation,
    columns: dict[str, Cells],
    row: Places,
    column: str | None,
    ids: Texts | None,
    places: list[Places],
    values: Frame,
) -> None:
    """Without a mapped subject column. `column` looks like one, and `places` are the codes of trials and regions."""
    size, files = len(values["time"]), context.source.names
    lead, warnings = f"Analysis '{context.analysis.id}':", context.notes.warnings
    keys = {name: cells.codes.astype(np.intp) for name, cells in columns.items()}
    place = _combined(np.zeros(size, np.intp), *places)
    parameter = next(
        (name for name in _named(columns, PARAMETER_NAME) if _distinct(place, keys[name]) > _distinct(place)), ""
    )
    several = (
        f"the rows of {files} are of several parameters: {parameter} has "
        f"{context.labels(columns[parameter]).existing()}. Choose the endpoint with `where`, which decides the overall "
        "result."
        if parameter
        else ""
    )
    if column and ids is not None:
        unique_by_definition = loose(column) == "usubjid"
        sites = [] if unique_by_definition else [keys[name] for name in _named(columns, SITE_NAME)]
        person = _combined(_person(ids), place, *sites)
        if not (again := size - _distinct(person)):
            return
        said = f"{again:,} of {size:,} rows repeat the {column} of another row"
        if parameter and _distinct(person, keys[parameter]) > _distinct(person):
            context.faults.add(f"{lead} {said}, as {several} Map {column} as `data.columns.subject` too.")
        elif unique_by_definition or _distinct(person, row) == _distinct(person):
            context.faults.add(
                f"{lead} in {files}, {said}, so they would count twice. Keep one row for each. {_IF_DIFFERENT}"
            )
        else:
            warnings["repeated_ids"] = (
                f"In {files}, {said}. Each is analysed as a subject: check that nobody counts twice. {_IF_DIFFERENT}"
            )
    elif parameter:
        arms = _combined(place, values["experimental"].astype(np.intp))
        cells = _combined(arms, keys[parameter])
        if np.array_equal(np.bincount(cells)[cells] * columns[parameter].variety, np.bincount(arms)[arms]):
            context.faults.add(f"{lead} each arm is as large under every parameter, so subjects count twice: {several}")
        else:
            warnings["several_parameters"] = f"Subjects may count twice, as {several}"
    else:
        _check_copies(context, row, [*keys.values()], values)


def _check_copies(context: Preparation, row: Places, keys: list[Places], values: Frame) -> None:
    """Rows that are alike in every column, against how many chance would give."""
    copies, files = np.bincount(row), context.source.names
    if (repeated := int((copies > 1).sum())) < 3:
        return
    if len(copies) >= _CERTAIN and (times := int(np.gcd.reduce(copies))) > 1:
        context.faults.add(
            f"Analysis '{context.analysis.id}': every row of {files} is there {times} times, alike in every column, so "
            f"each subject would count {times} times. Keep one row for each. {_IF_DIFFERENT}"
        )
        return
    time, arm = _codes(pa.array(values["time"])), values["experimental"].astype(np.intp)
    once = np.unique(row, return_index=True)[1]
    # Not the time in another form. Where only copies share a time, every column seems to follow from it.
    ties, moments = _pairs(time[once]), _distinct(time)
    rest = [key[once] for key in keys if _distinct(time, key) > moments or (not ties and _distinct(key) < moments)]
    alike = _pairs(np.zeros(len(once), np.intp), *rest) / (len(once) * (len(once) - 1) / 2)
    # Two measures of chance: time independent of the other columns, and rows that differ in their arm alone.
    across_arms = _pairs(
        time[once], *(key[once] for key in keys if not _distinct(key, arm) == _distinct(key) <= _DOSES)
    )
    coarse = ties > len(once)  # with so many ties, it may be chance that none crosses the arms
    if repeated >= 3 + 10 * max(alike * (ties + 1), across_arms + coarse):
        context.notes.warnings["repeated_rows"] = (
            f"{len(row) - len(once):,} of {len(row):,} rows of {files} repeat another in every column, which is far "
            f"more than ties explain. Each is analysed as a subject: check that nobody counts twice. {_IF_DIFFERENT}"
        )


def _check_shared_arms(context: Preparation, role: str, values: Frame, ids: Texts | None) -> None:
    groups: Factor = values[role]
    arm = 2 * groups.codes.astype(np.intp) + ~values["experimental"]
    outcome = _combined(_codes(pa.array(values["time"])), values["event"].astype(np.intp))
    order = np.argsort(arm, kind="stable")
    members = {int(arm[rows[0]]): rows for rows in np.split(order, np.flatnonzero(np.diff(arm[order])) + 1)}

    def called(pairs: list[tuple[int, int]]) -> str:
        names = [[f"the {ARMS[at % 2]} arm of '{printable(groups.levels[at // 2])}'" for at in pair] for pair in pairs]
        return listing((f"{first} and {second}" for first, second in names), 3)

    same_ids = [] if ids is None else sorted(_with_same_subjects(arm, members, _person(ids), outcome))
    twins = dict(_with_same_outcomes(members, outcome))
    certain = same_ids or [pair for pair, size in twins.items() if size >= _CERTAIN and ids is None]
    remedy = (
        f"Enter a trial of several arms as one {role}, with each subject once, and list its doses together under "
        "`arms.experimental`."
    )
    if certain:
        context.faults.add(
            f"Analysis '{context.analysis.id}': the same subjects are in two {role}s and would count twice, as "
            f"{called(certain)} have the same {'IDs, ' * bool(same_ids)}times and events. {remedy} {_IF_DIFFERENT}"
        )
    elif twins:
        context.notes.warnings[f"repeated_arm:{role}"] = (
            f"The same subjects may be in two {role}s and count twice, as {called([*twins])} have the same times and "
            f"events. {remedy}"
        )


def _with_same_subjects(
    arm: Places, members: dict[int, Places], person: Places, outcome: Places
) -> Iterator[tuple[int, int]]:
    """Pairs of arms in which shared IDs have the same outcome. IDs that merely restart agree only now and then."""
    # Under a fixed follow-up most subjects have one outcome, in which strangers agree too.
    telling = outcome != np.bincount(outcome).argmax()
    record = _combined(person, outcome)
    first = np.unique(record, return_index=True)[1][record]
    again = telling & (arm[first] // 2 != arm // 2)
    pairs = np.sort([arm[first[again]], arm[again]], axis=0)
    for (one, other), count in Counter(zip(*pairs.tolist(), strict=True)).items():
        if count < _TELLING:
            continue
        ours, theirs = members[one], members[other]
        _, here, there = np.intersect1d(person[ours], person[theirs], return_indices=True)
        ours, theirs = ours[here], theirs[there]
        agreeing = outcome[ours][telling[ours] & (outcome[ours] == outcome[theirs])]
        if len(set(agreeing)) >= _TELLING and len(agreeing) >= _AGREEING * (telling[ours] | telling[theirs]).sum():
            yield one, other


def _with_same_outcomes(members: dict[int, Places], outcome: Places) -> Iterator[tuple[tuple[int, int], int]]:
    """Pairs of arms whose times and events are the same, with how many distinct ones they have."""
    alike = defaultdict(list)
    for at, rows in members.items():
        alike[np.sort(outcome[rows]).tobytes()].append(at)
    for first, *others in alike.values():
        size = len(np.unique(outcome[members[first]])) if others else 0
        yield from (((first, other), size) for other in others if size >= _TELLING and other // 2 != first // 2)
