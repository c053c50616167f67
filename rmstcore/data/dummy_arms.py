"""The arms of a dry run. They are drawn, and the columns that hold the true ones are never taken from the files."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from rmstcore.data.cells import Stack
from rmstcore.data.sources import Source
from rmstcore.data.spelling import fold, loose
from rmstcore.data.table import Column, Raw
from rmstcore.errors import listing
from rmstcore.plan.data import Reading
from rmstcore.plan.model import Plan

# The names that ADaM and SDTM give to a subject's treatment, planned or actual, in any coding.
_TREATMENT = re.compile(r"(trt(\d\d|seq)?[pa]|(trt|tr\d\d|tseq)[pa]g\d+|(act)?arm(cd)?)n?")


def dummy_values(plan: Plan) -> dict[str, list[str]]:
    """By column, the values to draw, controls first. They come from the whole plan, so that every cut has the same."""
    analysed = [entry.effective_data(plan.data) for entry in plan.analyses if entry.reads_subjects()]
    values: dict[str, list[str]] = {}
    for arm in ("control", "experimental"):
        for data in analysed:
            values.setdefault(fold(str(data.columns.arm)), []).extend(getattr(data.arms, arm))
    arm_columns = set(values)
    for name, condition in (pair for data in analysed for pair in data.where.items()):
        if isinstance(condition, list) and _TREATMENT.fullmatch(fold(name)) and fold(name) not in arm_columns:
            values.setdefault(fold(name), []).extend(condition)
    spelt = str if plan.data.spellings == "distinct" else loose
    return {name: [*{spelt(value): value for value in listed}.values()] for name, listed in values.items()}


@dataclass(frozen=True)
class DummyArms:
    values: dict[str, list[str]]  # as `dummy_values` gives them
    plan: Plan

    def withholds(self, column: str) -> bool:
        name = fold(column)
        return name in (*self.values, fold(self.plan.data.columns.arm or "?")) or bool(_TREATMENT.fullmatch(name))

    def add(self, source: Source, names: list[str]) -> None:
        """Give the source these columns. A subject has one draw for them all, so a control is a control in each."""
        longest = max(self.values.values(), key=len)
        hashes = (hashlib.sha256(f"{self.plan.seed}/{key}".encode()).digest() for key in self._keys(source))
        drawn = np.array([int.from_bytes(hashed[:8]) % len(longest) for hashed in hashes], np.intp)
        parts = np.split(drawn, np.cumsum([len(table) for table in source.tables])[:-1])
        for name in names:
            values = pa.array(self.values.get(fold(name), longest))
            raws = (Raw(name, values.take(np.minimum(part, len(values) - 1)), typed=False) for part in parts)
            pairs = zip(source.tables, raws, strict=True)
            source.own[name] = Stack(
                name, [replace(one, columns={name: Column.of(raw, Reading())}) for one, raw in pairs]
            )

    def _keys(self, source: Source) -> list[str]:
        """What each row's draw depends on, which is never its place in the file."""
        if source.data.columns.subject:
            return source.ids.to_pylist()
        roles = [name for _, name in source.data.columns if name in source]
        names = [*roles, *sorted(source.own.keys() - roles)]
        trials = source.trial_of_file.labels() if source.data.files else [""] * len(source)
        rows = list(zip(trials, *(source[name].raw().to_pylist() for name in names), strict=True))
        keys, seen = [""] * len(rows), Counter[tuple[str, ...]]()
        for at in sorted(range(len(rows)), key=rows.__getitem__):  # rows with the same roles are numbered
            seen[alike := rows[at][: len(roles) + 1]] += 1
            keys[at] = "/".join([*alike, str(seen[alike])])
        return keys

    def warning(self, used: list[str]) -> str:
        """For an analysis that reads these columns."""
        drawn = listing(name for name in used if self.withholds(name))
        return "This is a dry run with dummy arms: no comparison of the arms says anything about the treatments." + (
            f" The values of {drawn} were drawn at random, and not read from the data." if drawn else ""
        )
