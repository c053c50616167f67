"""The plan entry of a `meta` analysis."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from rmstcore.plan.analysis import AnalysisBase, Needs, SideFile
from rmstcore.plan.base import Model, OneOrMore, Positive, Text

Method = Literal["pooled_km", "pooled_exponential", "naive_km", "peto_quintile", "peto_yearly", "stewart_parmar", "cox"]
PoolingModel = Literal["fixed", "dl", "reml", "pm", "dl_hk", "reml_hk", "pm_hk"]

METHODS = {  # their names in sentences and reports
    "pooled_km": "Pooled Kaplan-Meier",
    "pooled_exponential": "Pooled exponential",
    "naive_km": "Naive Kaplan-Meier",
    "peto_quintile": "Peto by quintiles",
    "peto_yearly": "Peto by years",
    "stewart_parmar": "Stewart-Parmar",
    "cox": "Cox",
}
BY_TRIAL_RMST = ("pooled_km", "pooled_exponential")
BY_TRIAL = (*BY_TRIAL_RMST, "cox")  # estimated in each trial, then pooled by each of `models`
PETO = ("peto_quintile", "peto_yearly")
PETO_MODELS = ("dl", "fixed")
BOOTSTRAPPED = (*PETO, "stewart_parmar")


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
    methods: OneOrMore[Method] = Field(["pooled_km"], description="The methods. The first is the primary one.")
    models: OneOrMore[PoolingModel] = Field(
        ["reml_hk", "dl", "fixed"],
        description="How the trials' estimates are pooled; `_hk` adds Hartung-Knapp. The first is the primary one.",
    )
    tail: Literal["refuse", "brown", "exclude"] = Field(
        "refuse", description="For a trial whose follow-up ends before a horizon: stop, extrapolate, or leave it out."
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
        # With a Peto method, which always gives both of its models, `models` can still say which is primary.
        orders_peto = self.chosen(PETO) and set(self.models) <= set(PETO_MODELS)
        readers = {
            "models": PETO if orders_peto else BY_TRIAL,
            "tail": (*BY_TRIAL_RMST, "naive_km", *BOOTSTRAPPED),
            "bootstrap": BOOTSTRAPPED,
            "by": BY_TRIAL,
            "subgroups": BY_TRIAL,
            "published": BY_TRIAL_RMST,
        }
        for key, methods in readers.items():
            if key in self.model_fields_set and not self.chosen(methods):
                raise ValueError(
                    f"`{key}` would be ignored: it applies to {', '.join(methods)}. Remove it, or add one to `methods`"
                )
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
        if self.methods != ["pooled_km"]:
            raise ValueError("`methods` cannot be chosen where `published.only` leaves no patient data; remove it")
        if self.tail == "brown":
            raise ValueError("`tail` cannot be brown: a published difference has no curve to extend. Use exclude")
        for key in ("where", "arms", "se_ceiling"):
            if key in self.model_fields_set:
                raise ValueError(f"`{key}` would be ignored, as `published.only` reads no patient data; remove it")
        return self

    def chosen(self, methods: tuple[str, ...]) -> list[str]:
        """Those of `methods` that the plan asks for, in its order."""
        return [method for method in self.methods if method in methods]

    def variants(self, method: str) -> list[str]:
        """The names in the results of a method's overall estimates, the primary one first."""
        if method in BY_TRIAL:
            return [f"{method}.{model}" for model in self.models]
        if method in PETO:
            models = dict.fromkeys([*(model for model in self.models if model in PETO_MODELS), *PETO_MODELS])
            return [f"{method}.{model}" for model in models]
        return [method]

    @property
    def group_name(self) -> str:
        return self.by or "trial"

    def needs(self) -> Needs:
        subgroup = (self.by,) if self.by else ()
        return Needs(roles=self.ROLES, labels=subgroup, optional=subgroup)

    def side_files(self) -> dict[str, SideFile]:
        return {"published": SideFile(self.published.file, self.published.needs(self.by))} if self.published else {}

    def reads_subjects(self) -> bool:
        return not (self.published and self.published.only)
