"""The figures of a `tipping_point` analysis, at its first horizon."""

import math

from rmstcore.kinds.tipping_point.plan import TippingPoint
from rmstcore.kinds.tipping_point.report.tables import claim, rule
from rmstcore.reporting.charts import Band, Line, LineChart, MapChart
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure


def _axis(ctx: Context[TippingPoint], arm: str) -> str:
    return f"δ for the dropouts with {ctx.arms[arm]}"


def _threshold(ctx: Context[TippingPoint]) -> float:
    return -ctx.benefit * (ctx.entry.margin or 0.0)


def _tipping_points(ctx: Context[TippingPoint]) -> list[float]:
    """One, or none if the claim never holds or never fails."""
    delta = ctx.row("tipping_point", ctx.entry.horizons[0], "", "delta", "estimate").value
    return [] if delta == 1 or math.isnan(delta) else [delta]


def against_delta(ctx: Context[TippingPoint]) -> Figure:
    grid = ctx.outputs["estimate"].frames["map"]
    delta, estimate, lower, upper = (
        grid[name][grid["control_delta"] == 1] for name in ("experimental_delta", "estimate", "lower", "upper")
    )
    chart = LineChart(
        [Line("Difference", delta, estimate)],
        _axis(ctx, "experimental"),
        f"Difference in RMST ({ctx.unit})",
        bands=[Band(f"{ctx.level} CI", delta, lower, upper)],
        reference=_threshold(ctx),
        favours=None if ctx.entry.margin else ctx.favours(),
        marks=[("Tipping point", delta) for delta in _tipping_points(ctx)] or [("At random", 1)],
        log_x=True,
        times="y",
    )
    return Figure(
        ctx.id("delta"),
        f"Difference in RMST up to {ctx.time(ctx.entry.horizons[0])} against δ",
        chart,
        alt="The difference and its confidence limits as the hazard of the experimental arm's dropouts grows.",
        notes=[f"Dropout with {ctx.arms['control']} is at random. {rule(ctx)} The horizontal line marks that value."],
    )


def both_deltas(ctx: Context[TippingPoint]) -> Figure:
    grid, horizon = ctx.outputs["estimate"].frames["map"], ctx.entry.horizons[0]
    deltas, side = grid["experimental_delta"][grid["control_delta"] == 1], "lower" if ctx.benefit > 0 else "upper"
    chart = MapChart(
        deltas,
        deltas,
        grid[side].reshape(len(deltas), -1),
        _axis(ctx, "experimental"),
        _axis(ctx, "control"),
        threshold=_threshold(ctx),
        better=ctx.benefit,
        sides=("The claim fails", "The claim holds"),
        unit=ctx.unit,
        decimals=ctx.fmt.places(ctx.row("at_random", horizon, "", "difference", side)),
        points=[("At random", 1, 1), *(("Tipping point", delta, 1) for delta in _tipping_points(ctx))],
    )
    return Figure(
        ctx.id("map"),
        f"The claim of {claim(ctx)} up to {ctx.time(horizon)} over both arms’ δ",
        chart,
        alt="A map over both arms' δ, shaded by whether the claim holds, with the boundary between the two regions.",
        notes=[
            f"{rule(ctx)} The numbers are that limit, in {ctx.unit}, at the dots. Any boundary is interpolated on a "
            f"grid of {len(deltas)} by {len(deltas)}."
        ],
    )
