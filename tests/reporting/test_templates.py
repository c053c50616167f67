import pytest

from rmstcore.files import bundled
from rmstcore.provenance.software import code_files
from rmstcore.reporting import templates
from rmstcore.reporting.document import Bullets, Facts, Formula, Notice, Paragraph, Section
from rmstcore.reporting.engines import RenderError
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


@pytest.mark.parametrize("joined", ["said() ~ label", "said() + label", "[said(), label] | join"])
def test_a_value_joined_to_a_macro_stays_text(filled, joined):
    label = "*a* <b> $c$ \ue0000\ue001"
    text = f"{{% macro said() %}}**A**{{% endmacro %}}\n{{{{ {joined} }}}}"
    assert filled(text, label=label) == [Paragraph([Strong(["A"]), label])]


def test_a_star_can_be_printed(filled):
    assert filled(r"2 \* 3 `*.a*`") == [Paragraph(["2 * 3 ", Code("*.a*")])]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("{{ 1 + }}", "unexpected"),
        ("{% iff true %}", "unknown tag 'iff'"),
        ("{{ misspelt }}", "'misspelt' is undefined"),
        ("{{ 'a' | safe }}", "No filter named 'safe'"),
        ("{{ 0.1 }}", "a float cannot be printed"),
        ("{{ 'a'.upper(1) }}", "takes no arguments"),
        ("{% include 'absent.qmd' %}", "there is no template absent.qmd"),
        ("{% if false %}[@nobody1999]{% endif %}", "nobody1999. is not in reports/references.yaml"),
        ("[@uno2014; @uno2014]", "one key"),
        ("an *open star", r"a \* is not closed"),
        ("**bold*", r"a \* is not closed"),
        ("$x = {{ 1 }}$", "its formula holds a value"),
    ],
)
def test_a_mistake_is_refused_with_its_file_and_line(filled, line, said):
    text = f"{{% block one %}}\n<!-- two\nlines -->\n{{% if true -%}}\nWords\n{{% endif %}}\n{line}\n{{% endblock %}}\n"
    with pytest.raises(RenderError, match=f"reports/one.qmd, line 7: .*{said}"):
        filled(text, "one")


def test_a_fault_in_python_is_not_blamed_on_the_template(filled):
    with pytest.raises(ZeroDivisionError):
        filled("{{ broken() }}", broken=lambda: 1 // 0)


def test_every_template_compiles_and_counts_as_code():
    names = [path.relative_to(bundled("reports")).as_posix() for path in bundled("reports").rglob("*.qmd")]
    assert "guide.qmd" in names
    for name in names:
        templates.parts_of(name)
    assert {f"reports/{name}" for name in names} <= set(code_files())
