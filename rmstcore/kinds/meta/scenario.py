"""A scenario of a meta-analysis, from the model of Lueza et al."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.meta.methods import METHODS, MODELS, TAILS
from rmstcore.kinds.meta.plan import require_tail_fits
from rmstcore.plan.base import OneOrMore, Positive
from rmstcore.plan.registry import Methods
from rmstcore.plan.simulation.base import MOST_SUBJECTS, SMALL_SAMPLE, ScenarioBase

SIMULATED = Methods(*(method for method in METHODS.values() if method.simulate))
EXTRAPOLATING = Methods(*(tail for tail in TAILS.values() if tail.extrapolates))
Patients = Annotated[int, Field(ge=4, le=MOST_SUBJECTS)]


class MetaScenario(ScenarioBase):
    CHUNK = 1000
    TIME_UNIT = "years"

    kind: Literal["meta"] = Field(description="Several trials, pooled. Short follow-up gets a tail.")
    trials: int = Field(ge=1, le=1000, description="The number of trials. With 1, the trial's own interval is judged.")
    patients: Patients | list[Patients] = Field(description="In each trial, half in each arm: one number, or a list.")
    follow_up: Annotated[list[Annotated[float, Field(ge=0, le=1000)]], Field(min_length=2, max_length=2)] = Field(
        [2, 9],
        description="The least and the most years of follow-up after accrual, between which a trial's is uniform.",
    )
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
    tail: Annotated[str, EXTRAPOLATING.only] = Field("brown", description="As in a plan.")
    both_inferences: bool = Field(False, description="With one trial: adds it under `inference: small_sample`.")
    band_resamples: int | None = Field(
        None, ge=100, le=1_000_000, description="Adds the coverage of each model's band, with this many resamples."
    )

    @property
    def subjects(self) -> int:
        return sum(self.patients) if isinstance(self.patients, list) else self.trials * self.patients

    def variants(self, method: str) -> list[str]:
        """A method's names in the results."""
        if self.trials == 1:
            return [method, method + SMALL_SAMPLE] if self.both_inferences else [method]
        return METHODS[method].variants(self.models)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if isinstance(self.patients, list) and len(self.patients) != self.trials:
            raise ValueError(
                f"`patients` lists {len(self.patients)} sizes for {self.trials} `trials`; give one for each"
            )
        if self.follow_up[0] > self.follow_up[1]:
            raise ValueError("`follow_up` must give the least years first")
        require_tail_fits(self.tail, self.methods)
        if self.trials > 1 and self.both_inferences:
            raise ValueError("`both_inferences` changes no pooled result; remove it, or set `trials` to 1")
        if self.trials == 1 and (self.sigma2 or self.tau2):
            raise ValueError("`trials` is 1, so nothing varies across trials; set `sigma2` and `tau2` to 0")
        if self.trials == 1 and (self.methods != ["pooled_km"] or {"models", "band_resamples"} & self.model_fields_set):
            raise ValueError("`trials` is 1, so nothing is pooled; remove `methods`, `models` and `band_resamples`")
        return self

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        for key in ("models", "bootstrap", "band_resamples"):
            users = SIMULATED.reading("models" if key == "band_resamples" else key)
            if key in self.model_fields_set and not set(users) & set(self.methods):
                raise ValueError(f"`{key}` would be ignored, as it applies only to {', '.join(users)}; remove it")
        return self
