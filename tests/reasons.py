"""The simulated trial of the examples of dropout and competing risks, and reports of it."""

from itertools import combinations

import pandas as pd

from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Table, walk
from rmstcore.reporting.drawing.canvas import WIDTH
from rmstcore.reporting.drawing.pages import draw
from rmstcore.reporting.fonts import typesetting
from rmstcore.reporting.text import plain
from tests.reporting.test_drawing import extent, texts
from tests.support import ROOT, analyse

FILE = ROOT / "config/data/simulated-reasons.csv"
TRIAL = pd.read_csv(FILE)
ARMS = {"experimental": "Drug", "control": "Placebo"}
SWAPPED = {"experimental": "Placebo", "control": "Drug"}
COMMON = {"layout": "adam", "time_unit": "days", "arms": ARMS, "horizons": 730}


def contexts_of(folder, analyses, more=""):
    """Each analysis at the last cut."""
    data = f"{{file: '{FILE}', layout: adam, time_unit: days, arms: {ARMS}}}"
    (folder / "plan.yaml").write_text(f"format: 1\nstudy: {{id: X}}\ndata: {data}\nanalyses:{analyses}\n{more}")
    cut = analyse(folder / "plan.yaml", folder / "out")["final"]
    return {entry.id: Context(cut, entry) for entry in cut.plan.analyses}


def headline(ctx):
    return " ".join(" ".join(map(plain, ctx.headline)).split())


def shown(ctx):
    blocks = walk(ctx.results)
    return {block.id.removeprefix(f"{ctx.entry.id}-"): block for block in blocks if isinstance(block, Table | Figure)}


def drawn(figures):
    """Their canvases, after checking that no text overlaps or leaves the page."""
    with typesetting([]) as typesetter:
        canvases = [draw(figure.chart, typesetter)[0] for figure in figures]
        for canvas in canvases:
            boxes = [extent(canvas, mark) for mark in texts(canvas)]
            assert all(-0.5 <= a[0] < a[1] <= WIDTH + 0.5 and 0 <= a[2] < a[3] <= canvas.height for a in boxes)
            assert all(a[1] <= b[0] or b[1] <= a[0] or a[3] <= b[2] or b[3] <= a[2] for a, b in combinations(boxes, 2))
    return canvases
