"""The intervals and tests of two arms' Kaplan-Meier areas, for large samples and for small ones.

The rules for small samples change no estimate and no standard error. They refer these to t, with the degrees of
freedom (Σφ²)²/Σφ⁴ of the influence values φ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from rmstcore.statistics.bands import DifferenceCurve
from rmstcore.statistics.inference import Inference, infer, infer_bounded, infer_ratio, log_ratio, quantile
from rmstcore.statistics.kaplan_meier import Area, KaplanMeier, quotient
from rmstcore.statistics.times import Floats

Shares = Sequence[tuple[tuple[KaplanMeier, KaplanMeier], float]]  # each stratum's arms, and its share of the subjects


@dataclass(frozen=True)
class SmallSampleArea(Area):
    """An area whose intervals follow the rules for small samples."""

    fourths: float  # Σφ⁴
    n: float


def influence_fourths(curve: KaplanMeier, horizon: float) -> float:
    """Σφ⁴ of unweighted data. At each time the censored share one φ, and those with the event another."""
    jumps = quotient(curve.tail_areas(horizon), curve.at_risk - curve.events)
    censored = np.cumsum(jumps * curve.hazard)
    return float((curve.censored * (censored**2) ** 2 + curve.events * ((censored - jumps) ** 2) ** 2).sum())


def influence_fourths_over(curve: KaplanMeier, horizons: Floats) -> Floats:
    """The same at many horizons, for the cost of a few.

    For t_i < h, φ_i(h) = α_i μ(h) − β_i, so Σφ⁴ is a quartic in μ(h) whose coefficients are running sums. Areas start
    at the first event, which changes no φ and keeps the quartic's terms from cancelling.
    """
    area = np.cumsum(np.append(0.0, np.where(curve.survival < 1, curve.survival, 0)[:-1] * np.diff(curve.time)))
    last = curve.rows_before(horizons) - 1
    mean = area[last] + curve.survival[last] * (horizons - curve.time[last])
    alpha, beta = np.cumsum(curve.greenwood), np.cumsum(curve.greenwood * area)
    total = np.append(curve.at_risk[1:], 0.0)[last] * ((alpha[last] * mean - beta[last]) ** 2) ** 2  # later subjects
    jump = quotient(1.0, curve.at_risk - curve.events)
    for count, a, b in (curve.censored, alpha, beta), (curve.events, alpha - jump, beta - jump * area):
        quartic = np.zeros(len(horizons))
        for coefficient in a * a * a * a, -4 * a * a * a * b, 6 * a * a * b * b, -4 * a * b * b * b, b * b * b * b:
            quartic = quartic * mean + np.cumsum(count * coefficient)[last]
        total += quartic
    return np.where(last < 0, 0.0, total)


def mean_area(strata: Shares, arm: int, horizon: float, small_sample: bool = False) -> Area:
    """One arm's area, averaged over the strata."""
    areas = [(curves[arm].area(horizon), share) for curves, share in strata]
    # Shares need not add to exactly 1, and their rounding must not pass for time lost.
    first = areas[0][0].estimate
    estimate = first + math.fsum(share * (area.estimate - first) for area, share in areas)
    variance = math.fsum(share**2 * area.variance for area, share in areas)
    if not small_sample:
        return Area(estimate, variance)
    fourths = math.fsum(share**4 * influence_fourths(curves[arm], horizon) for curves, share in strata)
    return SmallSampleArea(estimate, variance, fourths, float(sum(curves[arm].at_risk[0] for curves, _ in strata)))


def contrast_df(areas: Sequence[Area], units: Sequence[float] = (1.0, 1.0)) -> float | None:
    """Of the areas' φ together, each divided by its unit. None for large samples, and where there is no variance."""
    parts = [(area, unit) for area, unit in zip(areas, units, strict=True) if isinstance(area, SmallSampleArea)]
    if not (min(units) > 0 and any(area.variance > 0 for area, _ in parts)):
        return None
    variance = sum(area.variance / unit**2 for area, unit in parts)
    return variance**2 / sum(area.fourths / unit**4 for area, unit in parts)


def one_arm(area: Area, horizon: float, level: float, *, lost: bool = False) -> Inference:
    """An arm's restricted mean, or its time `lost`."""
    estimate = horizon - area.estimate if lost else area.estimate
    if isinstance(area, SmallSampleArea) and area.variance > 0:
        return infer_bounded(estimate, area.se, horizon, level, area.n - 1)
    return infer(estimate, area.se, level)


def arm_contrasts(experimental: Area, control: Area, horizon: float, level: float) -> dict[str, Inference]:
    """The `difference`, `ratio` and `rmtl_ratio`. The last is always normal, since with t it covers too often."""
    areas, means = (experimental, control), (experimental.estimate, control.estimate)
    se = math.sqrt(experimental.variance + control.variance)
    ratio = log_ratio(means[0], experimental.variance, means[1], control.variance)
    lost = log_ratio(horizon - means[0], experimental.variance, horizon - means[1], control.variance)
    return {
        "difference": infer(means[0] - means[1], se, level, contrast_df(areas)),
        "ratio": infer_ratio(*ratio, level, contrast_df(areas, means)),
        "rmtl_ratio": infer_ratio(*lost, level),
    }


def curve_limits(curve: DifferenceCurve, strata: Shares, level: float, small_sample: bool) -> dict[str, Floats]:
    """The pointwise limits and the band's. In small samples each multiple is the t quantile with the same tail area."""
    reach, (band_lower, band_upper), more = quantile(level) * curve.se, curve.band, {}
    if small_sample:
        fourths = sum(share**4 * influence_fourths_over(arm, curve.horizons) for pair, share in strata for arm in pair)
        more["df"] = df = np.maximum((curve.se**2) ** 2 / np.where((curve.se > 0) & (fourths > 0), fourths, np.nan), 1)
        reach = np.where(curve.se > 0, -special.stdtrit(df, (1 - level) / 2) * curve.se, 0.0)
        band = np.where(np.isnan(band_lower), np.nan, -special.stdtrit(df, special.ndtr(-curve.critical)) * curve.se)
        band_lower, band_upper = curve.estimate - band, curve.estimate + band
    pointwise = {"lower": curve.estimate - reach, "upper": curve.estimate + reach}
    return pointwise | {"band_lower": band_lower, "band_upper": band_upper} | more
