"""The plan's `multiplicity`: families of analyses whose primary tests share one error rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Self

from pydantic import Field, model_validator

from rmstcore.errors import listing, nearest
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.base import PRESENTATION, Id, Location, Model, OneOrMore, Text
from rmstcore.plan.data import Cut, Data
from rmstcore.plan.registry import Deferred, Method, Methods

_ROUNDING = 1e-9  # of a sum of weights
adjustment = partial(Deferred, "rmstcore.statistics")


@dataclass(frozen=True)
class Procedure(Method):
    """Its function takes the one-sided p-values and its `options`, and gives the adjusted p-values."""

    shares_control: bool = False  # its function also takes `loadings`, the correlation from a shared control arm
    common_level: Deferred | None = None  # from alpha and the loadings to the one level at which all are tested


PROCEDURES = Methods(
    Procedure(
        "dunnett",
        "Dunnett’s test",
        adjustment("multiplicity:dunnett"),
        "multiplicity/dunnett.qmd",
        shares_control=True,
        common_level=adjustment("multiplicity:dunnett_level"),
    ),
    Procedure(
        "dunnett_step_down",
        "the step-down Dunnett test",
        adjustment("multiplicity:dunnett_step_down"),
        "multiplicity/dunnett_step_down.qmd",
        shares_control=True,
    ),
    Procedure("holm", "Holm’s procedure", adjustment("multiplicity:holm"), "multiplicity/holm.qmd"),
    Procedure(
        "fixed_sequence",
        "a fixed sequence",
        adjustment("multiplicity:fixed_sequence"),
        "multiplicity/fixed_sequence.qmd",
    ),
    Procedure(
        "graph",
        "a graphical procedure",
        adjustment("multiplicity:graph"),
        "multiplicity/graph.qmd",
        options=("weights", "transitions"),
    ),
)
Share = Annotated[float, Field(ge=0, le=1)]


class Family(Model):
    id: Id = Field(description="Names the family in the results, where it stands as the `analysis`.")
    title: Annotated[Text | None, PRESENTATION] = Field(None, description="Its name in the report.")
    procedure: Annotated[str, PROCEDURES.only] = Field(description="How the family's error is controlled.")
    analyses: OneOrMore[Id] = Field(
        description="The analyses whose primary results are tested, in the order of a fixed sequence or a graph."
    )
    alpha: float = Field(0.025, gt=0, lt=0.5, description="The family's one-sided error rate.")
    weights: list[Share] = Field([], description="For `graph`: each analysis's share of `alpha` at the start.")
    transitions: list[list[Share]] = Field(
        [], description="For `graph`: a row for each analysis, with the share of its weight that passes to each other."
    )

    @property
    def declared(self) -> Procedure:
        return PROCEDURES[self.procedure]

    @model_validator(mode="after")
    def _suits_procedure(self) -> Self:
        count = len(self.analyses)
        if count < 2:
            raise ValueError("`analyses` names one analysis, which needs no adjustment; add the others")
        for key in ("weights", "transitions"):
            found = len(getattr(self, key))
            if key not in self.declared.options and found:
                readers = listing(f"`procedure: {name}`" for name in PROCEDURES.reading(key))
                raise ValueError(f"`{key}` would be ignored, as it applies only to {readers}; remove it")
            if key in self.declared.options and found != count:
                raise ValueError(f"`{key}` needs an entry for each of the {count} `analyses`, and has {found}")
        if self.weights and not 0 < sum(self.weights) <= 1 + _ROUNDING:
            raise ValueError(
                f"`weights` sum to {sum(self.weights):.10g}. They are shares of `alpha`, so their sum must be above 0 "
                "and at most 1"
            )
        return self

    def faults(
        self, analyses: Sequence[AnalysisBase], cuts: Sequence[Cut], data: Data
    ) -> Iterator[tuple[Location, str]]:
        """Each of its keys that does not suit the rest of the plan, and a sentence about it."""
        yield from self._transition_faults()
        known = {entry.id: entry for entry in analyses}
        if self.id.casefold() in map(str.casefold, known):
            yield ("id",), f"'{self.id}' is also an analysis's ID, and the results could not tell them apart; rename it"
        untestable = [(at, why) for at, name in enumerate(self.analyses) if (why := _untestable(name, known))]
        yield from ((("analyses", at), why) for at, why in untestable)
        if untestable:
            return
        members = [known[name] for name in self.analyses]
        if not any(all(entry.runs_at(cut) for entry in members) for cut in cuts):
            yield ("analyses",), "never all run at one cut, so the family could not be tested; change their `cuts`"
        for at, entry in enumerate(members) if self.declared.shares_control else ():
            if why := _no_dose(entry, members[:at], data):
                yield ("analyses", at), f"names '{entry.id}', which {why}. Change that, or use `holm` or `graph`"

    def _transition_faults(self) -> Iterator[tuple[Location, str]]:
        for at, (name, row) in enumerate(zip(self.analyses, self.transitions, strict=False)):
            if len(row) != len(self.analyses):
                yield ("transitions", at), f"needs a share for each of the {len(self.analyses)} `analyses`, in order"
            elif row[at]:
                yield ("transitions", at), f"passes weight from '{name}' to itself; make entry {at + 1} of this row 0"
            elif sum(row) > 1 + _ROUNDING:
                yield ("transitions", at), f"sums to {sum(row):.10g}, but '{name}' can pass on at most 1, all it has"


def _untestable(name: str, known: dict[str, AnalysisBase]) -> str:
    if name not in known:
        near = nearest(name, known)
        advice = f"Did you mean '{near}'?" if near else f"The plan's are {listing(known)}"
        return f"names '{name}', which is no analysis. {advice}"
    if known[name].TAKES_LOOKS:
        return (
            f"names '{name}', which takes sequential looks, and no procedure here holds its error across looks. "
            "Leave it out, and split the error between it and the family by their own `alpha`"
        )
    if not known[name].primary_test():
        return f"names '{name}', but an analysis of the kind {known[name].kind} has no primary test; leave it out"
    return ""


def _no_dose(entry: AnalysisBase, earlier: Sequence[AnalysisBase], data: Data) -> str:
    """Why its correlation with the earlier analyses is not that of doses against one control arm."""
    test, arms = entry.primary_test(), entry.effective_data(data).arms
    if not (test and test.independent_arms):
        return "must have `km` as its first method, and no `strata`, for Dunnett's correlation to hold"
    own = _comparison(entry, data)
    for what, value in _comparison(earlier[0], data).items() if earlier else ():
        if own[what] != value:
            return (
                f"differs from '{earlier[0].id}' in {what}; Dunnett's test needs one endpoint, one horizon and the "
                "same control subjects"
            )
    for other in earlier:
        others = other.effective_data(data).arms
        if arms and others and _folded(arms.experimental) & _folded(others.experimental):
            return f"shares experimental subjects with '{other.id}'; Dunnett's test needs separate doses"
    return ""


def _comparison(entry: AnalysisBase, data: Data) -> dict[str, object]:
    """All that decides the control arm's estimate, and the direction of benefit."""
    own, needs, test = entry.effective_data(data), entry.needs(), entry.primary_test()
    return {
        "its first horizon": test and test.horizon,
        "its control arm": own.arms and _folded(own.arms.control),
        "`columns`": own.columns,
        "`where`": own.where,
        "`event_is`": own.event_is,
        "the covariates of `missing: complete_cases`": {*needs.covariates}
        if needs.missing == "complete_cases"
        else {*()},
    }


def _folded(values: Sequence[str]) -> set[str]:
    return {value.casefold() for value in values}
