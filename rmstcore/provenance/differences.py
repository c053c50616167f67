"""How two plans, or any two JSON values, differ, as lines of text."""

import json
from typing import Any


def _keyed(value: Any) -> Any:
    """A list of cuts or analyses as a mapping by ID, so that an insertion is one change and not many."""
    if isinstance(value, list) and all(isinstance(item, dict) and "id" in item for item in value):
        return {item["id"]: item for item in value}
    return value


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_shown, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_shown(item)}" for key, item in value.items()) + "}"
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def differences(before: Any, after: Any, key: str = "") -> list[str]:
    old, new = _keyed(before), _keyed(after)
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if before == after else [f"{key}: {_shown(before)} became {_shown(after)}"]
    lines = []
    for name in {**old, **new}:
        path = f"{key}.{name}" if key else name
        if name in old and name in new:
            lines += differences(old[name], new[name], path)
        else:
            value, verb = (new[name], "added") if name in new else (old[name], "removed")
            lines.append(f"{path}: {verb}" + ("" if isinstance(value, dict) else f" ({_shown(value)})"))
    common = [[name for name in side if name in old and name in new] for side in (old, new)]
    if isinstance(before, list) and common[0] != common[1]:
        lines.append(f"{key}: the order became {', '.join(new)}")
    return lines
