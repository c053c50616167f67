"""A scenario of a trial that is analysed once."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rmstcore.plan.base import Model, OneOrMore, Positive
from rmstcore.plan.simulation.trial import TrialScenario


class OneSidedTest(Model):
    alpha: float = Field(gt=0, lt=0.4, description="The one-sided error.")


class TwoArmScenario(TrialScenario):
    CHUNK = 2500

    kind: Literal["two_arm"] = Field(description="One Kaplan-Meier analysis, overall and in any regions.")
    cutoff: Positive = Field(description="The time of the analysis, from the start of accrual.")
    horizons: OneOrMore[Positive] = Field(description="The horizons.")
    retained_fraction: float = Field(0.5, gt=0, le=1, description="For MHLW Method 1, with `regions`.")
    both_inferences: bool = Field(
        False, description="Adds each method under `inference: small_sample`, and the coverage of every interval."
    )
    permutations: int | None = Field(
        None, ge=99, le=1_000_000, description="Adds the method `permutation`, with this many shuffles."
    )
    band_resamples: int | None = Field(
        None, ge=100, le=1_000_000, description="Adds the coverage of the simultaneous band, with this many resamples."
    )
    efficacy: OneSidedTest | None = Field(None, description="The test's `alpha`; by default half of 1 − `confidence`.")
    margin: Positive | None = Field(None, description="The non-inferiority margin of the difference, in the time unit.")

    def alpha(self, confidence: float) -> float:
        return self.efficacy.alpha if self.efficacy else round((1 - confidence) / 2, 12)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if max(self.horizons) > self.cutoff:
            raise ValueError(f"`horizons` goes beyond the `cutoff`, {self.cutoff:g}, so nobody is followed that long")
        if self.cutoff <= self.accrual.until[-1]:
            raise ValueError(f"`cutoff` must be after accrual ends, at {self.accrual.until[-1]:g}")
        if "retained_fraction" in self.model_fields_set and not self.regions:
            raise ValueError("`retained_fraction` would be ignored, as it applies only to `regions`; remove it")
        return self
