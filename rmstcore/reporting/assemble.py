"""A cut's report, put together from its parts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Document, Figure, Section, Style, Table, changed, walk
from rmstcore.reporting.names import LabelledGroup, keys_as_code
from rmstcore.reporting.sections import changes, multiplicity, provenance, subjects, summary
from rmstcore.reporting.sections.across_cuts import across_cuts
from rmstcore.reporting.sections.methods import methods_once
from rmstcore.reporting.templates import from_template, parts_of
from rmstcore.reporting.text import Number, plain
from rmstcore.reporting.units import in_display_unit
from rmstcore.reporting.user_sections import arranged, own_blocks
from rmstcore.results.folder import CutFolder


def cut_document(folder: CutFolder) -> Document:
    plan, report = folder.plan, folder.plan.report
    contexts = [Context(folder, entry) for entry in plan.analyses]
    values = _HELPERS | {"folder": folder, "plan": plan, "run": folder.run, "analyses": contexts}
    parts: dict[str, list[Block]] = {"summary": []}
    parts |= {part: from_template("report.qmd", values, part=part) for part in parts_of("report.qmd")}
    for count, own in enumerate(report.sections, 1):
        parts[own.after].append(Section(own.title, own_blocks(folder.locate(own.file), f"own-{count}")))
    opening = parts.pop("summary")
    if report.template:
        blocks = arranged(folder.locate(report.template), parts)
    else:
        blocks = [block for part in parts.values() for block in part]
    blocks = _told_apart([*opening, *blocks], contexts)
    figure = summary.primary_figure(contexts, blocks)
    return Document(
        plan.study.title or plan.study.id,
        _without(blocks, figure),
        subtitle="Statistical report: restricted mean survival time",
        front=from_template("parts/first-page.qmd", values | {"primary_figure": figure}),
        header=(f"Study {plan.study.id}", f"Data cut: {summary.cut_text(plan)}"),
        label=summary.SIMULATED if plan.data.simulated else "",
        style=Style(
            report.paper,
            [folder.locate(font) for font in report.font],
            folder.locate(report.logo) if report.logo else None,
            folder.locate(report.css) if report.css else None,
        ),
    )


def _without(blocks: Sequence[Block], moved: Block | None) -> list[Block]:
    kept = (block for block in blocks if block is not moved)
    return [replace(one, blocks=_without(one.blocks, moved)) if isinstance(one, Section) else one for one in kept]


def displayed(document: Document, folder: CutFolder) -> Document:
    """With each group's label in its place, and the figures in the display unit."""
    contexts = [Context(folder, entry) for entry in folder.plan.analyses]
    document = replace(document, front=_labelled(document.front), blocks=_labelled(document.blocks))
    if not (fmt := contexts[0].fmt).unit:
        return document

    def converted(block: Table | Figure) -> Block:
        return replace(block, chart=in_display_unit(block.chart, fmt)) if isinstance(block, Figure) else block

    return replace(document, front=changed(document.front, converted), blocks=changed(document.blocks, converted))


def analysis_document(ctx: Context[Any]) -> Document:
    """One analysis's results alone, as the report displays them."""
    style = Style(fonts=[ctx.folder.locate(font) for font in ctx.plan.report.font])
    label = summary.SIMULATED if ctx.plan.data.simulated else ""
    return displayed(Document(ctx.title, _with_population(ctx), label=label, style=style), ctx.folder)


def _labelled(part: Any) -> Any:
    if isinstance(part, LabelledGroup):
        return part.label
    if type(part) in (list, tuple):
        return type(part)(map(_labelled, part))
    if is_dataclass(part) and not isinstance(part, Number | type):
        return replace(part, **{field.name: _labelled(getattr(part, field.name)) for field in fields(part)})
    return part


def _with_population(ctx: Context[Any]) -> list[Block]:
    """An analysis's results. A table names its population in its caption, and a figure does so in a note."""

    def noted(block: Table | Figure) -> Block:
        endpoint = ctx.names.endpoint and f"Endpoint: {ctx.names.endpoint.rstrip('.')}. "
        note = f"{endpoint}Population: {ctx.population}. {ctx.selection}".strip()
        return replace(block, notes=[*block.notes, note]) if isinstance(block, Figure) else block

    return changed(ctx.results, noted)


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


_HELPERS: dict[str, object] = {  # what the shared templates use
    "summary": summary,
    "keys_as_code": keys_as_code,
    "subjects": subjects,
    "changes": changes,
    "multiplicity": multiplicity,
    "provenance": provenance,
    "across_cuts": across_cuts,
    "methods_once": methods_once,
    "with_population": _with_population,
}
