"""The files of one cut, each read once, and the columns that they give together."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data.cells import Cells, Stack
from rmstcore.data.faults import Faults
from rmstcore.data.limits import MAX_COMPARED, MAX_GROUPS, MAX_ROWS
from rmstcore.data.readers import read_table
from rmstcore.data.spelling import WHOLE, fold
from rmstcore.data.table import DataTable
from rmstcore.data.text import NO_NUMBER, Texts, matches, printable, select
from rmstcore.errors import Refusal, listing, nearest
from rmstcore.frames import Factor
from rmstcore.plan.data import Data
from rmstcore.statistics.times import Places

Locate = Callable[[str], Path | pd.DataFrame]


@dataclass
class Files:
    """Reads files as the plan says, and keeps them for the record."""

    data: Data
    locate: Locate
    faults: Faults
    tables: list[DataTable] = field(default_factory=list)
    withholds: Callable[[str], bool] = lambda column: False  # a file is read as if it lacked these columns

    def read(self, path: str, part: Literal["file", "join", "side"], wanted: Iterable[str]) -> DataTable | None:
        """Every row of a further table is used. Elsewhere an error cell is judged once the rows have been chosen."""
        reading, pin = self.data.read.of(path, part), self.data.pins.get(path)
        wanted = [name for name in dict.fromkeys(wanted) if not self.withholds(name)]
        try:
            table = read_table(path, self.locate(path), wanted, reading, pin)
        except Refusal as refusal:
            self.faults.add(str(refusal))
            return None
        table.header = [name for name in table.header if not self.withholds(name)]  # so that `more` is not asked either
        self.tables.append(table)
        flaws = [column.flaw for column in table.columns.values() if column.flaw]
        if part == "side":
            flaws += [column.error_message([*column.errors]) for column in table.columns.values() if column.errors]
        for flaw in flaws:
            self.faults.add(f"{path}: {flaw}")
        return None if flaws else table

    def more(self, table: DataTable, part: Literal["file", "join"], wanted: list[str]) -> DataTable:
        """Further columns of a table, from the same place in its file."""
        place = {key: value for key, value in table.inferred.items() if key in ("sheet", "header_row", "delimiter")}
        reading = self.data.read.of(table.path, part).model_copy(update=place)
        return read_table(table.path, self.locate(table.path), wanted, reading)

    def lacks(self, name: str, key: str, tables: list[DataTable]) -> None:
        header = list(dict.fromkeys(printable(column) for table in tables for column in table.header if column))
        near = nearest(name, header)
        advice = f"Did you mean '{near}'?" if near else f"The columns are {listing(header, 30) or 'none'}."
        files = " or ".join(dict.fromkeys(table.path for table in tables))
        self.faults.add(f"There is no column '{name}' ({key}) in {files}. {advice}")


class Source:
    """The time-to-event rows, with the columns that `join` adds. Where both have a column, it is the former's."""

    def __init__(self, data: Data, tables: list[DataTable], join: DataTable | None) -> None:
        self.data = data
        self.tables = tables
        self.join = join
        self.own = {name: Stack(name, tables) for name in tables[0].columns if all(name in t.columns for t in tables)}
        self.joined = {name: Stack(name, [join]) for name in join.columns} if join else {}

    @classmethod
    def read(cls, files: Files, required: dict[str, str], optional: list[str]) -> "Source | None":
        """`required` has the key of the plan that names each column."""
        data, before = files.data, files.faults.found
        if len(data.files) > MAX_GROUPS:
            raise Refusal(f"`files` names {len(data.files):,} trials, and the limit is {MAX_GROUPS:,}.")
        wanted = [*required, *optional]
        paths = [data.file] if data.file else data.files.values()
        read = [files.read(path, "file", wanted) for path in paths]
        join = files.read(data.join, "join", wanted) if data.join else None
        if files.faults.found > before:
            return None
        tables = [table for table in read if table is not None]
        for name, key in required.items():
            matched_on = name == data.columns.subject
            if join is not None and matched_on and name not in join.columns:
                files.lacks(name, key, [join])
            if join is None or matched_on or name not in join.columns:
                for table in [table for table in tables if name not in table.columns][:3]:
                    files.lacks(name, key, [table] if join is None or matched_on else [table, join])
        if sum(map(len, tables)) > MAX_ROWS:
            files.faults.add(f"Together the trials' files have more than the limit of {MAX_ROWS:,} rows.")
        if files.faults.found > before:
            return None
        source = cls(data, tables, join)
        if join is not None:
            source._add_shared_columns(files, join, wanted)
        return source

    def _add_shared_columns(self, files: Files, join: DataTable, wanted: list[str]) -> None:
        """The other columns that both files have, so that they can be compared. Only the headers show which."""
        headers = [Counter(map(fold, table.header)) for table in self.tables]
        known = {"", *map(fold, wanted)}
        headers.append(Counter(map(fold, join.header)))
        names = [name for name in join.header if all(header[fold(name)] == 1 for header in headers)]
        names = [name for name in names if fold(name) not in known][: MAX_COMPARED // max(len(self), len(join))]
        if not names:
            return
        try:
            ours, theirs = [files.more(table, "file", names) for table in self.tables], files.more(join, "join", names)
        except Refusal:
            join.warnings["not_compared"] = (
                f"The columns that {self.names} and {join.path} both have, and the plan does not use, could not be "
                "read, so they were not compared."
            )
            return
        flawed = {name for table in [*ours, theirs] for name, one in table.columns.items() if one.flaw or one.errors}
        names = [name for name in names if name not in flawed]
        self.own |= {name: Stack(name, ours) for name in names}
        self.joined |= {name: Stack(name, [theirs]) for name in names}

    def __len__(self) -> int:
        return sum(map(len, self.tables))

    def __contains__(self, name: str | None) -> bool:
        return name in self.own or name in self.joined

    def __getitem__(self, name: str) -> Cells:
        return Cells.whole(self.own[name]) if name in self.own else self.from_join(name)

    def from_join(self, name: str) -> Cells:
        return Cells(self.joined[name], self.partners)

    @property
    def names(self) -> str:
        return listing((table.path for table in self.tables), 3)

    @cached_property
    def trial_of_file(self) -> Factor:
        names = Factor.of(self.data.files)
        return Factor(np.repeat(names.codes, [len(table) for table in self.tables]), names.levels)

    @cached_property
    def ids(self) -> Texts:
        """Each row's subject; empty where missing."""
        if self.data.columns.subject is None:
            return pa.array(np.concatenate([np.arange(len(table)) + 1 for table in self.tables])).cast(pa.string())
        return subject_ids(self.own[self.data.columns.subject])

    @cached_property
    def join_ids(self) -> Texts:
        return subject_ids(self.joined[str(self.data.columns.subject)])

    @cached_property
    def partners(self) -> Places:
        """Each row's place in the joined file, or -1. Letter case is ignored where that cannot mislead."""
        places = _places(self.ids, self.join_ids)
        if (places < 0).any():
            ours, theirs = pc.utf8_lower(self.ids), pc.utf8_lower(self.join_ids)
            pairs = ((ours, self.ids), (theirs, self.join_ids))
            if all(len(lower.unique()) == len(ids.unique()) for lower, ids in pairs):
                places = _places(ours, theirs)
        return np.where(matches(self.ids, ""), -1, places)


def subject_ids(stack: Stack) -> Texts:
    """IDs are text. Only where all are whole numbers is `NA` a missing one, and `7.0` the same as `7`."""
    parts = []
    for column in stack.columns:
        texts = column.texts
        absent = matches(texts, NO_NUMBER)
        if (absent | matches(texts, WHOLE)).all():
            texts = pc.replace_substring_regex(pc.if_else(pa.array(absent), "", texts), r"[.,]0+$", "")
        elif absent[1:].any():
            texts = pc.if_else(pc.equal(texts, "."), "", texts)
        parts.append(select(texts, column.codes))
    return pa.concat_arrays(parts)


def _places(texts: Texts, among: Texts) -> Any:
    return pc.index_in(texts, among).fill_null(-1).to_numpy().astype(np.intp)
