"""A `meta` scenario in the report of a simulation study."""

from rmstcore.kinds.meta.plan import METHODS
from rmstcore.kinds.meta.report.names import MODELS
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.reporting.sections.simulation.estimates import EstimatesView


class MetaView(EstimatesView[MetaScenario]):
    def name(self, method: str) -> str:
        base, _, model = method.partition(".")
        return METHODS[base] + (f", {MODELS[model]}" if model else "")
