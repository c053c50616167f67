"""A `meta` scenario in the report of a simulation study."""

from rmstcore.kinds.meta.methods import METHODS, MODELS, TAILS
from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.plan.simulation.base import SMALL_SAMPLE
from rmstcore.reporting.sections.simulation.estimates import EstimatesView
from rmstcore.reporting.text import series


class MetaView(EstimatesView[MetaScenario]):
    @property
    def sizes(self) -> str:
        patients = self.scenario.patients
        if isinstance(patients, list):
            return f"{series([f'{size:,}' for size in patients])} patients"
        return f"{patients:,} patients" + " each" * (self.scenario.trials > 1)

    @property
    def tail(self) -> str:
        return TAILS[self.scenario.tail].label

    def name(self, method: str) -> str:
        if self.scenario.trials == 1:
            return "The trial's own interval" + ", small-sample" * method.endswith(SMALL_SAMPLE)
        base, _, model = method.partition(".")
        return METHODS[base].label + (f", {MODELS[model].label}" if model else "")
