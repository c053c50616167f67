"""A scenario of a multi-regional trial with two covariates, from the model of Hua, Hong and Wang."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.regional.methods import ESTIMATORS, VARIANCES, WEIGHTINGS
from rmstcore.plan.base import Model, OneOrMore, Positive, Text
from rmstcore.plan.registry import Methods
from rmstcore.plan.simulation.base import MOST_SUBJECTS, SMALL_SAMPLE, Rate, ScenarioBase, require_distinct

Coefficients = Annotated[list[Annotated[float, Field(ge=-10, le=10)]], Field(min_length=1)]
MISSPECIFIED = "_misspecified"
PUBLISHED = VARIANCES["published"].suffix
SIMULATED = Methods(
    *ESTIMATORS.values(),
    *(replace(one, name=one.name + MISSPECIFIED) for one in ESTIMATORS.values() if one.has_outcome_model),
)
_MOST_STEPS = 2000  # of the grid, up to a horizon


class Baseline(Model):
    rate: float = Field(gt=0, le=1e6, description="The cumulative baseline hazard is `rate` × t^`shape`.")
    shape: float = Field(1, ge=0.1, le=10, description="1 is a constant hazard.")


class SampledRegion(Model):
    name: Text = Field(description="Its label.")
    size: int = Field(ge=4, le=MOST_SUBJECTS, description="Its subjects, each put in an arm by the toss of a coin.")
    selection: Coefficients = Field(description="The sampling score's constant and two coefficients.")
    log_hazard: Coefficients = Field(description="A constant and the coefficients of x1 and x2, in both arms.")
    treatment: Coefficients = Field(description="The same three, added in the experimental arm.")

    @model_validator(mode="after")
    def _three_each(self) -> Self:
        for key in ("selection", "log_hazard", "treatment"):
            if len(getattr(self, key)) != 3:
                raise ValueError(f"`{key}` needs three numbers: a constant and two coefficients")
        return self


class RegionalScenario(ScenarioBase):
    CHUNK = 500

    kind: Literal["regional"] = Field(description="Regions that enrol differently from one population, weighted.")
    sampling: Literal["log_linear", "logistic"] = Field(
        description="The score's log is linear in x1 and x2; or its logit, in x1 x2 and exp(x2/10)."
    )
    regions: list[SampledRegion] = Field(min_length=2, description="The regions.")
    experimental: Baseline = Field(description="The experimental arm's baseline hazard.")
    control: Baseline = Field(description="The control arm's.")
    loss: Rate = Field(0, description="The hazard of loss to follow-up.")
    grid: Positive | None = Field(None, description="Rounds all times up to its multiples, which makes ties.")
    horizons: OneOrMore[Positive] = Field(description="The horizons.")
    weightings: OneOrMore[Annotated[str, WEIGHTINGS.only]] = Field(
        ["calibration"],
        description="As in a plan. `known` uses the true score; `logit` and `boosted` aim at the pooled trial.",
    )
    target: Literal["population", "pooled"] = Field(
        "population", description="For `calibration`: the population's true moments, or the pooled trial's."
    )
    estimators: OneOrMore[Annotated[str, SIMULATED.only]] = Field(
        ["augmented", "km", "gformula", "hajek"], description="As in a plan. A misspecified outcome model lacks x2."
    )
    variances: OneOrMore[Annotated[str, VARIANCES.only]] = Field(["corrected"], description="As in a plan.")
    censoring_ties: Literal["events_first", "survrm2"] = Field("events_first", description="As in a plan.")
    retained_fraction: float = Field(0.5, gt=0, le=1, description="For MHLW Method 1.")
    both_inferences: bool = Field(
        False, description="Adds each method under `inference: small_sample`, and the coverage of every interval."
    )

    @property
    def subjects(self) -> int:
        return sum(region.size for region in self.regions)

    def method(self, weighting: str, estimator: str, variance: str) -> str:
        """Its name in the results."""
        return f"{weighting}.{estimator}{VARIANCES[variance].suffix}"

    def inferences(self, variance: str = "corrected") -> list[str]:
        """The endings of a method's names."""
        return ["", SMALL_SAMPLE] if self.both_inferences and VARIANCES[variance].small_sample else [""]

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        require_distinct("regions", "name", [region.name for region in self.regions])
        if "target" in self.model_fields_set and set(WEIGHTINGS.reading("moments")).isdisjoint(self.weightings):
            raise ValueError("`target` would be ignored, as it applies only to the weighting `calibration`; remove it")
        if "censoring_ties" in self.model_fields_set and set(SIMULATED.reading("censoring_ties")).isdisjoint(
            self.estimators
        ):
            raise ValueError("`censoring_ties` would be ignored, as the estimator `km` does not use it; remove it")
        if self.grid and max(self.horizons) > _MOST_STEPS * self.grid:
            raise ValueError(f"`grid` has over {_MOST_STEPS:,} steps up to the horizon; widen it, or remove it")
        return self
