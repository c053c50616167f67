"""A scenario of a meta-analysis, from the model of Lueza et al."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.meta.methods import METHODS, MODELS
from rmstcore.plan.base import OneOrMore, Positive
from rmstcore.plan.registry import Methods
from rmstcore.plan.simulation.base import MOST_SUBJECTS, ScenarioBase

SIMULATED = Methods(*(method for method in METHODS.values() if method.simulate))


class MetaScenario(ScenarioBase):
    CHUNK = 1000
    TIME_UNIT = "years"

    kind: Literal["meta"] = Field(description="Several trials, pooled. Short follow-up gets Brown's tail.")
    trials: int = Field(ge=2, le=1000, description="The number of trials.")
    patients: int = Field(ge=4, le=MOST_SUBJECTS, description="In each trial, half in each arm.")
    beta: float = Field(ge=-10, le=10, description="The mean log hazard ratio.")
    sigma2: float = Field(ge=0, le=10, description="The variance across trials of the log baseline hazard.")
    tau2: float = Field(ge=0, le=10, description="The variance across trials of the log hazard ratio.")
    rho: float = Field(0, ge=-1, le=1, description="The correlation of those two.")
    proportional: bool = Field(True, description="If false, `beta` has the opposite sign for the first two years.")
    horizons: OneOrMore[Positive] = Field(description="The horizons.")
    methods: OneOrMore[Annotated[str, SIMULATED.only]] = Field(["pooled_km"], description="The methods, as in a plan.")
    models: OneOrMore[Annotated[str, MODELS.only]] = Field(
        ["reml_hk", "dl", "fixed"], description="For the pooled methods. Peto's always use `dl` and `fixed`."
    )
    bootstrap: int = Field(1000, ge=2, description="The resamples of the Peto and Stewart-Parmar methods.")

    @property
    def subjects(self) -> int:
        return self.trials * self.patients

    def variants(self, method: str) -> list[str]:
        """A method's names in the results."""
        return METHODS[method].variants(self.models)

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        for key in ("models", "bootstrap"):
            users = SIMULATED.reading(key)
            if key in self.model_fields_set and not set(users) & set(self.methods):
                raise ValueError(f"`{key}` would be ignored, as it applies only to {', '.join(users)}; remove it")
        return self
