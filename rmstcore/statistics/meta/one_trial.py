"""The two areas behind a trial's own intervals, by the plan's tail and inference. What is pooled stays as it is."""

from dataclasses import replace

import numpy as np
from scipy import special

from rmstcore.statistics.kaplan_meier import Area, KaplanMeier, quotient
from rmstcore.statistics.meta.areas import brown
from rmstcore.statistics.meta.late_hazard import LateTail, late_fourths
from rmstcore.statistics.times import before
from rmstcore.statistics.two_arms import SmallSampleArea, influence_fourths

Arms = list[tuple[KaplanMeier, Area]]  # each arm's curve, and its area as it is pooled


def without_tail(arms: Arms, horizon: float, small_sample: bool) -> list[Area]:
    """As for any two arms."""
    if not small_sample:
        return [area for _, area in arms]
    return [_for_t(curve, area, influence_fourths(curve, horizon)) for curve, area in arms]


def with_brown(arms: Arms, horizon: float, small_sample: bool) -> list[Area]:
    """In small samples, an arm that ends before the horizon has the jackknife's variance, and intervals are normal."""
    short = [before(curve.time[-1], horizon) for curve, _ in arms]
    if not (small_sample and any(short)):
        return without_tail(arms, horizon, small_sample)
    return [
        replace(area, variance=brown_jackknife(curve, horizon)) if ends and curve.at_risk[0] > 1 else area
        for (curve, area), ends in zip(arms, short, strict=True)
    ]


def with_late_hazard(arms: Arms, horizon: float, small_sample: bool) -> list[Area]:
    """A trial with this tail in either arm has t intervals under either inference."""
    if not any(LateTail.of(curve, horizon) for curve, _ in arms):
        return without_tail(arms, horizon, small_sample)
    return [_for_t(curve, area, late_fourths(curve, horizon)) for curve, area in arms]


def _for_t(curve: KaplanMeier, area: Area, fourths: float) -> Area:
    return SmallSampleArea(area.estimate, area.variance, fourths, float(curve.at_risk[0]))


def brown_jackknife(curve: KaplanMeier, horizon: float) -> float:
    """(n − 1)/n Σ (μ₋ᵢ − their mean)², for two or more subjects whose last time L is before the horizon.

    Without a subject of row k, the curve has one fewer at risk up to that row, and falls as before from there on.
    So μ₋ᵢ is by status (censored, then event) and row. Only the loss of a sole last subject moves L.
    """
    last, n, others = float(curve.time[-1]), float(curve.at_risk[0]), curve.at_risk - 1
    if curve.survival[-1] == 1 or last == 0:
        return 0.0
    counts = np.array([curve.censored, curve.events])
    outlasted = np.cumprod(np.append(1.0, 1 - quotient(curve.events, others)[:-1]))  # S just before row k
    earlier = np.cumsum(outlasted * np.diff(curve.time, prepend=0.0))
    after = outlasted * np.clip(1 - quotient(curve.events - [[0], [1]], others), 0, 1)
    at_last = after * np.append(curve.survival[-1] / curve.survival[:-1], 1.0)
    tail = at_last * (horizon - last) * special.exprel(special.xlogy((horizon - last) / last, at_last))
    areas = earlier + after * quotient(curve.tail_areas(last), curve.survival) + tail
    if curve.at_risk[-1] == 1:
        areas[:, -1] = brown().area(KaplanMeier(curve.time[:-1], others[:-1], curve.events[:-1]), horizon)
    return float((n - 1) / n * (counts * (areas - (counts * areas).sum() / n) ** 2).sum())
