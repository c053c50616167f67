"""What the rules call. Each makes the cut's documents afresh from its result files, and imports only what it needs."""

from dataclasses import replace
from pathlib import Path

from rmstcore.files import write_bytes, write_text
from rmstcore.plan.registry import kind_named
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import WATERMARK, Document
from rmstcore.reporting.engines import Engine, render_or_fall_back
from rmstcore.reporting.text import plain
from rmstcore.results.folder import CutFolder
from rmstcore.results.graph import ARS


def headlines(folder: CutFolder) -> list[str]:
    """Each analysis's primary result, in plain sentences."""
    contexts = [Context(folder, entry) for entry in folder.plan.analyses]
    mark = "[DUMMY ARMS] " * folder.dummy_arms
    lines = (plain([mark, ctx.title, ": ", sentence]) for ctx in contexts for sentence in ctx.headline)
    return [line.replace("\u00a0", " ") for line in lines]


def write_tables(folder: CutFolder) -> None:
    from rmstcore.reporting.ars import ars_json
    from rmstcore.reporting.cards import cards_csv
    from rmstcore.reporting.publish import publish_tables

    found = documents(folder)
    for out, document in found.items():
        publish_tables(document, out)
    write_text(folder.root / ARS, ars_json(folder, found[folder.root]))
    groups = {entry.id: entry.group_name for entry in folder.plan.analyses}
    groups |= {family.id: "hypothesis" for family in folder.plan.multiplicity}
    write_bytes(folder.root / "results_cards.csv", cards_csv(folder.results, groups))


def write_figures(folder: CutFolder) -> None:
    from rmstcore.reporting.publish import publish_figures

    for out, document in documents(folder).items():
        publish_figures(document, out)


def render(folder: CutFolder) -> None:
    from rmstcore.reporting.publish import publish_report

    settings, time = folder.plan.report, folder.run["time"]

    def render_by(engine: Engine) -> None:
        warnings = [
            warning
            for out, document in documents(folder).items()
            for warning in publish_report(document, out, settings.formats, engine=engine["name"], time=time)
        ]
        for warning in dict.fromkeys(warnings):
            print(f"warning: {warning}")

    render_or_fall_back(folder.root, settings.engine, folder.run["engine"], render_by)


def documents(folder: CutFolder) -> dict[Path, Document]:
    """The report and, where a kind has one, the open report, by the folder that each goes in."""
    from rmstcore.reporting.assemble import cut_document, displayed
    from rmstcore.reporting.captions import captioned

    found = {folder.root: cut_document(folder)}
    for open_report in filter(None, {kind_named(entry.kind).open_report for entry in folder.plan.analyses}):
        if blinded := open_report(folder):
            found[folder.root / "open"] = replace(blinded, style=found[folder.root].style)
    if folder.dummy_arms:
        for out, document in found.items():
            label = ". ".join(filter(None, [WATERMARK, document.label]))
            found[out] = replace(document, label=label, watermark=WATERMARK)
    return {out: displayed(document, folder) for out, document in captioned(found, folder).items()}
