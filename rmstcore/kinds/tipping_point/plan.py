"""The plan entry of a `tipping_point` analysis."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.plan.analysis import AnalysisBase, Needs, ReasonRule, check_margin
from rmstcore.plan.base import Id, Model, OneOrMore, Positive
from rmstcore.plan.conditions import Where

Delta = Annotated[float, Field(ge=0, le=1e6)]


class DropoutScenario(Model):
    id: Id = Field(description="Names it in the results, as the method `scenario.ID`.")
    experimental: Delta = Field(1, description="δ, the multiple of the hazard after dropout in the experimental arm.")
    control: Delta = Field(1, description="The same in the control arm.")
    jump_to_reference: bool = Field(
        False, description="Whether δ multiplies the control arm's hazard for the experimental arm's dropouts too."
    )


class TippingPoint(AnalysisBase):
    kind: Literal["tipping_point"] = Field(description="The difference in RMST if dropout was informative.")
    horizons: OneOrMore[Positive] = Field(description="The times up to which the mean is restricted.")
    dropouts: Where = Field(min_length=1, description="A condition, as in `where`, on the subjects without the event.")
    margin: Positive | None = Field(None, description="Makes the claim non-inferiority at this margin, not benefit.")
    scenarios: list[DropoutScenario] = Field([], description="Assumptions to show besides the four standard ones.")

    def needs(self) -> Needs:
        return Needs(reason=ReasonRule("dropouts", self.dropouts))

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        check_margin(self.margin, self.horizons)
        names = [scenario.id for scenario in self.scenarios]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"`scenarios` has the `id` '{twice[0]}' twice; give each its own")
        return self
