"""The figures of a `meta` section."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rmstcore.kinds.meta.methods import METHODS, TAILS
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.report.names import (
    STILL_IN_CONTROL,
    effect_heading,
    events_of,
    is_crowded,
    is_random,
    lacks_hazard_ratio,
    method_name,
    model_name,
    pooled_trials,
    variant_name,
)
from rmstcore.kinds.meta.state import TrialNames
from rmstcore.plan.base import ARMS
from rmstcore.reporting.charts import (
    Chart,
    Curve,
    ForestChart,
    ForestRow,
    Line,
    LineChart,
    Subhead,
    SurvivalChart,
    SurvivalPanel,
    Values,
)
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure
from rmstcore.reporting.sections.plots import detailed, horizon_chart, limits, of_arm, survival_note
from rmstcore.reporting.text import Text
from rmstcore.results.vocabulary import term_of


class _Forest:
    """The rows of one forest plot."""

    def __init__(self, ctx: Context[Meta], method: str, horizon: float | None) -> None:
        self.ctx, self.method, self.horizon, self.term = ctx, method, horizon, METHODS[method].term
        self.variant = ctx.entry.variants(method)[0]
        self.arms = ARMS if ctx.entry.reads_subjects() else ()

    def columns(self) -> list[str]:
        ctx = self.ctx
        columns = [*(ctx.arms[arm] for arm in self.arms), effect_heading(ctx, self.method), "Weight, %"]
        return [*columns, "PH p"] if self.term == "hazard_ratio" else columns

    def rows(self) -> list[ForestRow | Subhead]:
        """Where the trials run over several pages, the pooled results come first."""
        ctx, trials = self.ctx, self.ctx.groups(self.variant, self.horizon, "weight")
        subgroups = ctx.outputs["estimate"].kept(TrialNames).subgroups
        each: list[ForestRow | Subhead] = [] if subgroups else [Subhead("Trials"), *map(self._trial, trials)]
        for name in ctx.groups(self.variant, self.horizon, "heterogeneity"):
            members = [self._trial(trial) for trial in trials if subgroups.get(trial) == name]
            each += [Subhead(name), *members, self._summary("Subgroup", self.variant, name)]
        for name in ctx.groups(self.variant, self.horizon, "not_estimable"):
            each += [Subhead(name), self._summary("Not estimable", self.variant, name)]
        if subgroups and (others := [self._trial(trial) for trial in trials if trial not in subgroups]):
            each += [Subhead("In no subgroup"), *others]
        models = [self._summary(model_name(variant), variant, "") for variant in ctx.entry.variants(self.method)]
        pooled: list[ForestRow | Subhead] = [Subhead("All trials pooled"), *models]
        return [*pooled, *each] if is_crowded(ctx) else [*each, *pooled]

    def _trial(self, trial: str) -> ForestRow:
        ctx, fmt = self.ctx, self.ctx.fmt
        found = ctx.stats(self.method, self.horizon, trial, self.term)
        weight = ctx.row(self.variant, self.horizon, trial, "weight", "percent")
        cells = [events_of(ctx, ctx.stats(self.method, self.horizon, trial, arm)) for arm in self.arms]
        cells += [fmt.estimate(found), fmt.number(weight)]
        cells += (
            [fmt.p(ctx.row(self.method, None, trial, "proportional_hazards", "p"))]
            if self.term == "hazard_ratio"
            else []
        )
        return ForestRow(trial, *limits(found), cells, weight=weight.value)

    def _summary(self, label: str, variant: str, subgroup: str) -> ForestRow:
        found = self.ctx.stats(variant, self.horizon, subgroup, self.term)
        cells: list[Text] = [*("" for _ in self.arms), self.ctx.fmt.estimate(found)]
        predicts = variant == self.variant and not subgroup and is_random(variant)
        prediction = (found["prediction_lower"].value, found["prediction_upper"].value) if predicts else None
        return ForestRow(label, *limits(found), cells, summary=True, prediction=prediction)


def _extrapolation(ctx: Context[Meta], method: str, horizons: Sequence[float | None]) -> str:
    """A figure may be shown without the report's warnings, so it says this itself."""
    shares = (
        stats["extrapolated"].value
        for (name, horizon, _, _), stats in ctx.terms.items()
        if name == "follow_up" and horizon in horizons and "extrapolated" in stats
    )
    extended = METHODS[method].continues_curves and any(share > 0 for share in shares)
    return "Where a trial's follow-up ends before the horizon, its curves are extrapolated." if extended else ""


def forest(ctx: Context[Meta], method: str, horizon: float | None, pointer: str = "") -> Figure:
    fmt, plot = ctx.fmt, _Forest(ctx, method, horizon)
    spread, some = ctx.stats(plot.variant, horizon, "", "heterogeneity"), pooled_trials(ctx, method, horizon)
    notes = [
        f"Weights and the areas of the squares are from {variant_name(ctx, plot.variant)}.",
        f"Heterogeneity: {fmt.p_is(spread['p'])}, I² = {fmt.number(spread['i2'])}%.",
        f"The arms' columns give events{' up to the horizon' * (horizon is not None)} / subjects." * bool(plot.arms),
        "PH p is from the test of proportional hazards." * (plot.term == "hazard_ratio"),
        some and f"{some} are pooled and shown.",
        _extrapolation(ctx, method, [horizon]),
    ]
    label = term_of(plot.term).label
    if horizon is None:
        id, title = ctx.id("forest", method), f"{label} by trial"
    else:
        id, label = ctx.id("forest", horizon), f"{label} ({ctx.unit})"
        title = f"Difference in RMST up to {ctx.time(horizon)} by trial: {method_name(ctx, method)}"
    chart = ForestChart(
        "Trial",
        plot.columns(),
        plot.rows(),
        label,
        favours=ctx.favours(plot.term),
        log=horizon is None,
        times="neither" if horizon is None else "x",
    )
    alt = "A forest plot of each trial's estimate and interval, with the pooled estimates as diamonds."
    return Figure(id, title, chart, alt, [" ".join(filter(None, notes)), *filter(None, [pointer])])


def difference_curve(ctx: Context[Meta], method: str) -> list[Figure]:
    """There is none without the patient data of two trials."""
    variant = ctx.entry.variants(method)[0]
    band = ctx.stats(variant, None, "", "band")
    if not band:
        return []
    curve = ctx.outputs["pool"].frames[f"curve_{method}"]
    notes: list[Text] = [f"{variant_name(ctx, variant)}."]
    if math.isnan(band["min"].value):
        notes.append(f" There is no band: {band['min'].note}.")
    else:
        start, end = (ctx.fmt.number(band[stat]) for stat in ("min", "max"))
        notes.append(
            f" The band holds for all horizons from {start} to {end} {ctx.unit} at once. It starts where there are "
            "enough events."
        )
        notes.append(" It assumes one effect in all trials." * (not is_random(variant)))
    if len(set(curve["k"][curve["k"] > 1].tolist())) > 1:
        notes.append(" The trials that can be pooled change with the horizon, so the curve can jump.")
    if extrapolation := _extrapolation(ctx, method, ctx.entry.horizons):
        notes.append(f" {extrapolation}")
    if band["level"].note:
        notes.append(f" The curve is {band['level'].note}.")
    chart = horizon_chart(ctx, curve, "Pooled difference", banded=not math.isnan(band["min"].value))
    title = f"Pooled difference in RMST by horizon: {METHODS[method].label}"
    alt = "The pooled difference as a line over the horizon, within its intervals."
    return [Figure(ctx.id("curve", method), title, chart, alt, [notes])]


def pooled_curves(ctx: Context[Meta], method: str) -> Figure:
    """For the primary horizon."""
    variant, horizon = ctx.entry.variants(method)[0], ctx.entry.horizons[0]
    frames = ctx.outputs["pool"].frames
    frame = frames[f"curves_{variant}_1"]
    members = {ctx.arms[arm]: frame["arm"].codes == frame["arm"].levels.index(arm) for arm in ARMS}
    arms = [(label, frame["time"][rows], frame["survival"][rows]) for label, rows in members.items()]
    chart: Chart
    if not METHODS[method].continues_curves:
        lines = [Line(*arm, style="joined points") for arm in arms]
        chart = LineChart(lines, f"Time ({ctx.unit})", "Proportion without the event", reference=0, times="x")
        note = f"The difference in RMST is the area between the curves up to {ctx.time(horizon)}. "
        note += "The points are at the ends of the intervals."
    else:
        extended = any(ctx.row(variant, horizon, "", arm, "extrapolated").value for arm in ARMS)
        curves = [Curve(*arm) for arm in arms]
        ticks: Values = ()
        if f"at_risk_{method}_1" in frames:  # only the curves of real risk sets have these
            for at, arm in enumerate(ARMS):
                ticks, numbers = of_arm(frames[f"at_risk_{method}_1"], "", arm, "time", "at_risk")
                counted = replace(curves[at], at_risk=numbers, risk_time=ticks)
                curves[at] = detailed(counted, frames, "", arm, f"_{method}_1")
        chart = SurvivalChart([SurvivalPanel("", curves)], horizon, f"Time ({ctx.unit})", ticks=ticks)
        note = f"A curve whose follow-up ends before the horizon continues as {TAILS[ctx.entry.tail].label}." * extended
        note = f"{survival_note(ctx, chart)} {note}".strip()
    if some := pooled_trials(ctx, method, horizon):
        note += f" {some} are pooled."
    if lacks_hazard_ratio(ctx, method):
        note += f" {STILL_IN_CONTROL}"
    title = f"Pooled survival curves: {variant_name(ctx, variant)}"
    return Figure(ctx.id("survival", method), title, chart, "The pooled survival curves of the two arms.", [note])
