"""The numbers of sections, tables, figures and references. Every format takes them from here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rmstcore.reporting.document import Block, Document, Figure, Section, Table, parts, walk
from rmstcore.reporting.engines import RenderError
from rmstcore.reporting.text import Ref, Reference

_KINDS = {Table: ("tbl", "Table"), Figure: ("fig", "Figure")}


@dataclass
class Numbering:
    names: dict[str, str] = field(default_factory=dict)  # by ID: "Table 3"
    anchors: dict[str, str] = field(default_factory=dict)  # by ID: "tbl-primary-results"
    references: dict[str, Reference] = field(default_factory=dict)  # by key, in order of first citation
    numbers: dict[str, list[str]] = field(default_factory=lambda: {"tbl": [], "fig": []})  # in the order printed
    chosen: set[tuple[type, str]] = field(default_factory=set)  # the plan's numbers, which counting passes over
    _counts: Counter[str] = field(default_factory=Counter)

    def citation(self, reference: Reference) -> int:
        return list(self.references).index(reference.key) + 1

    def _name(self, id: str, prefix: str, name: str) -> None:
        if id in self.names:
            raise RenderError(f"Two parts of the report are called '{id}'. Give one of their analyses another `id`.")
        # A reference in Markdown would end at a double hyphen.
        self.names[id], self.anchors[id] = name, f"{prefix}-{id}".replace("--", "-_")

    def _number(self, blocks: Sequence[Block], above: str | None) -> list[Block]:
        """The blocks without empty sections, each section with an ID. `above` is None where none is numbered."""
        kept: list[Block] = []
        sections = 0
        for block in blocks:
            if isinstance(block, Section):
                if not _has_content(block):
                    continue
                sections += 1
                inner = None
                if above is not None:
                    number = f"{above}{sections}"
                    inner, block = f"{number}.", replace(block, id=block.id or "_" + number.replace(".", "-"))
                    self._name(block.id, "sec", f"Section {number}")
                block = replace(block, blocks=self._number(block.blocks, inner))
            elif isinstance(block, Table | Figure):
                prefix, word = _KINDS[type(block)]
                number = block.number
                while not block.number and (not number or (type(block), number) in self.chosen):
                    self._counts[prefix] += 1
                    number = str(self._counts[prefix])
                self.numbers[prefix].append(number)
                self._name(block.id, prefix, f"{word} {number}")
            kept.append(block)
        return kept


def numbered(document: Document) -> tuple[Document, Numbering]:
    """The document as it is printed, and its numbers. Quarto would print a broken cross-reference, so it fails here."""
    shown = [block for block in walk([*document.front, *document.blocks]) if isinstance(block, Table | Figure)]
    numbering = Numbering(chosen={(type(block), block.number) for block in shown if block.number})
    front, blocks = numbering._number(document.front, None), numbering._number(document.blocks, "")
    for part in parts([front, blocks]):
        if isinstance(part, Reference):
            numbering.references.setdefault(part.key, part)
        elif isinstance(part, Ref) and part.id not in numbering.names:
            raise RenderError(
                f"{part.file or 'The report'} refers to '{part.id}', which is none of the report's tables, figures or "
                "sections. An ID is a file's name in tables/ or figures/, or an analysis's id with -section after it."
            )
    return replace(document, front=front, blocks=blocks), numbering


def _has_content(section: Section) -> bool:
    return any(not isinstance(block, Section) or _has_content(block) for block in section.blocks)
