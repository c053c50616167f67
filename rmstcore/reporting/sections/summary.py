"""The first page, and the estimand."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from rmstcore.plan.model import CutPlan
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Facts, Notice, Paragraph, Section
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections import section_of
from rmstcore.reporting.sections.subjects import leaves_trials_out
from rmstcore.reporting.text import Ref, Strong, Text, series
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import WARNING

SIMULATED = "Simulated data"
_CLOSED = "This report compares the arms. It is not for those who must stay blind."
_UNADJUSTED = (
    "The data are analysed at more than one cut. An interval or p-value does not allow for that unless it is called "
    "repeated."
)
_MOST_WARNINGS = 4  # of one name and analysis on the first page


def moment_text(moment: date | float) -> str:
    return moment.isoformat() if isinstance(moment, date) else stated(moment)


def run_time_text(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M UTC")


def cutoff_text(plan: CutPlan) -> str:
    return "" if plan.cut.cutoff is None else moment_text(plan.cut.cutoff)


def cut_text(plan: CutPlan) -> str:
    """As "interim (cutoff 2025-06-30)"."""
    return plan.cut.id + (f" (cutoff {cutoff})" if (cutoff := cutoff_text(plan)) else "")


def first_page(folder: CutFolder, contexts: Sequence[Context[Any]]) -> list[Block]:
    plan, lock = folder.plan, folder.run["lock"]
    named = [ctx for ctx in contexts if ctx.entry.reads_subjects()] or contexts  # published results name no arms
    compared = dict.fromkeys(f"{ctx.arms['experimental']} against {ctx.arms['control']}" for ctx in named)
    facts: list[tuple[Text, Text]] = [
        ("Study", plan.study.id),
        ("Data cut", cut_text(plan)),
        ("Comparison", "; ".join(compared)),
        *_size(contexts),
        ("Analysis plan", _lock_text(lock)),
        ("Date of analysis", run_time_text(folder.run["time"])),
    ]
    results: list[Block] = []
    for ctx in contexts:
        status = f", {lock['analyses'][ctx.entry.id]}" if lock else ""
        role = "primary analysis; " if ctx is contexts[0] and len(contexts) > 1 else ""
        heading: Text = [Strong(ctx.title), f" ({role}", Ref(ctx.id("section")), f"{status}). "]
        results.append(Paragraph([heading, headline(ctx)]))
    kinds = {ctx.entry.kind for ctx in contexts}
    unadjusted = kinds != {"sequential"} and ("sequential" in kinds or folder.run["earlier"])
    simulated = [Paragraph("The data are simulated: they describe no real subjects or treatment.")]
    return [
        Facts(facts),
        *(simulated if plan.data.simulated else []),
        *([Notice(_CLOSED)] if "sequential" in kinds else []),
        Section("Main results", [*results, *([Paragraph(_UNADJUSTED)] if unadjusted else [])]),
        Section("Warnings", _first_page_warnings(contexts)),
    ]


def headline(ctx: Context[Any]) -> Text:
    """An analysis's primary result, as one paragraph."""
    return [[sentence, " "] for sentence in section_of(ctx.entry.kind).headline(ctx)]


def _size(contexts: Sequence[Context[Any]]) -> list[tuple[Text, Text]]:
    ctx = contexts[0]
    if not (counts := ctx.stats("subjects", None, "", "all")):
        return []
    which = " in the primary analysis" if len(contexts) > 1 else ""
    size = f"{ctx.fmt.count(counts['n'])}{which}, of whom {ctx.fmt.count(counts['events'])} had the event"
    size += ", counted before any trial is left out" if leaves_trials_out(ctx) else ""
    return [*([("Population", ctx.population)] if ctx.described["filter"] else []), ("Subjects", size)]


def _lock_text(lock: dict[str, Any] | None) -> str:
    if not lock:
        return "Not locked"
    count = len(lock["amendments"])
    amended = {0: "", 1: ", and amended once since"}.get(count, f", and amended {count} times since")
    return f"Locked on {lock['time'][:10]}{amended}"


def warnings(ctx: Context[Any]) -> dict[str, list[str]]:
    """An analysis's distinct warnings, by name."""
    found: dict[str, list[str]] = {}
    for (*_, term), stats in ctx.terms.items():
        for name, row in stats.items() if term == WARNING else ():
            if row.note not in found.setdefault(name, []):
                found[name].append(row.note)
    return found


def _first_page_warnings(contexts: Sequence[Context[Any]]) -> list[Block]:
    """Each warning once, with the analyses that it concerns. Many of one name are left to the analysis's section."""
    concerned: dict[Text, list[str]] = {}
    for ctx in contexts:
        for notes in warnings(ctx).values():
            shown: list[Text] = list(notes)
            if len(notes) > _MOST_WARNINGS:
                shown = [(notes[0], f" There are {len(notes) - 1} more like this in ", Ref(ctx.id("section")), ".")]
            for note in shown:
                concerned.setdefault(note, []).append(ctx.title)
    named = len(contexts) > 1
    return [Notice([[Strong([series(titles), ":"]), " "] if named else "", note]) for note, titles in concerned.items()]


def estimand(plan: CutPlan) -> list[Block]:
    if not plan.estimand:
        return []
    attributes = [(name.replace("_", " ").capitalize(), text) for name, text in plan.estimand]
    return [Paragraph("The plan states the estimand by the five attributes of ICH E9(R1)."), Facts(attributes)]
