"""From a solved design to the keys of its plan, and of the simulation that checks it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rmstcore.analyses.design.designer import Designer, Keys
from rmstcore.plan.simulation.design import NEEDED, NULL, Design
from rmstcore.plan.simulation.trial import TrialScenario


def plan_of(designer: Designer[Any]) -> Keys:
    """All of a plan but where its data come from."""
    own, study = designer.own_plan(), designer.study
    entry = designer.scenario.model_dump(include={"id", "title", "kind", "margin"}, exclude_none=True)
    return study.model_dump(include={"format", "study"}, exclude_none=True) | {
        "confidence": round(1 - 2 * designer.primary.alpha, 12),
        "cuts": own["cuts"],
        "analyses": [entry | own["entry"]],
        "data": {"time_unit": study.time_unit, "event_is": study.event_is},
    }


def _simulations(designer: Designer[Any]) -> Iterator[Keys]:
    """The trial as stated; at the rounded size; and, unless there is a margin, that with no effect."""
    scenario = designer.scenario
    stated = scenario.model_dump(mode="json", include={*TrialScenario.model_fields, "kind"}, exclude_unset=True)
    stated |= scenario.model_dump(include={"replicates", "margin"}, exclude_none=True)

    def checked(keys: Keys, rate: float, what: str, *, null: bool = False) -> Keys:
        own, result = designer.own_simulation(null=null)
        figure = result | {"term": "efficacy", "rate": round(rate, 4)}
        source = {"source": f"The design's {what}", "replicates": 10**9, "figures": [figure]}
        return keys | own | {"compare": [source]}

    def copy(end: str, words: str) -> Keys:
        return stated | _rounded_sizes(designer) | {"id": scenario.id + end, "title": f"{name}, {words}"}

    name, cutoff = scenario.title or scenario.id, designer.primary.cutoff
    yield checked(stated, designer.primary.power(designer.trial, cutoff), "power")
    yield checked(copy(NEEDED, "at the needed size"), designer.primary.power(designer.rounded, cutoff), "power")
    if not scenario.margin:
        null = copy(NULL, "at the needed size and with no effect")
        for part in (null, *null.get("regions", ())):
            part.pop("experimental", None)
            part |= {"experimental": part["control"]} if part.get("control") else {}
        yield checked(null, designer.primary.alpha, "type I error", null=True)


def _rounded_sizes(designer: Designer[Any]) -> Keys:
    """Regions keep their shares as nearly as they can, with both arms in each."""
    scenario, (experimental, control) = designer.scenario, (int(arm.size) for arm in designer.rounded.arms)
    size = experimental + control
    if not scenario.regions:
        exact = scenario.arm_sizes(size) == (experimental, control)
        return {"size": size} | ({} if exact else {"allocation": experimental / control})
    ends = np.round(np.cumsum(scenario.sizes) * size / scenario.subjects)
    least = math.ceil(1 + max(scenario.allocation, 1 / scenario.allocation))
    regions = [region.model_dump(mode="json", exclude_unset=True) for region in scenario.regions]
    sizes = np.maximum(np.diff(ends, prepend=0), least)
    return {"regions": [region | {"size": int(own)} for region, own in zip(regions, sizes, strict=True)]}


def simulation_of(study: Design, each: Sequence[Designer[Any]]) -> Keys:
    """The keys of a simulation file."""
    shared = study.model_dump(mode="json", exclude={"scenarios"}, exclude_unset=True)
    return shared | {"scenarios": [scenario for designer in each for scenario in _simulations(designer)]}
