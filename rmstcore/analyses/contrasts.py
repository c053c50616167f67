"""The rows, refusals and curves that every kind of analysis has in common."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from rmstcore.data.subjects import Subjects
from rmstcore.errors import Refusal, listing
from rmstcore.frames import Factor, Frame
from rmstcore.plan.base import ARMS
from rmstcore.plan.model import CutPlan
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.inference import Inference, infer, infer_ratio, two_sided_p
from rmstcore.statistics.kaplan_meier import Area, KaplanMeier, kaplan_meier
from rmstcore.statistics.regression import Fit
from rmstcore.statistics.times import Flags, Floats
from rmstcore.statistics.two_arms import arm_contrasts, one_arm

NO_VARIANCE = "the standard error is 0, so there is no test"
UNDEFINED = {
    "ratio": "an arm's restricted mean is 0, so the ratio has no logarithm",
    "rmtl_ratio": "an arm lost no time before the horizon, so the ratio has no logarithm",
}
_DRAWN_STEPS = 500  # a thinned curve is within 1/500 of the height, and of the width, of the whole one
_MOST_MARKS = 200  # of censoring on one curve
_MOST_TICKS = 40

Arms = tuple[KaplanMeier, KaplanMeier]  # experimental, control


@dataclass(frozen=True)
class Rows:
    """Writes the rows of one method, horizon and group."""

    output: Output
    method: str
    horizon: float | None
    group: str
    level: float

    @property
    def unit(self) -> str:
        return self.output.unit

    def add(self, term: str, stats: dict[str, float], *, note: str = "", undefined: str = "") -> None:
        self.output.add(self.method, self.horizon, self.group, term, stats, note=note, undefined=undefined)

    def inference(
        self,
        term: str,
        found: Inference,
        *,
        test: bool = True,
        note: str = "",
        undefined: str = NO_VARIANCE,
    ) -> Inference:
        """`estimate`, `se`, `lower`, `upper` and `level`; `df` where the interval uses t; `p` if it is a test."""
        stats = {name: getattr(found, name) for name in ("estimate", "se", "lower", "upper", "level")}
        if found.df is not None:
            stats["df"] = found.df
        if test:
            stats["p"] = found.p
        self.add(term, stats, note=note, undefined=undefined)
        return found

    def arm(self, arm: str, estimate: float, se: float, df: float | None = None) -> Inference:
        return self.inference(arm, infer(estimate, se, self.level, df), test=False)

    def counts(self, curves: Arms) -> None:
        """Each arm's `n`, and its `events` up to the horizon, from unweighted curves."""
        for arm, curve in zip(ARMS, curves, strict=True):
            events = curve.events.sum() if self.horizon is None else curve.events_through(self.horizon)
            self.add(arm, {"n": curve.at_risk[0], "events": events})

    def difference(self, estimate: float, se: float, df: float | None = None) -> Inference:
        return self.inference("difference", infer(estimate, se, self.level, df))

    def ratio(
        self, term: str, log_estimate: float, se: float, df: float | None = None, *, undefined: str = ""
    ) -> Inference:
        """A ratio from its logarithm. `undefined` is the reason if that is NaN."""
        reason = (undefined or UNDEFINED.get(term, "")) if math.isnan(log_estimate) else NO_VARIANCE
        return self.inference(term, infer_ratio(log_estimate, se, self.level, df), undefined=reason)

    def two_arms(self, experimental: Area, control: Area, *, ratios: bool = True) -> Inference:
        """Two independent arms, their `difference` (which is returned), `ratio` and `rmtl_ratio`."""
        horizon = math.nan if self.horizon is None else self.horizon
        for arm, area in zip(ARMS, (experimental, control), strict=True):
            self.inference(arm, one_arm(area, horizon, self.level), test=False)
        contrasts = arm_contrasts(experimental, control, horizon, self.level)
        difference = self.inference("difference", contrasts.pop("difference"))
        for term, found in contrasts.items() if ratios and self.horizon is not None else ():
            self.inference(term, found, undefined=UNDEFINED[term] if math.isnan(found.estimate) else NO_VARIANCE)
        return difference

    def coefficients(self, term: str, fit: Fit, names: list[str]) -> None:
        """All but the arm's, as terms such as `difference:age`. A log link's are exponentiated, like every ratio."""
        convert = infer if term == "difference" else infer_ratio
        for at, name in [(0, "(intercept)"), *enumerate(names[1:], start=2)]:
            self.inference(f"{term}:{name}", convert(fit.coefficients[at], fit.se[at], self.level))

    def non_inferiority(
        self, difference: Inference, margin: float, benefit: int, two_sided: float | None = None
    ) -> None:
        """It is `shown` where the whole interval lies on the better side of the margin.

        `two_sided` is the p-value at the margin, where the interval is neither normal nor t.
        """
        z = p = shown = math.nan
        if difference.se > 0:
            z = (benefit * difference.estimate + margin) / difference.se
            tail = (two_sided_p(z, difference.df) if two_sided is None else two_sided) / 2
            p = tail if z > 0 else 1 - tail
            shown = float(difference.lower > -margin if benefit > 0 else difference.upper < margin)
        self.add("non_inferiority", {"margin": margin, "z": z, "one_sided_p": p, "shown": shown}, undefined=NO_VARIANCE)


def arm_curves(subjects: Subjects, rows: Flags | None = None, where: str = "", weights: Floats | None = None) -> Arms:
    """The arms' curves among `rows`, refusing an empty arm. `where` is such as `region 'Asia'`."""
    curves = []
    for arm, member in zip(ARMS, (subjects.experimental, ~subjects.experimental), strict=True):
        at = np.flatnonzero(member if rows is None else member & rows)
        if not len(at):
            raise Refusal(
                f"{where or 'the data'} has no subject in the {arm} arm. "
                "Merge it with another in the data, or leave it out with `where`, which changes the overall result."
            )
        curves.append(kaplan_meier(subjects.time[at], subjects.event[at], None if weights is None else weights[at]))
    return curves[0], curves[1]


def require_support(groups: Mapping[str, Arms], horizons: Iterable[float], unit: str, remedy: str = "") -> None:
    """Refuse a horizon beyond any arm's follow-up.

    `groups` is keyed by words such as `region 'Asia'`, or by nothing for all subjects. `remedy` is a further sentence.
    """
    horizon = max(horizons)
    short = sorted(
        (curve.largest_horizon, f"the {arm} arm" + (f" of {where}" if where else ""))
        for where, curves in groups.items()
        for arm, curve in zip(ARMS, curves, strict=True)
        if not curve.supports(horizon)
    )
    if short:
        places = listing((f"{place} (last time {exact(last)})" for last, place in short), most=6)
        raise Refusal(
            f"the horizon of {exact(horizon)} {unit} is beyond the follow-up of {places}.\n"
            f"The largest horizon that works is {exact(short[0][0])} {unit}. {remedy}".rstrip()
        )


def _drawn_rows(curve: KaplanMeier) -> Flags:
    """The steps and the last row, leaving out of a very long curve the steps that no figure could show."""
    keep = curve.events > 0
    if keep.sum() > 2 * _DRAWN_STEPS:
        steps = np.flatnonzero(keep)
        height = np.floor(_DRAWN_STEPS * curve.survival[steps] / (1 - curve.survival[-1]))
        width = np.floor(_DRAWN_STEPS * curve.time[steps] / curve.time[-1])
        changes = (np.diff(height) != 0) | (np.diff(width) != 0)
        keep[steps[1:-1]] = changes[:-1] | changes[1:]
    keep[-1] = True
    return keep


def risk_times(last: float) -> Floats:
    """Round times from 0 to `last`, at most 8, at which a figure gives the numbers at risk."""
    if last <= 0:
        return np.zeros(1)
    power = 10.0 ** math.floor(math.log10(last / 7))
    step = next(power * multiple for multiple in (1, 2, 3, 5, 10) if power * multiple * 7 >= last)
    return np.array([float(f"{step * at:.12g}") for at in range(int(last / step + 1e-9) + 1)])


def tick_times(last: float, unit: float, chosen: Sequence[float]) -> Floats:
    """The ticks up to `last`. `chosen` is nothing, a step or times, in a unit that is `unit` of the data's."""
    end = last / unit
    if not chosen:
        return unit * risk_times(end)
    if len(chosen) == 1:
        step = chosen[0] * max(math.ceil(end / chosen[0] / _MOST_TICKS), 1)
        chosen = [float(f"{step * at:.12g}") for at in range(int(end / step) + 2)]
    return unit * np.array(sorted({0.0, *(tick for tick in chosen if tick <= end * (1 + 1e-9))}))


def _stack(parts: Mapping[tuple[str, str], dict[str, Floats]]) -> Frame:
    sizes = [len(part["time"]) for part in parts.values()]
    frame: Frame = {}
    for at, name in enumerate(("group", "arm")):
        labels = Factor.of(key[at] for key in parts)
        frame[name] = Factor(np.repeat(labels.codes, sizes), labels.levels)
    return frame | {
        name: np.concatenate([part[name] for part in parts.values()]) for name in next(iter(parts.values()))
    }


def curve_frames(groups: Mapping[str, Arms], times: Callable[[float], Floats] = risk_times) -> tuple[Frame, Frame]:
    """For figures, by group label (empty for all subjects): the curves, and the numbers at risk at shared times.

    The first frame has `group`, `arm`, `time` and `survival`; the second has `at_risk` in place of the last.
    `times` is the job's `ticks`.
    """
    curves = {(group, arm): curve for group, pair in groups.items() for arm, curve in zip(ARMS, pair, strict=True)}
    ticks = times(max(curve.time[-1] for curve in curves.values()))
    drawn = {key: _drawn_rows(curve) for key, curve in curves.items()}
    steps = {key: {"time": c.time[drawn[key]], "survival": c.survival[drawn[key]]} for key, c in curves.items()}
    at_risk = {key: {"time": ticks, "at_risk": curve.at_risk_at(ticks)} for key, curve in curves.items()}
    return _stack(steps), _stack(at_risk)


def detail_frames(groups: Mapping[str, Arms], plan: CutPlan, suffix: str = "") -> dict[str, Frame]:
    """Those that the plan's figures need of `censored` (a `time` for each mark) and `limits` (`lower` and `upper`).

    They are laid out like `curve_frames`. The curves must be unweighted.
    """
    curves = {(group, arm): curve for group, pair in groups.items() for arm, curve in zip(ARMS, pair, strict=True)}
    frames = {}
    if plan.report.curves.censoring_marks:
        frames[f"censored{suffix}"] = _stack({key: {"time": _marked_times(curve)} for key, curve in curves.items()})
    if plan.report.curves.bands:
        frames[f"limits{suffix}"] = _stack({key: _limits(curve, plan.confidence) for key, curve in curves.items()})
    return frames


def _marked_times(curve: KaplanMeier) -> Floats:
    """The times of censoring or, of very many, the first in each short stretch of the axis."""
    times = curve.time[curve.at_risk - curve.events > np.append(curve.at_risk[1:], 0)]
    if len(times) <= _MOST_MARKS:
        return times
    return times[np.unique(np.floor((_MOST_MARKS - 1) * times / times[-1]), return_index=True)[1]]


def _limits(curve: KaplanMeier, level: float) -> dict[str, Floats]:
    """Greenwood's pointwise limits on the log-log scale. A curve at 1 or at 0 is its own limit."""
    drawn = _drawn_rows(curve)
    survival, se = curve.survival[drawn], np.sqrt(np.cumsum(curve.greenwood))[drawn]
    log = np.log(np.where((survival > 0) & (survival < 1), survival, 0.5))
    power = np.exp(-NormalDist().inv_cdf((1 + level) / 2) * se / log)
    return {"time": curve.time[drawn], "lower": survival**power, "upper": survival ** (1 / power)}
