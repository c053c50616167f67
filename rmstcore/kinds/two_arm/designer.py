"""Sizing a trial that is analysed once, and its regions."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

from rmstcore.analyses.design.designer import Designer, Keys
from rmstcore.kinds.two_arm.design import TwoArmDesign
from rmstcore.kinds.two_arm.scenario import TwoArmScenario
from rmstcore.plan.base import ARMS
from rmstcore.plan.simulation.trial import TrialScenario
from rmstcore.results.rows import Row
from rmstcore.statistics.design.consistency import Chances, PlannedConsistency, needed_share
from rmstcore.statistics.design.sizing import Sizing


class TwoArmDesigner(Designer[TwoArmDesign]):
    @cached_property
    def sizings(self) -> dict[float | None, Sizing]:
        scenario, alpha = self.scenario, self.scenario.alpha(self.study.confidence)
        for horizon in scenario.horizons:
            self.require_effect(scenario.cutoff, horizon, alpha)
        return {at: Sizing(self.trial, scenario.cutoff, at, alpha, scenario.power) for at in scenario.horizons}

    def own_rows(self) -> Iterator[Row]:
        scenario = self.scenario
        for horizon in scenario.horizons:
            yield from self.estimability(horizon, "", scenario.cutoff, horizon)
        if not scenario.regions:
            return
        if scenario.margin:
            text = "the regions have no chances of consistency, as MHLW's methods are for a trial of superiority."
            yield self.warning(None, "", "no_consistency", text)
        elif any(hazard != scenario.hazards(arm)[0] for arm in ARMS for hazard in scenario.hazards(arm)):
            text = (
                "the regions have no chances of consistency, as the formulas assume the same hazards in all. "
                "Give this file to rmst simulate for them."
            )
            yield self.warning(None, "", "no_consistency", text)
        else:
            yield from self._consistency()

    def _consistency(self) -> Iterator[Row]:
        """At the needed size, where the power is the target."""
        scenario, at = self.scenario, self.scenario.horizons[0]
        planned = PlannedConsistency(self.primary.alpha, scenario.power)
        shares = [size / scenario.subjects for size in scenario.sizes]
        method_1 = partial(planned.method_1, retained=scenario.retained_fraction)
        for region, share in zip(scenario.regions, shares, strict=True):
            yield from self.put(at, region.name, "mhlw_method_1", {"share": share, **method_1(share)._asdict()})
        yield from self._needed_shares("mhlw_method_1", method_1, 0.999, "even nearly the whole trial gives")
        yield from self.put(at, "", "mhlw_method_2", planned.method_2(shares)._asdict())
        method_2 = partial(planned.method_2_beside, regions=len(shares))
        yield from self._needed_shares("mhlw_method_2", method_2, 1 / len(shares), "even equal shares give")

    def _needed_shares(self, term: str, chances: Callable[[float], Chances], most: float, best: str) -> Iterator[Row]:
        for which in ("unconditional", "conditional"):

            def chance(share: float, which: str = which) -> float:
                return float(getattr(chances(share), which))

            stats = {f"share_{which}": needed_share(chance, self.scenario.consistency, most)}
            advice = "fewer regions or more power" if term == "mhlw_method_2" else "a lower `retained_fraction`"
            note = f"no share meets the target, as {best} only {chance(most):.1%}; that takes {advice}"
            yield from self.put(self.scenario.horizons[0], "", term, stats, note)

    def own_plan(self) -> Keys:
        return {"cuts": [self.cut("final", self.scenario.cutoff)], "entry": {"horizons": self.scenario.horizons}}

    def own_simulation(self, *, null: bool) -> tuple[Keys, Keys]:
        keys = TwoArmScenario.model_fields.keys() - TrialScenario.model_fields.keys()
        own = self.scenario.model_dump(include=keys, exclude_unset=True)
        return own | {"efficacy": {"alpha": self.primary.alpha}}, {"method": "km", "horizon": self.primary.horizon}
