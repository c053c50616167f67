"""Any document to files: `tables/`, `figures/`, then the report, which shows those figures."""

import json
import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from rmstcore.errors import listing
from rmstcore.files import bundled, write_bytes, write_json, write_text
from rmstcore.reporting.document import Document, Figure, Notice, Table, parts, walk
from rmstcore.reporting.engines import RenderError
from rmstcore.reporting.fonts import Typesetter, typesetting
from rmstcore.reporting.layout import PAPERS
from rmstcore.reporting.markdown import STYLE, write_qmd
from rmstcore.reporting.numbering import Numbering, numbered
from rmstcore.reporting.rendering import render_formats
from rmstcore.reporting.tables import table_csv
from rmstcore.reporting.text import Strong, plain, stand_in, tidy
from rmstcore.reporting.word import reference_docx

_IMAGE_TYPES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpg"}


def publish(document: Document, out: Path, formats: Sequence[str], *, engine: str, time: int) -> list[str]:
    """Write everything into `out`. Returns any warnings, which the report shows too."""
    publish_tables(document, out)
    publish_figures(document, out)
    return publish_report(document, out, formats, engine=engine, time=time)


def publish_tables(document: Document, out: Path) -> None:
    from rmstcore.reporting.rtf import table_rtf

    document, numbering = numbered(document)
    (out / "tables").mkdir(parents=True, exist_ok=True)
    for table in walk([*document.front, *document.blocks]):
        if isinstance(table, Table):
            write_bytes(out / "tables" / f"{table.id}.csv", table_csv(table, numbering.names, document.watermark))
            write_bytes(out / "tables" / f"{table.id}.rtf", table_rtf(table, document, numbering.names))


def publish_figures(document: Document, out: Path) -> None:
    from rmstcore.reporting.drawing.pages import draw

    (out / "figures").mkdir(parents=True, exist_ok=True)
    figures = _figures(document)
    with typesetting(document.style.fonts) as typesetter:
        typesetter.learn(_characters(figures))
        for figure in figures:
            for page, canvas in enumerate(draw(figure.chart, typesetter), 1):
                if document.watermark:
                    canvas.marks.append({"kind": "watermark", "text": document.watermark})
                svg = _described(canvas.picture("svg"), figure, document.watermark)
                write_bytes(out / f"{_picture(figure, page)}.svg", svg)
                write_bytes(out / f"{_picture(figure, page)}.png", canvas.picture("png"))


def publish_report(document: Document, out: Path, formats: Sequence[str], *, engine: str, time: int) -> list[str]:
    """Write `report.qmd`, the files that it names and each format; or, if any fails, none. Returns any warnings."""
    with typesetting(document.style.fonts) as typesetter:
        folder, missing = typesetter.root, typesetter.missing(_characters(document))
        warnings = [_glyph_warning(missing)] if missing else []
        notices = [Notice([Strong("Warning: "), warning]) for warning in warnings]
        document, numbering = numbered(replace(document, front=[*document.front, *notices]))
        pictures = {figure.id: _pictures(figure, out) for figure in _figures(document)}
        shutil.copytree(out / "figures", folder / "figures")
        _write_style(document, folder / STYLE)
        logo = _write_logo(document.style.logo, typesetter) if document.style.logo else ""
        write_json(folder / STYLE / "report.json", _settings(document, numbering, pictures, missing))
        write_text(folder / "report.qmd", write_qmd(document, numbering, pictures, logo))
        sources = {
            path.relative_to(folder): path.read_bytes() for path in [*(folder / STYLE).iterdir(), folder / "report.qmd"]
        }
        made = render_formats(typesetter, formats, engine, time)
    for path, content in (sources | {Path(f"report.{format}"): made[format] for format in formats}).items():
        write_bytes(out / path, content)
    return [*warnings, *document.warnings]


def _figures(document: Document) -> list[Figure]:
    return [block for block in walk([*document.front, *document.blocks]) if isinstance(block, Figure)]


def _picture(figure: Figure, page: int) -> str:
    return f"figures/{figure.id}" + (f"--{page}" if page > 1 else "")


def _pictures(figure: Figure, out: Path) -> list[str]:
    names = (_picture(figure, page) for page in count(1))
    if found := list(takewhile(lambda name: (out / f"{name}.svg").is_file(), names)):
        return found
    raise RenderError(f"The figure {_picture(figure, 1)}.svg has not been drawn.")


def _characters(content: Any) -> set[str]:
    return set(tidy("".join({character for part in parts(content) if isinstance(part, str) for character in part})))


def _described(svg: bytes, figure: Figure, watermark: str) -> bytes:
    """With its title and alternative text inside, for where it is used on its own."""
    title = plain(figure.title) + (f" ({watermark})" if watermark else "")
    description = f"<title>{escape(title)}</title><desc>{escape(plain(figure.alt))}</desc>"
    start, _, rest = svg.partition(b">")
    return start + b' role="img">' + description.encode() + rest


def _glyph_warning(missing: list[str]) -> str:
    return (
        f"No font has {listing(map(stand_in, missing))}, so the PDF and the figures show such codes instead of the "
        "characters. Name a font file that has them under report.font in the plan."
    )


def _settings(
    document: Document, numbering: Numbering, pictures: dict[str, list[str]], missing: list[str]
) -> dict[str, object]:
    """What the filters and the PDF's header read: users' text reaches them as JSON, never as source."""
    paper = PAPERS[document.style.paper]
    return {
        "title": plain(document.title),
        "header": [plain(text) for text in document.header],
        "label": plain(document.label),
        **({"watermark": document.watermark} if document.watermark else {}),
        "paper": paper.typst,
        "margin": paper.margin,
        "names": {anchor: numbering.names[id] for id, anchor in numbering.anchors.items()},
        "numbers": numbering.numbers,
        "alt": {picture: plain(figure.alt) for figure in _figures(document) for picture in pictures[figure.id]},
        "missing": {character: stand_in(character) for character in missing},
    }


def _write_style(document: Document, folder: Path) -> None:
    style = document.style
    write_bytes(folder / "header.typ", bundled("reports/style/header.typ").read_bytes())
    write_bytes(folder / "reference.docx", reference_docx(document))
    css = bundled("reports/style/report.css").read_text("utf-8") + (_own_css(style.css) if style.css else "")
    if document.watermark:
        write_bytes(folder / "header.typ", (folder / "header.typ").read_bytes() + _watermark("typ").encode())
        css += _watermark("css").replace("$text", json.dumps(document.watermark))
    write_text(
        folder / "header.html", f"{bundled('reports/style/header.html').read_text('utf-8')}<style>\n{css}</style>\n"
    )


def _watermark(ending: str) -> str:
    return bundled(f"reports/style/watermark.{ending}").read_text("utf-8")


def _write_logo(logo: Path, typesetter: Typesetter) -> str:
    """Returns its path from `report.qmd`."""
    image = logo.read_bytes()
    ending = next((ending for start, ending in _IMAGE_TYPES.items() if image.startswith(start)), None)
    if not ending:
        raise RenderError(f"`report.logo`: {logo.name} is not a PNG or JPEG picture. Save it as one.")
    path = f"{STYLE}/logo.{ending}"
    write_bytes(typesetter.root / path, image)
    if not typesetter.can_show(path):
        raise RenderError(f"`report.logo`: {logo.name} is damaged or cut short. Save it again.")
    return path


def _own_css(path: Path) -> str:
    css = path.read_bytes().decode("utf-8-sig", "replace")
    if found := re.search(r"url\s*\(|image-set|@import|[<\\]", css, re.IGNORECASE):
        raise RenderError(
            f"`report.css`: line {css.count(chr(10), 0, found.start()) + 1} of {path.name} has `{found[0]}`. "
            "The report is one file that loads nothing, so remove it."
        )
    return css
