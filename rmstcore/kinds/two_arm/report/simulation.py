"""A `two_arm` scenario in the report of a simulation study."""

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.scenario import TwoArmScenario
from rmstcore.reporting.sections.simulation.estimates import EstimatesView


class TwoArmView(EstimatesView[TwoArmScenario]):
    @property
    def regions(self) -> list[str]:
        return [region.name for region in self.scenario.regions]

    def name(self, method: str) -> str:
        return "Regions combined" if method == "naive" else METHODS[method].label

    def name_in(self, method: str, group: str) -> str:
        """Within a region, nothing is combined."""
        return self.name("km" if group else method)
