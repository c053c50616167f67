"""A change to a plan as a sentence. What is stored is the line of `differences`, which names the exact key."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import Any, get_args

from rmstcore.plan.base import Model
from rmstcore.plan.model import Plan

_ENTRIES = {"analyses": "analysis", "cuts": "cut", "multiplicity": "family"}
_WORDS = {"where": "filter", "by": "subgroups", "confidence": "confidence level"}  # keys that are no nouns


def as_sentence(line: str) -> str:
    """A line that does not begin with a key of the plan is left as it is."""
    path, _, change = line.partition(": ")
    top, *keys = path.split(".")
    if top not in Plan.model_fields or not change:
        return line
    if change.startswith("the order became ") and not keys:
        return f"The order of the {key_words([top])} {change.removeprefix('the order ')}"
    part = f"{_ENTRIES[top]} '{keys.pop(0)}'" if top in _ENTRIES and keys else f"the {key_words([top])}"
    subject = f"In {part}, the {key_words(keys)}" if keys else part[0].upper() + part[1:]
    if change.count(" became ") == 1:
        before, after = change.split(" became ")
        if _value(before) != _value(after):
            return f"{subject} changed from {_value(before)} to {_value(after)}"
    if found := re.fullmatch(r"(added|removed)(?: \((.*)\))?", change):
        place = f" {'to' if found[1] == 'added' else 'from'} {part}" if keys else ""
        what = f"the {key_words(keys)}" if keys else part
        return f"{found[1].capitalize()}{place}: {what}" + (f" ({_value(found[2])})" if found[2] else "")
    return f"{subject}: {change}"


@cache
def _known_keys() -> set[str]:
    def below(hint: Any) -> Iterator[str]:
        for key, field in hint.model_fields.items() if isinstance(hint, type) and issubclass(hint, Model) else ():
            yield from (key, *below(field.annotation))
        for part in get_args(hint):
            yield from below(part)

    return set(below(Plan))


def key_words(path: list[str]) -> str:
    """Our keys become words. The user's own names, such as a column's, are quoted as they are."""
    return " ".join(
        " ".join(_WORDS.get(key, key.replace("_", " ")) for key in keys) if ours else f"'{'.'.join(keys)}'"
        for ours, keys in groupby(path, _known_keys().__contains__)
    )


def _value(shown: str) -> str:
    listed = re.fullmatch(r"\[([^][]*)\]|\{\}", shown)
    return (listed[1] or "none") if listed else shown
