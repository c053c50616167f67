"""A `meta` scenario in the report of a simulation study."""

from rmstcore.kinds.meta.methods import METHODS, MODELS
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.plan.simulation.base import SMALL_SAMPLE
from rmstcore.reporting.sections.simulation.estimates import EstimatesView


class MetaView(EstimatesView[MetaScenario]):
    def name(self, method: str) -> str:
        if self.scenario.trials == 1:
            return "The trial's own interval" + ", small-sample" * method.endswith(SMALL_SAMPLE)
        base, _, model = method.partition(".")
        return METHODS[base].label + (f", {MODELS[model].label}" if model else "")
