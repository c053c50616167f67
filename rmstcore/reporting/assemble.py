"""A cut's report, put together from its parts."""

from collections import Counter
from dataclasses import replace
from typing import Any

from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Document, Figure, Notice, Paragraph, Section, Style, Table, changed, walk
from rmstcore.reporting.sections import section_of
from rmstcore.reporting.sections.changes import changes
from rmstcore.reporting.sections.methods import methods
from rmstcore.reporting.sections.provenance import provenance
from rmstcore.reporting.sections.subjects import baseline, subjects
from rmstcore.reporting.sections.summary import SIMULATED, cut_text, estimand, first_page, headline, warnings
from rmstcore.reporting.text import plain
from rmstcore.reporting.user_sections import arranged, own_blocks
from rmstcore.results.folder import CutFolder


def cut_document(folder: CutFolder) -> Document:
    plan, report = folder.plan, folder.plan.report
    contexts = [Context(folder, entry) for entry in plan.analyses]
    parts: dict[str, list[Block]] = {
        "summary": [],
        "estimand": [Section("Estimand", estimand(plan))],
        "subjects": [Section("Subjects and follow-up", subjects(contexts))],
        "baseline": [Section("Baseline characteristics", baseline(contexts))],
        "analyses": [_analysis(ctx) for ctx in contexts],
        "changes": [Section("Changes since the last cut", changes(folder))],
        "methods": [Section("Methods", methods(contexts))],
        "provenance": [Section("Provenance", provenance(folder))],
    }
    for count, own in enumerate(report.sections, 1):
        parts[own.after].append(Section(own.title, own_blocks(folder.locate(own.file), f"own-{count}")))
    opening = parts.pop("summary")
    if report.template:
        blocks = arranged(folder.locate(report.template), parts)
    else:
        blocks = [block for part in parts.values() for block in part]
    return Document(
        plan.study.title or plan.study.id,
        _told_apart([*opening, *blocks], contexts),
        subtitle="Statistical report: restricted mean survival time",
        front=first_page(folder, contexts),
        header=(f"Study {plan.study.id}", f"Data cut: {cut_text(plan)}"),
        label=SIMULATED if plan.data.simulated else "",
        style=Style(
            report.paper,
            [folder.locate(font) for font in report.font],
            folder.locate(report.logo) if report.logo else None,
            folder.locate(report.css) if report.css else None,
        ),
    )


def _analysis(ctx: Context[Any]) -> Section:
    section = section_of(ctx.entry.kind)
    notices = [Notice(note) for notes in warnings(ctx).values() for note in notes]

    def with_population(block: Table | Figure) -> Block:
        return (
            replace(block, notes=[*block.notes, f"Population: {ctx.population}."])
            if isinstance(block, Figure)
            else block
        )

    results = changed(section.results(ctx), with_population)
    return Section(ctx.title, [Paragraph(headline(ctx)), *notices, *results], ctx.id("section"))


def _told_apart(blocks: list[Block], contexts: list[Context[Any]]) -> list[Block]:
    """Where two tables or figures have one title, each gets its analysis's name too."""
    titles = Counter((type(block), plain(block.title)) for block in walk(blocks) if isinstance(block, Table | Figure))

    def named(block: Table | Figure) -> Block:
        owners = [ctx for ctx in contexts if block.id.startswith(f"{ctx.entry.id}-")]
        if not owners or titles[type(block), plain(block.title)] == 1:
            return block
        entry = max((ctx.entry for ctx in owners), key=lambda entry: len(entry.id))
        return replace(block, title=[block.title, f" ({entry.title or 'analysis ' + entry.id})"])

    return changed(blocks, named)
