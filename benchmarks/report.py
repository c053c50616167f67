"""Figures and rendering, on a simulated meta-analysis."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Ratio, seconds
from rmstcore.reporting.charts import ForestChart, ForestRow
from rmstcore.reporting.document import Document, Figure
from rmstcore.reporting.publish import publish_figures, publish_report


def forest(centres: int) -> Document:
    rows = [
        ForestRow(f"Centre {at}", value, value - 1, value + 1, [f"{value:.2f} ({value - 1:.2f} to {value + 1:.2f})"])
        for at, value in enumerate(np.random.default_rng(1).normal(size=centres).tolist(), 1)
    ]
    chart = ForestChart("Centre", ["Difference (95% CI)"], rows, "Difference in RMST (days)")
    return Document("Simulated", [Figure("forest", "Centres", chart, "A forest plot")])


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        large, small = Path(name, "large"), Path(name, "small")
        costs = seconds(
            partial(publish_figures, forest(466), large), partial(publish_figures, forest(40), small), repeats=3
        )
        yield Ratio("Forest plot of 466 centres, as SVG and PNG", *costs, "the same of 40 centres")
        render = partial(publish_report, forest(40), small, engine="embedded", time=0)
        costs = seconds(partial(render, ["html", "pdf", "docx"]), partial(render, ["pdf"]), repeats=3)
        yield Ratio("Rendering HTML, PDF and DOCX", *costs, "the PDF alone")
