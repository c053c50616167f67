"""Figures, checked by where their marks are."""

import io
import math
from itertools import combinations, pairwise

import pytest
from PIL import Image, ImageOps

from rmstcore.reporting import charts
from rmstcore.reporting.drawing.canvas import CENTRE, PIXELS_PER_INCH, TALLEST, WIDTH, Canvas
from rmstcore.reporting.drawing.pages import draw
from rmstcore.reporting.drawing.scales import covering, date_scale, time_scale
from rmstcore.reporting.fonts import typesetting
from tests.reporting import samples

LONG = "University Hospital of the Northern Coastal Provinces, Department of Neurology"


@pytest.fixture(scope="module")
def typesetter():
    with typesetting([]) as made:
        yield made


def texts(canvas):
    return [mark for mark in canvas.marks if mark["kind"] == "text" and mark["text"]]


def place(canvas, text):
    return next((mark["x"], mark["y"]) for mark in texts(canvas) if mark["text"] == text)


def extent(canvas, mark):
    width, half = canvas.width(mark["text"], mark["size"], mark["bold"]), mark["size"] * 0.42
    if not mark["upright"]:
        return mark["x"] - half, mark["x"] + half, mark["y"] - width / 2, mark["y"] + width / 2
    left = mark["x"] - width * mark["anchor"] / 2
    return left, left + width, mark["y"] - half, mark["y"] + half


@pytest.mark.parametrize(
    "labels", [["EU", "US"], [f"Region {at}" for at in range(40)], [LONG, "A", "x" * 60, LONG[4:]]]
)
def test_no_text_overlaps_or_leaves_the_page(typesetter, labels):
    for name, chart in samples.every_chart(labels).items():
        for canvas in draw(chart, typesetter):
            assert canvas.height <= TALLEST, name
            boxes = [(mark["text"], extent(canvas, mark)) for mark in texts(canvas)]
            for text, (left, right, top, bottom) in boxes:
                assert -0.5 <= left < right <= WIDTH + 0.5, (name, text)
                assert 0 <= top < bottom <= canvas.height, (name, text)
            for (one, a), (other, b) in combinations(boxes, 2):
                assert a[1] <= b[0] or b[1] <= a[0] or a[3] <= b[2] or b[3] <= a[2], (name, one, other)


def test_a_long_forest_plot_continues_with_every_row_once(typesetter):
    labels = [f"Centre {at}" for at in range(466)]
    pages = draw(samples.forest(labels), typesetter)
    written = [mark for canvas in pages for mark in texts(canvas)]
    assert [mark["text"] for mark in written if mark["text"].startswith("Centre") and not mark["bold"]] == labels
    assert min(mark["size"] for mark in written) >= 8
    assert all(canvas.height <= TALLEST and place(canvas, "Favours Drug") for canvas in pages)
    assert len({place(canvas, "0")[0] for canvas in pages}) == 1


def test_no_page_of_a_forest_plot_has_only_a_few_rows(typesetter):
    drawn = [draw(samples.forest([f"Centre {at}" for at in range(count)]), typesetter) for count in range(20, 46)]
    assert {len(pages) for pages in drawn} == {1, 2}
    assert all(pages[-1].height > pages[0].height / 2 for pages in drawn)


@pytest.mark.parametrize("estimates", [[10, 80], [-80, -10]])
def test_the_favoured_arms_stand_clear_of_every_line(typesetter, estimates):
    chart = charts.LineChart([charts.Line("", [0, 1], estimates)], "x", "y", reference=0, favours=("A", "B"))
    (canvas,) = draw(chart, typesetter)
    lines = [mark["points"] for mark in canvas.marks if mark["kind"] == "path"]
    heights = [y for points in lines if points[0][0] != points[-1][0] for _, y in points]
    assert all(abs(y - place(canvas, label)[1]) > 5 for y in heights for label in ("↓ Favours A", "↑ Favours B"))


def test_a_single_look_stands_in_the_middle(typesetter):
    (canvas,) = draw(charts.LineChart([charts.Line("", [0], [1])], "Look", "z", x_ticks=[("first", 0)]), typesetter)
    assert place(canvas, "first")[0] == pytest.approx(place(canvas, "Look")[0], abs=0.1)


def test_an_arrow_goes_round_a_step_that_it_skips(typesetter):
    needs = {"tables": ["pool"], "figures": ["pool"], "render": ["figures"], "seal": ["tables", "render"]}
    (canvas,) = draw(charts.GraphChart(needs), typesetter)
    x, y = place(canvas, "render")
    arrows = [mark["points"] for mark in canvas.marks if mark["kind"] == "path" and not mark["fill"]]
    (level,) = [start[1] for points in arrows for start, end in pairwise(points) if start[0] < x < end[0]]
    assert abs(level - y) > 10


@pytest.mark.parametrize(("log", "values", "ticks"), [(False, (2, -2, 4), "2 −2 4"), (True, (2, 0.5, 5), "2 0.5 5")])
def test_a_forest_row_stands_over_its_ticks(typesetter, log, values, ticks):
    chart = charts.ForestChart("", [], [charts.ForestRow("A", *values)], "x", log=log, favours=("Low", "High"))
    (canvas,) = draw(chart, typesetter)
    level = place(canvas, "A")[1]
    interval, square = [m["points"] for m in canvas.marks if m["kind"] == "path" and abs(m["points"][0][1] - level) < 3]
    drawn = [(square[0][0] + square[1][0]) / 2, interval[0][0], interval[1][0]]
    assert drawn == pytest.approx([place(canvas, tick)[0] for tick in ticks.split()], abs=0.15)
    assert place(canvas, "Favours Low")[0] < place(canvas, "1" if log else "0")[0] < place(canvas, "Favours High")[0]


def test_the_numbers_at_risk_are_those_at_the_ticks(typesetter):
    curve = charts.Curve("Arm", [1, 3, 7], [0.8, 0.5, 0.5], [50, 40, 20])
    (canvas,) = draw(charts.SurvivalChart([charts.SurvivalPanel("", [curve])], 4, "t", ticks=[0, 3, 4]), typesetter)
    assert [mark["text"] for mark in texts(canvas)][-3:] == ["50", "40", "20"]


def test_undefined_and_infinite_values_are_drawn_or_left_out(typesetter):
    nan, inf = math.nan, math.inf
    rows = [charts.ForestRow("A", nan, nan, nan, weight=nan), charts.ForestRow("B", 1, 0, inf, prediction=(nan, nan))]
    rows += [charts.ForestRow("C", nan, nan, nan, summary=True, shrunken=(nan, nan, nan))]
    for chart in (
        charts.ForestChart("", [], rows, "x"),
        charts.ForestChart("", [], rows, "x", log=True),
        charts.LineChart([charts.Line("", [1], [inf], lower=[-inf], upper=[nan])], "x", "y"),
        charts.LineChart([charts.Line("", [], [])], "x", "y", dates=True),
        charts.BoxChart([charts.Box("A", 0, 1, 1, 1, 1), charts.Box("B", nan, nan, nan, nan, nan)], "x"),
        charts.LoveChart(["a", "b"], [charts.LovePanel("", {"Before": [nan, inf]})]),
        charts.SurvivalChart([charts.SurvivalPanel("", [charts.Curve("Arm", [], [])])], None, "t"),
    ):
        assert draw(chart, typesetter)[0].picture("svg").startswith(b"<svg")


@pytest.mark.parametrize("upright", [True, False])
def test_text_is_set_where_it_was_placed(typesetter, upright):
    canvas = Canvas(typesetter)
    canvas.height = 200
    canvas.text(60, 120, "Time to the first event", CENTRE, upright=upright)
    ink = ImageOps.invert(Image.open(io.BytesIO(canvas.picture("png"))).convert("L")).getbbox()
    left, top, right, bottom = (pixels * 72 / PIXELS_PER_INCH for pixels in ink)
    assert (left, right, top, bottom) == pytest.approx(extent(canvas, canvas.marks[0]), abs=1.5)


def test_ticks_are_round():
    def labels(scale):
        return " ".join(label for label, _ in scale.ticks)

    assert labels(covering([-0.31, 0.2])) == "−0.3 −0.2 −0.1 0.0 0.1 0.2"
    assert labels(covering([1e-3, 1e3], log=True)) == "0.001 0.01 0.1 1 10 100 1000"
    assert labels(time_scale(200, 180, 7)) == "0 30 60 90 120 150 180"
    assert labels(date_scale([18990, 20100])) == "2022-01 2022-07 2023-01 2023-07 2024-01 2024-07 2025-01"


def test_the_side_without_estimates_has_room_for_its_words(typesetter):
    chart = charts.ForestChart("", [], [charts.ForestRow("A", 100, 80, 120)], "x", favours=("Placebo", "Drug"))
    (canvas,) = draw(chart, typesetter)
    assert {"Favours", "Placebo"} <= {word for mark in texts(canvas) for word in mark["text"].split()}


def test_on_a_log_axis_equal_ratios_are_equally_far_apart(typesetter):
    forest = charts.ForestChart("Group", [], [charts.ForestRow("A", 1, 0.08, 12, [])], "Ratio", log=True)
    line = charts.LineChart([charts.Line("", [2, 3], [0.08, 12])], "Cut", "Ratio", log=True)
    for chart, axis in ((forest, 0), (line, 1)):
        (canvas,) = draw(chart, typesetter)
        tenth, one, ten = (place(canvas, tick)[axis] for tick in ("0.1", "1", "10"))
        assert one - tenth == pytest.approx(ten - one, abs=0.15)  # places are rounded to 0.1
        assert abs(ten - one) > 20
