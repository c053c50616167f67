"""Simulated multi-regional trials, as in Hua, Hong and Wang (2024), Section 5.2, with true values by quadrature.

In the population, x1 is uniform on (0, 1) and x2 is normal with mean 1 and variance 1. A region enrols from it with a
probability ρ(x), its sampling score.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from rmstcore.errors import Refusal
from rmstcore.statistics.simulation.subjects import loss_times
from rmstcore.statistics.times import Flags, Floats, Places

COVARIATES = ("x1", "x2")
MEANS, VARIANCES = np.array([0.5, 1.0]), np.array([1 / 12, 1.0])  # in the population
_LEAST_ENROLLED = 1e-3  # a smaller share of the population would take too many draws

Linear = tuple[float, float, float]  # a constant, and the coefficients of two covariates


def _linear(coefficients: Linear, first: Floats, second: Floats) -> Floats:
    return coefficients[0] + coefficients[1] * first + coefficients[2] * second


@cache
def _population() -> tuple[Floats, Floats]:
    """Nodes, as covariates by points, and their weights: Gauss-Legendre in x1 and Gauss-Hermite in x2."""
    first, first_weights = np.polynomial.legendre.leggauss(40)
    second, second_weights = np.polynomial.hermite_e.hermegauss(120)
    weights = np.outer(second_weights, first_weights).ravel()
    return np.reshape(np.meshgrid((first + 1) / 2, second + 1), (2, -1)), weights / weights.sum()


@dataclass(frozen=True)
class Weibull:
    """The cumulative hazard is rate × t^shape."""

    rate: float
    shape: float

    def draw(self, factor: Floats, generator: np.random.Generator) -> Floats:
        return (generator.standard_exponential(len(factor)) / (self.rate * factor)) ** (1 / self.shape)

    def rmst(self, factor: Floats, horizon: float, grid: float | None) -> Floats:
        """For each multiple of the hazard. On a grid, it is that of the times rounded up."""
        if grid is None:
            power = 1 / self.shape
            return horizon * special.hyp1f1(power, 1 + power, -self.rate * factor * horizon**self.shape)
        starts = np.arange(0, horizon, grid)
        return np.exp(-self.rate * factor[:, None] * starts**self.shape) @ np.diff(starts, append=horizon)


@dataclass(frozen=True)
class RegionModel:
    size: int
    selection: Linear  # ln ρ in x1 and x2 (Equation 5.1), or logit ρ in x1 x2 and exp(x2/10) (Equation 5.2)
    logistic: bool
    log_hazard: Linear  # in both arms
    treatment: Linear  # added to it in the experimental arm

    def score(self, x: Floats) -> Floats:
        if self.logistic:
            return special.expit(_linear(self.selection, x[0] * x[1], np.exp(x[1] / 10)))
        return np.exp(_linear(self.selection, *x))

    def factor(self, x: Floats, experimental: bool) -> Floats:
        """The multiple of the arm's baseline hazard (Equation 5.3)."""
        return np.exp(_linear(self.log_hazard, *x) + experimental * _linear(self.treatment, *x))

    @cached_property
    def enrolled(self) -> Floats:
        """The weight of each node of the population, times its chance of being enrolled."""
        nodes, weights = _population()
        return weights * self.score(nodes)

    def covariates(self, generator: np.random.Generator) -> Floats:
        return self._accepted(generator) if self.logistic else self._tilted(generator)

    def _tilted(self, generator: np.random.Generator) -> Floats:
        """A log-linear score makes x1 a truncated exponential and shifts x2, so no draw is wasted."""
        _, slope, shift = self.selection
        uniform = generator.random(self.size)
        first = np.log1p(uniform * np.expm1(slope)) / slope if slope else uniform
        return np.array([first, generator.normal(1 + shift, 1, self.size)])

    def _accepted(self, generator: np.random.Generator) -> Floats:
        share = self.enrolled.sum()
        if share < _LEAST_ENROLLED:
            raise Refusal(f"a region's `selection` enrols only {share:.1g} of the population. Raise its constant.")
        found = np.empty((2, 0))
        while (wanted := self.size - found.shape[1]) > 0:
            tried = min(int((wanted + 2 * wanted**0.5) / share), 1 << 18)
            x = np.array([generator.random(tried), generator.normal(1, 1, tried)])
            found = np.hstack([found, x[:, generator.random(tried) < self.score(x)]])
        return found[:, : self.size]

    def true_smds(self) -> Floats:
        """Each covariate's absolute standardised mean difference between the region and the population."""
        nodes, weights = _population()[0], self.enrolled / self.enrolled.sum()
        means = nodes @ weights
        return abs(means - MEANS) / np.sqrt(((nodes - means[:, None]) ** 2 @ weights + VARIANCES) / 2)


@dataclass(frozen=True, eq=False)
class SimulatedRegions:
    region: Places
    experimental: Flags
    time: Floats
    event: Flags
    covariates: Floats  # subjects by covariates
    score: Floats


@dataclass(frozen=True)
class RegionsModel:
    regions: tuple[RegionModel, ...]
    experimental: Weibull  # the baseline hazards
    control: Weibull
    loss: float
    grid: float | None = None  # event and censoring times are rounded up to its multiples

    def draw(self, generator: np.random.Generator) -> SimulatedRegions:
        """Each subject's arm is the toss of a coin."""
        parts = [self._draw_region(region, generator) for region in self.regions]
        experimental, time, covariates, score = (np.concatenate(column) for column in zip(*parts, strict=True))
        lost = loss_times(self.loss, len(time), generator)
        if self.grid:
            time, lost = (np.ceil(times / self.grid) * self.grid for times in (time, lost))
        region = np.repeat(np.arange(len(self.regions)), [region.size for region in self.regions])
        return SimulatedRegions(region, experimental, np.minimum(time, lost), time <= lost, covariates, score)

    def _draw_region(self, region: RegionModel, generator: np.random.Generator) -> tuple[Flags, Floats, Floats, Floats]:
        x, experimental = region.covariates(generator), generator.random(region.size) < 0.5
        time = np.empty(region.size)
        time[experimental] = self.experimental.draw(region.factor(x[:, experimental], True), generator)
        time[~experimental] = self.control.draw(region.factor(x[:, ~experimental], False), generator)
        return experimental, time, x.T, region.score(x)

    def _by_node(self, horizon: float, pooled: bool) -> tuple[Floats, Floats]:
        """The RMST by arm, region and node, and the nodes' weights."""
        nodes, weights = _population()
        if pooled:
            mixture = [region.enrolled / region.enrolled.sum() for region in self.regions]
            weights = np.average(mixture, axis=0, weights=[region.size for region in self.regions])
        means = [
            [baseline.rmst(region.factor(nodes, experimental), horizon, self.grid) for region in self.regions]
            for baseline, experimental in ((self.experimental, True), (self.control, False))
        ]
        return np.array(means), weights

    def true_means(self, horizon: float, *, pooled: bool = False) -> Floats:
        """By arm and region."""
        means, weights = self._by_node(horizon, pooled)
        return means @ weights

    def true_differences(self, horizon: float, *, pooled: bool = False) -> Floats:
        """Each region's difference in RMST in the population (Web Appendix E.1), or in the pooled trial."""
        means, weights = self._by_node(horizon, pooled)
        return (means[0] - means[1]) @ weights
