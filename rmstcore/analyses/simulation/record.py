"""What one replicate finds, and what a kind of scenario must provide."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from rmstcore.errors import Refusal
from rmstcore.plan.simulation.base import ScenarioBase
from rmstcore.plan.simulation.study import Simulation
from rmstcore.statistics.inference import Inference

Analysis: TypeAlias = tuple[str, float | None]  # a method and a horizon: what fails as one
Term: TypeAlias = tuple[str, float | None, str, str]  # then a group and a term
Cell: TypeAlias = tuple[str, float | None, str, str, str]  # then a stat
Kind = TypeVar("Kind", bound=ScenarioBase)

# What a term's stats are decides how it is summed up. A NaN means that the question does not arise.
INFERENCE = ("estimate", "se", "lower", "upper")
HAPPENED = "happened"  # 1 or 0
COVERED = "covered"  # 1 or 0: an interval held the true value
P = "p"
VALUE = "value"
TIME = "time"  # a value in the time unit

_FIGURE = re.compile(r"(?<![\w'^])\d+(\.\d+)?(e[-+]?\d+)?(?![\w'])")


@dataclass
class Record:
    values: dict[Cell, float] = field(default_factory=dict)
    failures: dict[Analysis, str] = field(default_factory=dict)

    def add(self, term: Term, stat: str, value: float) -> None:
        self.values[*term, stat] = value

    def inference(self, term: Term, found: Inference) -> None:
        for stat in INFERENCE:
            self.values[*term, stat] = getattr(found, stat)

    def covers(self, term: Term, found: Inference, truth: float) -> None:
        """For an interval of which only the coverage is wanted."""
        defined = not (math.isnan(found.lower) or math.isnan(truth))
        self.add(term, COVERED, found.lower <= truth <= found.upper if defined else math.nan)

    @contextmanager
    def attempt(self, analyses: Iterable[Analysis]) -> Iterator[None]:
        """Where an estimator refuses, these analyses have failed. Any other error is ours, and stops the study."""
        try:
            yield
        except Refusal as refusal:
            # Without its figures and its advice, one reason reads alike in every replicate.
            reason = _FIGURE.sub("…", re.split(r"\.\s|\n", str(refusal))[0]).rstrip(".")
            self.failures = dict.fromkeys(analyses, reason) | self.failures
            self.values = {cell: value for cell, value in self.values.items() if cell[:2] not in self.failures}


@dataclass
class Replicator(ABC, Generic[Kind]):
    study: Simulation
    scenario: Kind

    @abstractmethod
    def draw(self, generator: np.random.Generator) -> Any:
        """One data set."""

    @abstractmethod
    def analyse(self, data: Any, record: Record, generator: np.random.Generator) -> None:
        """`generator` is for any resampling."""

    @abstractmethod
    def analyses(self) -> list[Analysis]:
        """In the order of the results."""

    def truths(self) -> dict[Term, float]:
        """For every term that has an estimate, and for any other whose exact value is known."""
        return {}
