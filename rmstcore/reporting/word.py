"""The reference document that gives a DOCX its styles, page size, header and footer."""

import io
import zipfile
from html import escape

from rmstcore.files import bundled, walk
from rmstcore.reporting.document import Document
from rmstcore.reporting.layout import PAPERS
from rmstcore.reporting.text import plain


def reference_docx(document: Document) -> bytes:
    paper = PAPERS[document.style.paper]
    study, cut = document.header
    texts = {"study": study, "cut": cut, "label": document.label}
    twips = {"width": paper.width, "height": paper.height, "margin": paper.margin}
    fields = {name: escape(plain(text)) for name, text in texts.items()}
    fields |= {name: str(round(20 * points)) for name, points in twips.items()}
    shape = bundled("reports/style/watermark.xml").read_text("utf-8") if document.watermark else ""
    fields["watermark"] = shape.format(text=escape(document.watermark))
    source, packed = bundled("reports/style/word"), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in walk(source):
            entry = zipfile.ZipInfo(_PLACES.get(name, f"word/{name}"))
            entry.create_system = 0  # else it records the platform
            archive.writestr(entry, (source / name).read_text("utf-8").format_map(fields))
    return packed.getvalue()


_PLACES = {
    "types.xml": "[Content_Types].xml",
    "package.xml": "_rels/.rels",
    "links.xml": "word/_rels/document.xml.rels",
}
