"""What changed since the cut before: counts only, never a subject."""

import math
from dataclasses import replace

from rmstcore.files import read_stored
from rmstcore.provenance.changes import FOLDER, METHOD
from rmstcore.provenance.subject_changes import EXPECTED, SUSPICIOUS
from rmstcore.reporting.charts import Line, LineChart, Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Bullets, Figure, Notice, Paragraph, Table
from rmstcore.reporting.numbers import Formatter
from rmstcore.reporting.sections import section_of
from rmstcore.reporting.text import Code, Ref, Text, series
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Results, Row

_MOST_COLUMNS = 4
_TERMS = {"difference": "Difference in RMST", "hazard_ratio": "Hazard ratio", "test": "Test statistic z"}


def changes(folder: CutFolder) -> list[Block]:
    if "compare" not in folder.run["rules"]:
        return []
    summary = read_stored(folder.root / FOLDER / "summary.json")
    counts = Results.read(folder.root / FOLDER / "rows.csv")
    blocks = _data(folder, counts, summary["since"])
    blocks += [Paragraph(note) for note in summary["notes"]]
    for title, lines in (("plan and the input files", summary["plan"]), ("software", summary["software"])):
        blocks += [Paragraph(f"Changes in the {title}:"), Bullets(lines)] if lines else []
        blocks += [] if lines else [Paragraph(f"Nothing changed in the {title}.")]
    return blocks + _across_cuts(folder)


def _data(folder: CutFolder, counts: Results, since: str) -> list[Block]:
    fmt = Formatter(folder.plan.report.decimals)
    alike: dict[tuple[float, ...], list[str]] = {}  # analyses of the same subjects share a column
    for analysis in dict.fromkeys(row.analysis for row in counts):
        alike.setdefault(tuple(row.value for row in counts.where(analysis=analysis)), []).append(analysis)
    groups = list(alike.values())
    blocks: list[Block] = []
    for start in range(0, len(groups), _MOST_COLUMNS):
        shown = groups[start : start + _MOST_COLUMNS]
        columns = [{row.stat: row for row in counts.where(analysis=group[0], method=METHOD)} for group in shown]
        labels = {"before": f"Analysed at cut {since}", "after": "Analysed at this cut"} | EXPECTED | SUSPICIOUS
        cells: dict[str, list[Text]] = {
            stat: [label, *(fmt.count(column[stat]) for column in columns)] for stat, label in labels.items()
        }
        roles = folder.plan.data.columns
        unmapped = [f"changed_{role}" for role in ("region", "trial", "entry") if not getattr(roles, role)]
        rows: list[list[Text] | Subhead] = [cells["before"], cells["after"], Subhead("Subjects and follow-up")]
        rows += [*(cells[stat] for stat in EXPECTED), Subhead("Suspicious: not explained by more follow-up")]
        rows += [cells[stat] for stat in SUSPICIOUS if stat not in unmapped]
        table = Table(
            "changes" + (f"-{start // _MOST_COLUMNS + 1}" if start else ""),
            f"Changes in the data since cut {since}",
            ["Subjects", *(f"n ({', '.join(group)})" if len(groups) > 1 else "n" for group in shown)],
            rows,
            population="subjects analysed at either cut",
            footnotes=["A subject may be counted in several rows."],
            source=f"{FOLDER}/rows.csv",
        )
        blocks += [Paragraph([Ref(table.id), f" compares the subjects with those of cut {since}."]), table]
    if odd := dict.fromkeys(SUSPICIOUS[row.stat].lower() for row in counts.where(term="suspicious") if row.value):
        text: Text = [
            "Records that the earlier cut used have been altered: ",
            series(odd),
            ". The subjects are listed in ",
        ]
        blocks.insert(0, Notice([text, Code(f"{FOLDER}/subjects.csv"), "."]))
    return blocks


def _across_cuts(folder: CutFolder) -> list[Block]:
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
