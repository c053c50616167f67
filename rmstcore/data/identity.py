"""One row for each subject, and one partner for it in the joined file that agrees with it."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data.cells import Cells
from rmstcore.data.context import Context
from rmstcore.data.labels import loose
from rmstcore.data.selection import Selection
from rmstcore.data.text import Texts, matches, printable, select
from rmstcore.errors import listing
from rmstcore.frames import Factor
from rmstcore.statistics.times import Flags, Places


def check_ids(context: Context, selection: Selection) -> Texts:
    """Every row's name as a subject. Trials may number their subjects alike: each ID then follows its trial's name."""
    source, rows = context.source, selection.population
    ids = source.ids
    if context.data.columns.subject is None:
        return _after_trial(source.trial_of_file, ids) if context.data.files else ids
    cells = context.role("subject")
    empty = matches(ids, "")
    context.fault_at(cells, selection.rows[empty[selection.rows]], "is missing")
    rows = rows[~empty[rows]]
    first = rows[_first_alike(select(ids, rows))]
    repeated = int((first != rows).sum())
    by_trial = context.data.files or (repeated and context.data.columns.trial)
    if by_trial and not (source.join and repeated):
        trials = source.trial_of_file if context.data.files else context.labels(context.role("trial")).factor()
        ids = _after_trial(trials, ids)
        first = rows[_first_alike(select(ids, rows))]
        if not context.data.files:
            context.notes.warnings["shared_ids"] = (
                f"{repeated:,} rows have a {cells.name} that occurs in another {context.data.columns.trial} too. "
                "They are taken to be different subjects."
            )
    again = first != rows
    earlier = cells.stack.origins(first[again])
    several = len(source.tables) > 1
    problems = [f"is a duplicate of row {row}{f' of {file}' if several else ''}" for file, row in earlier]
    context.fault_at(cells, rows[again], problems)
    return ids


def _first_alike(texts: Texts) -> Places:
    """For each text, the place where it first occurs."""
    return pc.index_in(texts, texts).to_numpy().astype(np.intp)


def _after_trial(trials: Factor, ids: Texts) -> Texts:
    names = select(pa.array(["", *trials.levels]), trials.codes + 1)
    return pc.binary_join_element_wise(names, ids, "/")


def check_join(context: Context, selection: Selection, used: list[str]) -> Flags:
    """Whether each selected row has a partner. `used` are the columns that the analysis reads."""
    source, rows = context.source, selection.rows
    if source.join is None:
        return np.ones(len(rows), bool)
    subject = str(context.data.columns.subject)
    matched = source.partners[rows] >= 0
    named = ~matches(select(source.ids, rows), "")
    context.fault_at(source[subject], rows[named & ~matched], f"is not in {source.join.path} (`join`)")

    first = _first_alike(source.join_ids)
    again = np.flatnonzero((first != np.arange(len(first))) & np.isin(first, source.partners[rows]))
    theirs = Cells.whole(source.joined[subject])
    problems = [
        f"is a duplicate of row {row}; `join` needs one row a subject" for row in source.join.rows[first[again]]
    ]
    context.faults.at(theirs, again, theirs, problems)

    for name in dict.fromkeys(used):
        if name != subject and name in source.own and name in source.joined:
            _check_agreement(context, name, _judged_by(context, selection, name))
    _check_absentees(context)
    return matched


def _judged_by(context: Context, selection: Selection, name: str) -> Places:
    """The rows for which this column's value matters. For a filter's column, that includes those it leaves out."""
    rows = selection.rows
    if name in selection.passes or name == context.data.columns.arm:
        others = [passes for other, passes in selection.passes.items() if other != name]
        rows = np.flatnonzero(np.all([selection.in_time, *others], axis=0))
    return rows[context.source.partners[rows] >= 0]


def _check_agreement(context: Context, name: str, rows: Places) -> None:
    ours, theirs = context.source[name][rows], context.source.from_join(name)[rows]
    differ = np.flatnonzero(pc.not_equal(ours.raw(), theirs.raw()).to_numpy(zero_copy_only=False))
    for meaning in (_as_numbers, _as_labels, _as_dates):
        if len(differ):
            differ = differ[meaning(context, ours[differ]) != meaning(context, theirs[differ])]
    values = theirs[differ].raw().to_pylist()
    problems = [f"disagrees with '{printable(value)}' in {context.data.join} (`join`)" for value in values]
    context.fault_at(context.source[name], rows[differ], problems)


def _as_numbers(context: Context, cells: Cells) -> Any:
    parsed = cells.stack.numbers
    return np.where(parsed.missing & ~matches(cells.stack.texts, "NA"), np.inf, parsed.values)[cells.codes]


def _as_labels(context: Context, cells: Cells) -> Any:
    labels = np.empty(len(cells.counts), object)
    for code, label in context.labels(cells).written.items():
        absent = cells.stack.numbers.missing[code] and np.isfinite(cells.stack.numbers.values).any()
        labels[code] = "" if absent else label if context.data.spellings == "distinct" else loose(label)
    return labels[cells.codes]


def _as_dates(context: Context, cells: Cells) -> Any:
    return cells.stack.dates.values[cells.codes]


def _check_absentees(context: Context) -> None:
    """Subjects of the joined file who pass its conditions and are in the two arms, but have no row of their own."""
    source, data = context.source, context.data
    absent = ~np.isin(_first_alike(source.join_ids), source.partners) & ~matches(source.join_ids, "")
    at_the_end = absent.any() and absent[absent.argmax() :].all()
    arms = {str(data.columns.arm): [*context.arms.experimental, *context.arms.control]}
    for name, values in [*context.where.items(), *arms.items()]:
        if name in source.joined and absent.any():
            labels = context.labels(Cells.whole(source.joined[name]))
            absent &= labels.cells.flags(code for value in values for code in labels.match(value))[labels.cells.codes]
    if not absent.any():
        return
    names = listing(sorted(map(printable, select(source.join_ids, absent).to_pylist())), 5)
    lead = f"{int(absent.sum()):,} subjects of {data.join} have no row in {source.names}: {names}."
    pin = data.pins.get(data.file or "")
    if at_the_end and data.file and source.tables[0].may_be_cut_short and not (pin and (pin.rows or pin.sha256)):
        context.faults.add(
            f"{lead} They are its last, and a transport file does not show whether it was cut short. "
            "If it is whole, state its number of `rows` under `pins`."
        )
    context.notes.warnings["not_in_file"] = f"{lead} They are not analysed."
