"""What the parts of a plan share.

The loader hands every scalar over as the text that the user typed, so `NO` and `010` stay as they are wherever a
label is wanted, and the types below convert the rest.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

if TYPE_CHECKING:
    from rmstcore.plan.data import Cut

T = TypeVar("T")


class Model(BaseModel):
    """A part of the plan. Each key has a `description`, from which the schema and the reference page are made.

    A stored plan is dumped with `exclude_unset`, so a validator may rely on `model_fields_set`.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _distinct(values: list[T]) -> list[T]:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"lists {value} twice; remove one")
        seen.add(value)
    return values


def _moment(value: Any) -> Any:
    """Keep pydantic from reading a number as a timestamp."""
    if isinstance(value, date):
        return value
    for read in (float, date.fromisoformat):
        with suppress(ValueError, TypeError):
            moment = read(value)
            if isinstance(moment, date) or math.isfinite(moment):
                return moment
    raise ValueError(f"must be a date written as 2025-06-30, or a number, not '{value}'")


# An ID names a file or a folder, so it can hold nothing that a path or a shell would interpret.
Id = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$", max_length=64)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Positive = Annotated[float, Field(gt=0)]
Moment = Annotated[float | date, BeforeValidator(_moment)]  # a date, or a number where entry is a number
Several = Annotated[list[T], BeforeValidator(_listed), AfterValidator(_distinct)]  # one value, or a list
OneOrMore = Annotated[list[T], Field(min_length=1), BeforeValidator(_listed), AfterValidator(_distinct)]
Where = dict[Text, OneOrMore[Annotated[str, StringConstraints(strip_whitespace=True)]]]  # "" matches an empty cell
EventIs = Literal["harmful", "beneficial"]
Missing = Literal["refuse", "complete_cases", "indicator"]
ARMS = ("experimental", "control")  # the order of every pair


class Arms(Model):
    experimental: OneOrMore[Text] = Field(description="The value, or values, of the experimental arm.")
    control: OneOrMore[Text] = Field(description="The value, or values, of the control arm.")

    @model_validator(mode="after")
    def _apart(self) -> Self:
        for value in self.control:
            if value in self.experimental:
                raise ValueError(f"`control` and `experimental` both have '{value}'; a value belongs to one arm")
        return self


@dataclass(frozen=True)
class Needs:
    """The columns that an analysis reads, by their names in the plan."""

    roles: tuple[str, ...] = ()  # of region, trial and entry: `data.columns` must map them
    labels: tuple[str, ...] = ()  # text, such as `strata`, that is never missing unless it is `optional`
    numbers: tuple[str, ...] = ()  # finite numbers that are never missing, such as a sampling score
    covariates: tuple[str, ...] = ()  # numbers, or labels if text or in `data.categorical`; see `missing`
    missing: Missing = "refuse"  # complete_cases drops and counts subjects; indicator leaves the gaps in
    optional: tuple[str, ...] = ()  # the labels and numbers that may have gaps, or be absent from a side file


@dataclass(frozen=True)
class SideFile:
    """A further table that an analysis reads, such as target subjects or published results."""

    path: str
    needs: Needs


class AnalysisBase(Model):
    id: Id = Field(description="Names the analysis in results and file names.")
    title: Text | None = Field(None, description="Its heading in the report.")
    where: Where = Field({}, description="Merged over `data.where`, column by column.")
    arms: Arms | None = Field(None, description="Replaces `data.arms`.")
    event_is: EventIs | None = Field(None, description="Replaces `data.event_is`.")
    cuts: OneOrMore[Id] | None = Field(None, description="The cuts at which it runs; by default all.")

    def needs(self) -> Needs:
        return Needs()

    def side_files(self) -> dict[str, SideFile]:
        """By the name of the frame that each becomes."""
        return {}

    def reads_subjects(self) -> bool:
        """False where the side files are all its data."""
        return True

    def check_cuts(self, cuts: "list[Cut]") -> None:
        """Raise a ValueError if this entry cannot run at these cuts, which are all of its own."""

    def at_cuts(self, cuts: list[str]) -> Self:
        """This entry as it stands after these of its cuts, with nothing in it that concerns a later one."""
        return self.model_copy(update={"cuts": cuts})
