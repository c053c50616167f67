"""A cut's report, put together from its parts."""

from typing import Any

from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Document, Notice, Paragraph, Section, Style
from rmstcore.reporting.own import arranged, own_blocks
from rmstcore.reporting.sections import section_of
from rmstcore.reporting.sections.changes import changes
from rmstcore.reporting.sections.methods import methods
from rmstcore.reporting.sections.provenance import provenance
from rmstcore.reporting.sections.subjects import baseline, subjects
from rmstcore.reporting.sections.summary import SIMULATED, cut_text, estimand, first_page, warnings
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
        [*opening, *blocks],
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
    return Section(ctx.title, [*map(Paragraph, section.headline(ctx)), *notices, *section.results(ctx)], ctx.entry.id)
