"""A simulated trial of two arms, with its own sizes, hazards and accrual."""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from rmstcore.plan.base import ARMS, Model, Positive, Text
from rmstcore.plan.simulation.base import (
    MOST_SUBJECTS,
    Rate,
    ScenarioBase,
    Share,
    require_distinct,
    require_increasing,
)


class StatedWeibull(Model):
    shape: float = Field(ge=0.1, le=20, description="Below 1 the hazard falls, and above 1 it rises.")
    scale: Positive = Field(description="The survival function is exp(−(t/`scale`)^`shape`).")


class StatedHazard(Model):
    rates: list[Rate] = Field([], description="The hazard in each piece of time since entry.")
    changes: list[Positive] = Field([], description="The times at which it changes; one fewer than the rates.")
    weibull: StatedWeibull | None = Field(None, description="Instead of `rates`: a `shape` and a `scale`.")
    cured: float = Field(0, ge=0, lt=1, description="The fraction of subjects who never have the event.")

    @model_validator(mode="after")
    def _pieces(self) -> Self:
        if bool(self.rates or self.changes) == bool(self.weibull):
            raise ValueError("needs either `rates`, with any `changes`, or `weibull`; state one of these")
        if not self.weibull and len(self.changes) != len(self.rates) - 1:
            raise ValueError(f"`changes` needs one time fewer than `rates`, which has {len(self.rates)}")
        require_increasing("changes", self.changes)
        return self


class StatedAccrual(Model):
    until: list[Annotated[float, Field(ge=0)]] = Field(
        min_length=1, description="The end of each period of uniform entry. The first starts at 0, and may end there."
    )
    shares: list[Share] = Field([1], description="The fraction of the subjects who enter in each period.")

    @model_validator(mode="after")
    def _periods(self) -> Self:
        if any(later < earlier for earlier, later in pairwise(self.until)):
            raise ValueError("`until` must not decrease")
        if len(self.shares) != len(self.until) or not math.isclose(sum(self.shares), 1):
            raise ValueError("`shares` needs a fraction for each time in `until`, and they must add up to 1")
        return self


def _number_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: {key: [value]} if isinstance(value, str | int | float) else value)


HazardOrRate = Annotated[StatedHazard, _number_for("rates")]


class LossByArm(Model):
    experimental: Rate = Field(description="The hazard of loss in the experimental arm.")
    control: Rate = Field(description="Likewise.")


def _number_or_by_arm(value: Any, _: Any) -> float | LossByArm:
    """A fault is explained once, for the form that was meant."""
    return TypeAdapter(LossByArm if isinstance(value, dict | LossByArm) else Rate).validate_python(value)


class TrialRegion(Model):
    name: Text = Field(description="Its label.")
    size: int = Field(ge=2, le=MOST_SUBJECTS, description="Its subjects, in both arms together.")
    experimental: HazardOrRate | None = Field(None, description="Replaces the scenario's hazard in this region.")
    control: HazardOrRate | None = Field(None, description="Likewise.")


class TrialScenario(ScenarioBase):
    size: int | None = Field(None, ge=2, le=MOST_SUBJECTS, description="The subjects, in both arms together.")
    regions: list[TrialRegion] = Field([], description="Instead of `size`: each region's.")
    allocation: Positive = Field(1, description="Experimental subjects for each control, within each region.")
    experimental: HazardOrRate | None = Field(None, description="The arm's hazard: a number, or `rates` and more.")
    control: HazardOrRate | None = Field(None, description="Likewise.")
    accrual: Annotated[StatedAccrual, _number_for("until")] = Field(
        description="The length of uniform entry from time 0, or `until` and `shares`."
    )
    loss: Annotated[Rate | LossByArm, WrapValidator(_number_or_by_arm)] = Field(
        0, description="The hazard of loss to follow-up: a number, or `experimental` and `control`."
    )

    @property
    def losses(self) -> tuple[float, float]:
        return (self.loss.experimental, self.loss.control) if isinstance(self.loss, LossByArm) else (self.loss,) * 2

    @property
    def sizes(self) -> list[int]:
        return [self.size] if self.size else [region.size for region in self.regions]

    @property
    def subjects(self) -> int:
        return sum(self.sizes)

    def arm_sizes(self, size: int) -> tuple[int, int]:
        experimental = math.floor(size * self.allocation / (1 + self.allocation) + 0.5)
        return experimental, size - experimental

    def hazards(self, arm: str) -> list[Any]:
        """By region."""
        return [getattr(region, arm) or getattr(self, arm) for region in self.regions] or [getattr(self, arm)]

    @model_validator(mode="after")
    def _every_subject_has_a_hazard(self) -> Self:
        if bool(self.size) == bool(self.regions) or len(self.regions) == 1:
            raise ValueError("`size` or two or more `regions` must give the number of subjects; state one of these")
        require_distinct("regions", "name", [region.name for region in self.regions])
        for arm in ARMS:
            if not all(self.hazards(arm)):
                raise ValueError(f"`{arm}` is required: give that arm's hazard for the scenario, or for every region")
        for size in self.sizes:
            if 0 in self.arm_sizes(size):
                raise ValueError(f"`allocation` leaves an arm empty where there are {size} subjects")
        return self
