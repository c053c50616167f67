"""A design file: a simulation file whose scenarios each have a target power."""

from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from rmstcore.plan.document import read_document
from rmstcore.plan.registry import KINDS, kind_named, one_of
from rmstcore.plan.simulation.study import Simulation, load_scenarios
from rmstcore.plan.simulation.trial import DesignedTrial

if TYPE_CHECKING:
    DesignScenario = DesignedTrial
else:
    DesignScenario = one_of(design.load() for name in KINDS if (design := kind_named(name).design))

NEEDED, NULL = "-needed", "-null"  # end the IDs of the scenarios that check a design by simulation


class Design(Simulation):
    scenarios: list[DesignScenario] = Field(min_length=1, description="Each is a trial to size.")  # type: ignore[assignment]

    @model_validator(mode="after")
    def _ids_can_be_extended(self) -> Self:
        ids = [scenario.id.casefold() for scenario in self.scenarios]
        for name in ids:
            if len(name + NEEDED) > 64 or {name + NEEDED, name + NULL} & set(ids):
                raise ValueError(
                    f"`scenarios` has the `id` '{name}', to which its simulation adds '{NEEDED}' and '{NULL}'; that "
                    "must be no other scenario's `id`, and at most 64 characters long"
                )
        return self


def load_design(path: Path) -> Design:
    return load_scenarios(path, Design)


def is_design(path: Path) -> bool:
    """Whether some scenario of the file has a target power."""
    given = read_document(path).root.plain() if path.is_file() else None
    scenarios = given.get("scenarios") if isinstance(given, dict) else None
    return isinstance(scenarios, list) and any(isinstance(one, dict) and "power" in one for one in scenarios)
