"""A `two_arm` scenario in the report of a simulation study."""

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.scenario import TwoArmScenario
from rmstcore.reporting.document import Table
from rmstcore.reporting.sections.simulation.estimates import EstimatesView
from rmstcore.reporting.sections.simulation.view import ERRORS, measure


class TwoArmView(EstimatesView[TwoArmScenario]):
    @property
    def regions(self) -> list[str]:
        return [region.name for region in self.scenario.regions]

    def name(self, method: str) -> str:
        return "Regions combined" if method == "naive" else METHODS[method].label

    def name_in(self, method: str, group: str) -> str:
        """Within a region, nothing is combined."""
        return self.name("km" if group else method)

    def rejections(self) -> list[Table]:
        """Where the scenario states a test of its own."""
        rows = [
            [self.analysis(*at), measure(self.stats(*at, "", "efficacy"), "rate")] for at in self.having("efficacy")
        ]
        title, columns = self.caption("The one-sided test"), ["Method", "Rejects, %"]
        return [Table(self.id("efficacy"), title, columns, rows, footnotes=[ERRORS])] if rows else []
