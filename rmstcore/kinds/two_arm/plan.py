"""The plan entry of a `two_arm` analysis."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.variables import By, CutPoints, column_of
from rmstcore.plan.analysis import AnalysisBase, Needs, PrimaryTest, SupportRules, check_margin
from rmstcore.plan.base import Missing, Model, OneOrMore, Positive, Several, Text
from rmstcore.plan.data import Cut
from rmstcore.plan.recomputation import Recomputation, Split

QUARTILES = {"q25": 0.25, "q50": 0.5, "q75": 0.75}  # by the `method` of their rows


class Summaries(Model):
    landmarks: Several[Positive] = Field([], description="The times at which each arm's event-free rate is given.")
    transform: Literal["log_log", "log"] = Field(
        "log_log", description="The scale of the rates' and quartiles' limits. SAS uses `log_log`, and R `log`."
    )
    ties: Literal["efron", "breslow"] = Field(
        "efron", description="The Cox model's rule for tied events. R uses `efron`, and SAS `breslow`."
    )
    strata: Several[Text] | None = Field(
        None, description="For the log-rank test and the Cox model; by default the analysis's. `[]` is none."
    )


class TwoArm(AnalysisBase):
    kind: Literal["two_arm"] = Field(description="Two arms of one trial, compared by their restricted means.")
    horizons: OneOrMore[Positive] = Field(description="The times up to which the mean is restricted.")
    methods: OneOrMore[Annotated[str, METHODS.only]] = Field(
        ["km"],
        description="The Kaplan-Meier area, plain or adjusted; regression by censoring weights or on pseudo-values; "
        "or permutation.",
    )
    covariates: Several[Text] = Field([], description="For `marginal`, `ipcw` and `pseudo`: the columns to adjust for.")
    reference: dict[Text, Text] = Field(
        {},
        description="For a categorical covariate, the level with which the others are compared; by default its first.",
    )
    missing: Missing = Field("refuse", description="What happens where a covariate is missing.")
    censoring_ties: Literal["survrm2", "events_first"] = Field(
        "survrm2",
        description="For `ipcw`: the censoring curve's rule at tied times. `survrm2` matches survRM2 and SAS.",
    )
    by: By = Field(
        None,
        description="One or more columns of subgroups, each with a test of interaction. A number may have cut points.",
    )
    strata: Several[Text] = Field(
        [],
        description="The columns by which randomisation was stratified. `km` and `permutation` average the strata's "
        "means, and `marginal` adjusts for them.",
    )
    margin: Positive | None = Field(None, description="The non-inferiority margin of the difference, in the time unit.")
    curve: bool = Field(True, description="For `km`: the difference at every horizon, with a simultaneous band.")
    resamples: int = Field(10_000, ge=1_000, le=1_000_000, description="The number of resamples for that band.")
    permutations: int = Field(9_999, ge=99, le=1_000_000, description="For `permutation`: the number of shuffles.")
    summaries: Summaries | None = Field(
        None, description="Adds quartiles, rates, the log-rank test and the hazard ratio. `{}` takes the defaults."
    )

    @property
    def variables(self) -> dict[str, CutPoints | None]:
        """The columns of `by`, each with any points at which it is cut."""
        listed = [self.by] if isinstance(self.by, str) else self.by or []
        return {column_of(one): None if isinstance(one, str) else one for one in listed}

    def variable_group(self, column: str) -> str:
        """The `group` of the rows that concern a whole column of `by`, such as its test of interaction."""
        return column if len(self.variables) > 1 else ""

    def subgroup(self, column: str, level: str) -> str:
        """The `group` of a subgroup's rows."""
        return f"{column}={level}" if len(self.variables) > 1 else level

    def variable_of(self, subgroup: str) -> str:
        return max((name for name in self.variables if subgroup.startswith(self.subgroup(name, ""))), key=len)

    @property
    def summary_strata(self) -> list[str]:
        if self.summaries is None:
            return []
        return self.strata if self.summaries.strata is None else self.summaries.strata

    @property
    def averages_strata(self) -> bool:
        return any(METHODS[method].averages_strata for method in self.methods)

    @property
    def regressions(self) -> list[str]:
        return [method for method in self.methods if METHODS[method].is_regression]

    def is_stratified(self, method: str) -> bool:
        return bool(self.strata) and METHODS[method].averages_strata

    def adjusted_for(self, method: str) -> list[str]:
        """The columns in a method's model."""
        options = METHODS[method].options
        columns = self.covariates + self.strata * ("strata" in options) if "covariates" in options else []
        return list(dict.fromkeys(columns))

    def method_name(self, method: str) -> str:
        return "stratified " * self.is_stratified(method) + METHODS[method].label

    @property
    def has_curve(self) -> bool:
        return self.curve and any("curve" in METHODS[method].options for method in self.methods)

    @property
    def group_name(self) -> str:
        return next(iter(self.variables)) if len(self.variables) == 1 else "group"

    def without_small_sample_rule(self) -> dict[str, str]:
        kept = {method.name: method.label for method in METHODS.chosen(self.methods) if not method.small_sample}
        return kept | ({"summaries": "the summary by quartiles, rates and hazards"} if self.summaries else {})

    def recomputations(self) -> Iterator[Recomputation]:
        groupings: list[list[Split]] = [[]]
        for name, cut in self.variables.items():
            points, levels = (cut.at, cut.levels) if cut else ([], [])
            groupings.append([Split(name, prefix=self.subgroup(name, ""), points=points, levels=levels)])
        for by in groupings:
            areas = partial(Recomputation, horizons=self.horizons, by=by, strata=self.strata)
            if "km" in self.methods:
                yield areas("rmst", "km")
            if "marginal" in self.methods:  # a subgroup's model may lose columns that one arm cannot fit
                yield areas("marginal", "marginal", goes_further=bool(by), options={"covariates": self.covariates})
        if "km" in self.methods and self.strata:
            crossed = [Split(name, prefix=f"{name}: ") for name in self.strata]
            yield Recomputation("rmst", "km.stratum", self.horizons, by=crossed)
        if self.summaries:
            limits = {"transform": self.summaries.transform.replace("_", "-")}
            for method, share in QUARTILES.items():
                yield Recomputation("quantile", method, options=limits | {"probability": share})
            if self.summaries.landmarks:
                yield Recomputation("rate", "rate", self.summaries.landmarks, options=limits)
            yield Recomputation("logrank", "logrank", strata=self.summary_strata)
            yield Recomputation("cox", "cox", strata=self.summary_strata, options={"ties": self.summaries.ties})

    def primary_test(self) -> PrimaryTest:
        plain = self.methods[0] == "km" and not self.strata  # strata are weighted by both arms' subjects
        return PrimaryTest(self.methods[0], self.horizons[0], margin=self.margin, independent_arms=plain)

    def needs(self) -> Needs:
        strata, variables = (*self.strata, *self.summary_strata), self.variables
        return Needs(
            labels=tuple(dict.fromkeys([*(name for name, cut in variables.items() if not cut), *strata])),
            numbers=tuple(name for name, cut in variables.items() if cut),
            covariates=tuple(self.covariates),
            missing=self.missing,
            optional=tuple(name for name in variables if name not in strata),
        )

    def derived_levels(self) -> dict[str, list[str]]:
        return {name: cut.levels for name, cut in self.variables.items() if cut}

    def support_rules(self) -> SupportRules:
        return SupportRules(self.horizons, within=self.strata if self.averages_strata else ())

    def follow_up_needed(self, cut: Cut) -> float:
        return math.inf if self.summaries else max(self.horizons)

    @model_validator(mode="after")
    def _no_key_is_ignored(self) -> Self:
        inherited = self.summaries is not None and self.summaries.strata is None
        METHODS.refuse_ignored(self.model_copy(update={"strata": []}) if inherited else self, "methods")
        users = {
            "reference": (bool(self.covariates and self.regressions), "`covariates` of `ipcw` or `pseudo`"),
            "missing": (bool(self.covariates), "`covariates`"),
            "resamples": (self.has_curve, "the `curve` of the method `km`"),
        }
        for key, (used, by) in users.items():
            if key in self.model_fields_set and getattr(self, key) not in ([], {}) and not used:
                raise ValueError(f"`{key}` would be ignored, as it applies only to {by}; add that, or remove the key")
        for name in self.reference:
            if name not in self.covariates:
                raise ValueError(f"`reference` names '{name}', which is not among the `covariates`")
        return self

    @model_validator(mode="after")
    def _margin_can_fail(self) -> Self:
        check_margin(self.margin, self.horizons)
        return self
