"""Loading a plan, with every fault put in the user's terms: line, key, and what to do."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rmstcore.errors import Refusal, listing, nearest
from rmstcore.plan.base import Location
from rmstcore.plan.document import Node, YamlDocument, read_document
from rmstcore.plan.model import Plan

FORMAT = 1
Top = TypeVar("Top", bound=BaseModel)  # a plan, or a file of simulation scenarios
_MOST_FAULTS = 30
_EXPECTED = {
    "float_parsing": "a number, with a point for decimals",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "one value",
    "list_type": "a list, such as [a, b]",
    "dict_type": "keys with values, such as {{key: value}}",
    "model_type": "keys with values, such as {{key: value}}",
    "model_attributes_type": "keys with values, such as {{key: value}}",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "string_too_long": "at most {max_length} characters long",
}


def load_plan(path: Path) -> Plan:
    document = read_document(path)
    if not isinstance(document.root.value, dict):
        raise Refusal(f"{path} is not a plan: it should start with `format: {FORMAT}`. `rmst init DIR` writes one.")
    return validated(document, path, Plan)


def validated(document: YamlDocument, path: Path, top: type[Top]) -> Top:
    """A document that has keys, as its model; or a refusal with every fault."""
    given = document.root.plain()
    if re.fullmatch(r"[0-9]{1,9}", str(given.get("format"))) and int(given["format"]) > FORMAT:
        raise Refusal(
            f"{path}, line {document.root.line_of(('format',))}: the file has `format: {given['format']}`, but this "
            f"version of rmstcore reads format {FORMAT}. Upgrade rmstcore."
        )
    faults = list(document.repeats)
    try:
        plan = top.model_validate(given)
    except ValidationError as error:
        faults += [(_line(document.root, at, text), _sentence(at, text)) for at, text in explained(error, top)]
    if not faults:
        return plan
    lines = [f"{path}, line {line}: {text.rstrip('.')}{'' if text.endswith('?') else '.'}" for line, text in faults]
    lines = list(dict.fromkeys(line for _, line in sorted(zip(faults, lines, strict=True), key=lambda two: two[0][0])))
    rest = [f"There are {len(lines) - _MOST_FAULTS:,} more faults."] if len(lines) > _MOST_FAULTS else []
    raise Refusal("\n".join(lines[:_MOST_FAULTS] + rest))


def with_lines(message: str, path: Path) -> str:
    """A refusal of the data, with the plan's line before each sentence that starts with the key of a condition."""

    def located(found: re.Match[str]) -> str:
        root = read_document(path).root
        ids = [entry["id"].strip() for entry in root.plain()["analyses"]]
        owner: Location = ("analyses", ids.index(found[1])) if found[1] in ids else ("data",)
        return f"{path}, line {root.line_of((*owner, found[2], found[3]))}: {found[0]}"

    return re.sub(r"(?m)^`(?:data|analyses\.([\w-]+))\.(\w+)\.([^`\n]+)`(?= is a range| is cut)", located, message)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The parts of a plan that a key's type allows."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def _entries(top: type[BaseModel]) -> str:
    """The key whose entries each have a `kind`."""
    return "analyses" if top is Plan else "scenarios"


def kinds(top: type[BaseModel] = Plan) -> dict[str, type[BaseModel]]:
    entries = models_in(top.model_fields[_entries(top)].annotation)
    return {get_args(entry.model_fields["kind"].annotation)[0]: entry for entry in entries}


def explained(error: ValidationError, top: type[BaseModel] = Plan) -> Iterator[tuple[Location, str]]:
    """Each fault's key, and the rest of a sentence about it."""
    found = [(details, *_place(details["loc"], top)) for details in error.errors()[: 100 * _MOST_FAULTS]]
    # A misspelt key is one fault, though it also leaves the right key missing.
    meant = {
        (*at[:-1], nearest(str(at[-1]), model.model_fields))
        for details, at, model in found
        if details["type"] == "extra_forbidden"
    }
    for details, at, model in found:
        if details["type"] != "missing" or at not in meant:
            yield at, _explain(details, str(at[-1]) if at else "", model, top)


def _place(location: Location, top: type[BaseModel]) -> tuple[Location, type[BaseModel]]:
    """The location without the names that pydantic gives to a union's branches, and the part that has its last key."""
    at: list[str | int] = []
    owner = inside = top
    free = False  # the next step is a name of the user's, such as a column or a path
    for step in location:
        if len(at) == 2 and at[0] == _entries(top) and inside is top and step in kinds(top):
            inside = kinds(top)[str(step)]
            continue
        if free or isinstance(step, int):
            free = False
        elif step in inside.model_fields:
            owner, annotation = inside, inside.model_fields[step].annotation
            free = "dict[" in str(annotation)
            inside = inside if step == _entries(top) else next(models_in(annotation), inside)
        elif step == inside.__name__ or re.search(r"^(function-|literal|list|constrained-|\[key)", step):
            continue
        else:
            owner = inside
        at.append(step)
    return tuple(at), owner


def _explain(details: ErrorDetails, key: str, model: type[BaseModel], top: type[BaseModel]) -> str:
    kind, value, context = details["type"], details["input"], details.get("ctx", {})
    about = model.model_fields[key].description if key in model.model_fields else ""
    if kind == "extra_forbidden":
        return _unknown(key, model, top)
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind == "missing":
        return f"is required. {about}".strip()
    if kind == "union_tag_not_found":
        return f"needs `kind`: one of {listing(kinds(top))}"
    if kind == "union_tag_invalid":
        return f"`kind` {_choose(context['tag'], list(kinds(top)))}"
    if value is None or kind in ("too_short", "string_too_short"):
        return f"has no value; fill it in. {about}".strip()
    if kind == "literal_error":
        return _choose(value, re.findall(r"'([^']*)'", context["expected"]))
    if key == "confidence" and kind in ("greater_than", "less_than"):
        return f"must be the intervals' level as a fraction, such as 0.95, not {_shown(value)}"
    if kind == "string_pattern_mismatch":
        wanted = "64 hexadecimal digits" if key == "sha256" else "a letter or digit, then letters, digits, _ or -"
        return f"must be {wanted}, not {_shown(value)}"
    return f"must be {_EXPECTED[kind].format(**context)}, not {_shown(value)}" if kind in _EXPECTED else details["msg"]


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "keys with values"
    return f"'{str(value)[:80]}'"


def _choose(value: Any, choices: list[str]) -> str:
    near = nearest(str(value)[:80], choices)
    return f"must be one of {listing(choices, 20)}, not {_shown(value)}" + (f". Did you mean `{near}`?" if near else "")


def _unknown(key: str, model: type[BaseModel], top: type[BaseModel]) -> str:
    if re.search(r"\w:\S", key):
        return "is not a known key. Put a space after the colon"
    if homes := [f"`kind: {kind}`" for kind, entry in kinds(top).items() if key in entry.model_fields]:
        homes = homes if model in kinds(top).values() else [f"an entry of `{_entries(top)}`"]
    for name, field in top.model_fields.items():
        if name != _entries(top) and any(key in part.model_fields for part in models_in(field.annotation)):
            homes.append(f"`{name}`")
    keys = [field.alias or name for name, field in model.model_fields.items()]
    near = nearest(key[:80], keys)
    belongs = f" It belongs to {' or '.join(homes)}." if homes else ""
    advice = f"Did you mean `{near}`?" if near else f"The keys here are {listing(keys, 40)}"
    return f"is not a known key here.{belongs} {advice}"


def _line(root: Node, at: Location, text: str) -> int:
    """A validator's sentence starts with the key that it is about."""
    named = re.match(r"`([\w.]+)`", text)
    return root.line_of((*at, *named[1].split(".")) if named else at)


def _sentence(at: Location, text: str) -> str:
    """Entries of a list are counted from 1."""
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in at).lstrip(".")
    if text.startswith("`") or text[:1].isupper():
        return f"in `{key}`, {text}" if key else text
    return f"`{key}`{':' if re.match(r'[^a-z]', text) else ''} {text}"
