"""The plan's `data` and `cuts`: where the subjects come from."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from rmstcore.plan.base import Arms, EventIs, Id, Model, Moment, OneOrMore, Several, Text
from rmstcore.plan.conditions import Where

TimeUnit = Literal["days", "weeks", "months", "years"]
DAYS: dict[TimeUnit, float] = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
ADAM = {"subject": "USUBJID", "arm": "TRTP", "time": "AVAL", "censor": "CNSR", "entry": "STARTDT"}
DATE_ORIGINS = {"sas": -3653, "excel": -25569}  # each program's day 0, in days since 1970-01-01


class Columns(Model):
    subject: Text | None = Field(None, description="The subject's ID. Without it, rows are numbered.")
    arm: Text | None = Field(None, description="The treatment arm.")
    time: Text | None = Field(None, description="The time to the event or to censoring, in `time_unit`.")
    event: Text | None = Field(None, description="1 for an event and 0 for none.")
    censor: Text | None = Field(None, description="Instead of `event`: 0 for an event, a positive integer for none.")
    region: Text | None = Field(None, description="The region, for a `regional` analysis.")
    trial: Text | None = Field(None, description="The trial or centre, for a `meta` analysis.")
    entry: Text | None = Field(None, description="The date or time of entry, for cutoffs.")

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        if self.event and self.censor:
            raise ValueError("`censor` and `event` say the same thing in opposite ways; keep one")
        if clash := self.clash():
            raise ValueError(clash)
        return self

    def clash(self) -> str:
        """A sentence on two roles that have one column, if any do."""
        seen: dict[str, str] = {}
        for role in ("subject", "arm", "time", "event", "censor", "entry"):
            if (column := getattr(self, role)) and seen.setdefault(column, role) != role:
                return f"`{role}` and `{seen[column]}` are both the column '{column}'; each needs its own"
        return ""


class Reading(Model):
    """What would otherwise be inferred from a file."""

    sheet: Text | None = Field(
        None,
        description="The Excel sheet or R data frame; by default the only one with the plan's columns.",
    )
    header_row: int | None = Field(None, ge=1, le=200, description="The row of the column names, in text or Excel.")
    encoding: Text | None = Field(None, description="The text's encoding, such as `utf-8`, `cp1252` or `shift_jis`.")
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = Field(
        None, description="What separates the values of a text file."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark. The other mark may then group thousands."
    )
    date_format: Text | None = Field(
        None, description="`dmy`, `mdy`, a pattern such as `%d%b%y`, or `sas` or `excel` for dates that count days."
    )
    missing_values: dict[Text, Several[Text]] = Field(
        {}, description="By column, further values that mean a missing one, such as `{SMOKER: NA, AGE: -99}`."
    )

    @field_validator("delimiter", "decimal", mode="before")
    @classmethod
    def _mark_by_name(cls, value: Any) -> Any:
        names = {",": "comma", ";": "semicolon", "\t": "tab", "\\t": "tab", "|": "pipe", " ": "space", ".": "point"}
        return names.get(value, value) if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not a known encoding; try utf-8, utf-16, cp1252 or shift_jis") from None
        return name and codecs.lookup(name).name

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, form: str | None) -> str | None:
        if form is None or form in ("dmy", "mdy", *DATE_ORIGINS):
            return form
        if not all(any(f"%{code}" in form for code in part) for part in ("d", "mbB", "yY")):
            raise ValueError("must be dmy, mdy, sas, excel, or a pattern with day, month and year, such as '%d/%m/%Y'")
        return form


class Read(Reading):
    join_sheet: Text | None = Field(None, description="The Excel sheet of `join`, which may be the same workbook.")
    by_file: dict[Text, Reading] = Field({}, description="Other settings for single files, by path as written.")

    def of(self, path: str, part: Literal["file", "join", "side"]) -> Reading:
        """The settings for one file. `sheet` and `header_row` say where the time-to-event data are, and no other."""
        stated = self.model_dump(exclude_unset=True, exclude={"join_sheet", "by_file"})
        if part != "file":
            stated |= {"sheet": None, "header_row": None}
        if path in self.by_file:
            stated |= self.by_file[path].model_dump(exclude_unset=True)
        if part == "join" and self.join_sheet:
            stated["sheet"] = self.join_sheet
        return Reading.model_construct(**stated)


class Pin(Model):
    sha256: Annotated[str, StringConstraints(pattern=r"^[0-9a-fA-F]{64}$", to_lower=True)] | None = Field(
        None, description="The file's SHA-256."
    )
    rows: int | None = Field(None, ge=1, description="Its number of rows of data, before any filter.")


class Data(Model):
    file: Text | None = Field(None, description="The time-to-event data.")
    files: dict[Text, Text] = Field({}, description="Instead of `file`: one file for each trial, by the trial's name.")
    join: Text | None = Field(None, description="Subject-level columns, matched on subject.")
    layout: Literal["adam"] | None = Field(None, description="`adam` maps the ADaM names and sets `first_day: 1`.")
    where: Where = Field({}, description="The rows to keep: for each column a value, a list or a condition.")
    time_unit: TimeUnit = Field(description="The unit of times and horizons.")
    event_is: EventIs = Field("harmful", description="Decides which arm a difference favours.")
    first_day: float = Field(0, ge=0, le=1, description="The time of an event on the day of entry.")
    columns: Columns = Field(default_factory=Columns, description="Which column has which role.")
    arms: Arms | None = Field(None, description="The two arms to compare. Other arms are left out and counted.")
    event_values: OneOrMore[Text] | None = Field(None, description="The values of `event` that mean an event.")
    censored_values: OneOrMore[Text] | None = Field(None, description="The values of `event` that mean none.")
    categorical: Several[Text] = Field([], description="Numeric covariates to treat as categories.")
    baseline: Several[Text] = Field([], description="Columns for the baseline table, besides the covariates.")
    simulated: bool = Field(False, description="Labels every page of the report as simulated data.")
    spellings: Literal["refuse", "merge", "distinct"] = Field(
        "refuse", description="For labels of one column that differ only in letter case, spaces or hyphens."
    )
    check_dates: bool = Field(True, description="With `layout: adam`: the time must agree with ADT and the entry date.")
    read: Read = Field(default_factory=Read, description="How the files are read, where inference will not do.")
    pins: dict[Text, Pin] = Field({}, description="What a file must be, by its path as written.")

    @model_validator(mode="before")
    @classmethod
    def _adam_names(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("layout") != "adam":
            return given
        columns = given.get("columns", {})
        if isinstance(columns, Columns):
            columns = columns.model_dump(exclude_unset=True)
        if not isinstance(columns, dict):
            return given
        implied = {role: name for role, name in ADAM.items() if role != "censor" or not columns.get("event")}
        return {"first_day": 1} | given | {"columns": implied | columns}

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        if self.file and self.files:
            raise ValueError("`files` replaces `file`; keep one")
        if "check_dates" in self.model_fields_set and self.layout != "adam":
            raise ValueError("`check_dates` would be ignored, as it applies only to `layout: adam`; remove it")
        for key in ("event_values", "censored_values"):
            if getattr(self, key) and not self.columns.event:
                raise ValueError(f"`{key}` would be ignored, as it applies only to `columns.event`; map that column")
        for value in self.event_values or ["1"]:
            if value in (self.censored_values or ["0"]):
                key = "event_values" if self.event_values else "censored_values"
                raise ValueError(
                    f"`{key}` makes '{value}' both an event and none; state `event_values` and `censored_values` apart"
                )
        return self

    def paths(self) -> list[str]:
        """Every file named here, as written."""
        return [path for path in (self.file, *self.files.values(), self.join) if path]


class Cut(Model):
    id: Id = Field(description="Names the cut and its folder.")
    cutoff: Moment | None = Field(None, description="A date, or a number where entry is a number.")
    file: Text | None = Field(None, description="This cut's own delivery, replacing `data.file`.")
    files: dict[Text, Text] = Field({}, description="This cut's own deliveries, replacing `data.files`.")
    join: Text | None = Field(None, description="This cut's own delivery, replacing `data.join`.")
    final: bool = Field(False, description="Marks the last look of each analysis without its own `final`.")
    fraction: float | None = Field(
        None, gt=0, le=1, description="The information fraction, unless an analysis's `fractions` has one."
    )
    read: Read | None = Field(None, description="How this cut's files are read, replacing `data.read`.")
    pins: dict[Text, Pin] = Field({}, description="What this cut's files must be, by path as written.")

    @model_validator(mode="after")
    def _one_delivery(self) -> Self:
        if self.file and self.files:
            raise ValueError("`files` replaces `file`; keep one")
        return self

    def paths(self) -> list[str]:
        """The files of its own delivery, as written."""
        return [path for path in (self.file, *self.files.values(), self.join) if path]

    def delivered(self, data: Data) -> Data:
        """`data` with this cut's own files."""
        own: dict[str, object] = {"join": self.join} if self.join else {}
        if self.file or self.files:
            own |= {"file": self.file, "files": self.files}
        if self.read:
            own["read"] = self.read
        if self.pins:
            own["pins"] = data.pins | self.pins
        return data.model_copy(update=own)
