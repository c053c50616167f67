"""The open report, for people who must stay blind. It reads no row but those of the method `blinded`."""

from datetime import date

from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.reporting.charts import Line, LineChart
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Document, Facts, Figure, Notice, Paragraph, Section, Table
from rmstcore.reporting.sections.summary import SIMULATED, cut_text, moment_text
from rmstcore.reporting.text import Ref, Text
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import WARNING, Stats


def open_document(folder: CutFolder) -> Document | None:
    plan = folder.plan
    monitored = [Context(folder, entry) for entry in plan.analyses if isinstance(entry, Sequential)]
    if not (contexts := [ctx for ctx in monitored if _blinded(ctx, "all")]):
        return None
    front: list[Block] = [
        Facts([("Study", plan.study.id), ("Data cut", cut_text(plan))]),
        Paragraph(
            "This report describes accrual, follow-up and events for both arms together. It holds nothing by arm, "
            "and says nothing about the comparison of the arms."
        ),
    ]
    front += map(Notice, _warnings(contexts))
    if len(contexts) < len(monitored):
        front.append(Paragraph("Analyses of other arms are left out, as their totals together could unblind."))
    return Document(
        plan.study.title or plan.study.id,
        [Section(ctx.title, _progress(ctx), ctx.id("section")) for ctx in contexts],
        subtitle="Open report: both arms together",
        front=[*front, Section("Progress", [Paragraph(_summary(ctx, len(contexts) > 1)) for ctx in contexts])],
        header=(f"Study {plan.study.id}: open report", f"Data cut: {cut_text(plan)}"),
        label=SIMULATED if plan.data.simulated else "",
    )


def _blinded(ctx: Context[Sequential], term: str) -> Stats:
    return ctx.stats("blinded", None, "", term)


def _warnings(contexts: list[Context[Sequential]]) -> list[str]:
    """Each once, and after its analyses' titles unless it concerns them all."""
    titles: dict[str, list[str]] = {}
    for ctx in contexts:
        for row in _blinded(ctx, WARNING).values():
            titles.setdefault(row.note, []).append(ctx.title)
    return [note if len(own) == len(contexts) else f"{'; '.join(own)}. {note}" for note, own in titles.items()]


def _summary(ctx: Context[Sequential], named: bool) -> str:
    totals, count = _blinded(ctx, "all"), ctx.fmt.count
    planned = f", of the {count(totals['planned_events'])} planned" if "planned_events" in totals else ""
    return (f"{ctx.title}. " if named else "") + (
        f"Subjects entered: {count(totals['n'])}. Events: {count(totals['events'])}{planned}. "
        f"Information fraction: {ctx.fmt.number(_blinded(ctx, f'look:{ctx.plan.cut.id}')['fraction'])}."
    )


def _progress(ctx: Context[Sequential]) -> list[Block]:
    status, looks, accrual = _status(ctx), _looks(ctx), _accrual(ctx)
    guide: list[Text] = [
        Ref(status.id),
        " describes the subjects at this cutoff. ",
        Ref(looks.id),
        " and ",
        Ref(accrual.id),
    ]
    return [Paragraph([*guide, " follow accrual and events over time."]), status, looks, accrual]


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
    )
    alt = "The numbers of subjects entered and of events over calendar time, for both arms together."
    return Figure(ctx.id("accrual"), "Accrual and events over time", chart, alt)
