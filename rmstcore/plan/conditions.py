"""Conditions on a column, as in `where`: a list of values, or a range, `not` and `missing`."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Discriminator, Field, StringConstraints, Tag, model_validator

from rmstcore.plan.base import Model, Moment, OneOrMore, Text

Values = OneOrMore[Annotated[str, StringConstraints(strip_whitespace=True)]]  # "" matches an empty cell
_BOUNDS = {"min": "at least", "above": "above", "max": "at most", "below": "below"}
_DATE_BOUNDS = {"min": "on or after", "above": "after", "max": "on or before", "below": "before"}


class Criterion(Model):
    """A value must meet all its keys. A blank is outside every range and passes `not`, unless `missing` is stated."""

    model_config = ConfigDict(serialize_by_alias=True)

    min: Moment | None = Field(None, description="The least number, or the first date, that meets it.")
    above: Moment | None = Field(None, description="Like `min`, without that value itself.")
    max: Moment | None = Field(None, description="The greatest number, or the last date, that meets it.")
    below: Moment | None = Field(None, description="Like `max`, without that value itself.")
    excluded: Values | None = Field(None, alias="not", description="The values that do not meet it.")
    missing: bool | None = Field(
        None, description="Alone, whether the value must be blank. With other keys, whether a blank meets it too."
    )

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        bounds = self.bounds
        if not bounds and self.excluded is None and self.missing is None:
            raise ValueError("states no condition; give values, or `min`, `above`, `max`, `below`, `not` or `missing`")
        for closed, opened in (("min", "above"), ("max", "below")):
            if closed in bounds and opened in bounds:
                raise ValueError(f"`{opened}` and `{closed}` set the same end of the range; keep one")
        if len(bounds) == 2:
            (lower, low), (upper, high) = bounds.items()
            if isinstance(low, date) != isinstance(high, date):
                raise ValueError(f"`{upper}` and `{lower}` must be both dates or both numbers")
            if low > high or (low == high and (lower, upper) != ("min", "max")):  # type: ignore[operator]
                raise ValueError(f"`{upper}` leaves the range empty, as nothing is {' and '.join(self._range())}")
        if self.missing and "" in (self.excluded or ()):
            raise ValueError('`missing` keeps the blanks that "" under `not` leaves out; remove one')
        return self

    @property
    def bounds(self) -> dict[str, float | date]:
        """By key, the lower one first."""
        return {key: getattr(self, key) for key in _BOUNDS if getattr(self, key) is not None}

    @property
    def on_dates(self) -> bool:
        return any(isinstance(bound, date) for bound in self.bounds.values())

    @property
    def states_blanks(self) -> bool:
        return self.missing is not None or "" in (self.excluded or ())

    @property
    def keeps_blanks(self) -> bool:
        return bool(self.missing) if self.states_blanks else not self.bounds

    def _range(self) -> list[str]:
        words = _DATE_BOUNDS if self.on_dates else _BOUNDS
        return [f"{words[key]} {str(bound).removesuffix('.0')}" for key, bound in self.bounds.items()]

    def words(self) -> str:
        parts = [*self._range(), *(f"not {value or 'empty'}" for value in self.excluded or ())]
        if self.missing:
            return f"{' and '.join(parts)}, or missing" if parts else "missing"
        return " and ".join([*parts, *(["not missing"] if self.missing is False and not self.bounds else [])])


def _form(given: Any) -> str:
    return "Criterion" if isinstance(given, dict | Criterion) else "list"


Condition = Annotated[Annotated[Values, Tag("list")] | Annotated[Criterion, Tag("Criterion")], Discriminator(_form)]
Where = dict[Text, Condition]  # by column; a row must meet all


def condition_text(name: str, condition: Condition) -> str:
    if isinstance(condition, Criterion):
        return f"{name} is {condition.words()}"
    return f"{name} is {' or '.join(value or 'empty' for value in condition)}"


def canonical(condition: Condition) -> list[str] | dict[str, Any]:
    """As JSON values that are equal where two conditions differ only in their order."""
    if not isinstance(condition, Criterion):
        return sorted(condition)
    stated = condition.model_dump(mode="json", exclude_none=True)
    return stated | ({"not": sorted(condition.excluded)} if condition.excluded else {})


def merged(*wheres: Where) -> Where:
    """Each over those before it, column by column, however each spells the column."""
    return dict({name.casefold(): (name, one) for where in wheres for name, one in where.items()}.values())
