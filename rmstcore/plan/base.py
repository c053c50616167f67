"""What the parts of a plan share.

The loader hands every scalar over as the text that the user typed, so `NO` and `010` stay as they are wherever a
label is wanted, and the types below convert the rest.
"""

import math
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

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
EventIs = Literal["harmful", "beneficial"]
InferenceFor = Literal["large_sample", "small_sample"]
Missing = Literal["refuse", "complete_cases", "indicator"]
Location = tuple[str | int, ...]  # of a key, from the top of the file

# Annotated[..., PRESENTATION] declares a key that only concerns how the report looks: it marks no analysis as amended.
PRESENTATION = object()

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
