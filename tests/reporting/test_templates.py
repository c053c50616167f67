import jinja2
import pytest

from rmstcore.reporting import templates
from rmstcore.reporting.document import Bullets, Facts, Formula, Notice, Paragraph, Section
from rmstcore.reporting.text import Code, Emphasis, Math, Ref, Strong, plain
from tests.reporting.samples import LABELS, estimate, table


@pytest.fixture
def filled(tmp_path, monkeypatch):
    def fill(text, part="", **values):
        (tmp_path / "one.qmd").write_text(text, "utf-8")
        return templates.from_template("one.qmd", values, part=part, scope="main-{}".format)

    monkeypatch.setattr(templates, "bundled", lambda _: tmp_path)
    templates._environment.cache_clear()
    yield fill
    templates._environment.cache_clear()


def test_each_block_is_read(filled):
    shown = table(["A"])
    text = (
        "# One {#sec-one}\n\nA **b** *c*\n`d` $e_*$ @tbl-by-arm.\n\n## Two\n\n$$\nx^2\n$$\n\n- a\n  b\n- c\n\n"
        "# Three\n\nName\n: value\n\nMore\n: {{ 3 }}\n\n::: notice\nMind&nbsp;it.\n:::\n\n{{ shown }}\n\n{{ [] }}\n"
    )
    words = ["A ", Strong(["b"]), " ", Emphasis(["c"]), " ", Code("d"), " ", Math("e_*"), " ", Ref("main-by-arm"), "."]
    assert filled(text, shown=shown) == [
        Section(["One"], [Paragraph(words), Section(["Two"], [Formula("x^2"), Bullets([["a b"], ["c"]])])], "main-one"),
        Section(["Three"], [Facts([(["Name"], ["value"]), (["More"], ["3"])]), Notice(["Mind\u00a0it."]), shown]),
    ]


@pytest.mark.parametrize("label", [*LABELS, "{{ 1 + 1 }}", "{% if %}", "\ue0000\ue001", "[@uno2014]", "&nbsp;"])
def test_a_value_stays_text_wherever_it_goes(filled, label):
    text = (
        "{% macro said(x) %}**{{ x }}**{% endmacro %}\n{{ label }}\n\n{{ said(label) }}\n\n{{ [said(label)] | series }}"
    )
    assert filled(text, label=label) == [Paragraph([label]), *[Paragraph([Strong([label])])] * 2]


def test_a_line_with_only_a_statement_does_not_end_the_paragraph(filled):
    text = "It was\n{% if big %}\n<!-- why -->\nbig{% if odd %}, oddly{% endif %}\n{% endif %}\n"
    text += "{{ '!' if odd }} at {{ size }}.\n"
    (paragraph,) = filled(text, big=True, odd=False, size=estimate(2))
    assert plain(paragraph.text) == "It was big at 2.0 (1.0 to 3.0)."


def test_one_part_can_be_filled_in_alone(filled):
    text = "{% block first %}\nA {{ x }}\n{% endblock %}\n{% block second %}\nB {{ x | stated }}\n{% endblock %}\n"
    assert filled(text, "second", x=2.0) == [Paragraph(["B 2"])]
    assert templates.parts_of("one.qmd") == ["first", "second"]


@pytest.mark.parametrize(("text", "error"), [("{{ misspelt }}", jinja2.UndefinedError), ("{{ 0.1 }}", TypeError)])
def test_an_unknown_name_or_an_unrounded_number_is_an_error(filled, text, error):
    with pytest.raises(error):
        filled(text)
