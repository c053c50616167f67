"""The options of Kaplan-Meier figures, the plan's numbers and titles, and the first page."""

import math
import shutil
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import yaml
from statsmodels.duration.survfunc import SurvfuncRight

from rmstcore.analyses.contrasts import detail_frames, tick_times
from rmstcore.errors import Refusal
from rmstcore.plan.load import load_plan
from rmstcore.provenance.changes import _settings
from rmstcore.reporting import charts
from rmstcore.reporting.build import documents
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Document, Figure, Paragraph, Table, walk
from rmstcore.reporting.drawing.canvas import SERIES
from rmstcore.reporting.drawing.pages import draw
from rmstcore.reporting.fonts import typesetting
from rmstcore.reporting.numbering import numbered
from rmstcore.reporting.numbers import Formatter
from rmstcore.reporting.publish import publish
from rmstcore.reporting.rtf import table_rtf
from rmstcore.reporting.sections.plots import survival_note
from rmstcore.reporting.sections.summary import main_results
from rmstcore.reporting.text import Ref, plain
from rmstcore.reporting.units import in_display_unit
from rmstcore.statistics.kaplan_meier import kaplan_meier
from tests.reporting.reading import text_of
from tests.reporting.test_display import MONTH, Shown, write
from tests.reporting.test_drawing import place
from tests.support import analyse

TABLES = {
    "main-arms": {"number": "14.2.1.1", "title": "RMST {by} arm"},
    "main-contrasts": {"number": 2},
    "main-arm": {"number": 90},
    "main-survival": {"number": 91},
    "across-cuts": {"number": 92},
}


@pytest.fixture(scope="module")
def chosen(tmp_path_factory):
    curves, figures = {"ticks": [7.125, 20, 99], "bands": True}, {"main-survival": {"number": "14.2.1.1"}}
    return Shown(tmp_path_factory.mktemp("chosen"), time_unit="months", curves=curves, tables=TABLES, figures=figures)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    analyses = [{"id": f"a{at}", "horizons": [100 * at], "margin": 20} for at in range(1, 8)]
    return Shown(tmp_path_factory.mktemp("many"), analyses=analyses, curves={"censoring_marks": False})


@pytest.fixture(scope="module")
def typesetter():
    with typesetting([]) as made:
        yield made


def first_curve(shown, id):
    return shown.by_id[id].chart.panels[0].curves[0]


def treated(shown):
    """The experimental arm's times in months, and its events, at the cutoff."""
    data = pd.read_csv(shown.plan.parent / "trial.csv").query("TRTP == 1 and ITTFL == 'Y'")
    followed = 44 - data.entry / MONTH
    return np.minimum(data.AVAL / MONTH, followed), (data.CNSR == 0) & (followed >= data.AVAL / MONTH)


def test_ticks_marks_and_limits_are_those_of_the_data(chosen):
    (time, event), curve = treated(chosen), first_curve(chosen, "main-survival")
    assert chosen.by_id["main-survival"].chart.ticks == chosen.by_id["regions-curves"].chart.ticks == [0, 7.125, 20]
    assert list(curve.at_risk) == [(time >= tick).sum() for tick in (0, 7.125, 20)]
    assert curve.censored == pytest.approx(np.unique(time[~event].round(9)))
    fit = SurvfuncRight(time, event)
    spread = 1.959963984540054 * fit.surv_prob_se / (fit.surv_prob * -np.log(fit.surv_prob))
    for limit, sign in zip(curve.limits, (1, -1), strict=True):
        assert limit.time[: len(spread)] == pytest.approx(fit.surv_times)
        assert limit.survival[: len(spread)] == pytest.approx(np.exp(np.log(fit.surv_prob) * np.exp(sign * spread)))
    assert "pointwise 95% limits" in plain(chosen.by_id["main-survival"].notes)


def test_weighted_curves_have_marks_but_no_limits(chosen):
    curve = first_curve(chosen, "regions-curves")
    assert len(curve.censored) and not curve.limits
    assert "No confidence limits are drawn" in plain(chosen.by_id["regions-curves"].notes)


def test_marks_and_limits_can_be_off(many):
    curve = first_curve(many, "a1-survival")
    assert not len(curve.censored) and not curve.limits and "limits" not in plain(many.by_id["a1-survival"].notes)


def test_a_step_gives_ticks_and_never_very_many():
    assert tick_times(20 * MONTH, MONTH, [6]) / MONTH == pytest.approx([0, 6, 12, 18])
    assert tick_times(1000, 1, [1]).tolist() == list(range(0, 1001, 25))


def test_a_huge_trial_s_marks_are_thinned(chosen):
    time = np.linspace(1, 100, 20_000)
    curve = kaplan_meier(time, np.arange(len(time)) % 2 == 0)
    marks = detail_frames({"": (curve, curve)}, chosen.cut.plan)["censored"]["time"]
    assert 380 < len(marks) <= 400 and np.diff(marks).max() < 0.6 and np.isin(marks, time[1::2]).all()


def test_the_area_between_crossing_curves_is_the_difference(typesetter, chosen):
    first = charts.Curve("A", [1, 3, 7], [0.8, 0.1, 0.1], [50, 40, 20], censored=[3])
    first = replace(first, limits=[charts.Curve("", [1, 7], [0.7, 0.05])])
    curves = [first, charts.Curve("B", [0.5, 3.5], [0.5, 0])]
    chart = charts.SurvivalChart([charts.SurvivalPanel("", curves)], 4, "t", ticks=[0, 3, 4])
    (canvas,) = draw(chart, typesetter)
    (left, _), (_, top), (_, floor) = (place(canvas, text) for text in ("0", "1.0", "0.0"))
    unit, paths = (place(canvas, "4")[0] - left) / 4, [mark for mark in canvas.marks if mark["kind"] == "path"]
    areas = [0, 0]
    for mark in (mark for mark in paths if mark["fill"]):
        twice = sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise(mark["points"] + mark["points"][:1]))
        areas[mark["fill"].startswith(SERIES[1].colour)] += abs(twice) / 2 / unit / (floor - top)
    assert areas == pytest.approx([0.5 * 0.5 + 2 * 0.3 + 0.5 * 0.1, 0.5 * 0.4], abs=0.005)
    thin = {mark["width"]: mark["points"] for mark in paths if mark["stroke"] == SERIES[0].colour}
    assert np.mean(thin[0.5], axis=0) == pytest.approx([left + 3 * unit, floor - 0.1 * (floor - top)], abs=0.2)
    assert thin[0.4][-1][1] == pytest.approx(floor - 0.05 * (floor - top), abs=0.2)

    three = replace(chart, panels=[charts.SurvivalPanel("", [first, *curves])])
    assert not any(mark["fill"] for mark in draw(three, typesetter)[0].marks if mark["kind"] == "path")
    assert "none is shaded" in survival_note(Context(chosen.cut, chosen.cut.plan.analyses[0]), three)


def test_an_axis_is_converted_whatever_its_title():
    fmt = Formatter(unit="weeks", data_unit="days")
    chart = charts.LineChart([charts.Line("", [7], [14])], "Dose in weeks", "Gain")
    (line,) = in_display_unit(replace(chart, times="y"), fmt).lines
    assert [*line.x, *line.y] == pytest.approx([7, 2])
    with pytest.raises(AssertionError, match="which of its axes"):
        in_display_unit(chart, fmt)


def test_the_plan_s_numbers_and_titles(chosen):
    document, numbering = numbered(documents(chosen.cut)[chosen.cut.root])
    assert numbering.numbers["tbl"][:3] == ["1", "3", "4"] and numbering.names["main-contrasts"] == "Table 2"
    assert numbering.names["main-survival"] == "Figure 14.2.1.1"
    rtf = table_rtf(chosen.by_id["main-arms"], document, numbering.names)
    assert rb"Table 14.2.1.1\line RMST \uc1\u123?by" in rtf
    misspelt, misplaced = document.warnings
    assert "Did you mean 'main-arms'" in misspelt and "move it to `report.figures`" in misplaced


@pytest.mark.parametrize(
    ("report", "said"),
    [
        ({"tables": {"a": {"number": 1}, "b": {"number": 1}}}, "as that of 'a' is"),
        ({"figures": {"a": {"number": "Figure 1"}}}, "without the word"),
        ({"curves": {"ticks": 0}}, "a step above 0"),
    ],
)
def test_bad_looks_are_refused(tmp_path, report, said):
    with pytest.raises(Refusal, match=f"(?s)line.*{said}"):
        load_plan(write(tmp_path, **report))


def test_a_later_analysis_s_caption_is_no_warning_and_no_change(tmp_path):
    path = write(tmp_path, analyses=[{"id": "a"}, {"id": "b", "cuts": ["final"]}], tables={"b-arms": {"number": 70}})
    plan = yaml.safe_load(path.read_text())
    plan["cuts"].insert(0, {"id": "early", "cutoff": 40 * MONTH})
    path.write_text(yaml.safe_dump(plan))
    early, final = analyse(path, tmp_path / "out").values()
    assert not early.plan.report.tables and final.plan.report.tables["b-arms"].number == "70"
    assert _settings(early, ["a"]) == _settings(final, ["a"])


def test_the_first_page_has_the_primary_figure_or_a_table(chosen, many):
    def on_first_page(shown):
        front = documents(shown.cut)[shown.cut.root].front
        return [block.id for block in walk(front) if isinstance(block, Table | Figure)]

    assert on_first_page(chosen) == ["main-survival"] and on_first_page(many) == ["main-results"]
    table = many.by_id["main-results"]
    assert table.columns == ["Analysis", "Measure", "Horizon", "Estimate (95% CI)", "p", "Conclusion"]
    for at, row in enumerate(table.rows[1:], 1):
        assert plain(row[2]) == f"{100 * at} days"
        assert [*map(plain, row[3:5])] == [*map(plain, many.by_id[f"a{at}-contrasts"].rows[1][1::2])]
    assert at == 7


def test_the_first_page_s_table_follows_the_adjusted_result(many, tmp_path):
    plan = yaml.safe_load(many.plan.read_text())
    plan["multiplicity"] = [{"id": "both", "procedure": "holm", "analyses": ["a6", "a7"], "alpha": 1e-9}]
    (path := many.plan.with_name("family.yaml")).write_text(yaml.safe_dump(plan))
    cut = analyse(path, tmp_path)["final"]
    table = main_results([Context(cut, entry) for entry in cut.plan.analyses])
    assert plain(many.by_id["main-results"].rows[-1][-1]) == "Non-inferiority shown"
    assert table.columns[-2] == "Adjusted p" and table.rows[-1][-1] == "Claim not shown in the family ‘both’"
    assert table.rows[-1][-2][0].row == cut.results.where(group="a7", stat="adjusted_p")[0] and not table.rows[1][-2]


def test_the_mean_of_the_shrunken_estimates_is_shown(chosen):
    where = partial(chosen.cut.results.where, analysis="regions", method=chosen.cut.plan.analyses[1].methods[0])
    estimates, errors = (
        np.array([row.value for row in where(term="difference", stat=stat) if row.group]) for stat in ("estimate", "se")
    )
    weights = 1 / (errors**2 + where(stat="tau2")[0].value)
    mean, se = (where(term="shrinkage_mean", stat=stat)[0].value for stat in ("estimate", "se"))
    assert [mean, se] == pytest.approx([np.average(estimates, weights=weights), 1 / math.sqrt(weights.sum())])
    chart = chosen.by_id["regions-forest"].chart
    assert chart.marks[0][1] == chart.rows[-1].shrunken[0] == pytest.approx(mean / MONTH)


def test_a_reason_that_applies_to_nobody_has_no_row(chosen):
    left_out = ["Left out", "Not in the intention-to-treat population", ""]
    assert chosen.lines("main-disposition") == ["Rows read", *left_out, "Subjects analysed"]


@pytest.mark.parametrize("engine", ["embedded", "quarto"])
def test_a_number_reaches_captions_and_references(tmp_path, engine):
    if engine == "quarto" and not shutil.which("quarto"):
        pytest.skip("Quarto is not on PATH")
    table = Table("t", "Title", ["A", "B"], [["a", "b"]], number="14.2.10")
    publish(Document("T", [Paragraph(["See ", Ref("t")]), table]), tmp_path, ["html", "pdf"], engine=engine, time=1)
    for format in ("html", "pdf"):
        assert text_of(tmp_path / f"report.{format}").count("Table14.2.10") == 2
