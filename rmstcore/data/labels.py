"""Labels: text that names an arm, a group or a category, and how the plan's values are matched with it."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

import numpy as np

from rmstcore.data.cells import Cells
from rmstcore.data.spelling import WHOLE, loose, tidy
from rmstcore.data.table import Column
from rmstcore.data.text import NO_NUMBER, printable
from rmstcore.errors import listing
from rmstcore.frames import Factor, natural
from rmstcore.statistics.times import Flags

_WHOLE = re.compile(WHOLE)
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?")
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")
_FORMATTED = re.compile(r"-?(?:0|[1-9][0-9]*)[.,]([0-9]{2,})(?:[eE][-+]?[0-9]+)?")
_NO_NUMBER = re.compile(NO_NUMBER, re.IGNORECASE)


def means_missing(text: str) -> bool:
    """Whether it would, in place of a number."""
    return _NO_NUMBER.fullmatch(text) is not None


def _stated_order(column: Column) -> list[str]:
    """A factor's levels, or the values in order where some have value labels."""
    if column.levels or not column.meanings:
        return column.levels
    values = {*column.meanings, *column.texts.to_pylist()} - {""}
    try:
        return sorted(values, key=lambda value: (float(value), value))
    except ValueError:
        return sorted(values, key=natural)


def _combined(orders: list[list[str]]) -> list[str]:
    """One order from several files'. The longest decides, and a label that it lacks goes before its successor."""
    combined: list[str] = []
    for order in sorted((order for order in orders if len(order) > 1), key=len, reverse=True):
        places = {label: at for at, label in enumerate(combined)}
        ranks, successor = {label: (at, 0) for label, at in places.items()}, len(combined)
        for back, label in enumerate(reversed(dict.fromkeys(order)), 1):
            successor = places.get(label, successor)
            ranks.setdefault(label, (successor, -back))
        combined = sorted(ranks, key=ranks.__getitem__)
    return combined


def _plain_number(text: str) -> str:
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else re.sub(r",(?!\d{3}$)", ".", text)


def variants_among(counts: Mapping[str, int]) -> dict[str, str]:
    """Each label that another is near, with the commonest spelling of their kind."""
    kinds = defaultdict(list)
    for label in sorted(counts, key=lambda label: (-counts[label], label)):
        kinds[loose(label)].append(label)
    return {label: labels[0] for labels in kinds.values() for label in labels[1:]}


class Labels:
    """A column as labels. `spellings` is the plan's rule for those that differ only loosely."""

    def __init__(self, cells: Cells, spellings: str) -> None:
        self.cells = cells
        self.spellings = spellings

    @cached_property
    def values(self) -> dict[int, str]:
        """By code; empty where missing. Only among numbers is `NA` missing, and `1.0` the same as `1`."""
        texts = {code: "" if text == "." else text for code, text in self.cells.distinct.items()}
        given = [text for text in texts.values() if not means_missing(text)]
        if not given or not all(map(_NUMBER.fullmatch, given)):
            return texts
        return {code: "" if means_missing(text) else _plain_number(text) for code, text in texts.items()}

    @cached_property
    def written(self) -> dict[int, str]:
        """By code, with a value label in place of its value."""
        meanings = self.cells.stack.meanings
        return {code: meanings.get(code) or value for code, value in self.values.items()}

    @cached_property
    def counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for code, label in self.written.items():
            counts[label] += int(self.cells.counts[code])
        return counts

    @cached_property
    def variants(self) -> dict[str, str]:
        return variants_among(self.counts)

    @property
    def missing(self) -> Flags:
        return self.cells.flags(code for code, label in self.written.items() if not label)

    def factor(self) -> Factor:
        merged = self.variants if self.spellings == "merge" else {}
        labels = Factor.of(merged.get(label, label) for label in self.written.values())
        if stated := self._order():
            labels = labels.ordered(merged.get(label, label) for label in stated)
        recode = np.full(len(self.cells.counts), -1, np.int32)
        recode[list(self.written)] = labels.codes
        return Factor(recode[self.cells.codes], labels.levels)

    def _order(self) -> list[str]:
        """The labels in the order that the files state, if any does."""
        plain = {text: self.values[code] for code, text in self.cells.distinct.items()}
        return _combined(
            [
                [column.meanings.get(text) or plain.get(text, text) for text in _stated_order(column)]
                for column in self.cells.stack.columns
            ]
        )

    @cached_property
    def _codes(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        exact, near = defaultdict(list), defaultdict(list)
        for code, value in self.values.items():
            for text in {value, self.written[code]}:
                exact[text].append(code)
                near[loose(text)].append(code)
        return exact, near

    def match(self, value: str, others: Collection[str] = ()) -> list[int]:
        """The codes of a value of the plan's. A label that is spelt just as one of `others` belongs to that one."""
        exact, near = self._codes
        value = tidy(value)
        if self.spellings == "distinct" and value in exact:
            return exact[value]
        spelt = {code: (self.values[code], self.written[code]) for code in near.get(loose(value), [])}
        spelt = spelt or {code: (self.values[code], self.written[code]) for code in self._same_number(value)}
        return [code for code, texts in spelt.items() if value in texts or not any(text in others for text in texts)]

    def _same_number(self, value: str) -> list[int]:
        """`2.5` finds `2.50` only where the file stores numbers, or gives them all as many decimals."""
        if not _DECIMAL.fullmatch(value):
            return []
        stack = self.cells.stack
        if not all(column.type == "number" for column in stack.columns):
            forms = (_FORMATTED.fullmatch(text) for text in self.cells.distinct.values() if not means_missing(text))
            decimals = {form and len(form[1]) for form in forms}
            if len(decimals) != 1 or not all(decimals):
                return []
        return [code for code in self.values if stack.numbers.values[code] == float(value)]

    def slips(self) -> Iterator[tuple[str, str]]:
        """Each rare label that is one slip of the finger from a common one, with that one."""
        common: dict[str, str] = {}
        for label in sorted(self.counts, key=lambda label: (-self.counts[label], label)):
            word = loose(label)
            # Short words and last letters tell real groups apart, as in Iran and Iraq, or Arm A and Arm C.
            if not 5 <= len(word) <= 60 or (len(label.split()[-1]) < 3):
                continue
            keys = [word, *(word[:at] + word[at + 1 :] for at, letter in enumerate(word) if letter.isalpha())]
            usual = next((common[key] for key in keys if key in common), None)
            if usual and loose(usual) != word and 3 * self.counts[label] <= self.counts[usual]:
                yield label, usual
            for key in keys:
                common.setdefault(key, label)

    def existing(self) -> str:
        labels = sorted(self.counts, key=natural)
        quoted = {label: printable(label).replace("'", "''") for label in labels}  # as YAML has it
        return listing((f"'{quoted[label]}' ({self.counts[label]:,})" for label in labels), 20)
