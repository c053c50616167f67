"""The plan entry of a `competing_risks` analysis."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.competing_risks.methods import METHODS
from rmstcore.plan.analysis import AnalysisBase, Needs, PrimaryTest, ReasonRule, check_margin
from rmstcore.plan.base import Missing, OneOrMore, Positive, Several, Text
from rmstcore.plan.conditions import Where


class CompetingRisks(AnalysisBase):
    OF_TIME_LOST = True

    kind: Literal["competing_risks"] = Field(description="The time lost to the event, where other events compete.")
    horizons: OneOrMore[Positive] = Field(description="The times up to which the time lost is counted.")
    competing: Where = Field(min_length=1, description="A condition, as in `where`, on the subjects without the event.")
    methods: OneOrMore[Annotated[str, METHODS.only]] = Field(
        ["aalen_johansen"], description="The first is primary. The Aalen-Johansen estimates are always given."
    )
    covariates: Several[Text] = Field([], description="For `pseudo`: the columns to adjust for.")
    reference: dict[Text, Text] = Field({}, description="A categorical covariate's reference level, if not its first.")
    missing: Missing = Field("refuse", description="What happens where a covariate is missing.")
    margin: Positive | None = Field(None, description="The non-inferiority margin of the difference in time lost.")

    @property
    def reported(self) -> list[str]:
        """Its methods, with the one that gives each arm's time lost."""
        return list(dict.fromkeys([*self.methods, "aalen_johansen"]))

    def primary_test(self) -> PrimaryTest:
        return PrimaryTest(self.methods[0], self.horizons[0], margin=self.margin, against_rmst=self.OF_TIME_LOST)

    def needs(self) -> Needs:
        reason = ReasonRule("competing", self.competing, is_event=True)
        return Needs(covariates=tuple(self.covariates), missing=self.missing, reason=reason)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        METHODS.refuse_ignored(self, "methods")
        check_margin(self.margin, self.horizons)
        if "missing" in self.model_fields_set and not self.covariates:
            raise ValueError("`missing` would be ignored without `covariates`; add some, or remove the key")
        if others := [name for name in self.reference if name not in self.covariates]:
            raise ValueError(f"`reference` names '{others[0]}', which is not among the `covariates`")
        return self
