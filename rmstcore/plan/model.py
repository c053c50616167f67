"""The whole plan, and the part of it that concerns one cut."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, ValidationError, ValidationInfo, model_validator

from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.base import PRESENTATION, EventIs, InferenceFor, Model, Text
from rmstcore.plan.coherence import PlanParts, incoherences
from rmstcore.plan.data import Cut, Data
from rmstcore.plan.multiplicity import Family
from rmstcore.plan.registry import KINDS, kind_named, one_of
from rmstcore.plan.report import Estimand, Report

if TYPE_CHECKING:
    Analysis = AnalysisBase
else:
    Analysis = one_of(kind_named(name).entry for name in KINDS)
_RECORDED = {"recorded": True}


class Study(Model):
    id: Text = Field(description="The study's number or short name.")
    title: Text | None = Field(None, description="The study's title.")


class Plan(Model):
    format: int = Field(ge=1, le=1, description="The version of the plan's format: 1.")
    study: Annotated[Study, PRESENTATION] = Field(description="Names the study on every page.")
    seed: int = Field(0, ge=0, description="For all resampling.")
    # At 0.2 or less it is surely alpha, given by mistake.
    confidence: float = Field(0.95, gt=0.2, lt=1, description="The level of two-sided intervals.")
    inference: InferenceFor = Field(
        "large_sample",
        description="`large_sample` matches SAS and survRM2. `small_sample` refers the same estimates to t and F "
        "distributions, which keep their level better in small arms, subgroups and regions.",
    )
    estimand: Estimand | None = Field(None, description="The five attributes of ICH E9(R1), for the report.")
    data: Data = Field(description="Where the subjects come from.")
    cuts: list[Cut] = Field(default_factory=lambda: [Cut(id="final")], min_length=1, description="In time order.")
    analyses: list[Analysis] = Field(min_length=1, description="The first is the primary one.")
    multiplicity: list[Family] = Field([], description="Families of analyses whose primary tests share an error rate.")
    report: Annotated[Report, PRESENTATION] = Field(default_factory=Report, description="How the report is made.")

    @model_validator(mode="after")
    def _coherent(self, info: ValidationInfo) -> Self:
        # A cut's part was checked with the whole plan, and lacks the later cuts that some checks look at.
        checked = isinstance(self, CutPlan) or info.context == _RECORDED
        states_cuts = "cuts" in self.model_fields_set
        parts = PlanParts(self.data, self.cuts, self.analyses, states_cuts, self.report, self.multiplicity)
        if not checked and (faults := list(incoherences(parts))):
            raise ValidationError.from_exception_data(
                "Plan",
                [{"type": "value_error", "loc": at, "input": None, "ctx": {"error": text}} for at, text in faults],
            )
        return self

    @classmethod
    def recorded(cls, stored: dict[str, Any]) -> Self:
        """A plan that was accepted when it was stored. It must open even if this version would refuse to run it."""
        return cls.model_validate(stored, context=_RECORDED)

    def at(self, cut_id: str) -> "CutPlan":
        """The part of the plan that concerns one cut. Adding a later cut changes nothing in it."""
        position = [cut.id for cut in self.cuts].index(cut_id)
        cuts = self.cuts[: position + 1]
        analyses = [entry.at_cuts([*filter(entry.runs_at, cuts)]) for entry in self.analyses if entry.runs_at(cuts[-1])]
        own: dict[str, Any] = {"cuts": cuts, "analyses": analyses, "data": cuts[-1].delivered(self.data)}
        running = {entry.id for entry in analyses}
        if families := [family for family in self.multiplicity if running.intersection(family.analyses)]:
            own["multiplicity"] = families
        if "report" in self.model_fields_set:
            every = [part.id for parts in (self.analyses, self.multiplicity) for part in parts]
            own["report"] = self.report.for_analyses(running | {family.id for family in families}, every)
        shared = {name: getattr(self, name) for name in self.model_fields_set - {"multiplicity"}}
        return CutPlan.model_construct(**(shared | own))

    def families_of(self, analysis: str) -> list[Family]:
        return [family for family in self.multiplicity if analysis in family.analyses]

    def cautions(self) -> list[str]:
        return [caution for entry in self.analyses for caution in entry.cautions(self.cuts)]

    def stored(self) -> dict[str, Any]:
        """As JSON values, from which `model_validate` makes the same plan."""
        return self.model_dump(mode="json", exclude_unset=True)


class CutPlan(Plan):
    """A plan that ends at one cut: `data` names that cut's files, and each analysis lists its cuts so far."""

    @property
    def cut(self) -> Cut:
        return self.cuts[-1]

    def event_is(self, analysis: AnalysisBase) -> EventIs:
        return analysis.event_is or self.data.event_is

    def large_sample_kept(self, analysis: AnalysisBase) -> dict[str, str]:
        """The methods that are asked for `small_sample`, and have no rule for it."""
        asked = (analysis.inference or self.inference) == "small_sample"
        return analysis.without_small_sample_rule() if asked else {}

    def small_sample(self, analysis: AnalysisBase) -> bool:
        """Whether it is asked for `small_sample`, and has any rule for it."""
        return (analysis.inference or self.inference) == "small_sample" and "" not in self.large_sample_kept(analysis)

    def paths(self, *, report: bool = True) -> list[str]:
        """Every file that this cut reads, as written."""
        sides = [side.path for analysis in self.analyses for side in analysis.side_files().values()]
        return list(dict.fromkeys([*self.data.paths(), *sides, *(self.report.paths() if report else [])]))
