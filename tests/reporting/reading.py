"""The text that a reader sees in each format."""

import re
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

from pypdf import PdfReader

from rmstcore.reporting.assemble import cut_document
from rmstcore.reporting.document import parts
from rmstcore.reporting.engines import choose_engine


def _document(cut):
    """Also of a cut that was sealed without a report."""
    cut.run["engine"] = cut.run["engine"] or choose_engine("embedded")
    return cut_document(cut)


def first_page(cut):
    return _document(cut).front


def section(cut, title):
    """The blocks under one of a cut's main headings."""
    return next(block.blocks for block in _document(cut).blocks if block.title == [title])


def words(blocks):
    """Every string in some blocks of a document, before any format."""
    return " ".join(part for part in parts(blocks) if isinstance(part, str))


def squeezed(text):
    """Without white space, as formats break lines in different places."""
    return re.sub(r"[\s\u200b\u2060]", "", text)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def pdf_pages(path):
    return [page.extract_text() for page in PdfReader(path).pages]


def docx_text(path, part="word/document.xml"):
    with zipfile.ZipFile(path) as archive:
        return "".join(ElementTree.fromstring(archive.read(part)).itertext())


READERS = {".html": lambda path: Page(path).text, ".pdf": lambda path: "".join(pdf_pages(path)), ".docx": docx_text}


def text_of(path):
    return squeezed(READERS[path.suffix](path))


def rtf_unicode(path):
    """The file with its Unicode escapes read, and its own control words left as they are."""
    units = re.sub(r"\\uc1\\u(-?\d+)\?", lambda found: chr(int(found[1]) % 65536), path.read_text("ascii"))
    return units.encode("utf-16", "surrogatepass").decode("utf-16")
