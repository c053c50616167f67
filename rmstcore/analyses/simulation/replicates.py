"""Running replicates. Each has its own random numbers, so it is the same in any job, on any core."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmstcore.analyses.simulation.record import Analysis, Cell, Record, Replicator
from rmstcore.frames import Factor, Frame
from rmstcore.plan.registry import kind_named
from rmstcore.plan.simulation.study import Scenario, Simulation
from rmstcore.results.rows import exact
from rmstcore.statistics.times import Floats

FailedReplicate = tuple[int, Analysis, str]  # a replicate, what failed in it, and why


def replicator(study: Simulation, scenario: Scenario) -> Replicator[Any]:
    declared = kind_named(scenario.kind).replicator
    assert declared, "a kind that has a scenario has a replicator"
    return declared(study, scenario)


def generator(study: Simulation, scenario: Scenario, replicate: int) -> np.random.Generator:
    stream = (scenario.stream or scenario.id).encode()
    return np.random.default_rng(np.random.SeedSequence(study.seed, spawn_key=(replicate, *stream)))


@dataclass(frozen=True, eq=False)
class Replicates:
    """Consecutive replicates of one scenario."""

    cells: list[Cell]  # in the order in which they first occur
    values: Floats  # replicates by cells; NaN where a replicate has no such value
    failures: list[FailedReplicate]
    seconds: float  # spent in analysing them

    @classmethod
    def run(cls, study: Simulation, scenario: Scenario, numbers: range) -> "Replicates":
        # Once it has freed a large block, glibc stops handing each replicate's memory back to the system.
        np.empty(1 << 21)
        kind = replicator(study, scenario)
        parts: list[Replicates] = []
        for number in numbers:
            record, random = Record(), generator(study, scenario, number)
            data, start = kind.draw(random), time.perf_counter()
            kind.analyse(data, record, random)
            seconds = time.perf_counter() - start
            cells, values = list(record.values), np.fromiter(record.values.values(), float)
            if parts and cells == parts[-1].cells:
                cells = parts[-1].cells  # as is usual, so keep one list
            failures = [(number, *failure) for failure in record.failures.items()]
            parts.append(cls(cells, values[None], failures, seconds))
        return cls.joined(parts)

    @classmethod
    def joined(cls, parts: Sequence["Replicates"]) -> "Replicates":
        columns: dict[Cell, int] = {}
        places: dict[int, Any] = {}
        for part in parts:
            if id(part.cells) not in places:
                places[id(part.cells)] = np.array([columns.setdefault(cell, len(columns)) for cell in part.cells], int)
        values, start = np.full((sum(len(part.values) for part in parts), len(columns)), np.nan), 0
        for part in parts:
            values[start : start + len(part.values), places[id(part.cells)]] = part.values
            start += len(part.values)
        failures = [failure for part in parts for failure in part.failures]
        return cls(list(columns), values, failures, sum(part.seconds for part in parts))

    def frame(self) -> Frame:
        """A row for each replicate, and a column `method/horizon/group/term/stat` for each value."""
        names = [
            "/".join([method, exact(horizon), group, term, stat]) for method, horizon, group, term, stat in self.cells
        ]
        return {"replicate": np.arange(1.0, len(self.values) + 1), **dict(zip(names, self.values.T, strict=True))}

    def failures_frame(self) -> Frame:
        numbers, analyses, reasons = zip(*self.failures, strict=True)
        return {
            "replicate": np.array(numbers, float),
            "method": Factor.of(method for method, _ in analyses),
            "horizon": np.array([horizon for _, horizon in analyses], float),
            "reason": Factor.of(reasons),
        }
