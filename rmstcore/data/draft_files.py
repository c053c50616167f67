"""The files that a plan is drafted from: which table holds the times to event, and which the subjects."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

from rmstcore.data.adam import EXTRA
from rmstcore.data.cells import Cells, Stack
from rmstcore.data.labels import Labels
from rmstcore.data.readers import read_table
from rmstcore.data.readers.rds import frame_names
from rmstcore.data.spelling import fold
from rmstcore.data.table import DataTable, locate_columns
from rmstcore.errors import Refusal
from rmstcore.plan.data import ADAM, Reading

FEW = 12  # values, for a column that could be an arm or a filter
_SAMPLED = 60  # columns, beyond which only the likely ones are read
_ALIKE = 8  # columns refused in the same words, beyond which the fault is the file's
# For each role, the names that suggest it, the likeliest first.
NAMES = {
    "subject": (r"usubjid", r"(subj(ect)?|pat(ient)?|participant|pt|record)_?(id|no|number)?", r"id"),
    "arm": (r"trtp|trt01p", r"arm|treatment|treat|trt|rx|allocation", r"(trt|treat|arm).*|.*_(arm|trt)|group"),
    "time": (r"aval|time|futime|lenfol", r".*time|time.*|(.*_)?(day|week|month|year)s|t"),
    "event": (r"event|status|fstat|delta", r"died|death|dead|evnt|(.*_)(event|status)"),
    "censor": (r"cnsr|censored", r"cens(or)?"),
    "region": (r"region1?", r"region.*|geogr.*"),
    "trial": (r"trial_?(id)?",),
    "entry": (r"startdt|randdt", r"(entry|rand(omi[sz]ation)?|enrol(l?ment)?)_?(date|dt)?"),
}
_ADAM_CHOICES = r"trt(0\d)?[pa]|actarm|.*fl|region.*|studyid"
# ADaM's stratification factors as randomised, one by one or else combined.
STRATA = (r"strat(a|f)?_?\d+r", r"strat(a|f)?_?\d+", r"stratar", r"strata|stratum")
# The usual subgroup variables, age first, each with its names.
BASELINE = ((r"agegr\d",), ("sex",), (r"racegr\d", "race"), NAMES["region"], (r"b?ecog(bl|gr\d)?",))
_BASELINE_NAMES = "|".join(["age", *STRATA, *(pattern for patterns in BASELINE for pattern in patterns)])


@dataclass
class Candidate:
    path: str
    source: Path
    sheet: str | None  # where the file has several tables
    table: DataTable
    unread: dict[str, str] = field(default_factory=dict)  # the reason, by column

    @classmethod
    def tables(cls, path: str, source: Path) -> list["Candidate"]:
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
        roles = {role for role, patterns in NAMES.items() if self.named(*patterns)}
        needed = len(roles & {"arm", "time"}) + 2 * bool(roles & {"event", "censor"}) + 2 * self.is_adam
        return needed, len(roles), len(self.names)

    @property
    def is_adam(self) -> bool:
        return all(self.named(ADAM[role]) for role in ("subject", "time", "censor"))

    def with_values(self) -> "Candidate":
        patterns = "|".join(
            [*(pattern for names in NAMES.values() for pattern in names), _ADAM_CHOICES, _BASELINE_NAMES, *EXTRA]
        )
        wanted = [name for at, name in enumerate(self.names) if at < _SAMPLED or fits(patterns, name)]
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
        return next((name for pattern in patterns for name in names if fits(pattern, name)), None)

    def readable(self, *patterns: str) -> str | None:
        return name if (name := self.named(*patterns)) in self.table.columns else None

    @property
    def baseline_columns(self) -> list[str]:
        return [name for name in self.table.columns if fits(_BASELINE_NAMES, name)]

    def labels(self, name: str) -> Labels:
        return Labels(Cells.whole(Stack(name, [self.table])), "distinct")

    def has_few(self, name: str) -> bool:
        return name in self.table.columns and len(self.table.columns[name].texts) <= FEW + 1

    def values(self, name: str) -> str:
        if name not in self.table.columns:
            return "values that cannot be read"
        return self.labels(name).existing() if len(self.table.columns[name].texts) < 2000 else "many values"


def time_to_event_file(folder: Path) -> tuple[Path, list[str]]:
    """A folder's ADaM time-to-event data set, by its name and then its columns, and the others named like one."""
    files = sorted(
        (file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")),
        key=lambda file: (not fold(file.name).startswith("adtte."), fold(file.suffix) != ".xpt", file.name),
    )
    named, reasons = [file for file in files if "tte" in fold(file.name)], []
    for file in named or files:
        try:
            if any(table.is_adam for table in Candidate.tables(file.name, file)):
                return file, [other.name for other in named if other.stem != file.stem]
        except Refusal as refusal:
            reasons += [f" {refusal}"] * bool(named)
    raise Refusal(
        f"{folder} has no ADaM time-to-event data set, with USUBJID, AVAL and CNSR. Give `--data` the file itself."
        + "".join(reasons[:3])
    )


def fits(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, re.sub(r"[ .]", "_", name), re.IGNORECASE) is not None


def _sheets(source: Path) -> list[str]:
    if not zipfile.is_zipfile(source):
        return frame_names(source)
    with zipfile.ZipFile(source) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    return [sheet.attrib["name"] for sheet in book.iterfind(".//{*}sheet")]


def _beside(file: Candidate) -> list[Path]:
    """The files that are named like its ADSL: first its namesake, then those of its format."""
    name, ending = fold(file.source.name), fold(file.source.name).partition(".")[2]
    namesake = name.replace("adtte", "adsl")
    others = [other for other in sorted(file.source.parent.iterdir()) if other != file.source and other.is_file()]
    found = [other for other in others if fold(other.name) == namesake or fold(other.name).startswith("adsl.")]
    return sorted(found, key=lambda other: (fold(other.name) != namesake, not fold(other.name).endswith(ending)))


def adsl(file: Candidate, tables: list[Candidate]) -> tuple[Candidate | None, list[str]]:
    """The subject-level data set, in the same file or beside it, and why any that looked like it was passed over."""
    remarks = []
    for other in [file.source, *_beside(file)]:
        try:
            if other == file.source:
                found = [table for table in tables if fold(table.sheet or "") == "adsl" and table.sheet != file.sheet]
            else:
                found = Candidate.tables(Path(file.path).with_name(other.name).as_posix(), other)
            if join := next((table for table in found if table.named("usubjid")), None):
                return join.with_values(), []
        except Refusal as refusal:
            remarks.append(f"Not joined: {refusal}")
    return None, remarks
