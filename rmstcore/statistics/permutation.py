"""The studentised permutation test of the difference in restricted means (Ditzhaus, Yu and Xu).

One pass through the subjects, in order of time, deals out the arms of a whole block of labellings and keeps their
Kaplan-Meier areas and variances. It uses only elementwise arithmetic, which rounds alike on every processor.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from rmstcore.statistics.inference import Inference
from rmstcore.statistics.times import Flags, Floats, before, rank_times

ENUMERATED = 200_000  # so many labellings, as of 10 subjects an arm, are all taken
_BLOCK = 5_000  # labellings held at a time
_TIED = 1e-9  # statistics that differ by this fraction are equal
_ZERO = 1e-12  # of the horizon: a difference that is only rounding

# From the places left in the experimental arm, by labelling, and the subjects left: whether the next subject takes one.
Deal: TypeAlias = Callable[[Floats, int], Flags]


@dataclass(frozen=True, eq=False)
class Stratum:
    """All that the test knows of some subjects. It depends on neither their order nor which of them had which arm."""

    time: Floats  # of those who left before the horizon, in order, with events first
    event: Flags
    size: int
    experimental: int

    @classmethod
    def of(cls, time: Floats, event: Flags, experimental: Flags, horizon: float) -> "Stratum":
        distinct, place = rank_times(time)
        order = np.lexsort((~event, place))
        order = order[before(distinct[place[order]], horizon)]
        return cls(distinct[place[order]], event[order], len(time), int(experimental.sum()))

    @property
    def labellings(self) -> float:
        """Infinite where they are far too many to list."""
        fewer = min(self.experimental, self.size - self.experimental)
        return math.comb(self.size, fewer) if fewer < 30 else math.inf

    def differences(self, deal: Deal, count: int, horizon: float) -> tuple[Floats, Floats]:
        """The difference and its variance in each of `count` labellings, by the running sums of `KaplanMeier.areas`.

        Tied events are taken one by one, which gives the same curve and variance. A curve that ends early stays level.
        """
        at_risk = np.repeat([[float(self.experimental)], [float(self.size - self.experimental)]], count, axis=1)
        survival, (area, greenwood, moment, variance, member) = np.ones((2, count)), np.zeros((5, 2, count))
        widths = iter(np.diff(self.time[self.event], append=horizon))
        for gone, event in enumerate(self.event):
            member[0] = deal(at_risk[0], self.size - gone)
            member[1] = 1 - member[0]
            at_risk -= member
            if event:
                hazard = member / (at_risk + 1)
                survival -= survival * hazard
                greenwood += hazard / np.maximum(at_risk, 1)
                piece = survival * next(widths)
                area += piece
                later = moment + piece * greenwood
                variance += piece * (moment + later)
                moment = later
        return area[0] - area[1], variance[0] + variance[1]


def _at_random(generator: np.random.Generator) -> Deal:
    return lambda places, left: generator.random(len(places)) * left < places


def _by_number(numbers: Any, labellings: int) -> Deal:
    """Of the labellings that agree so far, those that put the next subject in the experimental arm come first."""
    ways = np.full(len(numbers), labellings)

    def deal(places: Floats, left: int) -> Flags:
        nonlocal numbers, ways
        first = ways * places.astype(np.int64) // left
        taken = numbers < first
        numbers, ways = np.where(taken, numbers, numbers - first), np.where(taken, first, ways - first)
        return taken

    return deal


def _studentised(difference: Any, se: Any, horizon: float) -> Any:
    """|difference|/se, which is 0 for 0/0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.abs(difference) > _ZERO * horizon, np.abs(difference) / se, 0.0)


def _statistics(
    strata: Sequence[Stratum], horizon: float, numbers: Any, generator: np.random.Generator | None
) -> Floats:
    """Of the labellings with these numbers or, given a generator, of as many random ones."""
    total, (difference, variance) = sum(one.size for one in strata), np.zeros((2, len(numbers)))
    for stratum in strata:
        if generator:
            deal = _at_random(generator)
        else:
            numbers, own = np.divmod(numbers, int(stratum.labellings))
            deal = _by_number(own, int(stratum.labellings))
        found, share = stratum.differences(deal, len(numbers), horizon), stratum.size / total
        difference += share * found[0]
        variance += share * share * found[1]
    return _studentised(difference, np.sqrt(variance), horizon)


@dataclass(frozen=True)
class PermutationTest:
    difference: Inference  # its limits are NaN where `critical` is
    critical: float  # NaN where no finite multiple of the standard error has the level
    labellings: int
    exact: bool
    margin_p: float  # two-sided, of a true difference of `null`


def permutation_test(
    strata: Sequence[Stratum],
    observed: Inference,
    horizon: float,
    shuffles: int,
    generator: np.random.Generator,
    null: float = 0.0,
) -> PermutationTest:
    """Test the `observed` Kaplan-Meier difference. The interval holds the values whose p is above 1 − level."""
    possible = math.prod(float(stratum.labellings) for stratum in strata)
    exact = possible <= max(ENUMERATED, shuffles)
    count, itself = (int(possible), 0) if exact else (shuffles, 1)  # a sample of labellings lacks the observed one
    rejected = math.floor(round((1 - observed.level) * (count + itself), 6))
    rank = rejected + 1 - itself
    least = _studentised(observed.estimate - np.array([0.0, null]), observed.se, horizon) * (1 - _TIED)
    reached, largest = np.full(2, itself), np.zeros(rank + _BLOCK)  # the `rank` largest so far are at its end
    for start in range(0, count, _BLOCK):
        found = _statistics(strata, horizon, np.arange(start, min(start + _BLOCK, count)), None if exact else generator)
        reached += (found >= least[:, None]).sum(axis=1)
        largest[: len(found)] = found
        largest.partition(_BLOCK - (not rank))
    critical = float(largest[_BLOCK]) if rejected and np.isfinite(largest[_BLOCK]) else math.nan
    p, margin_p = (np.maximum(reached, 1) / (count + itself)).tolist() if observed.se > 0 else (math.nan, math.nan)
    limits = observed.estimate - critical * observed.se, observed.estimate + critical * observed.se
    return PermutationTest(
        Inference(observed.estimate, observed.se, *limits, p, observed.level), critical, count, exact, margin_p
    )
