"""The design of a trial that is analysed once."""

from typing import Self

from pydantic import Field, model_validator

from rmstcore.kinds.two_arm.scenario import TwoArmScenario
from rmstcore.plan.simulation.trial import DesignedTrial


class TwoArmDesign(DesignedTrial, TwoArmScenario):
    consistency: float = Field(0.8, gt=0.5, lt=1, description="With `regions`: the target for each MHLW method.")

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        for horizon in self.horizons:
            self.check_reach("horizons", horizon, self.cutoff)
        if "consistency" in self.model_fields_set and not self.regions:
            raise ValueError("`consistency` would be ignored, as it applies only to `regions`; remove it")
        return super()._coherent()  # type: ignore[operator, no-any-return]
