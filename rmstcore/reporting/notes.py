"""A warning or a reason of the results, with the report's names in place of the data's and the plan's."""

import re

from rmstcore.provenance.wording import key_words
from rmstcore.reporting.names import Names
from rmstcore.reporting.text import series

_QUOTED = r"(?<!\w)'(?P<quoted>.+?)'(?!\w)"  # an apostrophe neither opens nor closes it
_CHANGED = re.compile(r"`([^`]+)`((?: at the look '[\w-]+')?) was (.*?) and is now ")
_METHODS = re.compile(r"(?<=' by )\w+(, \w+)*(?= \(| up to )")  # those by which a subgroup has no estimate
_REASON = "The reason given: "  # the user's own words follow


def worded(note: str, names: Names) -> str:
    """Only what a note quotes is replaced. One that advises on reading the data needs the values as they are."""
    note, lead, reason = note.partition(_REASON)
    note = _CHANGED.sub(
        lambda found: f"the {key_words(found[1].split('.'))}{found[2]} changed from {found[3]} to ", note
    )
    if "`data." in note:
        return note + lead + reason
    if method_name := getattr(names.entry, "method_name", None):
        note = _METHODS.sub(lambda found: str(series(map(method_name, found[0].split(", ")))), note)
    columns = "|".join(map(re.escape, sorted(names.described.labels, key=len, reverse=True))) or "(?!)"

    def replaced(found: re.Match[str]) -> str:
        if found["bare"]:
            return names.column(found["bare"])
        if column := found["of"]:
            return f"'{names.level(column, found['quoted'])}' of {names.column(column)}"
        return f"'{names.quoted(found['quoted'])}'"

    of_column = rf"(?: of (?P<mark>'?)(?P<of>{columns})(?P=mark)(?!\w))?"
    bare = rf"(?P<bare>(?<=subgroups of )(?:{columns})(?!\w)|(?<!\w)(?:{columns})(?= is blank for ))"
    return re.sub(f"{_QUOTED}{of_column}|{bare}", replaced, note) + lead + reason
