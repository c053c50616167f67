"""The plan entry of a `two_arm` analysis."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.plan.analysis import AnalysisBase, Needs, check_margin
from rmstcore.plan.base import Missing, OneOrMore, Positive, Several, Text


class TwoArm(AnalysisBase):
    kind: Literal["two_arm"] = Field(description="Two arms of one trial, compared by their restricted means.")
    horizons: OneOrMore[Positive] = Field(description="The times up to which the mean is restricted.")
    methods: OneOrMore[Annotated[str, METHODS.only]] = Field(
        ["km"],
        description="The Kaplan-Meier area, regression by censoring weights or on pseudo-values, or permutation.",
    )
    covariates: Several[Text] = Field([], description="For `ipcw` and `pseudo`: the columns to adjust for.")
    reference: dict[Text, Text] = Field(
        {},
        description="For a categorical covariate, the level with which the others are compared; by default its first.",
    )
    missing: Missing = Field("refuse", description="What happens where a covariate is missing.")
    censoring_ties: Literal["survrm2", "events_first"] = Field(
        "survrm2",
        description="For `ipcw`: the censoring curve's rule at tied times. `survrm2` matches survRM2 and SAS.",
    )
    by: Text | None = Field(None, description="A column of subgroups, each analysed apart, with a test of interaction.")
    strata: Several[Text] = Field(
        [],
        description="For `km` and `permutation`: the columns by which randomisation was stratified. The strata's "
        "means are averaged.",
    )
    margin: Positive | None = Field(None, description="The non-inferiority margin of the difference, in the time unit.")
    curve: bool = Field(True, description="For `km`: the difference at every horizon, with a simultaneous band.")
    resamples: int = Field(10_000, ge=1_000, le=1_000_000, description="The number of resamples for that band.")
    permutations: int = Field(9_999, ge=99, le=1_000_000, description="For `permutation`: the number of shuffles.")

    @property
    def regressions(self) -> list[str]:
        return [method for method in self.methods if METHODS[method].is_regression]

    def is_stratified(self, method: str) -> bool:
        return bool(self.strata) and "strata" in METHODS[method].options

    def method_name(self, method: str) -> str:
        return "stratified " * self.is_stratified(method) + METHODS[method].label

    @property
    def has_curve(self) -> bool:
        return self.curve and any("curve" in METHODS[method].options for method in self.methods)

    @property
    def group_name(self) -> str:
        return self.by or "group"

    def without_small_sample_rule(self) -> dict[str, str]:
        return {method.name: method.label for method in METHODS.chosen(self.methods) if not method.small_sample}

    def needs(self) -> Needs:
        labels = dict.fromkeys(name for name in (self.by, *self.strata) if name)
        optional = tuple(name for name in labels if name not in self.strata)
        return Needs(labels=tuple(labels), covariates=tuple(self.covariates), missing=self.missing, optional=optional)

    @model_validator(mode="after")
    def _no_key_is_ignored(self) -> Self:
        METHODS.refuse_ignored(self, "methods")
        users = {
            "reference": (bool(self.covariates), "`covariates`"),
            "missing": (bool(self.covariates), "`covariates`"),
            "resamples": (self.has_curve, "the `curve` of the method `km`"),
        }
        for key, (used, by) in users.items():
            if key in self.model_fields_set and getattr(self, key) not in ([], {}) and not used:
                raise ValueError(f"`{key}` would be ignored, as it applies only to {by}; add that, or remove the key")
        for name in self.reference:
            if name not in self.covariates:
                raise ValueError(f"`reference` names '{name}', which is not among the `covariates`")
        return self

    @model_validator(mode="after")
    def _margin_can_fail(self) -> Self:
        check_margin(self.margin, self.horizons)
        return self
