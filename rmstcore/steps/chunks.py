"""A study's replicates in chunks, one for each job. A finished chunk outlives an interrupted run.

A chunk's name says what it must hold, and its first line is the hash of the rest, which repeats that name. So one that
was edited, cut short or made for another scenario or by other code is never taken as done.
"""

import hashlib
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmstcore.errors import Failure
from rmstcore.files import digest, write_bytes
from rmstcore.plan.simulation.study import Scenario, Simulation
from rmstcore.results.records import Software

if TYPE_CHECKING:
    from rmstcore.analyses.simulation.replicates import Replicates

_USUAL_SUBJECTS = 2000  # up to this size, a kind's usual chunk takes seconds


@dataclass(frozen=True)
class Chunk:
    scenario: Scenario
    numbers: range  # of its replicates, from 1
    key: str  # the hash of all that decides them

    @property
    def unit(self) -> str:
        """Its name on screen and in the work folder."""
        return f"{self.scenario.id}_{self.numbers[0]}-{self.numbers[-1]}"

    @property
    def file(self) -> str:
        return f"{self.unit}.{self.key}.chunk"

    @property
    def megabytes(self) -> int:
        """What the imports take, with the arrays of one data set and the values of all."""
        return 400 + self.scenario.subjects // 500 + len(self.numbers) // 50

    @property
    def minutes(self) -> int:
        """A limit for a cluster. It allows a second a replicate, as boosting or a long bootstrap can take."""
        return 5 + math.ceil(len(self.numbers) * max(self.scenario.subjects / _USUAL_SUBJECTS, 1) / 60)

    def write(self, folder: Path, replicates: "Replicates") -> None:
        header: dict[str, Any] = {"file": self.file, "cells": replicates.cells, "failures": replicates.failures}
        header["seconds"] = replicates.seconds
        body = json.dumps(header).encode() + b"\n" + replicates.values.astype("<f8").tobytes()
        write_bytes(folder / self.file, hashlib.sha256(body).hexdigest().encode() + b"\n" + body)

    def _intact(self, folder: Path) -> tuple[dict[str, Any], bytes] | None:
        path = folder / self.file
        stated, _, body = (path.read_bytes() if path.is_file() else b"").partition(b"\n")
        if stated != hashlib.sha256(body).hexdigest().encode():
            return None
        line, _, numbers = body.partition(b"\n")
        header = json.loads(line)
        return (header, numbers) if header["file"] == self.file else None

    def is_done(self, folder: Path) -> bool:
        return self._intact(folder) is not None

    def seconds(self, folder: Path) -> float:
        """What its estimators took."""
        return found[0]["seconds"] if (found := self._intact(folder)) else 0.0

    def read(self, folder: Path) -> "Replicates":
        import numpy as np

        from rmstcore.analyses.simulation.replicates import Replicates

        if (found := self._intact(folder)) is None:
            raise Failure(f"the replicates {self.unit} changed after they were made. Give the same command again")
        header, numbers = found
        cells = [tuple(cell) for cell in header["cells"]]
        failures = [(number, tuple(analysis), reason) for number, analysis, reason in header["failures"]]
        values = np.frombuffer(numbers, "<f8").reshape(len(self.numbers), len(cells))
        return Replicates(cells, values, failures, header["seconds"])


def chunks_of(study: Simulation, scenario: Scenario, software: Software) -> list[Chunk]:
    """Titles, outside figures and other scenarios are not in the key, so changing them keeps what is finished."""
    shared = study.model_dump(mode="json", include={"seed", "confidence", "event_is"})
    own = scenario.model_dump(mode="json", exclude={"title", "replicates", "chunk", "compare"})
    key = digest([shared, json.dumps(own), software])[:32]  # the order of a mapping's keys is that of the results
    size = scenario.chunk or math.ceil(scenario.CHUNK * min(_USUAL_SUBJECTS / scenario.subjects, 1))
    numbers = range(1, scenario.replicates + 1)
    return [Chunk(scenario, numbers[start : start + size], key) for start in range(0, len(numbers), size)]
