"""A `two_arm` scenario in the report of a simulation study."""

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.scenario import TwoArmScenario
from rmstcore.plan.simulation.base import SMALL_SAMPLE
from rmstcore.reporting.document import Table
from rmstcore.reporting.sections.simulation.estimates import EstimatesView
from rmstcore.reporting.sections.simulation.view import ERRORS, measure
from rmstcore.reporting.text import capital


class TwoArmView(EstimatesView[TwoArmScenario]):
    @property
    def regions(self) -> list[str]:
        return [region.name for region in self.scenario.regions]

    def name(self, method: str) -> str:
        plain = method.removesuffix(SMALL_SAMPLE)
        name = "Regions combined" if plain == "naive" else capital(METHODS[plain].label)
        return name + ", small-sample" * (plain != method)

    def name_in(self, method: str, group: str) -> str:
        """Within a region, nothing is combined."""
        return self.name(method.replace("naive", "km") if group else method)

    def rejections(self) -> list[Table]:
        """Where the scenario states a test of its own."""
        rows = [
            [self.analysis(*at), measure(self.stats(*at, "", "efficacy"), "rate")] for at in self.having("efficacy")
        ]
        title, columns = self.caption("The one-sided test"), ["Method", "Rejects, %"]
        return [Table(self.id("efficacy"), title, columns, rows, footnotes=[ERRORS])] if rows else []
