"""Sizing a trial with looks."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rmstcore.analyses.design.designer import Designer, Keys, tidy_number
from rmstcore.errors import Refusal
from rmstcore.kinds.sequential.design import SequentialDesign
from rmstcore.kinds.sequential.information import allowed_errors
from rmstcore.kinds.sequential.scenario import FUTILITY
from rmstcore.plan.base import ARMS
from rmstcore.results.rows import Row
from rmstcore.statistics.design.looks import SequentialSizing, information_fraction, least_fraction, look_at
from rmstcore.statistics.design.sizing import Solution
from rmstcore.statistics.design.trial import PlannedTrial


class SequentialDesigner(Designer[SequentialDesign]):
    @cached_property
    def cutoffs(self) -> list[float]:
        scenario, last, horizon = self.scenario, self.scenario.last_cutoff, self.scenario.horizons[-1]
        self.require_effect(last, horizon, scenario.efficacy.alpha)
        for look, own in zip(scenario.looks, scenario.horizons, strict=False):
            self.require_events(look, own)
        if scenario.looks:
            return scenario.looks
        if early := self._too_early(self.trial, last):
            raise Refusal(f"{early}. Start `fractions` above that, or take a shorter horizon.")
        return [*(look_at(self.trial, fraction, last, horizon) for fraction in scenario.fractions[:-1]), last]

    def _too_early(self, trial: PlannedTrial, cutoff: float) -> str:
        horizon, first = self.scenario.horizons[-1], self.scenario.fractions[0]
        if first == 1 or first > (least := least_fraction(trial, cutoff, horizon)):
            return ""
        return (
            f"no look can fall at the fraction {first:g}: when the first subject reaches the horizon of "
            f"{self.time(horizon)}, the information fraction is already {least:.3f}"
        )

    def objection(self, solution: Solution) -> str:
        return "" if self.scenario.looks else self._too_early(solution.trial, solution.cutoff)

    @cached_property
    def fractions(self) -> list[float]:
        if self.scenario.fractions:
            return self.scenario.fractions
        last, horizon = self.cutoffs[-1], self.scenario.horizons[-1]
        found = [tidy_number(information_fraction(self.trial, look, last, horizon)) for look in self.cutoffs]
        if (full := found.index(1)) < len(found) - 1:
            raise Refusal(
                f"the look at {self.time(self.cutoffs[full])} has all the information up to the horizon, so a later "
                "one adds nothing. End `looks` there, or let the horizon grow."
            )
        return found

    @cached_property
    def rules(self) -> SequentialDesign:
        horizons = self.scenario.horizons
        effects = [tidy_number(self.trial.benefit * self.trial.difference(horizon)) for horizon in horizons]
        return self.scenario.planning(effects if len(set(horizons)) > 1 else effects[0])

    @cached_property
    def sizing(self) -> SequentialSizing:
        scenario, (*interims, last) = self.scenario, self.cutoffs
        alphas, betas = (allowed_errors(self.rules, side, self.fractions) for side in ("efficacy", "futility"))
        one = (self.trial, last, scenario.horizons[-1], scenario.efficacy.alpha, scenario.power)
        return SequentialSizing(*one, interims, scenario.horizons, alphas, betas, placed=not scenario.looks)

    @property
    def sizings(self) -> dict[float | None, SequentialSizing]:
        return {None: self.sizing}

    def own_rows(self) -> Iterator[Row]:
        sizing, trial = self.sizing, self.trial
        needed, looks = trial.with_size(sizing.needed_size), sizing.looks.scaled(sizing.needed_size / trial.size)
        futility, stopping, courses = looks.futility(), looks.stopping(), []
        spent = np.maximum.accumulate(sizing.alphas)
        for at, (cutoff, horizon) in enumerate(zip(self.cutoffs, sizing.horizons, strict=True)):
            group = str(at + 1)
            stated, course = (
                {"size": one.entered(cutoff), "events": one.events(cutoff), "estimable": one.estimable(cutoff, horizon)}
                for one in (trial, needed)
            )
            courses.append([cutoff, course["size"], course["events"]])
            test = {"fraction": self.fractions[at], "alpha": spent[at], "efficacy_bound": looks.efficacy[at]}
            test |= {"futility_bound": futility[at]} if self.scenario.futility else {}
            stops = {"efficacy_stop": stopping.efficacy[at], "futility_stop": stopping.futility[at]}
            yield from self.put(None, group, "trial", {"cutoff": cutoff, "horizon": horizon} | stated)
            for name, arm in zip(ARMS, trial.arms, strict=True):
                yield from self.put(None, group, name, {"at_risk": arm.at_risk(cutoff, horizon)})
            difference = {"estimate": trial.difference(horizon), "se": trial.se(cutoff, horizon)}
            yield from self.put(None, group, "difference", difference)
            yield from self.put(None, group, "test", test)
            yield from self.put(None, group, "needed", course | {"se": needed.se(cutoff, horizon)} | stops)
            yield from self.estimability(None, group, cutoff, horizon)
        early = (stopping.efficacy + stopping.futility)[:-1]
        expected = np.append(early, 1 - early.sum()) @ np.array(courses)
        names = ("expected_duration", "expected_size", "expected_events")
        yield from self.put(None, "", "needed", dict(zip(names, expected, strict=True)))
        yield from self.put(None, "", "test", {"power_without_futility": sizing.looks.power(futility=False)})
        if self.scenario.regions:
            text = "the regions have no chances of consistency, which assume one analysis. Add a two_arm scenario."
            yield self.warning(None, "", "no_consistency", text)

    def _monitoring(self) -> Keys:
        """What a plan and a simulation say alike."""
        rules = {"efficacy", "futility", "efficacy_only", "futility_only"}
        stated = {key: value for key, value in self.rules.model_dump(include=rules, exclude_none=True).items() if value}
        return {"tests": self.scenario.tests, "rmst_horizons": self.scenario.horizons} | stated

    @property
    def _written_cutoffs(self) -> list[float]:
        return self.scenario.looks or [*map(tidy_number, self.cutoffs[:-1]), self.cutoffs[-1]]

    def own_plan(self) -> Keys:
        interims = {f"interim{look}": fraction for look, fraction in enumerate(self.fractions[:-1], 1)}
        cuts = [self.cut(*cut) for cut in zip([*interims, "final"], self._written_cutoffs, strict=True)]
        return {
            "cuts": cuts,
            "entry": {"fractions": interims, "final": "final", "planned_fractions": self.fractions}
            | self._monitoring(),
        }

    def own_simulation(self, *, null: bool) -> tuple[Keys, Keys]:
        """Futility does not bind, so the type I error is that of a trial which ignores it."""
        keys = {"looks": self._written_cutoffs, "fractions": self.fractions} | self._monitoring()
        return keys, {"method": "rmst"} | ({"group": FUTILITY} if self.scenario.futility and not null else {})
