"""The plan's key `by`: the variables that form subgroups."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, field_validator

from rmstcore.plan.base import Model, OneOrMore, Text


class CutPoints(Model):
    column: Text = Field(description="A column of numbers.")
    at: OneOrMore[float] = Field(description="Where it is cut, in increasing order. A point starts the level above it.")

    @field_validator("at")
    @classmethod
    def _increasing(cls, points: list[float]) -> list[float]:
        if any(low >= high or f"{low:.15g}" == f"{high:.15g}" for low, high in pairwise(points)):
            raise ValueError("must be in increasing order, such as [65, 75]")
        return points

    @property
    def levels(self) -> list[str]:
        points = [f"{point + 0.0:.15g}" for point in self.at]
        return [f"<{points[0]}", *(f"{low} to <{high}" for low, high in pairwise(points)), f">={points[-1]}"]


def column_of(variable: str | CutPoints) -> str:
    return variable if isinstance(variable, str) else variable.column


def _variable(value: Any) -> Any:
    """Choosing the form here gives one fault, where a union would give one for each form."""
    if isinstance(value, dict | CutPoints):
        return CutPoints.model_validate(value)
    if value is None or isinstance(value, list) or not str(value).strip():
        raise ValueError("must be a column's name, or a column with its cut points, as in {column: AGE, at: [65]}")
    return value


_Variables = list[Annotated[Text | CutPoints, BeforeValidator(_variable)]]


def _by(value: Any) -> Any:
    """A list of one name is kept as that name, so that the two ways of writing it are the same plan."""
    if not isinstance(value, list | dict):
        return value if value is None else _variable(value)
    listed = TypeAdapter(_Variables, config=Model.model_config).validate_python(
        value if isinstance(value, list) else [value]
    )
    names = [column_of(variable).casefold() for variable in listed]
    for variable, name in zip(listed, names, strict=True):
        if names.count(name) > 1:
            raise ValueError(f"lists {column_of(variable)} twice; remove one")
    return listed[0] if len(listed) == 1 and isinstance(listed[0], str) else listed or None


By = Annotated[Text | _Variables | None, BeforeValidator(_by)]
