"""The primary result at each cut so far."""

import math
from dataclasses import replace

from rmstcore.reporting.charts import Line, LineChart
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Figure, Paragraph
from rmstcore.reporting.sections import section_of
from rmstcore.reporting.text import Ref
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Row

_TERMS = {"difference": "Difference in RMST", "hazard_ratio": "Hazard ratio", "test": "Test statistic z"}


def across_cuts(folder: CutFolder) -> list[Block]:
    """The first analysis's primary result at each cut that has it."""
    cuts = [*map(folder.earlier, folder.run["earlier"]), folder]
    for entry in folder.plan.analyses:
        ctx = Context(folder, entry)
        *term, stat = section_of(entry.kind).primary(ctx)[1:]
        by_cut = {cut.plan.cut.id: {row.stat: row for row in cut.results if list(row[1:6]) == term} for cut in cuts}
        by_cut = {cut: stats for cut, stats in by_cut.items() if stat in stats}
        if len(by_cut) > 1:
            return _course(ctx, by_cut, stat)
    return []


def _course(ctx: Context, by_cut: dict[str, dict[str, Row]], stat: str) -> list[Block]:
    last = list(by_cut.values())[-1]
    row, prefix = last[stat], "nominal_" if "nominal_lower" in last else ""
    windows = row.method == "windows"
    name = "Difference in a window's mean" if windows else _TERMS.get(row.term, row.term)
    limits = stat == "estimate"

    def values(key: str) -> list[float]:
        return [stats[key].value if key in stats else math.nan for stats in by_cut.values()]

    places = list(range(len(by_cut)))
    lower, upper = (values(prefix + side) if limits else [] for side in ("lower", "upper"))
    ratio = row.term.endswith("ratio")
    chart = LineChart(
        [Line("", places, values(stat), style="points", lower=lower, upper=upper)],
        "Data cut",
        f"{name} ({row.unit})" if row.unit else name,
        reference=1 if ratio else 0,
        favours=ctx.favours(row.term) if limits else None,
        x_ticks=list(zip(by_cut, places, strict=True)),
        log=ratio,
    )
    notes = [f"Each {ctx.level} interval is for one cut alone, and does not allow for repeated looks."] * limits
    table = ctx.table(
        "across-cuts",
        f"{ctx.title}: the primary result at each cut",
        ["Data cut", f"{name} ({ctx.level} CI)" if limits else name],
        [[cut, ctx.fmt.estimate(s, prefix) if limits else ctx.fmt.number(s[stat])] for cut, s in by_cut.items()],
        horizons=[row.horizon] if row.horizon else [],
        footnotes=tuple(notes),
    )
    source = f"each cut's results.csv, analysis {ctx.entry.id}"
    table = replace(table, horizon=table.horizon + " in each window" * windows, unit=row.unit, source=source)
    notes += [f"Horizon: {table.horizon}."] * bool(table.horizon)
    figure = Figure("course", f"{ctx.title}: the primary result across cuts", chart, f"{name} at each data cut", notes)
    return [Paragraph([Ref(table.id), " and ", Ref(figure.id), " show the primary result at each cut."]), table, figure]
