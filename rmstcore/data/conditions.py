"""Which rows meet the plan's conditions."""

from datetime import date

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.context import Preparation
from rmstcore.data.dates import days
from rmstcore.data.labels import Labels, means_missing
from rmstcore.data.spelling import tidy
from rmstcore.data.text import Parsed, printable
from rmstcore.plan.conditions import Condition, Criterion, Where, condition_text
from rmstcore.statistics.times import Flags, Places

_COMPARE = {"min": np.greater_equal, "above": np.greater, "max": np.less_equal, "below": np.less}


def rows_meeting(context: Preparation, where: Where, rows: Places, key: str) -> Flags:
    """For each of these rows of the source, whether it meets all the conditions under the plan's `key`.

    What cannot be judged becomes a fault in the context, and blanks and values that no row has become warnings.
    """
    passes = {name: meets(context, context.source[name], condition)[rows] for name, condition in where.items()}
    for name, condition in where.items():
        others = [flags for other, flags in passes.items() if other != name]
        decided = rows[np.all([np.ones(len(rows), bool), *others], axis=0)]
        if check_type(context, name, condition, key):
            check_condition(context, name, condition, decided, key)
    return np.all([np.ones(len(rows), bool), *passes.values()], axis=0)


def meets(context: Preparation, cells: Cells, condition: Condition) -> Flags:
    """For each cell. One that a range cannot read passes, for `check_condition` to refuse if it matters."""
    labels = context.labels(cells)
    if not isinstance(condition, Criterion):
        return _listed(labels, condition)[cells.codes]
    excluded = condition.excluded or []
    passes = ~_listed(labels, excluded)
    for key, bound in condition.bounds.items():
        values = _parsed(cells, condition).values
        passes &= _COMPARE[key](values, days(bound) if isinstance(bound, date) else bound) | np.isnan(values)
    if condition.missing and not (condition.bounds or excluded):
        passes[:] = False
    return np.where(_blanks(labels, condition), condition.keeps_blanks, passes)[cells.codes]


def check_type(context: Preparation, name: str, condition: Condition, key: str) -> bool:
    """Whether the column can be compared with the bounds of a range, if there is one."""
    if not (isinstance(condition, Criterion) and condition.bounds):
        return True
    cells = context.source[name]
    parsed = _parsed(cells, condition)
    given = (cells.counts > 0) & ~parsed.missing
    # A date that is ambiguous, say, has a message of its own, which names the key that settles it.
    hopeless = np.any([flags for problem, flags in parsed.problems.items() if problem.startswith("is not a")], axis=0)
    if not given.any() or not hopeless[given].all():
        return True
    context.faults.add(
        f"`{context.key_of(key, name)}` is a range of {'dates' if condition.on_dates else 'numbers'}, but the column "
        f"{name} has none. Its values are {context.labels(cells).existing()}. List the values that are meant, or "
        "give bounds of the column's own type."
    )
    return False


def check_condition(context: Preparation, name: str, condition: Condition, rows: Places, key: str) -> None:
    """`rows` are those that this condition decides, as no other leaves them out."""
    everywhere = context.labels(context.source[name])
    if not isinstance(condition, Criterion):
        matched_codes(context, everywhere, condition, condition, even_if_none=True)
        return
    matched_codes(context, everywhere, condition.excluded or [], condition.excluded or [], even_if_none=True)
    rows = rows[everywhere.cells.places[rows] >= 0]
    cells, blanks = everywhere.cells[rows], _blanks(everywhere, condition)
    if condition.bounds:
        passing = meets(context, everywhere.cells, condition)[rows]
        for problem, flags in _parsed(cells, condition).problems.items():
            unread = rows[flags[cells.codes] & passing]
            context.fault_at(everywhere.cells, unread, f"{problem}, so the range in `{key}` cannot judge it")
    if not condition.states_blanks and (count := int(blanks[cells.codes].sum())):
        context.notes.warnings[f"blank_{key}:{name}"] = (
            f"{name} has no value in {count:,} of the rows that `{key}` judges. They count as "
            f"{'meeting' if condition.keeps_blanks else 'not meeting'} the condition that "
            f"{condition_text(name, condition)}. To decide that in the plan, add `missing: true` or `missing: false`."
        )
    doubtful = {text for code, text in cells.distinct.items() if means_missing(text) and not blanks[code]}
    if doubtful := doubtful - set(condition.excluded or ()):
        context.notes.warnings[f"not_blank:{name}"] = (
            f"'{min(doubtful)}' in {name} counts as a value in `{key}`, since the column is text. If it means a "
            "missing one, list it under `data.read.missing_values`."
        )


def matched_codes(
    context: Preparation, labels: Labels, values: list[str], all_values: list[str], *, even_if_none: bool = False
) -> list[int]:
    """The codes of the plan's values. Any other spelling is recorded, and any value that is nowhere is mentioned."""
    name, codes, absent = labels.cells.name, [], []
    rivals = set(map(tidy, all_values))
    for value in values:
        found = labels.match(value, rivals)
        if spelt := sorted({labels.cells.distinct[code] for code in found} - {value}):
            context.notes.note("matched", f"{name}: {value}", spelt)
        codes += found
        absent += [] if found else [f"'{printable(value)}'"]
    if absent and (codes or even_if_none):
        context.notes.warnings[f"no_such_value:{name}"] = (
            f"The plan lists {', '.join(absent[:5])} for {name}, but no row has such a value. "
            f"The values are {labels.existing()}."
        )
    return codes


def _listed(labels: Labels, values: list[str]) -> Flags:
    rivals = set(map(tidy, values))
    return labels.cells.flags(code for value in values for code in labels.match(value, rivals))


def _parsed(cells: Cells, criterion: Criterion) -> Parsed:
    return cells.stack.dates if criterion.on_dates else cells.stack.numbers


def _blanks(labels: Labels, criterion: Criterion) -> Flags:
    """For each text. `NA` is a blank among numbers and dates, and a value among other text."""
    cells = labels.cells
    if criterion.bounds:
        return _parsed(cells, criterion).missing
    spelt = cells.flags(code for code, text in cells.distinct.items() if means_missing(text))
    if not (spelt & ~labels.missing).any():
        return labels.missing
    others = (cells.counts > 0) & ~spelt
    return spelt if all(text[:1].isdigit() for text in cells.stack.texts.filter(others).to_pylist()) else labels.missing
