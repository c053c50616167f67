"""The stopping rules, which a plan's analysis and a simulated scenario state alike."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from rmstcore.errors import Refusal
from rmstcore.kinds.sequential.methods import SPENDING, TESTS
from rmstcore.plan.base import Model, Positive, Several

LookNumbers = Several[Annotated[int, Field(ge=1)]]
SpendingName = Annotated[str, SPENDING.only]


def _check_parameters(bound: "Boundary | Futility", total: str) -> None:
    """`total` is the key of the error that all looks spend."""
    for key in dict.fromkeys(key for function in SPENDING.values() for key in function.options):
        users = SPENDING.reading(key)
        if getattr(bound, key) is None and bound.spending in users:
            raise ValueError(f"`spending` is {bound.spending}, which needs `{key}`; add it")
        if getattr(bound, key) is not None and bound.spending not in users:
            raise ValueError(f"`{key}` would be ignored, as it applies only to {' and '.join(users)}; remove it")
    if bound.spending == "power" and bound.gamma is not None and bound.gamma <= 0:
        raise ValueError("`gamma` must be above 0 for the spending function power")
    if bound.first_look is not None and (error := getattr(bound, total)) and bound.first_look >= error:
        raise ValueError(f"`first_look` must be less than `{total}`, the {error:g} that all looks spend together")


class Boundary(Model):
    spending: SpendingName = Field(description="How the error is spent as the information fraction grows.")
    alpha: float = Field(gt=0, lt=0.5, description="The one-sided error to spend over all looks.")
    gamma: float | None = Field(None, ge=-100, le=100, description="The shape of `power` or `hwang_shih_decani`.")
    first_look: Positive | None = Field(None, description="For `jennison_turnbull`: the error spent at the first look.")

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        _check_parameters(self, "alpha")
        return self


class Efficacy(Boundary):
    spending: SpendingName = Field("obrien_fleming", description=Boundary.model_fields["spending"].description)
    alpha: float = Field(0.025, gt=0, lt=0.5, description=Boundary.model_fields["alpha"].description)


class Futility(Model):
    spending: SpendingName = Field(description="How β is spent as the information fraction grows.")
    beta: float | None = Field(
        None, gt=0, lt=0.5, description="One minus the planned power. A plan needs it; a design has its `power`."
    )
    gamma: float | None = Field(None, ge=-100, le=100, description=Boundary.model_fields["gamma"].description)
    first_look: Positive | None = Field(None, description=Boundary.model_fields["first_look"].description)
    effect: float | Annotated[list[float], Field(min_length=1)] | None = Field(
        None, description="The planned difference in favour of the experimental arm, or a list with one for each look."
    )
    hazard_ratio: Positive | None = Field(None, description="For `logrank`: the planned hazard ratio.")

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        _check_parameters(self, "beta")
        return self

    def boundary(self, beta: float | None = None) -> Boundary:
        """Its spending function, with β as the error: its own, or else this one."""
        parameters = self.model_dump(include={"spending", "gamma", "first_look"})
        return Boundary(alpha=self.beta or beta, **parameters)  # type: ignore[arg-type]

    def effect_at(self, look: int) -> float | None:
        """Looks count from 0."""
        return self.effect[look] if isinstance(self.effect, list) else self.effect


class StoppingRules(Model):
    if TYPE_CHECKING:  # each model declares them in its own words
        tests: list[str]
        efficacy: Efficacy

    margin: Positive | None = Field(
        None, description="For `rmst` and `windows`: the non-inferiority margin of the difference, in the time unit."
    )
    futility: Futility | None = Field(None, description="The bound for lack of benefit. It does not bind.")
    efficacy_only: LookNumbers = Field([], description="The looks, counted from 1, that do not test futility.")
    futility_only: LookNumbers = Field([], description="The looks, counted from 1, that do not test efficacy.")

    def planned_shift(self, test: str, look: int, benefit: int) -> float | None:
        """The mean of a test's z at the planned effect, times its standard error. None where no effect is stated.

        `effect` is that of the first test which estimates a difference.
        """
        if not self.futility:
            return None
        if TESTS[test].planned_by == "hazard_ratio" and self.futility.hazard_ratio:
            return -benefit * math.log(self.futility.hazard_ratio)
        if test != self.first_planned_by("effect") or (effect := self.futility.effect_at(look)) is None:
            return None
        return effect + (self.margin or 0)

    def require_benefit(self, benefit: int) -> None:
        """The direction of benefit is stated outside these rules."""
        if self.futility and benefit * math.log(self.futility.hazard_ratio or 1) > 0:
            raise Refusal(
                "the `hazard_ratio` under `futility` favours the control arm, so there is nothing to detect. It is "
                "the experimental arm's hazard over the control arm's, and must be "
                + ("below 1 for a harmful event." if benefit > 0 else "above 1 for a beneficial event.")
            )

    def first_planned_by(self, key: str) -> str | None:
        return next((test for test in self.tests if TESTS[test].planned_by == key), None)

    def require_suited(self, key: str, option: str) -> None:
        """What changes the hypothesis or the statistic must hold for every test, or they could not be compared."""
        able = TESTS.reading(option)
        if getattr(self, key) and (unable := [test for test in self.tests if test not in able]):
            raise ValueError(
                f"`{key}` does not apply to the test `{unable[0]}`, only to {' and '.join(able)}; "
                "list only such `tests`, and give any other an analysis of its own"
            )

    @model_validator(mode="after")
    def _rules_suit_the_tests(self) -> Self:
        self.require_suited("margin", "margin")
        for key in ("efficacy_only", "futility_only"):
            if getattr(self, key) and not self.futility:
                raise ValueError(f"`{key}` needs `futility`; add that, or remove the key")
        if both := set(self.efficacy_only) & set(self.futility_only):
            raise ValueError(f"`efficacy_only` and `futility_only` both have look {min(both)}; keep it in one")
        if not self.futility:
            return self
        if not TESTS[self.tests[0]].planned_by:
            raise ValueError(
                f"`futility` cannot be had with `{self.tests[0]}` first among the `tests`, as no effect gives the mean "
                "of a weighted rank test; let `rmst`, `windows` or `logrank` decide"
            )
        for key in ("effect", "hazard_ratio"):
            if getattr(self.futility, key) is not None and not self.first_planned_by(key):
                raise ValueError(
                    f"`futility` has `{key}`, which none of the `tests` uses: `effect` is for `rmst` or `windows`, and "
                    "`hazard_ratio` for `logrank`"
                )
        if getattr(self.futility, key := TESTS[self.tests[0]].planned_by) is None:
            raise ValueError(
                f"`futility` needs `{key}` for the test `{self.tests[0]}`: its bounds come from the effect that the "
                "trial was planned to detect"
            )
        if not self.futility.beta:
            raise ValueError("`futility` needs `beta`, which is one minus the power that the trial was planned for")
        if self.futility.hazard_ratio == 1:
            raise ValueError("`futility` has a `hazard_ratio` of 1, which is no effect to detect; give the planned one")
        return self

    def check_sizes(self, looks: int, horizons: Sequence[float]) -> None:
        """The margin and the planned effect, against the horizons or the window of the first test that has them."""
        if self.margin and horizons and self.margin >= min(horizons):
            raise ValueError(
                f"`margin` is {self.margin:g}, but no difference can exceed the horizon or window of "
                f"{min(horizons):g}; give the margin in the time unit"
            )
        if not self.futility or (effect := self.futility.effect) is None:
            return
        if isinstance(effect, list) and len(effect) < looks:
            raise ValueError(f"`futility` needs an `effect` for each of the {looks} looks, and has {len(effect)}")
        if not isinstance(effect, list) and len(set(horizons)) > 1:
            raise ValueError("`futility` needs a list as `effect`, with one for each look, because the horizon changes")
        effects = effect if isinstance(effect, list) else [effect]
        if max(effects) + (self.margin or 0) <= 0:
            raise ValueError(
                f"`futility` has no `effect` above {-(self.margin or 0):g}, so there is nothing to detect; give the "
                "planned difference, with a positive sign where it favours the experimental arm"
            )
        for one, horizon in zip(effects, horizons, strict=False):
            if abs(one) >= horizon:
                raise ValueError(
                    f"`futility` has the `effect` {one:g}, but no difference can exceed the horizon or window of "
                    f"{horizon:g}; give it in the time unit"
                )
