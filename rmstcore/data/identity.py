"""One row for each subject, and one partner for it in the joined file."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data.agreement import check_agreement
from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.schema import Schema
from rmstcore.data.selection import Selection
from rmstcore.data.text import Texts, matches, select
from rmstcore.frames import Factor
from rmstcore.statistics.times import Flags, Places


def check_ids(context: Preparation, selection: Selection, schema: Schema) -> Texts:
    """Every row's name as a subject. Trials may number their subjects alike: each ID then follows its trial's name."""
    source, rows = context.source, selection.population
    ids = source.ids
    if context.data.columns.subject is None:
        return _after_trial(source.trial_of_file, ids) if context.data.files else ids
    cells = context.role("subject")
    empty = matches(ids, "")
    rows = rows[~empty[rows] | np.isin(rows, selection.rows, kind="table")]  # another arm's subject needs no ID
    named = rows[~empty[rows]]
    repeated = len(named) - len(select(ids, named).unique()) if context.data.columns.trial else 0
    by_trial = context.data.files or (repeated and context.data.columns.trial)
    if by_trial and not (source.join and repeated):
        trials = source.trial_of_file if context.data.files else context.labels(context.role("trial")).factor()
        ids = _after_trial(trials, ids)
        if not context.data.files:
            context.notes.warnings["shared_ids"] = (
                f"{repeated:,} rows have a {cells.name} that occurs in another {context.data.columns.trial} too. "
                "They are taken to be different subjects."
            )
    checked = pc.if_else(pa.array(empty[rows]), "", select(ids, rows))

    def explain(again: Places) -> list[str]:
        earlier = cells.stack.origins(rows[_first_alike(checked)[again]])
        several = len(source.tables) > 1
        return [f"is a duplicate of row {row}{f' of {file}' if several else ''}" for file, row in earlier]

    found = context.faults.found
    schema.subject(cells[rows], checked, explain)
    distinct = checked if context.faults.found == found else checked.unique()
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


def check_join(context: Preparation, selection: Selection, used: list[str], schema: Schema) -> Flags:
    """Whether each selected row has a partner. `used` are the columns that the analysis reads."""
    source, rows = context.source, selection.rows
    if source.join is None:
        return np.ones(len(rows), bool)
    subject = str(context.data.columns.subject)
    matched = source.partners[rows] >= 0
    named = ~matches(select(source.ids, rows), "")
    context.fault_at(source[subject], rows[named & ~matched], f"is not in {source.join.path} (`join`)")

    first = _first_alike(source.join_ids)
    theirs = np.flatnonzero(np.isin(first, source.partners[rows]))
    earlier = source.join.rows[first[theirs]]
    schema.subject(
        Cells(source.joined[subject], theirs),
        select(source.join_ids, theirs),
        lambda again: [f"is a duplicate of row {row}; `join` needs one row a subject" for row in earlier[again]],
        f"{subject} (in the joined file)",
    )

    check_agreement(context, selection, used)
    return matched
