"""Warnings for rows that `where` or `arms` leaves out, though perhaps nobody meant it to."""

import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from rmstcore.data.conditions import check_condition
from rmstcore.data.context import Preparation
from rmstcore.data.labels import means_missing
from rmstcore.data.limits import MAX_GROUPS
from rmstcore.data.selection import Selection
from rmstcore.data.spelling import loose
from rmstcore.data.text import Texts, printable, select
from rmstcore.errors import listing
from rmstcore.frames import natural
from rmstcore.plan.conditions import Criterion
from rmstcore.statistics.times import Places

_YES = {"y", "yes", "true", "1"}
_SYNONYMS = (_YES, {"n", "no", "false", "0"}, {"m", "male"}, {"f", "female"})
_RARE = 0.05  # of the smaller arm: no trial allocates so few to a third


def warn_of_losses(context: Preparation, selection: Selection, ids: Texts) -> None:
    """`ids` has every row's subject."""
    _warn_of_other_arms(context, selection)
    arms = [*context.arms.experimental, *context.arms.control]
    for name, condition in context.where.items():
        # Only rows that this condition alone keeps out, of subjects who are not analysed by another row.
        others = [passes for other, passes in selection.passes.items() if other != name]
        rows = np.flatnonzero(np.all([~selection.passes[name], selection.in_time, *others], axis=0))
        rows = rows[context.among(context.role("arm")[rows], arms)]
        rows = rows[~pc.is_in(select(ids, rows), select(ids, selection.rows)).to_numpy(zero_copy_only=False)]
        if isinstance(condition, Criterion):
            check_condition(context, name, condition, np.union1d(rows, selection.rows), "where")
        elif len(rows):
            _warn_of_condition(context, name, rows, selection.rows)


def _warn_of_condition(context: Preparation, name: str, lost: Places, kept: Places) -> None:
    left, chosen = (context.labels(context.source[name][rows]).counts for rows in (lost, kept))
    flag = set(map(loose, chosen)) <= _YES
    if blank := sum(count for label, count in left.items() if not label or (flag and means_missing(label))):
        meaning = "means no, as it does in many ADaM flags" if flag else "means that they do not belong"
        context.notes.warnings[f"blank_filter:{name}"] = (
            f"`where` leaves out {blank:,} of the two arms' rows only because {name} has no value there. That is right "
            f'if a blank {meaning}. If not, complete the data or add "" to the condition, which changes the overall '
            "result."
        )
    _warn_of_slips(context, name, left, chosen, "by `where`")


def _warn_of_other_arms(context: Preparation, selection: Selection) -> None:
    others, arm = Counter(selection.other_arms), context.role("arm")
    slips = _warn_of_slips(context, arm.name, others, context.labels(arm[selection.rows]).counts, "as another arm")
    smaller = min(selection.experimental.sum(), (~selection.experimental).sum())
    if rare := [label for label, count in others.items() if count <= _RARE * smaller and label not in slips]:
        counted = listing((f"'{printable(label)}' ({others[label]:,})" for label in sorted(rare, key=natural)), 5)
        context.notes.warnings["rare_arms"] = (
            f"Rows with {counted} in {arm.name} are left out as other arms, but are very few for that. "
            "If they belong to an arm, correct the data or list the value under `arms`."
        )


def _warn_of_slips(context: Preparation, name: str, left: Counter[str], chosen: Counter[str], how: str) -> list[str]:
    """Gives the labels that are left out and nearly equal a chosen one."""
    if len(left) * len(chosen) > 10 * MAX_GROUPS:  # a list of subjects or sites, which are alike by design
        return []
    slips = {
        label: usual
        for label in sorted(left, key=natural)
        for usual in chosen
        if label and _nearly(label, usual, rare=left[label] <= _RARE * chosen[usual])
    }
    for label, usual in slips.items():
        context.notes.warnings[f"misspelt:{name}={label}"] = (
            f"'{label}' in {name} looks like a slip for '{usual}'. Its rows ({left[label]:,}) are left out {how}."
        )
    return [*slips]


def _nearly(label: str, usual: str, *, rare: bool) -> bool:
    """The same word in another form, or one slip of the finger away."""
    words = {loose(label), loose(usual)}
    if len(words) == 1 or any(words <= same for same in _SYNONYMS):
        return True
    # Short words, last letters and numerals tell real groups apart, as in Iran and Iraq, or Arm A and Arm C.
    if not (4 if rare else 6) <= max(map(len, words)) <= 60:
        return False
    if any(re.search(r"(^|[ _-])(\w{1,2}|[IVX]+[A-Ca-c]?)$", text) for text in (label, usual)):
        return False
    first, second = (
        {word, *(word[:at] + word[at + 1 :] for at, letter in enumerate(word) if letter.isalpha())} for word in words
    )
    return bool(first & second)
