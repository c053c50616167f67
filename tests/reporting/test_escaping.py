"""Random labels, mostly punctuation, through Pandoc and back."""

import json
import random
import string

import pytest

from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Bullets, Document, Facts, Figure, Notice, Paragraph, Section, Table
from rmstcore.reporting.escaping import escape
from rmstcore.reporting.markdown import write_qmd
from rmstcore.reporting.numbering import numbered
from rmstcore.reporting.rendering import pandoc
from rmstcore.reporting.text import Code, Emphasis, Ref, Reference, Strong
from tests.reporting import samples

WORDS = ["a", "I", "iv", "1", "é", "Table:", "&amp;", "&#1", "<b", "http://x", "{{<", ">}}", ":::", "---", "1.", "(a)"]
TOKENS = [*string.punctuation, *WORDS, *" " * 10]


def labels(seed, count):
    draw = random.Random(seed)
    made = ("".join(draw.choices(TOKENS, k=draw.randint(1, 6))) for _ in range(count))
    return [" ".join(label.split()) for label in made if label.strip()]


def everywhere(label, id):
    styled = [Strong(label), Emphasis([label, Strong(label)]), Code(label), Code(label)]
    rows = [[label, label], Subhead(label), [label, label]]
    blocks = [
        Table(f"t{id}", label, [label, label], rows, population=label + "x", footnotes=[label], text_columns=(0, 1)),
        Paragraph(label),
        Paragraph([label, *styled, label, Reference("key", "Cited"), label, " ", Ref(f"t{id}"), " ", label]),
        Bullets([label, Bullets([label], numbered=True)]),
        Facts([(label, label)]),
        Notice(label),
        Figure(f"f{id}", label, samples.forest(["A"]), "Shown"),
    ]
    return Section(label, blocks, f"s{id}")


def read(labels, folder):
    """Pandoc's tree, in the dialect that Quarto uses, with each run of words as one string."""
    document, numbering = numbered(Document("Title", [everywhere(label, at) for at, label in enumerate(labels)]))
    pictures = {f"f{at}": ["picture"] for at in range(len(labels))}
    (folder / "report.qmd").write_text(write_qmd(document, numbering, pictures, ""), "utf-8")
    return shape(json.loads(pandoc(["report.qmd", "--from=markdown-smart", "--to=json"], folder))["blocks"])


def shape(node):
    if isinstance(node, list):
        return "".join(map(shape, node))
    if not isinstance(node, dict) or "t" not in node:
        return ""
    if node["t"] in ("Str", "Space", "Code"):
        text = node["c"][1] if node["t"] == "Code" else node.get("c", " ")
        return text.replace("\u2060", "")
    if node["t"] == "Span" or node["t"].startswith(("ColWidth", "Align")):
        return shape(node.get("c"))
    return f"⟦{node['t']} {shape(node.get('c'))}⟧"


@pytest.mark.parametrize("seed", [1, 2])
def test_a_label_is_read_as_a_plain_word_would_be_in_every_position(tmp_path, seed):
    drawn = samples.LABELS + labels(seed, 100)
    wanted = read([f"Word{at}Z" for at in range(len(drawn))], tmp_path)
    for at, label in enumerate(drawn):
        wanted = wanted.replace(f"Word{at}Z", label)
    assert read(drawn, tmp_path).split("⟦") == wanted.split("⟦")


def test_ordinary_text_is_left_as_it_is():
    text = "Kaplan-Meier (KM): p <0.001; 12/40 = 30%, R&D's \"two_arm\" > 2 + 1, isn't it?"
    assert escape(text) == text


@pytest.mark.parametrize("label", ["{{< env HOME >}}", "b58fc729-690b-4000-b19f-365a4093b2ff;7B7B3C;"])
def test_neither_form_of_a_shortcode_is_left_whole(label):
    assert not any(start in escape(label).replace("\\", "") for start in ("{{", "2ff;"))
