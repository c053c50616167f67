"""The regions of one simulated trial: each one's difference, the global one, and their consistency."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmstcore.analyses.simulation.record import HAPPENED, Analysis, P, Record, Term
from rmstcore.plan.base import ARMS
from rmstcore.plan.simulation.base import SMALL_SAMPLE
from rmstcore.plan.simulation.study import Simulation
from rmstcore.statistics.inference import Inference
from rmstcore.statistics.regional.consistency import against_rest, mhlw
from rmstcore.statistics.regional.variance import Estimates
from rmstcore.statistics.times import Floats


@dataclass(frozen=True)
class RegionComparison:
    study: Simulation
    names: Sequence[str]
    sizes: Sequence[int]
    retained_fraction: float

    @cached_property
    def groups(self) -> list[str]:
        """Each region, then the whole trial."""
        return [*self.names, ""]

    def truths(self, analysis: Analysis, term: str, differences: Floats) -> dict[Term, float]:
        overall = float(differences @ self.sizes) / sum(self.sizes)
        return {
            (*analysis, group, term): true for group, true in zip(self.groups, [*differences, overall], strict=True)
        }

    def write(self, record: Record, analysis: Analysis, estimates: Estimates, terms: Sequence[str]) -> None:
        """The differences go under each of `terms`, to be judged against that term's truth."""
        found = self._inferences(estimates)
        for term in terms:
            for group, inference in zip(self.groups, found, strict=True):
                record.inference((*analysis, group, term), inference)
        record.add((*analysis, "", "consistency"), P, estimates.consistency().p)
        self._mhlw(record, analysis, estimates.values, found[-1])

    def write_coverage(self, record: Record, analysis: Analysis, terms: Mapping[str, Estimates], true: Floats) -> None:
        """Of each region's arms and its contrast with the rest. `true` has the means, by arm and region."""
        level, contrasts = self.study.confidence, against_rest(self._shares)
        for at, (name, contrast) in enumerate(zip(self.names, contrasts, strict=True)):
            for arm, means in zip(ARMS, true, strict=True):
                record.covers((*analysis, name, arm), terms[arm].inference(at, level, analysis[1]), means[at])
            found = terms["difference"].combination(contrast, level)
            record.covers((*analysis, name, "against_rest"), found, contrast @ (true[0] - true[1]))

    @cached_property
    def _shares(self) -> Floats:
        return np.array(self.sizes, float) / sum(self.sizes)

    def _inferences(self, estimates: Estimates) -> list[Inference]:
        level = self.study.confidence
        found = [estimates.inference(at, level) for at in range(len(self.names))]
        return [*found, estimates.combination(self._shares, level)]

    def _mhlw(self, record: Record, analysis: Analysis, differences: Floats, overall: Inference) -> None:
        """Method 1 is not met where the global estimate shows no benefit to retain."""
        benefit = self.study.benefit
        found = mhlw(differences, overall.estimate, benefit, self.retained_fraction)
        first = (found.method_1 == 1).tolist()
        significant = overall.lower > 0 if benefit > 0 else overall.upper < 0
        for group, met in zip(self.groups, [*first, all(first)], strict=True):
            record.add((*analysis, group, "mhlw_method_1"), HAPPENED, met)
            record.add((*analysis, group, "mhlw_method_1_if_significant"), HAPPENED, met if significant else math.nan)
        record.add((*analysis, "", "mhlw_method_2"), HAPPENED, bool(found.method_2.all()))


def by_inference(method: str, terms: Mapping[str, Estimates], both: bool) -> dict[str, Mapping[str, Estimates]]:
    """A method's terms under its name and, where `both` inferences are wanted and it has them, the other name."""
    if not both or terms["difference"].small_df is None:
        return {method: terms}
    return {method: terms, method + SMALL_SAMPLE: {term: one.for_small_samples() for term, one in terms.items()}}
