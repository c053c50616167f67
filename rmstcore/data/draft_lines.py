"""Lines of a drafted plan, with their comments in one column."""

from rmstcore.data.text import printable, yaml_text

BLANK = "FILL IN"


def commented(start: str, comment: str) -> str:
    return f"{start:<35} # {printable(comment, 600)}" if comment else start


def line(indent: int, key: str, value: str | None, comment: str = "") -> str:
    """A key without a value is marked, and is refused until it has one."""
    start = f"{' ' * indent}{key}:" + ("" if value is None else f" {yaml_text(value)}")
    return commented(start, f"{BLANK}: {comment}" if value is None else comment)
