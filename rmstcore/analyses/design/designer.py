"""From a design's scenario to its result rows and its curves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from rmstcore.analyses.simulation.trial import trial_model
from rmstcore.errors import Refusal
from rmstcore.frames import Frame
from rmstcore.plan.base import ARMS
from rmstcore.plan.data import DAYS
from rmstcore.plan.registry import kind_named
from rmstcore.plan.simulation.base import MOST_SUBJECTS
from rmstcore.plan.simulation.design import Design
from rmstcore.plan.simulation.trial import DesignedTrial
from rmstcore.results.rows import WARNING, Row
from rmstcore.statistics.design.sizing import Sizing, Solution
from rmstcore.statistics.design.trial import PlannedArm, PlannedTrial

Designed = TypeVar("Designed", bound=DesignedTrial)
Keys = dict[str, Any]

CUT, METHOD = "design", "rmst"
_TIMES = ("estimate", "se", "cutoff", "horizon", "accrual", "follow_up", "expected_duration")
_LEAST_ESTIMABLE = 0.99
_SMALL_ARM = 100


def tidy_number(value: float) -> float:
    """For a file that people read."""
    return float(f"{value:.6g}")


@dataclass
class Designer(ABC, Generic[Designed]):
    study: Design
    scenario: Designed

    @property
    @abstractmethod
    def sizings(self) -> Mapping[float | None, Sizing]:
        """By the `horizon` of their rows. The first is primary."""

    @abstractmethod
    def own_rows(self) -> Iterator[Row]: ...

    @abstractmethod
    def own_plan(self) -> Keys:
        """The plan's `cuts`, and its one entry of `analyses` as `entry`."""

    @abstractmethod
    def own_simulation(self, *, null: bool) -> tuple[Keys, Keys]:
        """The keys of a simulation's scenario that are not the trial's, and those that name its rate of `efficacy`."""

    def objection(self, solution: Solution) -> str:
        """Why a trial of another duration would not do."""
        return ""

    @property
    def primary(self) -> Sizing:
        return next(iter(self.sizings.values()))

    @cached_property
    def trial(self) -> PlannedTrial:
        """The arms have their exact shares of the stated size."""
        scenario, model = self.scenario, trial_model(self.scenario)
        shares, arms = [size / scenario.subjects for size in scenario.sizes], []
        for experimental, ratio, loss in zip((True, False), (scenario.allocation, 1), model.loss, strict=True):
            hazards = [cohort.hazard for cohort in model.cohorts if cohort.experimental == experimental]
            size = scenario.subjects * ratio / (1 + scenario.allocation)
            arms.append(PlannedArm(size, tuple(zip(shares, hazards, strict=True)), loss, model.accrual))
        return PlannedTrial(tuple(arms), self.study.benefit, scenario.margin or 0.0)

    @cached_property
    def rounded(self) -> PlannedTrial:
        """The trial to run."""
        return self.trial.with_size(self.primary.needed_size).rounded_up()

    def time(self, value: float) -> str:
        return f"{value:.4g} {self.study.time_unit}"

    def require_events(self, cutoff: float, horizon: float) -> None:
        if not self.trial.se(cutoff, horizon):
            raise Refusal(f"no event can come before the horizon of {self.time(horizon)}. Take a later one.")

    def require_effect(self, cutoff: float, horizon: float, alpha: float) -> None:
        self.require_events(cutoff, horizon)
        trial, sizing = self.trial, Sizing(self.trial, cutoff, horizon, alpha, self.scenario.power)
        distance, difference = trial.distance(horizon), round(trial.difference(horizon), 12) + 0.0
        if distance > 1e-12 * horizon and sizing.needed_size <= MOST_SUBJECTS:
            return
        found = f"the experimental arm's RMST less the control arm's is {self.time(difference)} up to {horizon:g}"
        if distance > 1e-12 * horizon:
            problem = f"the effect is too small to detect: {found}, which needs over {MOST_SUBJECTS:,} subjects"
        else:
            problem = (
                f"there is no effect to detect: {found} and the event is {self.study.event_is}, so no size will do"
            )
        later = [at for at in np.linspace(horizon, cutoff, 20)[1:-1] if trial.distance(at) > max(distance, 0) + 1e-9]
        loss = -trial.benefit * difference
        raise Refusal(
            f"{problem}. State hazards that favour the experimental arm more"
            + (f", a later horizon such as {later[-1]:.3g}" if later else "")
            + f", or a non-inferiority `margin` well above {max(loss, trial.margin, 0) + 0.0:.4g}."
        )

    def put(self, at: float | None, group: str, term: str, stats: Mapping[str, float], note: str = "") -> Iterator[Row]:
        """`note` is for the values that are undefined."""
        for stat, value in stats.items():
            unit, why = self.study.time_unit * (stat in _TIMES), note * math.isnan(value)
            yield Row(CUT, self.scenario.id, METHOD, at, group, term, stat, float(value), unit, why)

    def warning(self, at: float | None, group: str, name: str, text: str) -> Row:
        note = f"Scenario '{self.scenario.id}': {text}"
        return Row(CUT, self.scenario.id, METHOD, at, group, WARNING, name, 1.0, "", note)

    def estimability(self, at: float | None, group: str, cutoff: float, horizon: float) -> Iterator[Row]:
        """A warning, for the smaller of the stated and the needed size."""
        trial = self.trial.with_size(min(self.trial.size, self.sizings[at].needed_size))
        if (chance := trial.estimable(cutoff, horizon)) < _LEAST_ESTIMABLE:
            shorter = (float(f"{value:.3g}") for value in horizon * np.linspace(0.98, 0.02, 49))
            safe = next((value for value in shorter if trial.estimable(cutoff, value) >= _LEAST_ESTIMABLE), None)
            text = (
                f"with {trial.size:,.0f} subjects, the chance that the RMST up to {self.time(horizon)} can be "
                f"estimated at {self.time(cutoff)} is only {math.floor(1000 * chance) / 1000:.1%}. The power ignores "
                "this risk. Analyse later" + (f", or take a horizon of {safe:g}, which has 99%." if safe else ".")
            )
            yield self.warning(at, group, "not_estimable", text)

    @cached_property
    def rows(self) -> list[Row]:
        rows = [row for at, sizing in self.sizings.items() for row in self._sized(at, sizing)]
        if (least := min(arm.size for arm in self.rounded.arms)) < _SMALL_ARM:
            text = (
                f"the needed size has an arm of {least:,.0f}, for which these large-sample figures can be off. Give "
                "this file to rmst simulate to check the power and the type I error."
            )
            rows.append(self.warning(None, "", "small_design", text))
        return [*rows, *self.own_rows()]

    def _sized(self, at: float | None, sizing: Sizing) -> Iterator[Row]:
        trial, cutoff, horizon = sizing.trial, sizing.cutoff, sizing.horizon

        def course(trial: PlannedTrial) -> dict[str, float]:
            return {"size": trial.size, "events": trial.events(cutoff), "estimable": trial.estimable(cutoff, horizon)}

        for name, arm in zip(ARMS, trial.arms, strict=True):
            stats = {"estimate": arm.rmst(horizon), "size": arm.size, "at_risk": arm.at_risk(cutoff, horizon)}
            yield from self.put(at, "", name, stats)
        yield from self.put(
            at, "", "difference", {"estimate": trial.difference(horizon), "se": trial.se(cutoff, horizon)}
        )
        yield from self.put(at, "", "test", {"power": sizing.power(trial, cutoff)})
        yield from self.put(at, "", "trial", course(trial) | {"events_to_horizon": trial.events(cutoff, horizon)})
        yield from self.put(at, "", "needed", {"size": sizing.needed_size})
        if trial.last_rate:
            yield from self._duration(at, sizing, "accrual", sizing.needed_accrual())
        else:
            note = "the last period of accrual has no rate that could run on"
            yield from self.put(at, "", "needed", {"accrual": math.nan}, note)
        yield from self._duration(at, sizing, "follow_up", sizing.needed_follow_up())
        rounded = trial.with_size(sizing.needed_size).rounded_up()
        arms = {name: arm.size for name, arm in zip(ARMS, rounded.arms, strict=True)}
        yield from self.put(at, "", "rounded", course(rounded) | arms | {"power": sizing.power(rounded, cutoff)})

    def _duration(self, at: float | None, sizing: Sizing, stat: str, found: Solution) -> Iterator[Row]:
        name, end = stat.replace("_", "-"), self.time(round(found.duration, 4))
        note = "" if found.surplus else self.objection(found)
        if found.surplus > 0:
            power = sizing.power(found.trial, found.cutoff)
            note = f"even the shortest {name} that allows the last analysis, {end}, gives a power of {power:.1%}"
        elif found.surplus < 0:
            power, size = sizing.power(found.trial, found.cutoff), sizing.trial.with_size(sizing.needed_size)
            note = f"no {name} attains the target, as the power is {power:.1%} with {end}, and more adds nothing"
            text = (
                f"with {sizing.trial.size:,.0f} subjects and the horizon of {self.time(sizing.horizon)}, {note}. "
                f"At the stated cutoff, {size.rounded_up().size:,.0f} subjects would give {100 * sizing.target:g}%."
            )
            yield self.warning(at, "", "target_not_attained", text)
        yield from self.put(at, "", "needed", {stat: math.nan if note else found.duration}, note)
        if stat == "accrual" and not note:
            yield from self.put(at, "", "needed", {"size_by_accrual": found.trial.size})

    def curves(self) -> dict[str, Frame]:
        """For the figures. Against the horizon it is one analysis of the rounded trial, at the last cutoff."""
        sizing, trial = self.primary, self.rounded
        cutoff, ends = sizing.cutoff, sorted([trial.size, self.trial.size])
        times = np.linspace(0, cutoff, 121)
        sizes = np.linspace(ends[0] / 4, 1.5 * ends[1], 41)
        horizons = np.linspace(0, cutoff - trial.accrual.first_entry, 61)[1:-1].tolist()
        single = [Sizing(trial, cutoff, horizon, sizing.alpha, sizing.target) for horizon in horizons]
        return {
            "survival": {"time": times}
            | {name: arm.curve(times)[0] for name, arm in zip(ARMS, trial.arms, strict=True)},
            "power_by_size": {"size": sizes, "power": np.array(sizing.power_curve(sizes.tolist()))},
            "power_by_horizon": {
                "horizon": np.array(horizons),
                "power": np.array([one.power(trial, cutoff) for one in single]),
                "estimable": np.array([trial.estimable(cutoff, horizon) for horizon in horizons]),
            },
        }

    def cut(self, name: str, cutoff: float) -> Keys:
        """A date is rounded up, so that a horizon within reach stays so."""
        start = self.scenario.start or 0.0
        if isinstance(start, date):
            return {"id": name, "cutoff": start + timedelta(math.ceil(cutoff * DAYS[self.study.time_unit] - 1e-9))}
        return {"id": name, "cutoff": start + cutoff}


def designers(study: Design) -> list[Designer[Any]]:
    """Each with its rows solved. A refusal names its scenario."""
    found = []
    for scenario in study.scenarios:
        declared = kind_named(scenario.kind).designer
        assert declared, "a kind that has a design has a designer"
        found.append(declared(study, scenario))
        try:
            assert found[-1].rows is not None
        except Refusal as refusal:
            raise Refusal(f"In the scenario '{scenario.id}', {refusal}") from None
    return found
