"""A commented plan for a data file. Columns are filled in; the trial's own choices are left for the user."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rmstcore.data.adam import EXTRA, named_unit, stated_unit
from rmstcore.data.cells import Cells, Stack
from rmstcore.data.endpoint import NO, YES
from rmstcore.data.labels import Labels
from rmstcore.data.readers import read_table
from rmstcore.data.table import Table, fold, locate_columns
from rmstcore.data.text import printable
from rmstcore.errors import Refusal, listing
from rmstcore.plan.data import ADAM, Reading

BLANK = "FILL IN"
_FEW = 12  # values, for a column that could be an arm or a filter
_SAMPLED = 60  # columns, beyond which only the likely ones are read
# For each role, the names that suggest it, the likeliest first.
_NAMES = {
    "subject": (r"usubjid", r"(subj(ect)?|pat(ient)?|participant|pt|record)_?(id|no|number)?", r"id"),
    "arm": (r"trtp|trt01p", r"arm|treatment|treat|trt|rx|allocation", r"(trt|treat|arm).*|.*_(arm|trt)|group"),
    "time": (r"aval|time|futime|lenfol", r".*time|time.*|(.*_)?(day|week|month|year)s|t"),
    "event": (r"event|status|fstat|delta", r"died|death|dead|evnt|(.*_)(event|status)"),
    "censor": (r"cnsr|censored", r"cens(or)?"),
    "region": (r"region1?", r"region.*|geogr.*"),
    "trial": (r"trial_?(id)?",),
    "entry": (r"startdt|randdt", r"(entry|rand(omi[sz]ation)?|enrol(l?ment)?)_?(date|dt)?"),
}
_ADAM_CHOICES = r"trt(0\d)?[pa]|.*fl|region.*|startdt"


@dataclass
class _File:
    path: str
    table: Table

    @classmethod
    def read(cls, path: str, source: Path) -> "_File":
        header = [*locate_columns(read_table(path, source, [], Reading()).header, None)]
        patterns = "|".join([*(pattern for names in _NAMES.values() for pattern in names), _ADAM_CHOICES, *EXTRA])
        wanted = [name for at, name in enumerate(header) if at < _SAMPLED or _fits(patterns, name)]
        if len(wanted) < 3:
            raise Refusal(f"{path}: no table with columns for arm, time and event was found. Is it the data file?")
        return cls(path, read_table(path, source, wanted, Reading()))

    def named(self, *patterns: str) -> str | None:
        return next((name for pattern in patterns for name in self.table.columns if _fits(pattern, name)), None)

    def labels(self, name: str) -> Labels:
        return Labels(Cells.whole(Stack(name, [self.table])), "distinct")

    def has_few(self, name: str) -> bool:
        return len(self.table.columns[name].texts) <= _FEW + 1

    def values(self, name: str) -> str:
        return self.labels(name).existing() if len(self.table.columns[name].texts) < 2000 else "many values"


def draft(path: str, source: Path) -> str:
    """`path` is how the plan is to name the file."""
    file = _File.read(path, source)
    is_adam = all(file.named(ADAM[role]) for role in ("subject", "time", "censor"))
    join = _adsl(path, source) if is_adam else None
    lines = [
        "# yaml-language-server: $schema=plan.schema.json",
        f"# Complete each line marked {BLANK}, check the columns, and then run `rmst check` on this file.",
        "format: 1",
        "study:",
        _line(
            2, "id", _study(file) or (join and _study(join)) or source.stem.strip() or "study", "printed on every page"
        ),
        "",
        "data:",
        _line(2, "file", path, f"{file.table.format}, {len(file.table):,} rows"),
        *(_adam(file, join) if is_adam else _plain(file)),
        "  # event_is: beneficial            # where the event is good, as recovery is",
        "",
        "# cuts:                             # without them, all the data are analysed once",
        "#   - {id: interim, cutoff: 2025-06-30}",
        "#   - {id: final, cutoff: 2026-06-30, final: true}",
        "",
        "analyses:",
        "  - id: primary",
        "    kind: two_arm",
        _line(4, "horizons", None, "as the protocol fixes them, in the time unit, such as [365]"),
        "    # methods: [km, ipcw]",
        "    # covariates: []",
        "",
    ]
    for each in (file, join) if join else (file,):
        lines.append(f"# The columns of {printable(each.path, 200)}: {listing(map(printable, each.table.header), 60)}")
    return "\n".join(lines) + "\n"


def _fits(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, re.sub(r"[ .]", "_", name), re.IGNORECASE) is not None


def _scalar(text: str) -> str:
    plain = re.fullmatch(r"[\w./][\w./-]*( [\w./-]+)*", text) and text != "null"
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())


def _line(indent: int, key: str, value: str | None, comment: str = "") -> str:
    """A key without a value is marked, and is refused until it has one."""
    start = f"{' ' * indent}{key}:" + ("" if value is None else f" {_scalar(value)}")
    comment = f"{BLANK}: {comment}" if value is None else comment
    return f"{start:<35} # {printable(comment, 600)}" if comment else start


def _study(file: _File) -> str | None:
    name = file.named("studyid")
    ids = [label for label in file.labels(name).counts if label] if name and file.has_few(name) else []
    return ids[0] if len(ids) == 1 else None


def _adsl(path: str, source: Path) -> _File | None:
    """The subject-level data set beside the file, in the same format."""
    expected = (
        fold(source.name).replace("adtte", "adsl") if "adtte" in fold(source.name) else f"adsl{fold(source.suffix)}"
    )
    found = sorted(other for other in source.parent.iterdir() if fold(other.name) == expected and other != source)
    return _File.read(Path(path).with_name(found[0].name).as_posix(), found[0]) if found else None


def _adam(file: _File, join: _File | None) -> Iterator[str]:
    if join:
        yield _line(2, "join", join.path, "subject-level columns, matched on USUBJID")
    yield _line(2, "layout", "adam", "USUBJID, TRTP, AVAL, CNSR and STARTDT, with 1 for the first day")
    both = [file, join] if join else [file]
    if parameter := file.named("paramcd"):
        codes = [*file.labels(parameter).counts]
        yield "  where:"
        yield _line(4, parameter, codes[0] if len(codes) == 1 else None, f"the endpoint: {file.values(parameter)}")
    else:
        yield "  # where:"
    flags = {
        name: each for each in both for name in each.table.columns if _fits("(itt|fas|saf|pprot|rand|eff)fl", name)
    }
    for name, each in flags.items():
        yield _line(4, f"# {name}", "Y", f"if that is the population: {each.values(name)}")
    yield _unit(file, str(file.named("aval")))

    arms = [
        (arm, each) for pattern in ("trtp", "trt01p", "trta", "trt01a") for each in both if (arm := each.named(pattern))
    ]
    regions = [region for each in both if (region := each.named(*_NAMES["region"]))]
    other_arm = not arms or not _fits("trtp", arms[0][0])
    if other_arm or regions:
        yield "  columns:"
    if other_arm:
        yield _line(4, "arm", arms[0][0] if arms else None, "the treatment, as there is no TRTP")
    if regions:
        yield _line(4, "region", regions[0])
    yield from _arms(f"of {arms[0][1].values(arms[0][0])}" if arms else "a value of the arm's column")


def _plain(file: _File) -> Iterator[str]:
    roles: dict[str, str] = {}
    for role, patterns in _NAMES.items():
        name = file.named(*patterns)
        if name and name not in roles.values() and not (role == "censor" and "event" in roles):
            roles[role] = name
    yield _unit(file, roles.get("time"))
    yield "  columns:                          # guessed from their names"
    if "subject" not in roles:
        yield "    # subject:                      # without it, rows are numbered"
    choices = (
        f"perhaps {listing(name for name in file.table.columns if file.has_few(name) and name not in roles.values())}"
    )
    flag = "censor" if "censor" in roles else "event"
    comments = {
        "arm": "the treatment" if "arm" in roles else f"the treatment, {choices}",
        "time": "to the event or to censoring",
        "event": "1 for an event and 0 for none; use `censor` where 0 is the event",
        "censor": "0 for an event; use `event` where 1 is the event",
    }
    for role in _NAMES:
        if role in roles or role in ("arm", "time", flag):
            yield _line(4, role, roles.get(role), comments.get(role, ""))
    codes = file.labels(roles["event"]).counts if "event" in roles and file.has_few(roles["event"]) else {}
    if not all(_fits(f"0|1||{YES}|{NO}", code) for code in codes):
        yield _line(2, "event_values", None, f"those that mean an event, of {file.values(roles['event'])}")
        yield _line(2, "censored_values", None, "those that mean none")
    yield from _arms(f"of {file.values(roles['arm'])}" if "arm" in roles else "a value of the arm's column")


def _unit(file: _File, time: str | None) -> str:
    hints = [stated_unit(file.table.columns[time].label), named_unit(time)] if time else []
    for pattern, read in (("avalu", named_unit), ("param", stated_unit)):
        name = file.named(pattern)
        hints += map(read, file.labels(name).counts) if name and file.has_few(name) else []
    suggested = listing(sorted({hint for hint in hints if hint}))
    return _line(
        2, "time_unit", None, "days, weeks, months or years" + (suggested and f"; the file suggests {suggested}")
    )


def _arms(values: str) -> list[str]:
    return [
        "  arms:",
        _line(4, "experimental", None, f"one or a list, {values}"),
        _line(4, "control", None, "likewise"),
    ]
