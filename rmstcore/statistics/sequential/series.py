"""A test's statistic at each look, and the correlation of the statistics across looks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from rmstcore.statistics.kaplan_meier import Area
from rmstcore.statistics.sequential.ranks import EXPONENTS, rank_score
from rmstcore.statistics.sequential.trial import FollowedSubjects, Snapshot
from rmstcore.statistics.sequential.windows import current_mean, updated_mean
from rmstcore.statistics.times import Floats, Places

_ROUNDING = 1e-12  # a standard error below this share of the horizon is the rounding of terms that cancel


@dataclass(frozen=True)
class Test:
    __test__ = False  # not for pytest to collect

    function: Callable[["Test", Snapshot, Snapshot], "Statistic"]  # such as `window_means`, `rmst` or `logrank`
    horizon: float | None = None  # for `window_means`, the window's length
    variance: str = "current"  # for `window_means`, also `updated`
    null: float = 0.0  # the difference under the null hypothesis, which a margin moves
    strata: Places | None = field(default=None, compare=False)  # of every subject of the trial; not for `window_means`


@dataclass(frozen=True, eq=False)
class Statistic:
    """A contrast that is above 0 where the experimental arm has its events later."""

    contrast: float
    variance: float  # NaN where an arm is too small to have one
    influence: Floats  # φ_i for every subject of the trial, 0 before entry
    arms: tuple[Area, Area] | None = None  # where the contrast is their difference, less the test's `null`

    @property
    def z(self) -> float:
        """NaN where there is no test."""
        return self.contrast / math.sqrt(self.variance) if self.variance > 0 else math.nan

    @property
    def se(self) -> float:
        """Of the difference, or for the log-rank test of the log hazard ratio. NaN where there is no test."""
        return self.variance ** (0.5 if self.arms else -0.5) if self.variance > 0 else math.nan


def statistic(test: Test, snapshot: Snapshot, latest: Snapshot | None = None) -> Statistic:
    """The test at a look. Only the updated variance reads `latest`, a later snapshot of the same trial."""
    strata = snapshot.strata(test.strata)
    compared = [stratum for stratum in strata if all(map(len, stratum.arms))]
    parts = [test.function(test, stratum, latest or snapshot) for stratum in compared]
    # A stratum of one arm adds nothing to a score, and leaves a difference undefined.
    if not parts or (parts[0].arms and len(parts) < len(strata)):
        return Statistic(math.nan, math.nan, np.zeros(snapshot.size))
    found = parts[0] if len(parts) == 1 else _combined(parts, [len(one.both) / len(snapshot.both) for one in compared])
    return replace(found, contrast=found.contrast - test.null) if test.null else found


def _combined(strata: list[Statistic], shares: list[float]) -> Statistic:
    """Scores are summed. Areas are averaged, by each stratum's share of the subjects of both arms."""
    areas = [stratum.arms for stratum in strata if stratum.arms]
    weights = np.array(shares) if areas else np.ones(len(strata))

    def total(values: list[float], variances: list[float]) -> tuple[float, float]:
        return float(weights @ values), float(weights**2 @ variances)

    arms = [
        Area(*total([one.estimate for one in arm], [one.variance for one in arm])) for arm in zip(*areas, strict=True)
    ]
    return Statistic(
        *total([one.contrast for one in strata], [one.variance for one in strata]),
        weights @ np.array([one.influence for one in strata]),
        (arms[0], arms[1]) if arms else None,
    )


def window_means(test: Test, snapshot: Snapshot, latest: Snapshot) -> Statistic:
    assert test.horizon is not None
    means = {
        "current": lambda arm, later: current_mean(arm, test.horizon),
        "updated": lambda arm, later: updated_mean(arm, later, test.horizon, latest.span),
    }
    arms = map(means[test.variance], snapshot.arms, latest.arms)
    return _difference(snapshot, *(_window_mean(estimate, scores, test.horizon) for estimate, scores in arms))


def rmst(test: Test, snapshot: Snapshot, latest: Snapshot) -> Statistic:
    assert test.horizon is not None
    return _difference(snapshot, *(_restricted_mean(arm, test.horizon) for arm in snapshot.arms))


def _rank_test(exponents: tuple[float, float], test: Test, snapshot: Snapshot, latest: Snapshot) -> Statistic:
    found, influence = rank_score(snapshot, *exponents), np.zeros(snapshot.size)
    for arm, member in zip(snapshot.arms, (snapshot.experimental, ~snapshot.experimental), strict=True):
        influence[arm.rows] = _centred(found.residuals[member])
    return Statistic(found.score, found.variance, influence)


logrank = partial(_rank_test, EXPONENTS["logrank"])
peto_peto = partial(_rank_test, EXPONENTS["peto_peto"])
fleming_harrington = partial(_rank_test, EXPONENTS["fleming_harrington"])


def _difference(snapshot: Snapshot, *arms: tuple[Area, Floats]) -> Statistic:
    """From each arm's area and its subjects' influence on it."""
    influence = np.zeros(snapshot.size)
    for arm, (_, values), sign in zip(snapshot.arms, arms, (1, -1), strict=True):
        influence[arm.rows] = sign * values
    (first, _), (second, _) = arms
    return Statistic(first.estimate - second.estimate, first.variance + second.variance, influence, (first, second))


def _centred(values: Floats) -> Floats:
    return values - values.sum() / len(values)


def _restricted_mean(arm: FollowedSubjects, horizon: float) -> tuple[Area, Floats]:
    curve, place = arm.ranked
    return curve.area(horizon), curve.influence(horizon, place, arm.event)


def _window_mean(estimate: float, scores: Floats, window: float) -> tuple[Area, Floats]:
    """φ_i = −(z_i − mean) / √(n (n − 1)). The sign makes it an influence on the mean, as in the other tests."""
    n = len(scores)
    if n == 1:
        return Area(estimate, math.nan), np.zeros(1)
    influence = _centred(scores) / -math.sqrt(n * (n - 1))
    variance = float((influence * influence).sum())
    if variance < (_ROUNDING * window) ** 2:
        return Area(estimate, 0.0), np.zeros(n)
    return Area(estimate, variance), influence


class Series:
    """A test for each look, on snapshots of one trial in time order. Looks count from 0. Nothing is computed twice."""

    def __init__(self, tests: Sequence[Test], snapshots: Sequence[Snapshot]) -> None:
        self.tests, self.snapshots = tests, snapshots
        self._known: dict[tuple[int, int], Statistic] = {}

    def statistic(self, look: int, seen_at: int | None = None) -> Statistic:
        test = self.tests[look]
        latest = seen_at if seen_at is not None and test.variance == "updated" else look
        if (look, latest) not in self._known:
            self._known[look, latest] = statistic(test, self.snapshots[look], self.snapshots[latest])
        return self._known[look, latest]

    @cached_property
    def z(self) -> Floats:
        """Each look's statistic, as it was at that look."""
        return np.array([self.statistic(look).z for look in range(len(self.tests))])

    def covariance(self, look: int) -> Floats:
        """Cov(k, l) = Σ_i φ_ik φ_il of the contrasts up to `look`, from the data at that look."""
        looks = range(look + 1)
        influence = np.array([self.statistic(earlier, look).influence for earlier in looks])
        if self.tests[look].variance != "updated":
            return np.einsum("ki,li->kl", influence, influence)
        # For k ≤ l the authors divide by (n_k − 1) n_l, not by the root of n_k (n_k − 1) n_l (n_l − 1).
        upper = np.zeros((look + 1, look + 1))
        for at, arm in enumerate(self.snapshots[look].arms):
            n = np.maximum([len(self.snapshots[earlier].arms[at]) for earlier in looks], 2)
            ratio, own = np.sqrt(n / (n - 1)), influence[:, arm.rows]
            upper += np.triu(np.einsum("ki,li->kl", own, own) * ratio[:, None] / ratio)
        return upper + np.triu(upper, 1).T

    def correlation(self, look: int) -> Floats:
        """A look without variance is taken as independent of the others, which can only raise a later bound."""
        covariance = self.covariance(look)
        se = np.sqrt(covariance.diagonal())
        se[se == 0] = np.inf
        correlation = covariance / np.outer(se, se)
        np.fill_diagonal(correlation, 1.0)
        return correlation
