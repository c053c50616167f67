"""One arm's restricted mean at many horizons: Kaplan-Meier with Brown's tail, or exponential."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from rmstcore.statistics import portable
from rmstcore.statistics.kaplan_meier import Area, KaplanMeier
from rmstcore.statistics.times import Flags, Floats, before


@dataclass(frozen=True, eq=False)
class Areas:
    """Horizons lie along the last axis. `by_trial` puts the arms, then the trials, before it.

    For horizons h ≤ h′, the estimates' covariance is variance(h) + Σ moment(h) (reach(h′) − reach(h)). The sum is over
    the parts of those two, which lie along the axis before the horizons. Most estimators need one part.
    """

    estimate: Floats
    variance: Floats
    reach: Floats
    moment: Floats

    def at(self, horizons: Flags) -> "Areas":
        return Areas(*(getattr(self, part.name)[..., horizons] for part in fields(self)))

    def of_trial(self, trial: int, horizon: int) -> list[Area]:
        """The two arms' areas, at these places."""
        return [
            Area(float(self.estimate[arm, trial, horizon]), float(self.variance[arm, trial, horizon])) for arm in (0, 1)
        ]

    def columns(self) -> dict[str, Floats]:
        """Arrays of one shape. Parts after the first are numbered from 2."""
        parts = {
            name + f"_{at + 1}" * (at > 0): getattr(self, name)[..., at, :]
            for at in range(self.reach.shape[-2])
            for name in ("reach", "moment")
        }
        return {"estimate": self.estimate, "variance": self.variance, **parts}

    @classmethod
    def from_columns(cls, columns: dict[str, Floats]) -> "Areas":
        parts = ([values for name, values in columns.items() if name.startswith(of)] for of in ("reach", "moment"))
        return cls(columns["estimate"], columns["variance"], *(np.stack(each, axis=-2) for each in parts))

    @property
    def difference(self) -> Floats:
        return self.estimate[0] - self.estimate[1]

    @property
    def difference_variance(self) -> Floats:
        return self.variance[0] + self.variance[1]


def by_trial(
    areas: Callable[[KaplanMeier, Floats], Areas], curves: Iterable[tuple[KaplanMeier, KaplanMeier]], horizons: Floats
) -> Areas:
    """A tail's `areas` or `exponential_areas` by arm, trial and horizon."""
    arms = [[areas(curve, horizons) for curve in arm] for arm in zip(*curves, strict=True)]
    return Areas(*(np.array([[getattr(one, part.name) for one in arm] for arm in arms]) for part in fields(Areas)))


def areas_up_to(curve: KaplanMeier) -> Floats:
    """The area from 0 to each row's time."""
    return np.cumsum(np.append(curve.time[0], curve.survival[:-1] * np.diff(curve.time)))


def brown_areas(curve: KaplanMeier, horizons: Floats) -> Areas:
    """The Kaplan-Meier area, with Brown's tail where the curve ends before a horizon.

    The tail adds the same `slope` to every A_j in the variance Σ A_j² g_j. So A_j is `reach` less the area up to t_j,
    and `moment` is Σ A_j g_j.
    """
    beyond = before(curve.largest_horizon, horizons)
    within = np.where(beyond, curve.time[-1], horizons)
    estimate, variance = curve.areas(within)
    up_to = areas_up_to(curve)
    rows = np.where(beyond, len(curve.time), curve.rows_before(horizons))
    total, weighted = (np.append(0.0, np.cumsum(curve.greenwood * factor))[rows] for factor in (1, up_to))
    moment = estimate * total - weighted
    added, slope = brown_tail(float(curve.time[-1]), float(curve.survival[-1]), horizons - within)
    estimate, reach = np.where(beyond & (curve.survival[-1] == 1), horizons, estimate + added), estimate + slope
    return Areas(estimate, variance + slope * (2 * moment + slope * total), reach[None], (moment + slope * total)[None])


def brown_tail(last: float, survival: float, lengths: Floats) -> tuple[Floats, Floats]:
    """The area under s^(t/L) over these lengths of time after L, and its derivative in ln s (Equation 13)."""
    if survival == 0 or last == 0:
        return np.zeros_like(lengths), np.zeros_like(lengths)
    if survival == 1:
        return lengths, np.zeros_like(lengths)
    rate = -math.log(survival) / last
    added = -survival * portable.expm1(-rate * lengths) / rate
    # This is [(L + 1/λ) s − (h + 1/λ) exp(−λh)] / (λL), in a form that keeps its digits where λ is small.
    return added, added + survival * special.gammainc(2, rate * lengths) / (rate**2 * last)


def extrapolated_area(curve: KaplanMeier, horizon: float) -> float:
    """The part of the area that lies under Brown's tail."""
    if curve.supports(horizon):
        return 0.0
    return float(brown_tail(float(curve.time[-1]), float(curve.survival[-1]), np.array(horizon - curve.time[-1]))[0])


def brown_survival(curve: KaplanMeier, horizon: float) -> tuple[float, float]:
    """S(h) and its Greenwood standard error, carried through Brown's tail by the delta method."""
    if curve.supports(horizon):
        return float(curve.survival_at(horizon)), curve.survival_se(horizon)
    last, survival = float(curve.time[-1]), float(curve.survival[-1])
    if survival == 1 or last == 0:
        return float(survival == 1), 0.0
    power = horizon / last
    return survival**power, power * survival**power * math.sqrt(curve.greenwood.sum())


@dataclass(frozen=True)
class TailModel:
    """How a Kaplan-Meier curve goes on where it ends before a horizon."""

    areas: Callable[[KaplanMeier, Floats], Areas]
    survival: Callable[[KaplanMeier, float], tuple[float, float]]  # S(h) and its standard error
    added: Callable[[KaplanMeier, float], float]  # the area under the tail
    start: Callable[[KaplanMeier, float], float]  # of the tail; where there is none, no earlier than the horizon
    course: Callable[[KaplanMeier, Floats], Iterable[float]]  # S at times after that start

    def area(self, curve: KaplanMeier, horizon: float) -> float:
        return curve.area(min(horizon, self.start(curve, horizon))).estimate + self.added(curve, horizon)

    def share(self, curve: KaplanMeier, horizon: float) -> float:
        """Of the area, that is extrapolated."""
        added = self.added(curve, horizon)
        return added and added / (added + curve.area(self.start(curve, horizon)).estimate)


def brown() -> TailModel:
    return TailModel(
        brown_areas,
        brown_survival,
        extrapolated_area,
        start=lambda curve, _: curve.largest_horizon,
        course=lambda curve, times: (brown_survival(curve, time)[0] for time in times),
    )


def exponential_areas(curve: KaplanMeier, horizons: Floats) -> Areas:
    """μ = (1 − exp(−λh))/λ with λ = D/Σt over all follow-up, and the variance (h exp(−λh) − μ)²/D.

    An arm with no events has the limits of both: h, and 0.
    """
    events, exposure = curve.events.sum(), (curve.at_risk * np.diff(curve.time, prepend=0.0)).sum()
    zeros = np.zeros(len(horizons))
    if events == 0 or exposure == 0:
        return Areas(zeros if events else zeros + horizons, zeros, zeros[None], zeros[None])
    rate = events / exposure
    se = special.gammainc(2, rate * horizons) / (rate * math.sqrt(events))
    return Areas(-np.expm1(-rate * horizons) / rate, se**2, se[None], se[None])
