"""Documents made without a run."""

import math

import numpy as np

from rmstcore.reporting import charts
from rmstcore.reporting.document import Bullets, Document, Facts, Figure, Formula, Notice, Paragraph, Section, Table
from rmstcore.reporting.numbers import Formatter
from rmstcore.reporting.text import Code, Emphasis, Math, Ref, Reference, Strong
from rmstcore.results.rows import Row

LABELS = [
    "{{< env HOME >}}",
    "{{< include notes.qmd >}}",
    "<b>bold</b> &amp; <script>x</script>",
    "*a* _b_ `c` ~~d~~ ^e^ [f](g) ![h](i)",
    '#read("x") /* a */ // b @tbl-x <y>',
    r"{\b RTF}\par \alpha >= x_1",
    "$5 | $6",
    "=1+1",
    "- item",
    "1. first",
    "(a) b",
    ".name; (c)",
    "# hash",
    ": colon",
    "a -- b --- c... 'd' \"e\"",
    "Côte d’Ivoire ±µ",
    "/ term: x",
    "+ plus",
    "= level -1 -? – “f”",
    ":::",
]


def row(value, stat="estimate", term="difference", unit="days", note=""):
    return Row("final", "main", "km", 180.0, "", term, stat, value, unit, note)


def estimate(value, half=1.0):
    values = {"estimate": value, "lower": value - half, "upper": value + half}
    return Formatter().estimate({stat: row(number, stat, note="no events") for stat, number in values.items()})


def survival(labels, arms=("Drug", "Placebo")):
    time = np.arange(1.0, 201)
    curves = [
        charts.Curve(arm, time, np.exp(-time / mean), np.round(1200 * np.exp(-time / 150)))
        for arm, mean in zip(arms, (400, 250), strict=True)
    ]
    return charts.SurvivalChart([charts.SurvivalPanel(label, curves) for label in labels], 180, "Time (days)")


def forest(labels, arms=("Placebo", "Drug")):
    rows = [charts.Subhead(labels[0])]
    for at, label in enumerate(labels):
        value, half = math.sin(at) * 3, 40 if at == 4 else 1 + at % 3
        limits = value - half, value + half
        shrunken = (value / 2, value / 2 - 1, value / 2 + 1) if len(labels) < 10 else None
        cells = ["120 / 480", estimate(value, half), "12.5"]
        rows.append(charts.ForestRow(label, value, *limits, cells, weight=1 / half**2, shrunken=shrunken))
    rows.append(charts.ForestRow("All", 0.5, -0.5, 1.5, ["", estimate(0.5), ""], summary=True, prediction=(-2, 3)))
    columns = ["Events / subjects", "Difference (95% CI)", "Weight (%)"]
    return charts.ForestChart(
        "Region", columns, rows, "Difference in RMST (days)", favours=arms, marks=[("Margin", -4)]
    )


def every_chart(labels):
    """By name, with `labels` wherever a chart takes any."""
    x, first, last = np.linspace(0, 180, 30), labels[0], labels[-1]
    series = {"Before": np.linspace(0.05, 0.6, len(labels)), "After": np.linspace(0, 0.05, len(labels))}
    bands = [charts.Band(first, x, x / 90 - x / 60, x / 90 + x / 60), charts.Band(last, x, 0 * x, x / 45)]
    looks = [0.3, 0.6, 1]
    bounds = [charts.Line(first, looks, [math.inf, 2.7, 2], style="joined points")]
    bounds.append(charts.Line(last, looks, [1, math.nan, 2.2], style="points"))
    cuts = [charts.Line("", [0, 1], [0.8, 0.9], style="points", lower=[0.4, 0.7], upper=[1.6, 1.15])]
    return {
        "curves": survival([first], (first, last)),
        "panels": survival(labels),
        "forest": forest(labels, (first, last)),
        "love": charts.LoveChart(labels, [charts.LovePanel(label, series) for label in labels[:5]]),
        "boxes": charts.BoxChart([charts.Box(label, 0.1, 0.6, 0.9, 1.3, 14) for label in labels], "Weight", 1),
        "horizon": charts.LineChart(
            [charts.Line("Estimate", x, x / 90)],
            "Horizon (days)",
            "Difference (days)",
            bands=bands,
            reference=0,
            favours=(first, last),
            marks=[(first, 90), (last, 180)],
        ),
        "bounds": charts.LineChart(bounds, "Information fraction", "z", reference=0),
        "cuts": charts.LineChart(cuts, "Cut", "Ratio", reference=1, log=True, x_ticks=[(first, 0), (last, 1)]),
        "accrual": charts.LineChart([charts.Line(first, 19000 + 4 * x, x)], "Date", "n", dates=True),
        "graph": charts.GraphChart({"a": [], "b": ["a"], "c": ["a"], "d": ["a", "b", "c"]}),
    }


def table(labels, id="main-results"):
    rows = [charts.Subhead(labels[0]), *([label, estimate(at - 1.25)] for at, label in enumerate(labels))]
    rows.append(["Empty", estimate(math.nan)])
    return Table(id, labels[0], [labels[-1], "Difference"], rows, population=labels[0], unit="days", footnotes=labels)


def document(labels=("Europe", "Asia"), figures=("forest",), **more):
    """With every kind of block, and `labels` wherever text goes."""
    drawn = every_chart(labels)
    cited = Reference("km", "Kaplan EL, Meier P. " + labels[0])
    opening = [
        Ref("main-results"),
        " and ",
        Ref(figures[0]),
        " (",
        Ref("results"),
        ") hold for ",
        Math(r"h > 0"),
        " ",
        cited,
    ]
    blocks = [
        Paragraph(opening),
        Formula(r"\mu = \int_0^h S(t)\,dt"),
        table(labels),
        *(Figure(name, labels[0], drawn[name], f"Shows {labels[0]}", labels[-1:]) for name in figures),
        *(Paragraph(label) for label in labels),
        Bullets(
            [
                *labels,
                Bullets([[Strong(label), label, Emphasis(label), Code(label)] for label in labels], numbered=True),
            ]
        ),
        Facts([(label, label) for label in labels]),
        *(Section(label, [Notice(label)]) for label in labels),
    ]
    front = [Section("Main results", [Paragraph("First page.")])]
    return Document(
        labels[0], [Section("Results", blocks, "results")], front=front, header=(labels[0], labels[-1]), **more
    )
