"""A simulation study as a whole, and loading it."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from rmstcore.errors import Refusal
from rmstcore.plan.base import EventIs, Model, OneOrMore
from rmstcore.plan.data import TimeUnit
from rmstcore.plan.document import read_document
from rmstcore.plan.load import FORMAT, Top, validated
from rmstcore.plan.model import Study
from rmstcore.plan.registry import KINDS, kind_named, one_of
from rmstcore.plan.simulation.base import ScenarioBase, require_distinct

if TYPE_CHECKING:
    Scenario = ScenarioBase
else:
    Scenario = one_of(scenario.load() for name in KINDS if (scenario := kind_named(name).scenario))


class StudyReport(Model):
    formats: OneOrMore[Literal["html", "pdf", "docx"]] = Field(["html", "pdf"], description="The formats to render.")
    engine: Literal["auto", "quarto", "embedded"] = Field("auto", description="`auto` uses Quarto where installed.")
    paper: Literal["a4", "letter"] = Field("a4", description="The page size.")


class Simulation(Model):
    format: int = Field(ge=1, le=1, description="The version of the file's format: 1.")
    study: Study = Field(description="Names the study on every page.")
    seed: int = Field(0, ge=0, description="For all random numbers.")
    confidence: float = Field(0.95, gt=0, lt=1, description="The level of intervals, and one minus that of tests.")
    time_unit: TimeUnit = Field(description="The unit of all times. Hazards are per this unit.")
    event_is: EventIs = Field("harmful", description="Decides which sign of a difference is a benefit.")
    scenarios: list[Scenario] = Field(min_length=1, description="Each is a way to generate data, and its analysis.")
    report: StudyReport = Field(default_factory=StudyReport, description="How the report is made.")

    @property
    def benefit(self) -> int:
        """The sign of a difference in RMST that favours the experimental arm."""
        return 1 if self.event_is == "harmful" else -1

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        require_distinct("scenarios", "id", [scenario.id.casefold() for scenario in self.scenarios])
        for scenario in self.scenarios:
            if scenario.TIME_UNIT not in (None, self.time_unit):
                raise ValueError(
                    f"`time_unit` must be {scenario.TIME_UNIT}, in which the model of `kind: {scenario.kind}` is stated"
                )
        return self


def load_scenarios(path: Path, top: type[Top]) -> Top:
    if not path.is_file():
        raise Refusal(f"There is no scenarios file {path}. Check the path.")
    document = read_document(path)
    if not isinstance(document.root.value, dict):
        raise Refusal(f"{path} is not a scenarios file: it should start with `format: {FORMAT}`.")
    if "analyses" in document.root.value:
        raise Refusal(f"{path} has `analyses`, so it is a plan. Give it to `rmst run`.")
    return validated(document, path, top)


def load_simulation(path: Path) -> Simulation:
    return load_scenarios(path, Simulation)
