"""A commented plan for a data file. Columns are filled in; the trial's own choices are left for the user."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

from rmstcore.data.adam import EXTRA, named_unit, stated_unit
from rmstcore.data.cells import Cells, Stack
from rmstcore.data.endpoint import NO, YES
from rmstcore.data.labels import Labels
from rmstcore.data.readers import read_table
from rmstcore.data.readers.rds import frame_names
from rmstcore.data.spelling import fold
from rmstcore.data.table import DataTable, locate_columns
from rmstcore.data.text import printable, yaml_text
from rmstcore.errors import Refusal, listing
from rmstcore.plan.data import ADAM, DAYS, Reading

BLANK = "FILL IN"
_FEW = 12  # values, for a column that could be an arm or a filter
_SAMPLED = 60  # columns, beyond which only the likely ones are read
_ALIKE = 8  # columns refused in the same words, beyond which the fault is the file's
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
_ADAM_ARMS = ("trtp", "trt01p", "arm", "armcd", "trta", "trt01a", "actarm")  # as planned, before as treated
_ADAM_CHOICES = r"trt(0\d)?[pa]|actarm|.*fl|region.*|studyid"


@dataclass
class _File:
    path: str
    source: Path
    sheet: str | None  # where the file has several tables
    table: DataTable
    unread: dict[str, str] = field(default_factory=dict)  # the reason, by column

    @classmethod
    def tables(cls, path: str, source: Path) -> list["_File"]:
        """Each sheet or data frame, with its names but no values yet."""
        table, found = read_table(path, source, [], Reading()), []
        sheets = _sheets(source) if "sheet" in table.inferred else []
        for sheet in sheets if len(sheets) > 1 else []:
            with suppress(Refusal):  # such as a chart
                found.append(cls(path, source, sheet, read_table(path, source, [], Reading(sheet=sheet))))
        return found or [cls(path, source, None, table)]

    @property
    def names(self) -> list[str]:
        return [*locate_columns(self.table.header, None)]

    @property
    def merit(self) -> tuple[int, int, int]:
        """How much it looks like time-to-event data."""
        roles = {role for role, patterns in _NAMES.items() if self.named(*patterns)}
        needed = len(roles & {"arm", "time"}) + 2 * bool(roles & {"event", "censor"}) + 2 * self.is_adam
        return needed, len(roles), len(self.names)

    @property
    def is_adam(self) -> bool:
        return all(self.named(ADAM[role]) for role in ("subject", "time", "censor"))

    def with_values(self) -> "_File":
        patterns = "|".join([*(pattern for names in _NAMES.values() for pattern in names), _ADAM_CHOICES, *EXTRA])
        wanted = [name for at, name in enumerate(self.names) if at < _SAMPLED or _fits(patterns, name)]
        tables = [*self._readable(wanted)]
        if not tables:
            raise Refusal(next(iter(self.unread.values())))
        columns = {name: column for table in tables for name, column in table.columns.items()}
        return replace(self, table=replace(tables[0], columns=columns))

    def _readable(self, wanted: list[str]) -> Iterator[DataTable]:
        """A column that cannot be read matters only if the plan comes to use it. Halving finds it in few readings."""
        try:
            yield read_table(self.path, self.source, wanted, Reading(sheet=self.sheet))
        except Refusal as refusal:
            if len(wanted) == 1:
                self.unread[wanted[0]] = str(refusal)
                if [*self.unread.values()].count(str(refusal)) > _ALIKE:
                    raise
            else:
                yield from self._readable(wanted[: len(wanted) // 2])
                yield from self._readable(wanted[len(wanted) // 2 :])

    def named(self, *patterns: str) -> str | None:
        names = self.names
        return next((name for pattern in patterns for name in names if _fits(pattern, name)), None)

    def readable(self, *patterns: str) -> str | None:
        return name if (name := self.named(*patterns)) in self.table.columns else None

    def labels(self, name: str) -> Labels:
        return Labels(Cells.whole(Stack(name, [self.table])), "distinct")

    def has_few(self, name: str) -> bool:
        return name in self.table.columns and len(self.table.columns[name].texts) <= _FEW + 1

    def values(self, name: str) -> str:
        if name not in self.table.columns:
            return "values that cannot be read"
        return self.labels(name).existing() if len(self.table.columns[name].texts) < 2000 else "many values"


def draft(path: str, source: Path) -> str:
    """`path` is how the plan is to name the file."""
    tables = _File.tables(path, source)
    file = max(tables, key=lambda table: table.merit)
    if len(file.names) < 3:
        raise Refusal(f"{path}: no table with columns for arm, time and event was found. Is it the data file?")
    file = file.with_values()
    join, remarks = _adsl(file, tables) if file.is_adam else (None, [])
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
        *_places(file, join, tables),
        *(_adam(file, join) if file.is_adam else _plain(file)),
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
        remarks += [f"The column {name} cannot be used as it is. {reason}" for name, reason in each.unread.items()]
    lines += [f"# {printable(remark, 600)}" for remark in remarks]
    return "\n".join(lines) + "\n"


def _fits(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, re.sub(r"[ .]", "_", name), re.IGNORECASE) is not None


def _sheets(source: Path) -> list[str]:
    if not zipfile.is_zipfile(source):
        return frame_names(source)
    with zipfile.ZipFile(source) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    return [sheet.attrib["name"] for sheet in book.iterfind(".//{*}sheet")]


def _line(indent: int, key: str, value: str | None, comment: str = "") -> str:
    """A key without a value is marked, and is refused until it has one."""
    start = f"{' ' * indent}{key}:" + ("" if value is None else f" {yaml_text(value)}")
    comment = f"{BLANK}: {comment}" if value is None else comment
    return f"{start:<35} # {printable(comment, 600)}" if comment else start


def _study(file: _File) -> str | None:
    name = file.named("studyid")
    ids = [label for label in file.labels(name).counts if label] if name and file.has_few(name) else []
    return ids[0] if len(ids) == 1 else None


def _beside(file: _File) -> list[Path]:
    """The files that are named like its ADSL: first its namesake, then those of its format."""
    name, ending = fold(file.source.name), fold(file.source.name).partition(".")[2]
    namesake = name.replace("adtte", "adsl")
    others = [other for other in sorted(file.source.parent.iterdir()) if other != file.source and other.is_file()]
    found = [other for other in others if fold(other.name) == namesake or fold(other.name).startswith("adsl.")]
    return sorted(found, key=lambda other: (fold(other.name) != namesake, not fold(other.name).endswith(ending)))


def _adsl(file: _File, tables: list[_File]) -> tuple[_File | None, list[str]]:
    """The subject-level data set, in the same file or beside it, and why any that looked like it was passed over."""
    remarks = []
    for other in [file.source, *_beside(file)]:
        try:
            if other == file.source:
                found = [table for table in tables if fold(table.sheet or "") == "adsl" and table.sheet != file.sheet]
            else:
                found = _File.tables(Path(file.path).with_name(other.name).as_posix(), other)
            if join := next((table for table in found if table.named("usubjid")), None):
                return join.with_values(), []
        except Refusal as refusal:
            remarks.append(f"Not joined: {refusal}")
    return None, remarks


def _places(file: _File, join: _File | None, tables: list[_File]) -> Iterator[str]:
    if file.sheet or (join and join.sheet):
        yield "  read:"
    if file.sheet:
        yield _line(4, "sheet", file.sheet, f"guessed, of {listing(yaml_text(table.sheet or '') for table in tables)}")
    if join and join.sheet:
        yield _line(4, "join_sheet", join.sheet)


def _adam(file: _File, join: _File | None) -> Iterator[str]:
    if join:
        yield _line(2, "join", join.path, "subject-level columns, matched on USUBJID")
    yield _line(2, "layout", "adam", "USUBJID, TRTP, AVAL, CNSR and STARTDT, with 1 for the first day")
    both = [file, join] if join else [file]
    if parameter := file.readable("paramcd"):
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

    arms = [(arm, each) for pattern in _ADAM_ARMS for each in both if (arm := each.named(pattern))]
    regions = [region for each in both if (region := each.readable(*_NAMES["region"]))]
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
        name = (file.readable if role in ("region", "trial", "entry") else file.named)(*patterns)
        if name and name not in roles.values() and not (role == "censor" and "event" in roles):
            roles[role] = name
    yield _unit(file, roles.get("time"))
    yield "  columns:                          # guessed from their names"
    if "subject" not in roles:
        yield "    # subject:                      # without it, rows are numbered"
    few = [name for name in file.table.columns if file.has_few(name) and name not in roles.values()]
    choices = f"perhaps {listing(map(yaml_text, few))}"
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
    hints = (
        [stated_unit(file.table.columns[time].label), named_unit(time)] if time and time in file.table.columns else []
    )
    for pattern, read in (("avalu", named_unit), ("param", stated_unit)):
        name = file.named(pattern)
        hints += map(read, file.labels(name).counts) if name and file.has_few(name) else []
    suggested = listing(
        sorted({hint if hint in DAYS else f"{hint}, which must be converted" for hint in hints if hint})
    )
    return _line(
        2, "time_unit", None, "days, weeks, months or years" + (suggested and f"; the file suggests {suggested}")
    )


def _arms(values: str) -> list[str]:
    return [
        "  arms:",
        _line(4, "experimental", None, f"one or a list, {values}"),
        _line(4, "control", None, "likewise"),
    ]
