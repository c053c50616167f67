"""A document with every kind of block, and awkward labels everywhere, in every format."""

import csv
import os
import re
import shutil
import subprocess
import sys
import zipfile
from base64 import b64decode
from dataclasses import replace
from io import BytesIO
from itertools import accumulate
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typst
from pypdf import PdfReader

from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Document, Paragraph, Section, Style, Table
from rmstcore.reporting.engines import RenderError
from rmstcore.reporting.packing import packed
from rmstcore.reporting.publish import publish, publish_tables
from rmstcore.reporting.rendering import pandoc
from rmstcore.reporting.text import Ref
from tests.reporting import samples
from tests.reporting.font import font_with
from tests.reporting.reading import READERS, Page, docx_text, pdf_pages, rtf_unicode, squeezed, text_of
from tests.reporting.samples import LABELS

FORMATS = ["html", "pdf", "docx"]
TIME = 1_700_000_000
CHINESE = "中国"


def made(document, out, formats=FORMATS):
    return publish(document, out, formats, engine="embedded", time=TIME)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    assert made(samples.document(LABELS, label="Simulated data"), folder) == []
    return folder


@pytest.mark.parametrize("format", FORMATS)
def test_labels_stay_text(out, format, name="report"):
    text = text_of(out / f"{name}.{format}")
    # A cell, a footnote, a paragraph, four in lists, two facts, a heading, its line in the contents and a notice.
    assert {label: count for label in LABELS if (count := text.count(squeezed(label))) < 12} == {}


def test_a_heavy_report_gets_light_figures_and_a_packed_pdf(out, tmp_path, monkeypatch):
    monkeypatch.setattr("rmstcore.reporting.publish._HEAVY", 0)
    monkeypatch.setattr("rmstcore.reporting.rendering._LARGE_PDF", 0)
    made(samples.document(LABELS, label="Simulated data"), tmp_path, ["html", "pdf"])
    for name in ("report.html", "report.pdf"):
        assert (tmp_path / name).stat().st_size < (out / name).stat().st_size
    assert (tmp_path / "figures/forest.svg").read_bytes() == (out / "figures/forest.svg").read_bytes()
    test_labels_stay_text(tmp_path, "pdf")
    (source,) = (attributes["src"] for tag, attributes in Page(tmp_path / "report.html").tags if tag == "img")
    picture = ElementTree.fromstring(b64decode(source.partition(",")[2]))
    assert {part.tag.partition("}")[2] for part in picture.iter()} <= {"svg", "rect", "path", "circle", "text"}
    assert "HOME" in "".join(picture.itertext())


def test_a_packed_pdf_has_every_object(out):
    plain = (out / "report.pdf").read_bytes()
    before, after = (PdfReader(BytesIO(pdf), strict=True) for pdf in (plain, packed(plain)))
    assert len(packed(plain)) < len(plain) and after.trailer["/ID"] == before.trailer["/ID"]

    def written(reader, number):
        reader.get_object(number).write_to_stream(stream := BytesIO())
        return stream.getvalue()

    assert all(written(after, number) == written(before, number) for number in before.xref[0])
    assert packed(b"%PDF-1.7 of another layout") == b"%PDF-1.7 of another layout"


def test_labels_make_no_html(out):
    assert not {"script", "b", "del", "sup", "iframe"} & {tag for tag, _ in Page(out / "report.html").tags}


def test_quarto_would_find_no_shortcode_and_no_label_in_the_front_matter(out):
    qmd = (out / "report.qmd").read_text("utf-8")
    assert "{{" not in qmd.replace("\\", "")
    assert "HOME" not in qmd.split("\n---\n")[0]
    assert re.findall(r'fig-alt="(.*?)"', qmd) == ["Shows env HOME"]


def test_the_source_needs_no_filter(out, tmp_path):
    """Pandoc alone, with the settings that Quarto gives it, and Typst with none of our rules, keep every label."""
    shutil.copytree(out, tmp_path, dirs_exist_ok=True)
    assert not re.search(r"^filters|\{=\w+\}", (out / "report.qmd").read_text("utf-8"), re.MULTILINE)
    options = ["--from=markdown-smart", "--to=typst-citations", "--wrap=none", "--default-image-extension=svg"]
    (tmp_path / "bare.typ").write_bytes(pandoc(["report.qmd", *options], tmp_path))
    typst.compile(tmp_path / "bare.typ", output=tmp_path / "bare.pdf", ignore_system_fonts=True)
    test_labels_stay_text(tmp_path, "pdf", "bare")


@pytest.mark.parametrize("format", FORMATS)
def test_the_embedded_engine_leaves_no_joiner_in_a_label(out, format):
    assert "\u2060" in (out / "report.qmd").read_text("utf-8")
    assert "\u2060" not in READERS[f".{format}"](out / f"report.{format}")


@pytest.mark.parametrize("format", FORMATS)
def test_cross_references_and_citations(out, format):
    text = text_of(out / f"report.{format}")
    assert "Table1andFigure1(Section1)holdfor" in text
    assert "Table1." in text
    assert "Figure1." in text
    assert "[1]KaplanEL" in text


def test_the_pdf_is_archival_and_bookmarked_with_numbered_pages(out):
    reader, pages = PdfReader(out / "report.pdf"), pdf_pages(out / "report.pdf")
    xmp = reader.trailer["/Root"]["/Metadata"].get_data().decode()
    assert "<pdfaid:part>2<" in xmp
    assert "2023-11-14T22:13:20" in xmp
    assert "1 Results" in [entry["/Title"] for entry in reader.outline if not isinstance(entry, list)]
    assert "First page." in pages[0]
    for number, page in enumerate(pages, 1):
        for wanted in (f"Page {number} of {len(pages)}", LABELS[0], LABELS[-1], "Simulated data"):
            assert squeezed(wanted) in squeezed(page)


def test_the_pdf_has_a_title_and_alternative_text(out, alt=f"Shows {LABELS[0]}"):
    reader = PdfReader(out / "report.pdf")

    def descriptions(node):
        node = node.get_object()
        if isinstance(node, list):
            return [alt for child in node for alt in descriptions(child)]
        if not isinstance(node, dict) or "/K" not in node:
            return []
        return [node.get("/Alt")] if node.get("/S") == "/Figure" else descriptions(node["/K"])

    assert reader.metadata.title == LABELS[0]
    assert descriptions(reader.root_object["/StructTreeRoot"]) == [alt]


def test_in_the_docx_an_interval_below_its_estimate_can_wrap_between_its_numbers(tmp_path):
    crowded = Table("wide", "Wide", ["Method", *"ABCDEFG"], [["First", *[samples.estimate(100)] * 7]])
    made(Document("Title", [crowded]), tmp_path, ["docx"])
    assert docx_text(tmp_path / "report.docx").count("(99.0\u00a0to 101.0)") == 7


def test_the_docx_has_a_header_a_footer_formulas_and_alternative_text(out):
    assert LABELS[0] in docx_text(out / "report.docx", "word/header1.xml")
    assert "Simulated data" in docx_text(out / "report.docx", "word/footer1.xml")
    with zipfile.ZipFile(out / "report.docx") as archive:
        body = archive.read("word/document.xml").decode()
    assert "<m:oMath" in body
    assert 'descr="Shows' in body


def test_the_html_holds_all_that_it_shows(out):
    tags = Page(out / "report.html").tags
    ids = {attributes.get("id") for _, attributes in tags}
    places = [attributes[name] for _, attributes in tags for name in ("src", "href") if name in attributes]
    assert places
    assert all(place.startswith("data:") or place.removeprefix("#") in ids for place in places)
    assert [attributes["alt"][:5] for tag, attributes in tags if tag == "img"] == ["Shows"]


def test_figures_are_svg_with_a_description_and_png(out):
    svg = ElementTree.parse(out / "figures/forest.svg").getroot()
    assert svg.findtext("{http://www.w3.org/2000/svg}desc") == f"Shows {LABELS[0]}"
    assert (out / "figures/forest.png").read_bytes().startswith(b"\x89PNG")


def test_a_spreadsheet_runs_no_label(out):
    with (out / "tables/main-results.csv").open(encoding="utf-8-sig", newline="") as file:
        heading, *lines = csv.reader(file)
    assert heading == ["Section", ":::", "Difference"]
    guarded = {"=1+1": "'=1+1", "- item": "'- item", "+ plus": "'+ plus", LABELS[-2]: "'" + LABELS[-2]}
    assert [line[1] for line in lines] == [*(guarded.get(label, label) for label in LABELS), "Empty"]
    assert (lines[0][2], lines[-1][2]) == ("-1.3 (-2.3 to -0.3)", "NE")


def test_rtf_keeps_labels_and_says_what_the_table_is(tmp_path):
    labels = [*LABELS, CHINESE + "𠮷"]
    publish_tables(Document("Title", [samples.table(labels)], header=("Study S", "Cut c")), tmp_path)
    path = tmp_path / "tables/main-results.rtf"
    assert r"{\b RTF}" not in path.read_text("ascii")
    for wanted in [*labels, "Table 1", "Unit: days", "Study S | Cut c", "NE: not estimable (no events)", "Source: "]:
        assert wanted in rtf_unicode(path)


def test_rtf_is_whole_and_each_row_has_as_many_cells_as_edges(tmp_path):
    table = Table("t", "T", ["a", "b"], [["x", "1"], Subhead("}"), ["{", "2"], Subhead(""), ["z", "3"]])
    publish_tables(Document("Title", [table, replace(table, id="empty", rows=[])]), tmp_path)
    for name, cells in {"t": [2, 2, 1, 2, 2], "empty": [2, 2]}.items():
        rtf = (tmp_path / f"tables/{name}.rtf").read_text("ascii")
        *within, last = accumulate({"{": 1, "}": -1}.get(character, 0) for character in rtf.strip())
        assert (min(within), last) == (1, 0)
        rows = re.findall(r"\\trowd.*?\\row", rtf)
        assert [len(re.findall(r"\\cell\b", row)) for row in rows] == cells
        edges = [re.findall(r"\\cellx(\d+)", row) for row in rows]
        assert [len(row) for row in edges] == cells
        assert {row[-1] for row in edges} == {"13958"}  # A4's 16838 twips, less an inch on each side


def test_a_table_that_runs_over_a_page_repeats_its_name_and_subhead(tmp_path):
    made(
        Document(
            "Title", [replace(samples.table(["Group", *map(str, range(60))]), footnotes=[], title="T", population="")]
        ),
        tmp_path,
        ["pdf"],
    )
    second = pdf_pages(tmp_path / "report.pdf")[-1]
    assert "Table 1, continued" in second
    assert "Group" in second
    pages = (tmp_path / "tables/main-results.rtf").read_text().split(r"\page")
    assert len(pages) > 1
    assert all("Table 1" in page and r"{\b Group}" in page for page in pages)


def test_a_cell_longer_than_a_page_is_not_cut_off(tmp_path):
    words = " ".join(f"w{at}" for at in range(3000))
    made(Document("Title", [Table("t", "T", ["a", "b"], [["x", words]], text_columns=(0, 1))]), tmp_path, ["pdf"])
    assert sum("w" in page for page in pdf_pages(tmp_path / "report.pdf")) > 1


def test_a_character_without_a_glyph_is_spelt_out_with_a_warning(tmp_path):
    (warning,) = made(samples.document([CHINESE, "bell\a"]), tmp_path)
    assert "report.font" in warning
    assert "U+4E2D" in warning
    assert squeezed(warning) in squeezed(pdf_pages(tmp_path / "report.pdf")[0])
    assert "1.1[U+4E2D][U+56FD]" in text_of(tmp_path / "report.pdf")
    for format in ("html", "docx"):
        assert CHINESE in text_of(tmp_path / f"report.{format}")
        assert "bell[U+0007]" in text_of(tmp_path / f"report.{format}")


def test_a_named_font_supplies_glyphs(tmp_path):
    labels = ["Ԁ", "b"]  # a Komi letter, which our fonts lack
    assert made(samples.document(labels), tmp_path / "without", ["pdf"])
    (font := tmp_path / "own.ttf").write_bytes(font_with("Ԁ"))
    style = Style(fonts=[font])
    assert made(samples.document(labels, style=style), tmp_path, ["pdf"]) == []
    assert "1.1Ԁ" in text_of(tmp_path / "report.pdf")


@pytest.mark.parametrize(
    ("key", "content", "said"),
    [
        ("fonts", "words", "report.font.*not a font"),
        ("logo", "<svg/>", "report.logo.*not a PNG"),
        ("logo", "\x89PNG\r\n\x1a\nand no more", "report.logo.*own is damaged"),
        ("css", "p {}\n@import 'more.css';", "report.css.*line 2"),
        ("css", "p { background: URL(picture.png) }", "loads nothing"),
    ],
)
def test_unusable_files_are_refused(tmp_path, key, content, said):
    (own := tmp_path / "own").write_text(content, "latin-1")
    with pytest.raises(RenderError, match=said):
        made(Document("Title", [], style=Style(**{key: [own] if key == "fonts" else own})), tmp_path / "out")
    assert not list(tmp_path.glob("out/report.*"))


def test_a_broken_cross_reference_fails(tmp_path):
    with pytest.raises(RenderError, match="'absent'"):
        made(Document("Title", [Section("A", [Paragraph(Ref("absent"))])]), tmp_path)


def test_markup_cannot_slip_into_a_string():
    with pytest.raises(TypeError):
        f"See {Ref('results')}"


def test_the_same_bytes_in_another_folder_locale_and_zone(out, tmp_path):
    elsewhere, home = tmp_path / "a földer", tmp_path / "home"
    home.mkdir()
    script = "import sys, pathlib; from tests.reporting.test_formats import *\n"
    script += "made(samples.document(LABELS, label='Simulated data'), pathlib.Path(sys.argv[1]))"
    changed = {"TZ": "Asia/Tokyo", "LC_ALL": "C", "PYTHONHASHSEED": "7", "HOME": str(home), "TMPDIR": str(home)}
    root = Path(__file__).resolve().parents[2]
    subprocess.run([sys.executable, "-c", script, elsewhere], check=True, cwd=root, env=os.environ | changed)
    files = [path.relative_to(out) for path in out.rglob("*") if path.is_file()]
    assert len(files) > 10
    assert [file for file in files if (out / file).read_bytes() != (elsewhere / file).read_bytes()] == []
    assert list(home.iterdir()) == []


def test_paper_sets_every_page(tmp_path):
    made(replace(samples.document(), style=Style("letter")), tmp_path, ["pdf", "docx"])
    assert PdfReader(tmp_path / "report.pdf").pages[0].mediabox.width == 612
    assert r"\paperw15840\paperh12240" in (tmp_path / "tables/main-results.rtf").read_text()
    with zipfile.ZipFile(tmp_path / "report.docx") as archive:
        assert re.search(r'<w:pgSz[^>]*w:w="12240"', archive.read("word/document.xml").decode())


@pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on PATH")
def test_real_quarto_renders_alike(tmp_path):
    publish(samples.document(LABELS), tmp_path, FORMATS, engine="quarto", time=TIME)
    for format in FORMATS:
        test_labels_stay_text(tmp_path, format)
        assert "Table1andFigure1(Section1)holdfor" in text_of(tmp_path / f"report.{format}")
    test_the_html_holds_all_that_it_shows(tmp_path)
    test_the_pdf_has_a_title_and_alternative_text(tmp_path, "Shows env HOME")
    with zipfile.ZipFile(tmp_path / "report.docx") as archive:
        body = archive.read("word/document.xml").decode()
    assert 'descr="Shows' in body
    assert body.count("<w:tbl>") == 2  # the table and the facts, with none around them
