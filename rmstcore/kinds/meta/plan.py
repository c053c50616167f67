"""The plan entry of a `meta` analysis."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from rmstcore.kinds.meta.methods import METHODS, MODELS, TAILS, MetaMethod, PoolingModel
from rmstcore.plan.analysis import AnalysisBase, Needs, PrimaryTest, SideFile, SupportRules
from rmstcore.plan.base import Model, OneOrMore, Positive, Text
from rmstcore.plan.recomputation import Recomputation, Split


def require_tail_fits(tail: str, methods: list[str]) -> None:
    if tail == "late_hazard" and "stewart_parmar" in methods:
        raise ValueError(
            "`tail` cannot be late_hazard for stewart_parmar, whose experimental curve has no subjects to give a late "
            "hazard; use `tail: brown`, or analyse that method apart"
        )


class Published(Model):
    """A table with a row for each trial and horizon: a difference in RMST, and its standard error or interval."""

    file: Text = Field(description="The table of published differences, experimental minus control, in `time_unit`.")
    only: bool = Field(False, description="Pools these trials alone, and reads no patient data.")
    trial: Text = Field("trial", description="The column that names the trial.")
    difference: Text = Field("rmstd", description="The column of the difference in RMST.")
    se: Text = Field("se", description="The column of its standard error. A row needs this or both limits.")
    lower: Text = Field("lower", description="The column of its lower confidence limit.")
    upper: Text = Field("upper", description="The column of its upper confidence limit.")
    horizon: Text = Field("horizon", description="The column of its horizon. Needed with more than one horizon.")
    confidence: float = Field(0.95, gt=0, lt=1, description="The level of the published intervals.")

    def needs(self, by: str | None) -> Needs:
        others = {key: getattr(self, key) for key in ("se", "lower", "upper", "horizon")}
        subgroup = (by,) if by and by != self.trial else ()
        return Needs(
            labels=(self.trial, *subgroup),
            numbers=(self.difference, *others.values()),
            optional=(*others.values(), *subgroup),
        )


class Meta(AnalysisBase):
    ROLES = ("trial",)
    MAY_LACK_SUBJECTS = True

    kind: Literal["meta"] = Field(description="A meta-analysis across trials or centres.")
    horizons: OneOrMore[Positive] = Field(description="The horizons, in `time_unit`. The first is the primary one.")
    methods: OneOrMore[Annotated[str, METHODS.only]] = Field(
        ["pooled_km"], description="The methods. The first is the primary one."
    )
    models: OneOrMore[Annotated[str, MODELS.only]] = Field(
        ["reml_hk", "dl", "fixed"],
        description="How the trials' estimates are pooled; `_hk` adds Hartung-Knapp. The first is the primary one. "
        "`size` is recommended: it weights by the trials' sizes, and so needs patient data.",
    )
    tail: Annotated[str, TAILS.only] = Field(
        "refuse",
        description="For a trial whose follow-up ends before a horizon: stop, extrapolate, or leave it out. "
        "To extrapolate, `late_hazard` is recommended.",
    )
    uninformative: Literal["refuse", "exclude"] = Field(
        "refuse", description="For a trial with one arm, no events or zero variance: stop, or leave it out."
    )
    bootstrap: int = Field(1000, ge=2, description="The number of resamples for the Peto and Stewart-Parmar methods.")
    se_ceiling: float = Field(
        0.1, gt=0, le=0.5, description="Karrison's check: warn where the standard error of S(horizon) exceeds this."
    )
    by: Text | None = Field(None, description="A column, constant within each trial, that puts trials in subgroups.")
    subgroups: dict[Text, OneOrMore[Text]] = Field({}, description="Instead of `by`: each subgroup's trials, by name.")
    published: Published | None = Field(
        None, description="Trials known only by a published result: a file, or these keys."
    )

    @field_validator("published", mode="before", json_schema_input_type=Published | str | None)
    @classmethod
    def _file_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        # A method that always gives all of its own models still lets `models` say which is primary.
        ordered = any(set(self.models) <= set(method.own_models) for method in self.chosen)
        for key in ("models", *(option for method in METHODS.values() for option in method.options)):
            methods = METHODS.reading(key)
            if key in self.model_fields_set and not self.reading(key) and not (key == "models" and ordered):
                raise ValueError(
                    f"`{key}` would be ignored: it applies to {', '.join(methods)}. Remove it, or add one to `methods`"
                )
        return self

    @model_validator(mode="after")
    def _choices_fit(self) -> Self:
        if self.published and any(MODELS[name].by_size for name in self.models):
            raise ValueError("`models` cannot have `size`, as `published` results have no sizes; use `reml_hk`")
        require_tail_fits(self.tail, self.methods)
        return self

    @model_validator(mode="after")
    def _one_subgroup_each(self) -> Self:
        if self.by and self.subgroups:
            raise ValueError("`subgroups` and `by` both put the trials in subgroups; keep one")
        if len(self.subgroups) == 1:
            raise ValueError("`subgroups` names one subgroup; a comparison needs two or more")
        seen: dict[str, str] = {}
        for name, trials in self.subgroups.items():
            for trial in trials:
                if seen.setdefault(trial, name) != name:
                    raise ValueError(f"`subgroups` puts trial '{trial}' in both '{seen[trial]}' and '{name}'; keep one")
        return self

    @model_validator(mode="after")
    def _published_alone(self) -> Self:
        if self.reads_subjects():
            return self
        if self.methods != Meta.model_fields["methods"].default:
            raise ValueError("`methods` cannot be chosen where `published.only` leaves no patient data; remove it")
        if self.extrapolates:
            raise ValueError(
                f"`tail` cannot be {self.tail}: a published difference has no curve to extend. Use exclude"
            )
        for key in ("where", "arms", "se_ceiling"):
            if key in self.model_fields_set:
                raise ValueError(f"`{key}` would be ignored, as `published.only` reads no patient data; remove it")
        return self

    @property
    def chosen(self) -> list[MetaMethod]:
        return [METHODS[name] for name in self.methods]

    def reading(self, option: str) -> list[MetaMethod]:
        return [method for method in self.chosen if option in method.options]

    @property
    def primary_model(self) -> PoolingModel:
        return MODELS[self.models[0]]

    @property
    def pools_zero_variance(self) -> bool:
        """All models pool the same trials, so one that weights by inverse variance decides for all."""
        return all(MODELS[name].by_size for name in self.models)

    @property
    def extrapolates(self) -> bool:
        return TAILS[self.tail].extrapolates

    @property
    def tail_model(self) -> Any:
        return TAILS[self.tail].function()

    def horizons_of(self, method: str) -> Sequence[float | None]:
        return self.horizons if METHODS[method].has_horizon else [None]

    def variants(self, method: str) -> list[str]:
        """The names in the results of a method's overall estimates, the primary one first."""
        variants = METHODS[method].variants(self.models)
        asked = [name for model in self.models if (name := f"{method}.{model}") in variants]
        return list(dict.fromkeys(asked + variants))

    def without_small_sample_rule(self) -> dict[str, str]:
        if not self.reads_subjects():
            return {"": "an analysis of published results"}
        return {method.name: method.label for method in self.chosen if not method.small_sample}

    def support_rules(self) -> SupportRules:
        excludes, then = self.uninformative == "exclude", ""
        if self.tail != "refuse":
            then = f"so `tail: {self.tail}` applies"
        elif excludes:
            then = "which a run refuses unless that trial is uninformative"
        return SupportRules(
            self.horizons if any(method.has_horizon for method in self.chosen) else [],
            allows_one_arm=excludes,
            one_arm_key="uninformative",
            if_short=then and f"Not every trial supports the horizon {{}}, {then}",
            short_key="tail",
        )

    @property
    def group_name(self) -> str:
        return self.by or "trial"

    def recomputations(self) -> Iterator[Recomputation]:
        trials = [Split(role="trial")]
        if "pooled_km" in self.methods:
            yield Recomputation("rmst", "pooled_km", self.horizons, by=trials, goes_further=self.extrapolates)
        if "naive_km" in self.methods and "exclude" not in (self.tail, self.uninformative):
            yield Recomputation("rmst", "naive_km", self.horizons, goes_further=self.extrapolates)
        if "cox" in self.methods:
            yield Recomputation("cox", "cox", by=trials, options={"ties": "efron"})

    def primary_test(self) -> PrimaryTest:
        name, term = self.methods[0], self.chosen[0].term
        return PrimaryTest(self.variants(name)[0], self.horizons_of(name)[0], term, against_rmst=term == "hazard_ratio")

    def needs(self) -> Needs:
        subgroup = (self.by,) if self.by else ()
        return Needs(roles=self.ROLES, labels=subgroup, optional=subgroup)

    def side_files(self) -> dict[str, SideFile]:
        return {"published": SideFile(self.published.file, self.published.needs(self.by))} if self.published else {}

    def reads_subjects(self) -> bool:
        return not (self.published and self.published.only)
