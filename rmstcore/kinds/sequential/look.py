"""A look of a sequential analysis as it is stored, never to change. Later looks and the report read it."""

import json
from typing import Any, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict

from rmstcore.errors import NewerFormat
from rmstcore.plan.data import TimeUnit
from rmstcore.results.rows import Row

# The plan's keys that fix the monitoring, as JSON values. `looks` has, by cut, what the plan says of each look.
Design: TypeAlias = dict[str, Any]


class Stored(BaseModel):
    """JSON has no infinite or undefined numbers, so these are the texts `Infinity`, `-Infinity` and `NaN`."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings", defer_build=True)

    def stored(self) -> dict[str, Any]:
        return json.loads(self.model_dump_json())


class Side(Stored):
    bound: float  # as reported: below 0 for safety
    spent: float  # by this look and the earlier ones together


class Finding(Stored):
    """One test at one look."""

    horizon: float | None
    variance: str
    z: float
    efficacy: Side
    safety: Side
    crossed: int
    correlation: list[list[float]]  # of all looks so far, as estimated at this one


class Amendment(Stored):
    cut: str  # the first that was run with it
    reason: str
    changes: list[str]
    design: Design


class Look(Stored):
    format: Literal[1] = 1
    cut: str
    cutoff: float | str
    fraction: float
    unit: TimeUnit
    tests: dict[str, Finding]  # the first is the primary one
    rows: list[Row]
    taken_under: Design
    # Only these two move on, when a look that has run is stored again after an amendment.
    design: Design
    amendments: list[Amendment]

    @classmethod
    def read(cls, record: dict[str, Any]) -> Self:
        if record.get("format") != 1:
            raise NewerFormat(f"The stored look at cut '{record.get('cut')}'", record.get("format"))
        return cls.model_validate(record)

    @property
    def primary(self) -> str:
        return next(iter(self.tests))

    def stand_in(self, test: str) -> str:
        """A test that an amendment added takes over the past of the primary one, so that no error is spent twice."""
        return test if test in self.tests else self.primary
