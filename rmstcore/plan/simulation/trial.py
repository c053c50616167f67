"""A simulated trial of two arms, with its own sizes, hazards and accrual."""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from rmstcore.plan.base import ARMS, Model, Moment, Positive, Text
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


class DesignedTrial(TrialScenario):
    """What every kind of design has."""

    replicates: int = Field(2000, ge=2, le=1_000_000, description="The number of trials where it is simulated.")
    power: float = Field(gt=0.5, le=0.9999, description="The target, as a fraction such as 0.9.")
    margin: Positive | None = Field(None, description="The non-inferiority margin of the difference, in the time unit.")
    start: Moment | None = Field(
        None, description="When accrual starts, as a date or a number, for the plan's cutoffs."
    )

    def check_reach(self, key: str, horizon: float, cutoff: float) -> None:
        """Raise a ValueError for a horizon that nobody reaches by the cutoff, or that the margin exceeds."""
        periods = zip([0.0, *self.accrual.until], self.accrual.until, self.accrual.shares, strict=False)
        first, end = next((start, end) for start, end, share in periods if share)
        if horizon > cutoff - first or (horizon == cutoff - first and end > first):
            raise ValueError(
                f"`{key}` has {horizon:g} at the cutoff {cutoff:g}, by which nobody is followed that long; take a "
                f"horizon below {max(cutoff - first, 0):g}, or a cutoff after {horizon + first:g}"
            )
        if self.margin and self.margin >= horizon:
            raise ValueError(
                f"`margin` is {self.margin:g}, but no difference can exceed the horizon of {horizon:g}; give the "
                "margin in the `time_unit`"
            )
