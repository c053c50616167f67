"""Write `rmstcore/api/options.py` from the plan's own keys: `python scripts/write_api_options.py`."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from rmstcore.api.request import option_homes
from rmstcore.plan.data import Columns
from rmstcore.plan.registry import KINDS, kind_named
from rmstcore.plan.simulation.design import Design

OPTIONS = Path(__file__).resolve().parents[1] / "rmstcore/api/options.py"
Homes = dict[str, type[BaseModel]]

_HEAD = '''"""The functions' options, for editors and type checkers. `scripts/write_api_options.py` writes this file."""

# ruff: noqa: E501
# fmt: off
import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

import pandas as pd
'''
_NAMED = ("horizons", "time_unit", "arms")  # the analysis functions have these as arguments of their own
_NAMED_IN_DESIGN = ("size", "power", "id", "kind")
_SCALARS = {"string": "str", "number": "float", "integer": "int", "boolean": "bool", "object": "Mapping[Any, Any]"}
_FILE, _VALUES = "pd.DataFrame | str | os.PathLike[str]", "str | float | Iterable[str | float]"
# Where a call takes more than the schema of a plan says.
_WIDER = {
    **dict.fromkeys(Columns.model_fields, "str | Iterable[Any]"),
    **dict.fromkeys(("event_values", "censored_values"), _VALUES),
    **dict.fromkeys(("experimental", "control", "accrual"), "float | Mapping[str, Any]"),
    **dict.fromkeys(("cutoff", "start"), "float | str | datetime.date"),
    "join": _FILE,
    "published": f"{_FILE} | Mapping[str, Any]",
}


@cache
def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()["properties"]


def _types(schema: dict[str, Any]) -> Iterator[str]:
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        yield from (one for choice in choices for one in _types(choice))
    elif words := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
        yield f"Literal{json.dumps(words)}"
    elif schema.get("type") == "array":  # one item may stand for a list of it
        items = list(_types(schema["items"]))
        yield from (*items, f"Iterable[{' | '.join(items)}]")
    elif schema.get("type") != "null":
        yield _SCALARS[schema.get("type", "object")]


def _class(name: str, base: str, homes: Homes, named: tuple[str, ...]) -> str:
    """`None` is the same as leaving an option out. An editor shows the text below each."""
    lines = [f"\n\nclass {name}({base}, total=False):"]
    for key, model in homes.items():
        if key not in named:
            schema = _keys(model)[key]
            lines.append(f"    {key}: {_WIDER.get(key) or ' | '.join(dict.fromkeys(_types(schema)))} | None")
            lines += [f'    """{schema["description"]}"""'] if "description" in schema else []
    return "\n".join(lines) + "\n"


def options_text() -> str:
    kinds = {name: kind_named(name) for name in KINDS}
    homes = {kind.entry: option_homes(name) for name, kind in kinds.items() if not kind.entry.TAKES_LOOKS}
    first = next(iter(homes.values()))
    shared = {key: first[key] for key in first if all(_key(one, key) == _key(first, key) for one in homes.values())}
    classes = [_class("SharedOptions", "TypedDict", shared, _NAMED)]
    classes += [_class(f"{it.__name__}Options", "SharedOptions", own, (*_NAMED, *shared)) for it, own in homes.items()]
    design: Homes = dict.fromkeys(("event_is", "confidence"), Design)
    for model in (kind.design.load() for kind in kinds.values() if kind.design):
        design |= dict.fromkeys(model.model_fields, model)
    return "".join([_HEAD, *classes, _class("DesignOptions", "TypedDict", design, _NAMED_IN_DESIGN)])


def _key(homes: Homes, key: str) -> dict[str, Any] | None:
    return _keys(homes[key])[key] if key in homes else None


if __name__ == "__main__":
    OPTIONS.write_text(options_text(), encoding="utf-8")
