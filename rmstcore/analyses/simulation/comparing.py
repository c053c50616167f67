"""The regions of one simulated trial: each one's difference, the global one, and their consistency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rmstcore.analyses.simulation.record import HAPPENED, Analysis, P, Record, Term
from rmstcore.plan.simulation.study import Simulation
from rmstcore.statistics.inference import Inference, equality_test, infer
from rmstcore.statistics.regional.consistency import combine, global_shares, mhlw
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
        record.add((*analysis, "", "consistency"), P, equality_test(estimates.values, estimates.covariance).p)
        self._mhlw(record, analysis, estimates.values, found[-1])

    def _inferences(self, estimates: Estimates) -> list[Inference]:
        level = self.study.confidence
        found = [estimates.inference(at, level) for at in range(len(self.names))]
        shares = global_shares(self.sizes, estimates.covariance, "sample_size")
        overall, error = combine(shares, estimates.values, estimates.covariance)
        return [*found, infer(float(overall), float(error), level)]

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
