"""One row for each subject, and one partner for it in the joined file."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data.agreement import check_agreement
from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.selection import Selection
from rmstcore.data.text import Texts, matches, select
from rmstcore.frames import Factor
from rmstcore.statistics.times import Flags, Places


def check_ids(context: Preparation, selection: Selection) -> Texts:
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
    distinct = select(ids, rows[~again])
    if alike := len(distinct) - len(pc.utf8_lower(distinct).unique()):
        context.notes.warnings["ids_alike"] = (
            f"Some values of {cells.name} ({alike:,}) differ from another only in letter case. They are taken to be "
            "different subjects: check that nobody is listed twice."
        )
    return ids


def _first_alike(texts: Texts) -> Places:
    """For each text, the place where it first occurs."""
    return pc.index_in(texts, texts).to_numpy().astype(np.intp)


def _after_trial(trials: Factor, ids: Texts) -> Texts:
    names = select(pa.array(["", *trials.levels]), trials.codes + 1)
    return pc.binary_join_element_wise(names, ids, "/")


def check_join(context: Preparation, selection: Selection, used: list[str]) -> Flags:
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

    check_agreement(context, selection, used)
    return matched
