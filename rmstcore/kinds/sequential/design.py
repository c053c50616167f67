"""The design of a trial that is analysed at several looks."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rmstcore.kinds.sequential.rules import Efficacy, Futility, StoppingRules
from rmstcore.plan.base import OneOrMore, Positive, Several
from rmstcore.plan.simulation.base import require_increasing
from rmstcore.plan.simulation.trial import DesignedTrial

_MOST_LOOKS = 10  # the dimensions for which the lattice of the normal integrals was chosen


class SequentialDesign(StoppingRules, DesignedTrial):
    kind: Literal["sequential"] = Field(description="A group sequential trial.")
    tests: OneOrMore[Literal["rmst"]] = Field(["rmst"], description="Only the RMST test can be sized.")  # type: ignore[assignment]
    looks: Several[Positive] = Field([], description="The cutoffs, from the start of accrual. The last is final.")
    cutoff: Positive | None = Field(None, description="Instead: the last look. The others fall at the `fractions`.")
    fractions: Several[Annotated[float, Field(gt=0, le=1)]] = Field(
        [], description="By which the error is spent, ending in 1. With one horizon, by default the information's."
    )
    rmst_horizons: Annotated[
        list[Positive], Field(min_length=1), BeforeValidator(lambda one: one if isinstance(one, list) else [one])
    ] = Field(description="The horizon of each look, or one for all.")
    efficacy: Efficacy = Field(default_factory=Efficacy, description="As in a plan.")
    futility: Futility | None = Field(None, description="As in a plan, but the design gives `beta` and `effect`.")

    @property
    def horizons(self) -> list[float]:
        """By look."""
        return self.rmst_horizons * (len(self.looks or self.fractions) if len(self.rmst_horizons) == 1 else 1)

    @property
    def last_cutoff(self) -> float:
        return self.cutoff or self.looks[-1]

    @property
    def beta(self) -> float:
        return round(1 - self.power, 12)

    def planning(self, effect: float | list[float]) -> Self:
        """With the β and the effect that futility needs."""
        planned = {"beta": self.beta, "effect": effect, "hazard_ratio": None}
        return self.model_copy(update={"futility": self.futility and self.futility.model_copy(update=planned)})

    @model_validator(mode="after")
    def _has_its_looks(self) -> Self:
        if bool(self.looks) == bool(self.cutoff):
            raise ValueError(
                "needs either `looks`, or `cutoff` with the `fractions` that place them; state one of these"
            )
        require_increasing("looks", self.looks)
        require_increasing("fractions", self.fractions)
        count, grows = len(self.looks or self.fractions), len(set(self.rmst_horizons)) > 1
        if self.cutoff and grows:
            raise ValueError("`cutoff` can place the looks only for one horizon throughout; state `looks` instead")
        if not self.fractions and (self.cutoff or grows):
            why = "to place the looks" if self.cutoff else "where the horizon changes, as information has no one scale"
            raise ValueError(f"`fractions` is needed {why}; give one for each look, such as [0.5, 0.75, 1]")
        if self.fractions and (len(self.fractions) != count or self.fractions[-1] != 1):
            raise ValueError(f"`fractions` needs a fraction for each of the {count} looks, and the last must be 1")
        if count > _MOST_LOOKS:
            raise ValueError(f"has {count} looks, and a design can have at most {_MOST_LOOKS}")
        if max(self.efficacy_only + self.futility_only, default=0) >= count:
            raise ValueError(f"`efficacy_only` and `futility_only` must name looks before the last, which is {count}")
        if len(self.horizons) != count:
            raise ValueError(f"`rmst_horizons` needs one horizon for each of the {count} looks, or one for all")
        for horizon, look in zip(self.horizons, self.looks or [self.last_cutoff], strict=False):
            self.check_reach("rmst_horizons", horizon, look)
        if self.last_cutoff <= self.accrual.until[-1]:
            key = "`cutoff` must be" if self.cutoff else "`looks` must end"
            raise ValueError(f"{key} after accrual ends, at {self.accrual.until[-1]:g}")
        return self

    @model_validator(mode="after")
    def _rules_suit_the_tests(self) -> Self:
        """Replaces the check of a plan's rules, which is made here with a stand-in for the effect."""
        StoppingRules._rules_suit_the_tests(self.planning(1.0))  # type: ignore[operator]
        return self

    @model_validator(mode="after")
    def _futility_follows_the_design(self) -> Self:
        if not self.futility:
            return self
        for key in sorted(self.futility.model_fields_set & {"effect", "hazard_ratio"}):
            raise ValueError(f"`futility.{key}` follows from the arms' hazards in a design; remove it")
        if self.futility.beta not in (None, self.beta):
            raise ValueError(f"`futility.beta` is one minus `power` in a design, which is {self.beta:g}; remove it")
        if (self.futility.first_look or 0) >= self.beta:
            raise ValueError(f"`futility.first_look` must be less than one minus `power`, which is {self.beta:g}")
        return self
