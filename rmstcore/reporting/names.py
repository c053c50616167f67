"""What the report calls an analysis's endpoint, population, arms, columns and levels."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from rmstcore.data.record import DataDescription
from rmstcore.errors import listing
from rmstcore.frames import natural
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.conditions import Condition, Criterion, condition_text
from rmstcore.plan.data import Data
from rmstcore.plan.model import CutPlan
from rmstcore.plan.report import ShownColumn
from rmstcore.reporting.text import Code, Text, capital

_FLAGS = {  # ADaM's population flags
    "ITTFL": "intention-to-treat",
    "MITTFL": "modified intention-to-treat",
    "FASFL": "full analysis set",
    "PPROTFL": "per-protocol",
    "SAFFL": "safety",
    "EFFFL": "efficacy",
    "RANDFL": "randomised",
    "ENRLFL": "enrolled",
    "COMPLFL": "completers",
}
_RANGE = re.compile(r"([<>≤≥]?)=? *([0-9]+(?:\.[0-9]+)?)(?: *(?:-|–|to) *[<≤]?=? *[0-9.]+|\+)?(?: [A-Za-z/]+)?")
KEY = re.compile(r"`([^`]+)`")  # as a warning or a note writes a key of the plan


class LabelledGroup(str):
    """A group of the result rows. It equals the data's own text, and so finds its rows, but prints as its label."""

    label: str

    @classmethod
    def of(cls, level: str, label: str) -> Self:
        group = cls(level)
        group.label = label
        return group

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Names:
    plan: CutPlan
    entry: AnalysisBase
    described: DataDescription

    @cached_property
    def data(self) -> Data:
        return self.entry.effective_data(self.plan.data)

    def _shown(self, column: str) -> ShownColumn:
        return self.plan.report.column(column) or ShownColumn.model_construct(name=column)

    def column(self, column: str) -> str:
        """The plan's label, else that in the data file, else its name."""
        return self._shown(column).label or self.described.labels.get(column) or column

    def level(self, column: str, level: str) -> str:
        labels = self._shown(column).levels
        own = level.replace(">=", "≥") if column in self.entry.derived_levels() else level
        return labels.get(level) or next((labels[one] for one in labels if one.casefold() == level.casefold()), own)

    def rank(self, column: str, level: str) -> int:
        """The place of a level in the plan's order, after which come all others."""
        order = [one.casefold() for one in self._shown(column).order]
        return order.index(level.casefold()) if level.casefold() in order else len(order)

    def levels(self, column: str, levels: Iterable[str]) -> list[str]:
        """In the plan's order, each printing as its label."""
        ordered = sorted(_ranges_in_order([*levels]), key=lambda level: self.rank(column, level))
        return [_group(level, self.level(column, level)) for level in ordered]

    def _split(self, term: str, between: str) -> tuple[str, str] | None:
        columns = sorted(self.described.labels, key=len, reverse=True)
        column = next((name for name in columns if term.startswith(name + between)), None)
        return (column, term.removeprefix(column + between)) if column and term not in columns else None

    def term(self, term: str, between: str = "=") -> str:
        """A column, or one of its levels as in `sex=F`, as "Sex: Female"."""
        if not (pair := self._split(term, between)):
            return self.column(term)
        return f"{self.column(pair[0])}: {self.level(*pair)}"

    @cached_property
    def _grouped(self) -> dict[str, list[str]]:
        """The levels of each column that gives the result rows their groups."""
        names = [*self.entry.needs().optional, self.entry.group_name]  # a stratum's column is not optional
        known = {name: self.described.levels[name] for name in names if name in self.described.levels}
        if role := {"region": self.described.regions, "trial": self.described.trials}.get(self.entry.group_name):
            known[self.described.columns.get(self.entry.group_name, "")] = role
        return known

    def groups(self, groups: Sequence[str]) -> list[str]:
        """Groups of one sort, in the plan's order: the levels of a column, or names such as `sex=F` and strata."""
        covered = {name: len({*groups} & {*levels}) for name, levels in self._grouped.items()}
        if most := max(covered.values(), default=0):
            columns = [name for name in covered if covered[name] == most]
            # Where two columns have these very levels, either's labels could be the wrong ones.
            return self.levels(columns[0], groups) if len(columns) == 1 else [*groups]
        pairs = {group: self._split(group, "=") or self._split(group.partition("; ")[0], ": ") for group in groups}
        columns = list(dict.fromkeys(pair[0] for pair in pairs.values() if pair))
        places = {group: (columns.index(pair[0]), self.rank(*pair)) for group, pair in pairs.items() if pair}
        ordered = sorted(groups, key=places.__getitem__) if len(places) == len(groups) else groups
        return [_group(group, self._compound(group)) for group in ordered]

    def _compound(self, group: str) -> str:
        if self._split(group, ": "):
            return "; ".join(self.term(part, ": ") for part in group.split("; "))
        return self.term(group)

    def quoted(self, name: str) -> str:
        """A group, stratum, term or column that a note quotes, in words."""
        if any(name in levels for levels in self._grouped.values()):
            return str(self.groups([name])[0])
        return self._compound(name)

    @property
    def arms(self) -> dict[str, str]:
        """A bare code that has no label is called "Arm 1"."""
        names, column = dict(self.described.arms), self.described.columns.get("arm")
        for arm, values in self.data.arms if column and self.data.arms else ():
            if (labels := [self.level(str(column), value) for value in values]) != values:
                names[arm] = " or ".join(labels)
            elif names[arm].startswith(f"{column} = "):
                names[arm] = "Arm\u00a0" + " or ".join(values)
        return names

    @property
    def arm_order(self) -> list[str]:
        column, arms = self.described.columns.get("arm", ""), dict(self.data.arms or ())
        return sorted(arms, key=lambda arm: self.rank(column, arms[arm][0]))

    def _stated(self, stated: str | dict[str, str] | None) -> str:
        return stated.get(self.entry.id, "") if isinstance(stated, dict) else stated or ""

    @property
    def endpoint(self) -> str:
        """Empty where nothing names it."""
        own_time = self.entry.columns and self.entry.columns.time
        name = self.described.parameter or (self.column(own_time) if own_time else "")
        if self.plan.report.time_unit not in (None, self.data.time_unit):
            name = re.sub(rf"(?i) *([(\[] *(in )?{self.data.time_unit}? *[)\]]|\bin {self.data.time_unit})$", "", name)
        return self._stated(self.plan.report.endpoint) or name

    def _condition(self, column: str, condition: Condition) -> str:
        if isinstance(condition, Criterion):
            excluded = [self.level(column, value) for value in condition.excluded or ()]
            return condition_text(self.column(column), condition.model_copy(update={"excluded": excluded}))
        return condition_text(self.column(column), [self.level(column, value) for value in condition])

    def _flag(self, column: str) -> str:
        condition = self.data.where[column]
        yes = isinstance(condition, list) and {value.casefold() for value in condition} <= {"y", "yes"}
        return _FLAGS.get(column.upper(), "") if yes else ""

    def _chooses_endpoint(self, column: str) -> bool:
        return bool(self.endpoint) and column.upper() in ("PARAM", "PARAMCD", "PARAMN")

    @property
    def population(self) -> list[str]:
        """Its conditions in words. A name that the plan gives to all analyses stands for `data.where` alone."""
        stated = self.plan.report.population
        name, where = self._stated(stated), self.data.where
        if name:
            where = {} if isinstance(stated, dict) else self.entry.where
            where = {column: one for column, one in where.items() if one != self.plan.data.where.get(column)}
            replaced = {*map(str.casefold, self.plan.data.where)} & {
                column.casefold() for column in where if not self._chooses_endpoint(column)
            }
            name, where = ("", self.data.where) if replaced else (name, where)
        columns = sorted((one for one in where if not self._chooses_endpoint(one)), key=lambda one: not self._flag(one))
        return [name] * bool(name) + [capital(self._flag(one)) or self._condition(one, where[one]) for one in columns]

    def failing(self, column: str) -> str:
        """Why the condition on this column leaves rows out."""
        if self._chooses_endpoint(column):
            return "For another endpoint"
        if flag := self._flag(column):
            return f"Not in the {flag}" + " population" * (not flag.endswith(" set"))
        return f"Not meeting the condition: {self._condition(column, self.data.where[column])}"


def _ranges_in_order(levels: list[str]) -> list[str]:
    """Ranges such as `<65`, `65-80` and `>80` by their numbers, unless the data state an order of their own."""
    found = [match for level in levels if (match := _RANGE.fullmatch(level))]
    if len(found) < len(levels) or levels != sorted(levels, key=natural):
        return levels
    return [one[0] for one in sorted(found, key=lambda one: (float(one[2]), one[1] not in ("<", "≤"), one[1] == ">"))]


def _group(level: str, label: str) -> str:
    return level if label == level else LabelledGroup.of(level, label)


def keys_as_code(note: str) -> Text:
    return [Code(part) if at % 2 else part for at, part in enumerate(KEY.split(note))]


def unknown_levels(analyses: Sequence[Names]) -> Iterator[str]:
    """A warning for each column that `report.columns` gives a level which no analysis has."""
    for shown in analyses[0].plan.report.columns:
        known: dict[str, list[str]] = {}
        for names in analyses:
            arms = [*names.described.other_arms, *(value for _, values in names.data.arms or () for value in values)]
            listed = [
                (column, (one.excluded or []) if isinstance(one, Criterion) else one)
                for column, one in names.data.where.items()
            ]
            for column, levels in [*names.described.levels.items(), (names.data.columns.arm or "", arms), *listed]:
                known.setdefault(column.casefold(), []).extend(levels)
        levels = list(dict.fromkeys(known.get(shown.name.casefold(), [])))
        folded = {level.casefold() for level in levels}
        unknown = [level for level in dict.fromkeys([*shown.levels, *shown.order]) if level.casefold() not in folded]
        if unknown:
            yield (
                f"`report.columns` labels or orders {listing(map(repr, unknown), 5)} of {shown.name}, but no subject "
                f"analysed at this cut has such a level. The levels are {listing(map(repr, levels), 20) or 'none'}."
            )
