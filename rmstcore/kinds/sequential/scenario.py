"""A scenario of a trial that is analysed at several looks."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.sequential.methods import TESTS, only_to, reader_of
from rmstcore.kinds.sequential.plan import TestName
from rmstcore.kinds.sequential.rules import Boundary, Efficacy, StoppingRules
from rmstcore.plan.base import Id, OneOrMore, Positive, Several
from rmstcore.plan.simulation.base import require_increasing
from rmstcore.plan.simulation.trial import TrialScenario

UPDATED = ".updated"  # ends the name, in the results, of a test with that variance
FUTILITY = "futility"  # the group, in the results, of the trial that obeys its futility bound
_IN_A_PLAN = {"windows": "window", "updated_windows": "variance", "rmst_horizons": "rmst_horizons"}


class SequentialScenario(StoppingRules, TrialScenario):
    CHUNK = 500

    kind: Literal["sequential"] = Field(description="A group sequential trial, which ends at its first crossing.")
    looks: OneOrMore[Positive] = Field(description="The cutoffs, from the start of accrual. The last is final.")
    planned_events: int | None = Field(
        None, ge=1, description="A look's fraction is its events over this; by default, its cutoff over the last."
    )
    fractions: list[Annotated[float, Field(gt=0, le=1)]] = Field(
        [], description="Instead of `planned_events`: the stated fraction of each look, ending in 1."
    )
    tests: OneOrMore[TestName] = Field(["windows"], description="As in a plan. Each is tried as the one that decides.")
    windows: Several[Positive] = Field([], description="For `windows`: the lengths to try.")
    updated_windows: Several[Positive] = Field([], description="The lengths to try with `variance: updated`.")
    rmst_horizons: list[Positive] = Field([], description="For `rmst`: the horizon of each look.")
    efficacy: Efficacy = Field(default_factory=Efficacy, description="As in a plan.")
    safety: dict[Id, Boundary] = Field({}, description="Safety bounds by name, each tried with the efficacy bound.")
    stratified: bool = Field(False, description="For `rmst` and the rank tests: the `regions` are the strata.")
    coverage: bool = Field(
        False, description="For `rmst` and `windows`: follow the adjusted interval and estimate at the look that stops."
    )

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

    @model_validator(mode="after")
    def _rules_suit_the_looks(self) -> Self:
        count = len(self.looks)
        require_increasing("fractions", self.fractions)
        if self.fractions and self.planned_events:
            raise ValueError("`fractions` and `planned_events` both set the fraction; keep one")
        if self.fractions and (len(self.fractions) != count or self.fractions[-1] != 1):
            raise ValueError(f"`fractions` needs a fraction for each of the {count} looks, and the last must be 1")
        if max(self.efficacy_only + self.futility_only, default=0) > count or count in self.futility_only:
            raise ValueError(f"`efficacy_only` and `futility_only` must name looks before the last, which is {count}")
        if self.futility and FUTILITY in self.safety:
            raise ValueError(f"`safety` has a bound named '{FUTILITY}', as the futility bound is; rename it")
        self.require_suited("stratified", "strata")
        if self.stratified and not self.regions:
            raise ValueError("`stratified` needs `regions`, which are the strata")
        if not (timed := self.first_planned_by("effect")) and self.coverage:
            raise ValueError("`coverage` would be ignored, as only `rmst` and `windows` have an interval; remove it")
        windows = sorted({*self.windows, *self.updated_windows}) if timed and TESTS[timed].has_window else []
        if windows[1:] and self.futility and self.futility.effect:
            raise ValueError("`futility` has one `effect`, so it cannot serve several `windows`; keep one length")
        self.check_sizes(count, windows[:1] or self.rmst_horizons)
        return self
