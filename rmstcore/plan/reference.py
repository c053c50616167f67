"""The plan's JSON Schema and the tables of its reference page, both made from the models.

`python -m rmstcore.plan.reference` rewrites them in a checkout.
"""

import json
import math
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from rmstcore.files import PACKAGE, write_text
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.base import Arms
from rmstcore.plan.conditions import Criterion
from rmstcore.plan.data import Pin, Read, Reading
from rmstcore.plan.load import kinds, models_in
from rmstcore.plan.model import Plan

SCHEMA = PACKAGE.parent / "config" / "plan.schema.json"
PAGE = PACKAGE.parent / "docs" / "plan.md"
MARK = "<!-- The rest is written by `python -m rmstcore.plan.reference`. -->\n"
_BOUNDS = {"exclusiveMinimum": "above", "minimum": "from", "exclusiveMaximum": "below", "maximum": "up to"}
_WORDS = {"string": "text", "integer": "whole number", "boolean": "`true`, `false`", "object": "keys"}


def schema_text() -> str:
    schema = _for_editors(Plan.model_json_schema())
    top = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "An rmstcore analysis plan"}
    return json.dumps(top | schema, indent=1, ensure_ascii=False) + "\n"


def _for_editors(schema: dict[str, Any]) -> dict[str, Any]:
    """A plan takes `1` and `true` as text, which an editor does not, and takes one value for a list."""
    own = {key: value for key, value in schema.items() if key not in ("title", "discriminator")}
    for key in own.keys() & {"$defs", "properties"}:
        own[key] = {name: _for_editors(part) for name, part in own[key].items()}
    for key in own.keys() & {"anyOf", "oneOf"}:
        own[key] = [_for_editors(part) for part in own[key]]
    for key in own.keys() & {"items", "additionalProperties"}:
        own[key] = own[key] and _for_editors(own[key])
    if own.get("type") == "string" and not own.keys() & {"enum", "const", "format"}:
        own["type"] = ["string", "number", "boolean"]
    if own.get("type") == "array" and not own["items"].keys() & {"$ref", "oneOf"}:
        about: dict[str, Any] = {key: own.pop(key) for key in ("description", "default") if key in own}
        return {"anyOf": [own, own["items"]], **about}
    if own.get("$ref", "").endswith("/Decimals"):
        return {"anyOf": [{"$ref": own.pop("$ref")}, {"type": "integer"}], **own}
    return own


def page_text() -> str:
    written = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return written + MARK + "".join(_tables(Plan, "", set()))


def _tables(model: type[BaseModel], path: str, done: set[type[BaseModel]], title: str = "") -> Iterator[str]:
    """A part's keys, and then those of each part within it that has not been described."""
    done.add(model)
    shared = AnalysisBase.model_fields if model in kinds().values() else {}
    fields = {field.alias or name: field for name, field in model.model_fields.items() if name not in shared}
    properties = model.model_json_schema()["properties"]
    yield f"\n### {title or (f'`{path}`' if path else 'The top level')}\n\n"
    yield "| Key | Values | Default | Meaning |\n|---|---|---|---|\n"
    for name, field in fields.items():
        default = "required" if field.is_required() else _default(properties[name].get("default"))
        yield f"| `{name}` | {_values(properties[name])} | {default} | {field.description} |\n"
    for name, field in fields.items():
        inside = f"{path}.{name}".lstrip(".")
        if inside == "analyses":
            yield from _tables(AnalysisBase, inside, done, "Every entry of `analyses`")
            for kind, entry in kinds().items():
                yield from _tables(entry, "", done, f"`kind: {kind}`")
        for part in models_in(field.annotation):
            if part not in done and not (part is Reading and model is Read):
                title = {Arms: "`arms`", Criterion: "A condition on a column"}.get(part, "")
                yield from _tables(part, inside + (".PATH" if part is Pin else ""), done, title)


def _default(value: Any) -> str:
    if value in (None, [], {}):
        return ""
    return "`" + json.dumps(value).replace('"', "") + "`"


def _values(schema: dict[str, Any]) -> str:
    if options := schema.get("anyOf"):
        return " or ".join(dict.fromkeys(_values(option) for option in options if option.get("type") != "null"))
    if words := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
        return ", ".join(f"`{word}`" for word in words)
    if schema.get("type") == "integer" and schema.get("maximum", math.inf) - schema.get("minimum", -math.inf) <= 1:
        return ", ".join(f"`{number}`" for number in range(schema["minimum"], schema["maximum"] + 1))
    if schema.get("type") == "array":
        return f"list: {_values(schema['items'])}"
    kind = schema.get("format") or _WORDS.get(schema.get("type", "object"), schema.get("type"))
    return " ".join([str(kind), *(f"{word} {schema[key]:.10g}" for key, word in _BOUNDS.items() if key in schema)])


if __name__ == "__main__":
    write_text(SCHEMA, schema_text())
    write_text(PAGE, page_text())
