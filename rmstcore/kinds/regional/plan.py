"""The plan entry of a `regional` analysis."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rmstcore.kinds.regional.methods import ESTIMATORS, VARIANCES, WEIGHTINGS
from rmstcore.plan.analysis import AnalysisBase, Needs, PrimaryTest, SideFile
from rmstcore.plan.base import Missing, Model, OneOrMore, Positive, Several, Text
from rmstcore.plan.recomputation import Recomputation, Split

TARGET_FRAME = "target"


class Target(Model):
    region: Text | None = Field(None, description="The subjects of this region are the target.")
    file: Text | None = Field(None, description="A sample of the target population, with a column for each covariate.")
    moments: dict[Text, float] | None = Field(
        None,
        description="The target's means, such as `age`, `age^2` (the mean of the square) and `sex=F` (a fraction).",
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(given is not None for given in (self.region, self.file, self.moments)) != 1:
            raise ValueError("`target` is `pooled`, or has exactly one of `region`, `file` and `moments`")
        return self


class PropensityColumn(Model):
    column: Text = Field(description="The column with each subject's probability of the experimental arm.")


class Screening(Model):
    candidates: OneOrMore[Text] | None = Field(None, description="The columns to screen; by default `covariates`.")
    threshold: float = Field(0.2, gt=0, lt=1, description="A candidate passes if either test's p is below this.")
    select: bool = Field(
        False,
        description="Weight on the candidates that pass, and on those `covariates` that are not candidates. "
        "The report then calls the choice data-driven.",
    )


def _word_or(model: type[Model], key: str, words: tuple[str, ...], mapping: str) -> BeforeValidator:
    """Decide the branch of a union here, so that a mistake gets one message and not one for each branch."""

    def choose(value: Any) -> Any:
        if isinstance(value, dict | model):
            return model.model_validate(value)
        if value not in words:
            raise ValueError(f"`{key}` is {', '.join(f'`{word}`' for word in words)} or {mapping}, not {value!r}")
        return value

    return BeforeValidator(choose)


class Regional(AnalysisBase):
    ROLES = ("region",)

    kind: Literal["regional"] = Field(description="Regions' effects, each weighted to one target population.")
    horizons: OneOrMore[Positive] = Field(description="The times up to which the mean is restricted.")
    covariates: Several[Text] = Field([], description="The columns to balance. Only `known` weights need none.")
    weightings: OneOrMore[Annotated[str, WEIGHTINGS.only]] = Field(
        ["calibration"], description="How each region is weighted to the target."
    )
    sampling_score: Text | None = Field(None, description="For `known`: the column whose inverse is the weight.")
    estimators: OneOrMore[Annotated[str, ESTIMATORS.only]] = Field(
        ["augmented", "km", "gformula", "hajek"], description="The estimators to use with each weighting."
    )
    moments: int = Field(2, ge=1, le=2, description="For `calibration`: 1 matches means, and 2 also mean squares.")
    target: Annotated[
        Literal["pooled"] | Target,
        _word_or(Target, "target", ("pooled",), "a mapping with `region`, `file` or `moments`"),
    ] = Field("pooled", description="The population to which every region is weighted.")
    outcome_covariates: Several[Text] | None = Field(
        None, description="For `gformula` and `augmented`: the outcome model's columns; by default `covariates`."
    )
    link: Literal["identity", "log"] = Field("identity", description="The outcome model's link.")
    propensity: Annotated[
        Literal["constant", "estimated"] | PropensityColumn,
        _word_or(PropensityColumn, "propensity", ("constant", "estimated"), "`{column: NAME}`"),
    ] = Field(
        "constant",
        description="The probability of the experimental arm: constant in each region, a column, or estimated in each "
        "region by logistic regression on `covariates`.",
    )
    variance: Annotated[str, VARIANCES.only] = Field(
        "corrected", description="`corrected` allows for all that is estimated; `published` is the paper's."
    )
    censoring_ties: Literal["events_first", "survrm2"] = Field(
        "events_first", description="The censoring curve's rule at tied times. The paper's authors use `survrm2`."
    )
    global_weights: Literal["sample_size", "inverse_variance"] = Field(
        "sample_size", description="How the global estimate weights the regions."
    )
    retained_fraction: float = Field(
        0.5, gt=0, le=1, description="The fraction of the global effect that a region must keep under MHLW Method 1."
    )
    missing: Missing = Field("refuse", description="What happens where a covariate is missing.")
    screening: Screening | None = Field(None, description="Tests candidates for interaction with treatment.")

    @property
    def target_kind(self) -> str:
        """`pooled`, `region`, `file` or `moments`."""
        if isinstance(self.target, str):
            return self.target
        return next(kind for kind, given in self.target if given is not None)

    @property
    def methods(self) -> list[str]:
        """As the results name them, the primary one first."""
        return [
            *(f"{weighting}.{estimator}" for weighting in self.weightings for estimator in self.estimators),
            "naive",
        ]

    def reads(self, option: str) -> bool:
        """Whether a chosen weighting or estimator reads this key."""
        chosen = [*WEIGHTINGS.chosen(self.weightings), *ESTIMATORS.chosen(self.estimators)]
        return any(option in method.options for method in chosen)

    @property
    def has_outcome_model(self) -> bool:
        return any(ESTIMATORS[name].has_outcome_model for name in self.estimators)

    @property
    def candidates(self) -> list[str]:
        return (self.screening.candidates or self.covariates) if self.screening else []

    @property
    def eligible(self) -> list[str]:
        """The columns that may be weighted on, whatever screening finds."""
        selects = self.screening is not None and self.screening.select
        return list(dict.fromkeys(self.covariates + (self.candidates if selects else [])))

    @property
    def group_name(self) -> str:
        return "region"

    def without_small_sample_rule(self) -> dict[str, str]:
        variance = VARIANCES[self.variance]
        return {} if variance.small_sample else {"": f"an analysis with the {variance.label} variance"}

    def recomputations(self) -> Iterator[Recomputation]:
        yield Recomputation("rmst", "naive", self.horizons, by=[Split(role="region")])

    def primary_test(self) -> PrimaryTest:
        return PrimaryTest(self.methods[0], self.horizons[0])

    def needs(self) -> Needs:
        propensity = self.propensity.column if isinstance(self.propensity, PropensityColumn) else None
        return Needs(
            roles=self.ROLES,
            numbers=tuple(dict.fromkeys(name for name in (self.sampling_score, propensity) if name)),
            covariates=tuple(dict.fromkeys([*self.covariates, *(self.outcome_covariates or []), *self.candidates])),
            missing=self.missing,
        )

    def side_files(self) -> dict[str, SideFile]:
        if isinstance(self.target, str) or self.target.file is None:
            return {}
        return {TARGET_FRAME: SideFile(self.target.file, Needs(covariates=tuple(self.eligible), missing=self.missing))}

    @model_validator(mode="after")
    def _no_key_is_ignored(self) -> Self:
        for noun, methods in (("weighting", WEIGHTINGS), ("estimator", ESTIMATORS)):
            for key in (option for method in methods.values() for option in method.options):
                screened = key == "censoring_ties" and self.screening is not None
                if key in self.model_fields_set and not (self.reads(key) or screened):
                    *others, last = (f"`{name}`" for name in methods.reading(key))
                    by = f"{noun}s {', '.join(others)} and {last}" if others else f"{noun} {last}"
                    raise ValueError(f"`{key}` would be ignored, as it applies only to the {by}; remove it")
        if "missing" in self.model_fields_set and not self.needs().covariates:
            raise ValueError("`missing` would be ignored, as it applies only to covariates; remove it")
        return self

    @model_validator(mode="after")
    def _methods_have_their_inputs(self) -> Self:
        for name in WEIGHTINGS.reading("sampling_score"):
            if name in self.weightings and self.sampling_score is None:
                raise ValueError(f"`weightings` has `{name}`, which needs `sampling_score`: the column of the scores")
        if self.screening and not self.candidates:
            raise ValueError("`screening` needs `candidates`, as there are no `covariates` to screen")
        models_outcome_on_them = self.has_outcome_model and self.outcome_covariates is None
        if not self.eligible and (self.reads("target") or models_outcome_on_them):
            raise ValueError("`covariates` is required: list the columns in which the regions may differ")
        if not self.eligible and self.propensity == "estimated":
            raise ValueError("`propensity` is estimated from `covariates`, but there are none; list them")
        for weighting in WEIGHTINGS.chosen(self.weightings):
            if weighting.models_regions and self.target_kind in ("file", "moments"):
                raise ValueError(
                    f"`target` with `{self.target_kind}` cannot be reached by `{weighting.name}`, which models the "
                    "trial's own regions; use `calibration`, or a target that is `pooled` or one `region`"
                )
        return self
