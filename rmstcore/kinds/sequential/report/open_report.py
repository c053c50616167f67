"""The open report, for people who must stay blind. It reads no row but those of the method `blinded`."""

from datetime import date

from rmstcore.kinds.sequential.blinded import METHOD
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.reporting.charts import Line, LineChart
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Document, Figure, Notice, Table
from rmstcore.reporting.sections.summary import SIMULATED, cut_text, moment_text
from rmstcore.reporting.templates import from_template
from rmstcore.reporting.text import Text
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import WARNING, Stats


def open_document(folder: CutFolder) -> Document | None:
    plan = folder.plan
    monitored = [Context(folder, entry) for entry in plan.analyses if isinstance(entry, Sequential)]
    if not (contexts := [ctx for ctx in monitored if _blinded(ctx, "all")]):
        return None
    values = {
        "plan": plan,
        "cut": cut_text(plan),
        "analyses": contexts,
        "some_left_out": len(contexts) < len(monitored),
        "warnings": list(map(Notice, _warnings(contexts))),
        "blinded": _blinded,
        "status": _status,
        "looks": _looks,
        "accrual": _accrual,
    }
    return Document(
        plan.study.title or plan.study.id,
        from_template("sequential/open.qmd", values, part="body"),
        subtitle="Open report: both arms together",
        front=from_template("sequential/open.qmd", values, part="front"),
        header=(f"Study {plan.study.id}: open report", f"Data cut: {cut_text(plan)}"),
        label=SIMULATED if plan.data.simulated else "",
    )


def _blinded(ctx: Context[Sequential], term: str) -> Stats:
    return ctx.stats(METHOD, None, "", term)


def _warnings(contexts: list[Context[Sequential]]) -> list[str]:
    """Each once, and after its analyses' titles unless it concerns them all."""
    titles: dict[str, list[str]] = {}
    for ctx in contexts:
        for row in _blinded(ctx, WARNING).values():
            titles.setdefault(row.note, []).append(ctx.title)
    return [note if len(own) == len(contexts) else f"{'; '.join(own)}. {note}" for note, own in titles.items()]


def _status(ctx: Context[Sequential]) -> Table:
    fmt, totals, follow_up = ctx.fmt, _blinded(ctx, "all"), _blinded(ctx, "follow_up")
    counts = {
        "n": "Subjects entered",
        "events": "Had the event",
        "at_risk": "Event-free, followed up to the cutoff",
        "censored": "Event-free, last seen before the cutoff",
    }
    rows: list[list[Text]] = [[label, fmt.count(totals[stat])] for stat, label in counts.items()]
    rows += [
        ["Median follow-up (quartiles)", fmt.quartiles(follow_up)],
        ["Shortest and longest observed time", fmt.range(follow_up)],
    ]
    note = "The median and quartiles of follow-up come from the reverse Kaplan-Meier curve."
    return ctx.table(ctx.id("status"), "Subjects and follow-up", ["Measure", "Both arms"], rows, footnotes=[note])


def _cutoffs(ctx: Context[Sequential]) -> dict[str, float | date]:
    return {cut.id: cut.cutoff for cut in ctx.plan.cuts if cut.cutoff is not None and _blinded(ctx, f"look:{cut.id}")}


def _looks(ctx: Context[Sequential]) -> Table:
    rows: list[list[Text]] = [
        [
            cut,
            moment_text(cutoff),
            *(ctx.fmt.number(_blinded(ctx, f"look:{cut}")[stat]) for stat in ("n", "events", "fraction")),
        ]
        for cut, cutoff in _cutoffs(ctx).items()
    ]
    return ctx.table(
        ctx.id("looks"),
        "Accrual and events at each look",
        ["Look", "Cutoff", "Subjects", "Events", "Information fraction"],
        rows,
        footnotes=["Counts are from the current data. Each fraction is the one that its look used at the time."],
        text_columns=(0, 1),
        timed=False,
    )


def _accrual(ctx: Context[Sequential]) -> Figure:
    frame, dated = ctx.outputs["pool"].frames["accrual"], isinstance(ctx.plan.cut.cutoff, date)
    marks = [(cut, (at - date(1970, 1, 1)).days if isinstance(at, date) else at) for cut, at in _cutoffs(ctx).items()]
    chart = LineChart(
        [Line("Subjects entered", frame["time"], frame["entered"]), Line("Events", frame["time"], frame["events"])],
        "Date" if dated else f"Calendar time ({ctx.unit})",
        "Cumulative number",
        marks=marks,
        dates=dated,
        times="neither" if dated else "x",
    )
    alt = "The numbers of subjects entered and of events over calendar time, for both arms together."
    return Figure(ctx.id("accrual"), "Accrual and events over time", chart, alt)
