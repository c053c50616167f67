"""A call's arguments as a plan, and its data frames as that plan's files."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from rmstcore.data.table import cell_text
from rmstcore.errors import Refusal, listing, nearest
from rmstcore.plan.data import Columns, Cut, Data
from rmstcore.plan.load import FORMAT, explained
from rmstcore.plan.model import CutPlan, Plan
from rmstcore.plan.registry import kind_named

_CUT = "final"
_OF_PLAN = ("seed", "confidence")
_OF_DATA = tuple(key for key in Data.model_fields if key not in ("file", "files", "columns", "simulated"))
_OF_REPORTS = ("id", "kind", "title", "cuts")


def option_homes(kind: str) -> dict[str, type[BaseModel]]:
    """The options of a kind's function, each with the part of a plan whose key it is."""
    entry = kind_named(kind).entry
    homes: dict[str, type[BaseModel]] = {key: entry for key in entry.model_fields if key not in _OF_REPORTS}
    for model, keys in ((Columns, Columns.model_fields), (Data, _OF_DATA), (Plan, _OF_PLAN), (Cut, ["cutoff"])):
        homes |= dict.fromkeys(keys, model)
    return homes


@dataclass
class Call:
    """`tables` holds the data frames, under the names that stand for their paths in the plan."""

    kind: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def locate(self, path: str) -> Path | pd.DataFrame:
        return self.tables[path] if path in self.tables else Path(path)

    def plan(self, data: Any, options: dict[str, Any]) -> CutPlan:
        options = {key: value for key, value in options.items() if value is not None}
        self._refuse_unknown(options)
        roles = {role: options.pop(role) for role in Columns.model_fields if role in options}
        source = self._source(data, roles, "layout" in options)
        given = {key: self.as_typed(key, value) for key, value in options.items()}

        def take(keys: Iterable[str]) -> dict[str, Any]:
            return {key: given.pop(key) for key in keys if key in given}

        document = {"format": FORMAT, "study": {"id": "python"}, **take(_OF_PLAN), "data": source | take(_OF_DATA)}
        document |= {"cuts": [{"id": _CUT, **take(["cutoff"])}]}
        document |= {"analyses": [{"id": self.kind, "kind": self.kind, **given}]}
        try:
            return Plan.model_validate(document).at(_CUT)
        except ValidationError as error:
            raise Refusal("\n".join(dict.fromkeys(fault_sentence(*fault) for fault in explained(error)))) from None

    def _refuse_unknown(self, options: Iterable[str]) -> None:
        known = list(option_homes(self.kind))
        for key in options:
            if key not in known:
                near = nearest(key, known)
                advice = f"Did you mean `{near}`?" if near else f"The options are {listing(known, len(known))}."
                raise Refusal(f"`{key}` is not an option of {self.kind}(). {advice}")

    def _source(self, data: Any, roles: dict[str, Any], has_layout: bool) -> dict[str, Any]:
        """The plan's `data.file` and `data.columns`. A role given by its values becomes a column of its own."""
        arrays = {role: values for role, values in roles.items() if not isinstance(values, str)}
        if data is None and not arrays:
            if kind_named(self.kind).entry.MAY_LACK_SUBJECTS and not roles:
                return {}
            raise Refusal("There are no data. Give a data frame, or `time`, `event` and `arm` as arrays.")
        if isinstance(data, str | os.PathLike):
            if arrays:
                raise Refusal(f"`{next(iter(arrays))}` must be a column's name where `data` is a file.")
            path = os.fspath(data)
        else:
            path = "data"
            self.tables[path] = _frame({} if data is None else data, arrays)
        usual = ["arm", "time", *kind_named(self.kind).entry.ROLES]
        defaults = [] if has_layout else usual if "censor" in roles else [*usual, "event"]
        columns = {role: role for role in defaults} | roles | {role: _array_name(role) for role in arrays}
        return {"file": path, "columns": columns}

    def as_typed(self, key: str, value: Any) -> Any:
        """A value as a plan's loader would hand it over, with every scalar as text."""
        if isinstance(value, pd.DataFrame):
            self.tables[key] = value
            return key
        if isinstance(value, Mapping):
            return {_text(name): self.as_typed(f"{key}.{name}", inner) for name, inner in value.items()}
        if isinstance(value, set | frozenset):
            raise Refusal(f"`{key}` is a set, which has no order. Give a list.")
        if isinstance(value, Iterable) and not isinstance(value, str):
            return [self.as_typed(key, inner) for inner in value]
        return None if value is None else _text(value)


def _text(value: Any) -> str:
    return cell_text(pd.Timestamp(value) if isinstance(value, np.datetime64) else value)


def _array_name(role: str) -> str:
    return f"<{role}>"


def _frame(data: Any, arrays: Mapping[str, Any]) -> pd.DataFrame:
    """The data with a column for each array. Rows are matched by position, never by a Series' index."""
    added = {_array_name(role): values for role, values in arrays.items()}
    if isinstance(data, pd.DataFrame):
        _require_same_rows({"data": data.index.to_series(), **added})
        return data.assign(**{name: _by_position(values) for name, values in added.items()})
    if not isinstance(data, Mapping):
        raise Refusal(
            f"`data` must be a pandas data frame, a mapping from names to arrays, or a path, not {type(data).__name__}."
        )
    columns = {**data, **added}
    _require_same_rows(columns)
    return pd.DataFrame({name: _by_position(values) for name, values in columns.items()})


def _by_position(values: Any) -> Any:
    return values.array if isinstance(values, pd.Series) else values


def _require_same_rows(columns: Mapping[str, Any]) -> None:
    for name, values in columns.items():
        if np.ndim(values) != 1:
            raise Refusal(f"{name} must be a one-dimensional array, with a value for each subject.")
    if len({len(values) for values in columns.values()}) > 1:
        lengths = listing(f"{name} has {len(values)}" for name, values in columns.items())
        raise Refusal(f"The columns differ in length: {lengths}.")
    indexed = [(name, values.index) for name, values in columns.items() if isinstance(values, pd.Series)]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise Refusal(
                f"{name} and {indexed[0][0]} have different indexes, so their rows may be of different subjects. "
                "Put them in one data frame."
            )


def fault_sentence(at: tuple[str | int, ...], text: str) -> str:
    """A plan's fault, with the keys as a call has them: none is under `data` or `analyses`."""
    key = ".".join(step for step in at if isinstance(step, str) and step not in ("data", "columns", "analyses", "cuts"))
    text = re.sub(r"`data\.(columns\.)?", "`", text).rstrip(".")
    subject = "" if text.startswith("`") else f"`{key}` " if key else "The call "
    return subject + text + ("" if text.endswith("?") else ".")
