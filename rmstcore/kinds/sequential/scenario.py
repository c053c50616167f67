"""A scenario of a trial that is analysed at several looks."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.sequential.methods import only_to, reader_of
from rmstcore.kinds.sequential.plan import Boundary, Efficacy, TestName
from rmstcore.plan.base import Id, OneOrMore, Positive, Several
from rmstcore.plan.simulation.base import require_increasing
from rmstcore.plan.simulation.trial import TrialScenario

UPDATED = ".updated"  # ends the name, in the results, of a test with that variance
_IN_A_PLAN = {"windows": "window", "updated_windows": "variance", "rmst_horizons": "rmst_horizons"}


class SequentialScenario(TrialScenario):
    CHUNK = 500

    kind: Literal["sequential"] = Field(description="A group sequential trial, which ends at its first crossing.")
    looks: OneOrMore[Positive] = Field(description="The cutoffs, from the start of accrual. The last is final.")
    planned_events: int | None = Field(
        None, ge=1, description="A look's fraction is its events over this; by default, its cutoff over the last."
    )
    tests: OneOrMore[TestName] = Field(["windows"], description="As in a plan. Each is tried as the one that decides.")
    windows: Several[Positive] = Field([], description="For `windows`: the lengths to try.")
    updated_windows: Several[Positive] = Field([], description="The lengths to try with `variance: updated`.")
    rmst_horizons: list[Positive] = Field([], description="For `rmst`: the horizon of each look.")
    efficacy: Efficacy = Field(default_factory=Efficacy, description="As in a plan.")
    safety: dict[Id, Boundary] = Field({}, description="Safety bounds by name, each tried with the efficacy bound.")

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        require_increasing("looks", self.looks)
        for key, option in _IN_A_PLAN.items():
            if getattr(self, key) and not reader_of(option, self.tests):
                raise ValueError(f"`{key}` would be ignored, as {only_to(option)}; remove it")
        if (test := reader_of("window", self.tests)) and not (self.windows or self.updated_windows):
            raise ValueError(f"`windows` is needed by the test `{test}`: give a window's length, or several")
        if reader_of("rmst_horizons", self.tests) and len(self.rmst_horizons) != len(self.looks):
            raise ValueError(f"`rmst_horizons` needs one horizon for each of the {len(self.looks)} looks")
        for horizon, look in zip(self.rmst_horizons, self.looks, strict=False):
            if horizon > look:
                raise ValueError(f"`rmst_horizons` has {horizon:g} at the look at {look:g}, which nobody can reach")
        return self
