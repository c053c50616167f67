"""The primary result at each cut so far."""

import math
from dataclasses import replace
from typing import Any

from rmstcore.reporting.charts import Line, LineChart
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Table
from rmstcore.reporting.layout import scope
from rmstcore.reporting.numbers import level_text
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Row, Stats
from rmstcore.results.vocabulary import term_of

_REPEATED = "allows for the looks, and is shown as it was reported at the time."
_NOMINAL = "is for one cut alone, and does not allow for repeated looks."


def across_cuts(folder: CutFolder) -> list[tuple[Table, Figure]]:
    """The first analysis's primary result at each cut that has it."""
    cuts = [*map(folder.earlier, folder.run["earlier"]), folder]
    for entry in folder.plan.analyses:
        ctx = Context(folder, entry)
        *term, stat = ctx.primary[1:]
        by_cut = {cut.plan.cut.id: {row.stat: row for row in cut.results if _is_of(row, term)} for cut in cuts}
        by_cut = {cut: stats for cut, stats in by_cut.items() if stat in stats}
        if len(by_cut) > 1:
            return [_course(ctx, by_cut, stat)]
    return []


def _is_of(row: Row, term: list[Any]) -> bool:
    """A test's statistic is followed at any horizon, as the RMST test has one for each look."""
    analysis, method, horizon, group, name = term
    same = (row.analysis, row.method, row.group, row.term) == (analysis, method, group, name)
    return same and (name == "test" or row.horizon == horizon)


def _course(ctx: Context[Any], by_cut: dict[str, Stats], stat: str) -> tuple[Table, Figure]:
    """With the intervals that each cut's first page gave: repeated ones where it has them."""
    last = list(by_cut.values())[-1]
    row, prefix = last[stat], "repeated_" if "repeated_lower" in last else ""
    own_words = ctx.kind.primary_words(row) if ctx.kind.primary_words else None
    name, after_horizon = own_words or (term_of(row.term).label, "")
    heading, notes = name, [f"A larger z favours {ctx.arms['experimental']}."]
    moving = len({stats[stat].horizon for stats in by_cut.values()}) > 1
    if stat == "estimate":
        levels = {cut: f"{level_text(stats[f'{prefix}level'].value)} CI" for cut, stats in by_cut.items()}
        interval, *others = set(levels.values())
        if others:  # a stored look keeps the level that it had
            by_cut, interval = {f"{cut} ({levels[cut]})": stats for cut, stats in by_cut.items()}, "CI"
        interval = f"repeated {interval}" if prefix else interval
        heading = f"{name} ({interval})"
        notes = [f"Each {interval} " + (_REPEATED if prefix else _NOMINAL)]
    notes += ["Each look has its own horizon."] * moving
    table = ctx.table(
        "across-cuts",
        f"{ctx.title}: the primary result at each cut",
        ["Data cut", heading],
        [
            [cut, ctx.fmt.estimate(s, prefix) if stat == "estimate" else ctx.fmt.number(s[stat])]
            for cut, s in by_cut.items()
        ],
        horizons=[row.horizon] if row.horizon and not moving else [],
        footnotes=notes,
    )
    unit = row.unit and (ctx.fmt.unit or row.unit)
    source = f"each cut's results.csv, analysis {ctx.entry.id}"
    table = replace(table, horizon=f"{table.horizon} {after_horizon}".strip(), unit=unit, source=source)
    chart = _chart(ctx, by_cut, row, name, prefix)
    title = f"{ctx.title}: the primary result across cuts"
    figure = Figure("course", title, chart, f"{name} at each data cut", [*notes, scope(replace(table, unit=""))])
    return table, figure


def _chart(ctx: Context[Any], by_cut: dict[str, Stats], row: Row, name: str, prefix: str) -> LineChart:
    def values(key: str) -> list[float]:
        return [stats[key].value if key in stats else math.nan for stats in by_cut.values()]

    places, estimated, ratio = list(range(len(by_cut))), row.stat == "estimate", row.term.endswith("ratio")
    lower, upper = (values(prefix + side) if estimated else [] for side in ("lower", "upper"))
    return LineChart(
        [Line("", places, values(row.stat), style="points", lower=lower, upper=upper)],
        "Data cut",
        f"{name} ({ctx.fmt.unit or row.unit})" if row.unit else name,
        reference=1 if ratio else 0,
        favours=ctx.favours(row.term) if estimated else (ctx.arms["control"], ctx.arms["experimental"]),
        x_ticks=list(zip(by_cut, places, strict=True)),
        log=ratio,
        times="y" if row.unit else "neither",
    )
