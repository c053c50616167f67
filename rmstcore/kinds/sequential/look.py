"""A look of a sequential analysis as it is stored, never to change. Later looks and the report read it."""

import math
from typing import Any, Literal, Self, TypeAlias

from rmstcore.errors import NewerFormat
from rmstcore.plan.data import DAYS, TimeUnit
from rmstcore.results.output import State
from rmstcore.results.rows import Row
from rmstcore.statistics.sequential.bounds import Bound

SIDES = {1: "efficacy", -1: "safety"}  # by the sign of a crossing

# The plan's keys that fix the monitoring, as JSON values. `looks` has, by cut, what the plan says of each look.
# It is no model, because a design is compared by the keys that were stored, whichever software stored them.
Design: TypeAlias = dict[str, Any]


class Side(State):
    bound: float  # as reported: below 0 for safety
    spent: float  # by this look and the earlier ones together


class Finding(State):
    """One test at one look."""

    horizon: float | None
    variance: str
    z: float
    efficacy: Side
    safety: Side
    crossed: int
    correlation: list[list[float]]  # of all looks so far, as estimated at this one
    se: float | None = None  # of the difference or the log hazard ratio; looks of release 1.0.0 lack it
    futility: Side = Side(bound=-math.inf, spent=0)
    futile: bool = False  # z is at or below the futility bound, before the last look


def bounds_of(findings: list[Finding], side: str) -> list[Bound]:
    """As the solvers take them: a safety bound is an upper bound for −z."""
    sides: list[Side] = [getattr(finding, side) for finding in findings]
    return [Bound(one.bound if side == "futility" else abs(one.bound), one.spent) for one in sides]


class Amendment(State):
    cut: str  # the first that was run with it
    reason: str
    changes: list[str]
    design: Design


class Look(State):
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

    def finding(self, test: str) -> Finding:
        return self.tests[self.stand_in(test)]

    def time_in(self, unit: TimeUnit, time: float) -> float:
        """One of this look's times in today's unit, which an amendment may have changed."""
        return time * (DAYS[self.unit] / DAYS[unit])


class TakenLook(State):
    """The state of the stage `pool`."""

    look: Look
