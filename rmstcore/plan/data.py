"""The plan's `data` and `cuts`: where the subjects come from."""

from typing import Literal

from pydantic import Field

from rmstcore.plan.base import Arms, EventIs, Id, Model, Moment, OneOrMore, Several, Text

TimeUnit = Literal["days", "weeks", "months", "years"]
DAYS: dict[TimeUnit, float] = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


class Columns(Model):
    subject: Text | None = Field(None, description="The subject's ID. Without it, rows are numbered.")
    arm: Text | None = Field(None, description="The treatment arm.")
    time: Text | None = Field(None, description="The time to the event or to censoring, in `time_unit`.")
    event: Text | None = Field(None, description="1 for an event and 0 for none.")
    censor: Text | None = Field(None, description="Instead of `event`: 0 for an event, a positive integer for none.")
    region: Text | None = Field(None, description="The region, for a `regional` analysis.")
    trial: Text | None = Field(None, description="The trial or centre, for a `meta` analysis.")
    entry: Text | None = Field(None, description="The date or time of entry, for cutoffs.")


class Data(Model):
    file: Text | None = Field(None, description="The time-to-event data.")
    files: dict[Text, Text] = Field({}, description="Instead of `file`: one file for each trial, by the trial's name.")
    join: Text | None = Field(None, description="Subject-level columns, matched on subject.")
    layout: Literal["adam"] | None = Field(None, description="`adam` maps the ADaM names and sets `first_day: 1`.")
    where: dict[Text, OneOrMore[Text]] = Field({}, description="The rows to keep: a value or a list for each column.")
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

    def paths(self) -> list[str]:
        """Every file named here, as written."""
        return [path for path in (self.file, *self.files.values(), self.join) if path]


class Cut(Model):
    id: Id = Field(description="Names the cut and its folder.")
    cutoff: Moment | None = Field(None, description="A date, or a number where entry is a number.")
    file: Text | None = Field(None, description="This cut's own delivery, replacing `data.file`.")
    files: dict[Text, Text] = Field({}, description="This cut's own deliveries, replacing `data.files`.")
    join: Text | None = Field(None, description="This cut's own delivery, replacing `data.join`.")
    final: bool = Field(False, description="Marks the last look, which spends all the error that is left.")
    fraction: float | None = Field(None, gt=0, le=1, description="This look's information fraction, if stated.")

    def paths(self) -> list[str]:
        """The files of its own delivery, as written."""
        return [path for path in (self.file, *self.files.values(), self.join) if path]

    def delivered(self, data: Data) -> Data:
        """`data` with this cut's own files."""
        own: dict[str, object] = {"join": self.join} if self.join else {}
        if self.file or self.files:
            own |= {"file": self.file, "files": self.files}
        return data.model_copy(update=own)
