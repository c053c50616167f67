"""A `meta` scenario in the report of a simulation study."""

from rmstcore.kinds.meta.methods import METHODS, MODELS
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.reporting.sections.simulation.estimates import EstimatesView


class MetaView(EstimatesView[MetaScenario]):
    def name(self, method: str) -> str:
        base, _, model = method.partition(".")
        return METHODS[base].label + (f", {MODELS[model].label}" if model else "")
