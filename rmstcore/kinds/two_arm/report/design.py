"""A `two_arm` scenario in the report of a design."""

from rmstcore.kinds.two_arm.design import TwoArmDesign
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.sections.design import DesignView

_CHANCES = {"unconditional": "Of all trials, %", "joint": "Together with success, %", "conditional": "Given success, %"}


class TwoArmDesignView(DesignView[TwoArmDesign]):
    @property
    def horizons(self) -> dict[float | None, float]:
        return {horizon: horizon for horizon in self.scenario.horizons}

    @property
    def alpha(self) -> float:
        return self.scenario.alpha(self.study.confidence)

    def consistency(self) -> list[Table]:
        if not self.of("mhlw_method_2"):
            return []
        chances: list[TableRow] = [
            [
                f"Method 1, {region.name}",
                *(self.shown("mhlw_method_1", stat, region.name) for stat in ("share", *_CHANCES)),
            ]
            for region in self.scenario.regions
        ]
        chances.append(["Method 2, all regions", "–", *(self.shown("mhlw_method_2", stat) for stat in _CHANCES)])
        which = ("unconditional", "conditional")
        shares: list[TableRow] = [
            [f"Method {number}", *(self.shown(f"mhlw_method_{number}", f"share_{stat}") for stat in which)]
            for number in (1, 2)
        ]
        needed = f"The share of subjects that a region needs for a chance of {100 * self.scenario.consistency:g}%"
        return [
            Table(
                self.id("consistency"),
                self.caption("The chance of meeting MHLW Methods 1 and 2"),
                ["Criterion", "Share of subjects, %", *_CHANCES.values()],
                chances,
                footnotes=["At the needed size. Success is a significant overall benefit."],
            ),
            Table(
                self.id("shares"),
                self.caption(needed),
                ["Criterion", "Share for that chance in all trials, %", "Share for that chance given success, %"],
                shares,
                footnotes=["For Method 2, the other regions share the rest equally."],
            ),
        ]
