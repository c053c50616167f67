"""The numbers and titles that the plan gives to tables and figures."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from rmstcore.errors import nearest
from rmstcore.plan.report import Caption
from rmstcore.reporting.document import Block, Document, Figure, Table, changed, walk
from rmstcore.results.folder import CutFolder

_OF_LATER_CUTS = ("changes", "across-cuts", "course")  # which compare a cut with earlier ones


def captioned(documents: Mapping[Path, Document], folder: CutFolder) -> dict[Path, Document]:
    """An ID that none of the documents has gets a warning and no refusal, as another cut may have it."""
    plan = folder.plan

    def named(block: Table | Figure) -> Block:
        caption = (plan.report.tables if isinstance(block, Table) else plan.report.figures).get(block.id, Caption())
        return replace(block, number=caption.number or "", title=caption.title or block.title)

    found = {
        out: replace(document, front=changed(document.front, named), blocks=changed(document.blocks, named))
        for out, document in documents.items()
    }
    blocks = [block for document in found.values() for block in walk([*document.front, *document.blocks])]
    return found | {folder.root: replace(found[folder.root], warnings=list(_unknown(blocks, folder)))}


def _unknown(blocks: list[Block], folder: CutFolder) -> Iterator[str]:
    report, cut = folder.plan.report, folder.plan.cut.id
    known = {
        "table": [block.id for block in blocks if isinstance(block, Table)],
        "figure": [block.id for block in blocks if isinstance(block, Figure)],
    }
    for word, other, captions in (("table", "figure", report.tables), ("figure", "table", report.figures)):
        for id in captions:
            if id in known[word] or (id in _OF_LATER_CUTS and not folder.run["earlier"]):
                continue
            near = nearest(id, known[word])
            advice = f"Did you mean '{near}'?" if near else f"An ID is a file's name in {word}s/, without its ending."
            advice = f"It is a {other}: move it to `report.{other}s`." if id in known[other] else advice
            yield f"`report.{word}s` names '{id}', but cut '{cut}' has no such {word}. {advice}"
