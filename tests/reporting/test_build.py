"""Reports of whole cuts."""

import base64
import csv
import io
import math
import re
from collections import Counter
from fractions import Fraction

import pytest
from PIL import Image

from rmstcore.errors import Refusal
from rmstcore.files import sha256
from rmstcore.plan.load import load_plan
from rmstcore.provenance.lock import record
from rmstcore.reporting import layout
from rmstcore.reporting.build import documents, headlines
from rmstcore.reporting.document import Document, Figure, Section, Table, walk
from rmstcore.reporting.numbering import numbered
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.text import Number, leaves, plain
from rmstcore.reporting.user_sections import arranged
from rmstcore.results.rows import Results
from tests.reporting.reading import Page, pdf_pages, rtf_unicode, section, squeezed, text_of
from tests.support import ROOT, analyse

ARM = "{{< env HOME >}} $x$ | #b"
PLAN = f"""\
format: 1
study: {{id: S-1, title: A small trial}}
data:
  file: trial.csv
  time_unit: days
  where: {{itt: Y}}
  columns: {{arm: arm, time: time, event: event, region: site}}
  arms: {{experimental: "{ARM}", control: Placebo}}
  baseline: [age, site]
  simulated: true
analyses:
  - {{id: main, title: Survival, kind: two_arm, horizons: [30], by: site}}
estimand: {{treatment: T., population: P., variable: V., intercurrent_events: Ignored., summary_measure: S.}}
"""
OWN = """\
See [](#main-baseline), [the protocol](protocol.pdf) and **bold** words. {{< include trial.csv >}}

<img src="logo.png"> $x$

```{python}
print(1 + 1)
```

```{=typst}
#read("report.qmd")
```

---
filters: [own.lua]
---

## Reasons

1. First
    - Inner

| Visit | Day |
|---|---|
| Last | 28 |

Table: Visits
"""


def write_plan(folder, report, **files):
    with (folder / "trial.csv").open("w", newline="") as file:
        lines = csv.writer(file)
        lines.writerow(["arm", "time", "event", "site", "age", "itt"])
        for at in range(66):
            arm = [ARM, "Placebo"][at % 2] if at < 63 else "Low dose"
            site = ["=North", "South"][at // 2 % 2]
            lines.writerow([arm, 1 + at * 17 % 59, int(at % 5 > 0), site, 50 + at % 20, "NY"[at > 1]])
    for name, content in files.items():
        (folder / name.replace("_", ".")).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "plan.yaml").write_text(f"{PLAN}report: {{engine: embedded, {report}}}\n")
    return folder / "plan.yaml"


@pytest.fixture(scope="module")
def plain_cut(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    return analyse(write_plan(folder, "formats: [pdf]"), folder / "out", report=True)["final"]


@pytest.fixture(scope="module")
def own_cut(tmp_path_factory):
    folder, logo = tmp_path_factory.mktemp("own"), io.BytesIO()
    Image.new("RGB", (60, 20), "teal").save(logo, "png")
    plan = write_plan(
        folder,
        "formats: [html, pdf, docx], decimals: 4, paper: letter, logo: logo.png, css: own.css, template: order.md, "
        "sections: [{title: Remarks, file: own.md, after: methods}]",
        own_md=OWN,
        order_md="# Introduction\n\nWhy.\n\n{{methods}}\n\n# Interlude\n\nNext.\n\n{{ analyses }}\n",
        own_css="h1 { color: teal; }",
        logo_png=logo.getvalue(),
    )
    return analyse(plan, folder / "out", report=True)["final"]


def document_of(cut):
    return documents(cut)[cut.root]


def headings(cut):
    return [plain(block.title) for block in document_of(cut).blocks if isinstance(block, Section) and block.blocks]


def table_lines(cut, name):
    with (cut.root / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def is_rounded_from(text, value):
    """A second reading of the rounding rule: the text is within half its last digit of the value, or its per cent."""
    if not math.isfinite(value):
        return text == {"nan": "NE", "inf": "∞", "-inf": "−∞"}[str(value)]
    shown = Fraction(text.lstrip("<>").replace("−", "-"))
    if text[0] in "<>":
        return value < shown if text[0] == "<" else value > shown
    half = Fraction(1, 2 * 10 ** len(text.partition(".")[2])) * (1 + Fraction(1, 10**6))
    return any(abs(shown - Fraction(value) * scale) <= half for scale in (1, 100)) and (shown or text[0] != "−")


# Tables that each example must have had traced: between them the four kinds, the changes and the open report.
EXAMPLES = {
    "config": {
        "primary-contrasts",
        "pfs-efficacy",
        "endpoints-hypotheses",
        "monitoring-bounds",
        "regions-balance",
        "changes",
        "across-cuts",
    },
    "meta": {"survival-pooled", "survival-leave-one-out"},
    "udca": {"monitoring-differences", "across-cuts"},
}


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_cell_of_every_table_is_a_result(example, tmp_path, monkeypatch):
    # The tables' files are enough here, and the rest takes longer.
    monkeypatch.setattr(
        "rmstcore.reporting.publish.publish_figures",
        lambda document, out, reused: (out / "figures").mkdir(parents=True),
    )
    monkeypatch.setattr("rmstcore.reporting.rtf.table_rtf", lambda *arguments: b"")
    monkeypatch.setattr("rmstcore.reporting.build.render", lambda cut: (cut.root / "report.qmd").touch())
    traced = Counter()
    for cut in analyse(ROOT / f"config/{example}.yaml", tmp_path, report=True).values():
        files = [*cut.root.glob("**/results.csv"), *cut.root.glob("changes/rows.csv")]
        days = {None: 1, "months": 30.4375}[cut.plan.report.time_unit]  # in a unit that is shown
        rows = [row for file in files for row in Results.read(file)]
        stored = {row.key: row.value / (days if row.unit == "days" else 1) for row in rows}
        for out, document in documents(cut).items():
            tables = [block for block in walk([*document.front, *document.blocks]) if isinstance(block, Table)]
            assert {table.id for table in tables} == {path.stem for path in out.glob("tables/*.csv")}
            assert all(plain(block.alt) for block in walk(document.blocks) if isinstance(block, Figure))
            for table in tables:
                check_scope(table, days)
                lines = table_lines(cut, out / f"tables/{table.id}.csv")[1:]
                for row, line in zip(layout.body(table), lines, strict=True):
                    for at, (cell, written) in enumerate(zip(row, line[-len(row) :], strict=True)):
                        traced[table.id] += check_cell(table, at, cell, written, stored)
    assert EXAMPLES[example] <= set(+traced)
    assert traced.total() > 200


def check_scope(table, days):
    """Its population, its source, and the horizon of any number in it that has one."""
    assert table.population, table.id
    assert plain(layout.footnotes(table)[-1]).startswith("Source: "), table.id
    landmarks = " ".join(plain(line[0]) for line in layout.body(table))  # a rate's time is in its own line
    for row in (number.row for number in layout.numbers(table) if number.row.horizon is not None):
        shown = stated(row.horizon) if days == 1 else f"{row.horizon / days:.1f}"
        assert shown in (landmarks if row.method == "rate" else table.horizon), table.id


def check_cell(table, at, cell, written, stored):
    numbers = [piece for piece in leaves(cell) if isinstance(piece, Number)]
    for number in numbers:
        assert is_rounded_from(number.text, stored[number.row.key]), (table.id, number)
    if at not in table.text_columns:
        figures = r"\d+\.?\d*"
        assert re.findall(figures, written) == re.findall(figures, " ".join(map(str, numbers))), (table.id, written)
    assert not re.search(r"\bnan\b|\binf\b", written), (table.id, written)
    return len(numbers)


def test_the_parts_come_in_order(plain_cut):
    wanted = ["Estimand", "Subjects and follow-up", "Baseline characteristics", "Survival", "Methods", "Provenance"]
    assert headings(plain_cut) == wanted


def test_the_first_page_has_the_result_that_the_screen_shows(plain_cut):
    line = headlines(plain_cut)[0]
    difference = plain_cut.results.get(("final", "main", "km", 30.0, "", "difference", "estimate")).value
    assert f"{abs(difference):.1f} days" in line
    first = squeezed(pdf_pages(plain_cut.root / "report.pdf")[0])
    for wanted in (line.removeprefix("Survival: "), ARM, "S-1", "final", "Simulated data"):
        assert squeezed(wanted) in first


def test_subjects_are_accounted_for(plain_cut):
    assert [line[-1] for line in table_lines(plain_cut, "tables/main-disposition.csv")] == ["n", "66", "2", "3", "61"]
    rtf = rtf_unicode(plain_cut.root / "tables/main-disposition.rtf")
    places = [rtf.index(words) for words in ("Rows read", "Left out", "Low dose", "Subjects analysed")]
    assert places == sorted(places)
    assert "-----" not in rtf
    baseline = {line[1]: line[2:] for line in table_lines(plain_cut, "tables/main-baseline.csv")}
    assert baseline["Range"] == ["50 to 68", "51 to 69", "50 to 69"]
    assert baseline["'=North"] == ["15 (48.4)", "15 (50.0)", "30 (49.2)"]


LOST, FOLLOWED = "Last seen before the cutoff", "Still followed at the cutoff"


@pytest.mark.parametrize(
    ("codes", "cutoff", "reasons"),
    [
        ("00", ", cutoff: 30", [LOST, FOLLOWED]),
        ("02", "", ["Code 0 in the data", "Code 2 in the data"]),
        ("02", ", cutoff: 30", [f"{LOST}, with code 0 in the data", f"{LOST}, with code 2 in the data", FOLLOWED]),
    ],
)
def test_reasons_for_censoring_name_a_code_only_to_tell_several_apart(tmp_path, codes, cutoff, reasons):
    outcomes = [(5, 1), (8, codes[0]), (9, codes[1]), (40, 0)]
    lines = [f"{arm},0,{time},{event}\n" for arm in "AB" for time, event in outcomes]
    (tmp_path / "trial.csv").write_text("arm,entry,time,event\n" + "".join(lines))
    (tmp_path / "plan.yaml").write_text(
        "format: 1\nstudy: {id: S}\nanalyses: [{id: a, kind: two_arm, horizons: 20}]\n"
        f"cuts: [{{id: final{cutoff}}}]\n"
        "data: {file: trial.csv, time_unit: days, arms: {experimental: A, control: B}, event_values: [1],\n"
        "  censored_values: [0, 2], columns: {arm: arm, entry: entry, time: time, event: event}}\n"
    )
    cut = analyse(tmp_path / "plan.yaml", tmp_path / "out")["final"]
    _, _, table = section(cut, "Subjects and follow-up")
    assert [row[0] for row in layout.body(table)[3:-3]] == reasons


def test_provenance_has_the_hashes_and_no_path_of_the_run(plain_cut):
    text = text_of(plain_cut.root / "report.pdf")
    assert sha256(plain_cut.locate("trial.csv")) in text
    assert plain_cut.run["software"]["code"] in text
    assert plain_cut.root.parents[1].name not in text


def test_the_report_says_what_was_added_after_the_lock(tmp_path):
    path = write_plan(tmp_path, "formats: [html]")
    record(load_plan(path), path, "")
    path.write_text(
        path.read_text().replace("estimand:", "  - {id: 1--Late_, kind: two_arm, horizons: [20]}\nestimand:")
    )
    record(load_plan(path), path, "Asked for by the committee")
    text = text_of(analyse(path, tmp_path / "out", report=True)["final"].root / "report.html")
    for wanted in ("amended once since", "Survival pre-specified 1--Late_ added later", "Asked for by the committee"):
        assert squeezed(wanted) in text


def test_cards_has_every_result_at_full_precision(plain_cut):
    names, *lines = table_lines(plain_cut, "results_cards.csv")
    assert {"group1", "group1_level", "variable", "context", "stat_name", "stat_label", "stat"} <= set(names)
    assert len(lines) == len(plain_cut.results)
    cards = [dict(zip(names, line, strict=True)) for line in lines]
    wanted = {"group1": "site", "group1_level": "'=North", "variable": "difference", "stat_name": "se"}
    (card,) = [card for card in cards if wanted.items() <= card.items()]
    assert (
        float(card["stat"]) == plain_cut.results.get(("final", "main", "km", 30.0, "=North", "difference", "se")).value
    )


def test_a_template_orders_the_parts_and_drops_none(own_cut):
    assert headings(own_cut) == [
        *("Introduction", "Methods", "Remarks", "Interlude", "Survival"),
        *("Estimand", "Subjects and follow-up", "Baseline characteristics", "Provenance"),
    ]


@pytest.mark.parametrize("format", ["html", "pdf", "docx"])
def test_own_text_is_shown_and_never_acted_on(own_cut, format):
    text = text_of(own_cut.root / f"report.{format}")
    typed = ["{{< include trial.csv >}}", '<img src="logo.png"> $x$', "print(1 + 1)", '#read("report.qmd")', "own.lua"]
    for wanted in [*typed, "the protocol (protocol.pdf) and bold words", "3.2 Reasons", "Table 1. Visits", "Inner"]:
        assert squeezed(wanted) in text
    assert re.search(r"SeeTable\d+,", text)


def test_own_files_are_inputs_and_take_effect(own_cut, plain_cut):
    assert {"own.md", "order.md", "own.css", "logo.png"} <= set(own_cut.run["files"])
    page = Page(own_cut.root / "report.html")
    assert "h1 { color: teal; }" in page.text
    logo = next(attributes["src"] for tag, attributes in page.tags if tag == "img")
    assert base64.b64decode(logo.partition(",")[2]) == own_cut.locate("logo.png").read_bytes()
    assert re.search(r"\d\.\d{4} days", headlines(own_cut)[0])
    assert document_of(own_cut).style.paper == "letter"
    assert [path.suffix for path in sorted(plain_cut.root.glob("report.???"))] == [".pdf", ".qmd"]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("{{method}}", "is no part of the report"),
        ("{{methods}}\n{{methods}}", "is there twice"),
        ("![A picture](logo.png)", "has a picture"),
        ("| a | b |\n|---|---|\n| 1 | 2 |", "lacks its headings or its title"),
        ("See [](#absent).", "order.md refers to 'absent'"),
        (b"\xff\xfe", "not UTF-8"),
    ],
)
def test_a_bad_template_is_refused(tmp_path, content, said):
    write_plan(tmp_path, "template: order.md", order_md=content)
    with pytest.raises(Refusal, match=said):
        numbered(Document("Title", arranged(tmp_path / "order.md", {"methods": []})))


def test_css_without_html_is_refused(tmp_path):
    with pytest.raises(Refusal, match="styles the HTML"):
        load_plan(write_plan(tmp_path, "formats: [pdf], css: own.css", own_css=""))
