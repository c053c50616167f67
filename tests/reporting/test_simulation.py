import re

import pytest

from rmstcore.plan.simulation.study import Simulation
from rmstcore.provenance.software import identity
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Facts, Figure, Table, walk
from rmstcore.reporting.numbering import numbered
from rmstcore.reporting.sections.simulation import study_document
from rmstcore.reporting.text import Number, leaves, plain
from rmstcore.results.rows import Results
from tests.studies import SEQUENTIAL, TWO_ARM, keys, rows_of, shipped

ABSENT = [{"source": "Elsewhere", "figures": [{"method": "nothing", "horizon": 1, "bias": 0}]}]
SCENARIOS = [
    TWO_ARM,
    SEQUENTIAL | {"looks": [1, 2, 3, 4, 5, 6, 7], "replicates": 2},
    shipped("hua", "scenario-1", replicates=3, weightings=["calibration", "logit"], compare=ABSENT),
    shipped("hua", "pooled-target", replicates=2, variances=["published"]),
    shipped("lueza", "table1-low-low-null", replicates=3),
    shipped("xia", "1-null", replicates=3),
    TWO_ARM | {"id": "hopeless", "control": 0.01, "horizons": [5]},
]


@pytest.fixture(scope="module")
def results():
    return Results(row for scenario in SCENARIOS for row in rows_of(scenario).values())


@pytest.fixture(scope="module")
def document(results):
    engine = {"name": "embedded", "version": "1"}
    run = {"time": 0, "software": identity(), "engine": engine, "fingerprint": {"scenarios": "0"}}
    return numbered(study_document(Simulation.model_validate(keys(*SCENARIOS)), results, run))[0]


@pytest.fixture(scope="module")
def shown(document):
    return {block.id: block for block in walk(document.blocks) if isinstance(block, Table | Figure)}


def test_every_figure_in_a_table_is_a_result_row(results, shown):
    rows = [(table, row) for table in shown.values() if isinstance(table, Table) for row in table.rows]
    cells = [
        cell
        for table, row in rows
        if not isinstance(row, Subhead)
        for at, cell in enumerate(row)
        if at not in table.text_columns
    ]
    assert len(cells) > 1000
    for piece in leaves(cells):
        assert results.get(piece.row.key) is piece.row if isinstance(piece, Number) else not re.search(r"\d", piece)


def test_both_variances_stand_side_by_side(shown):
    table = shown["s3-scenario-1-difference"]
    row = next(row for row in table.rows if not isinstance(row, Subhead) and row[0] == "Calibration, Hajek")
    assert [next(leaves(cell)).row[2:7:4] for cell in row[3:]] == [
        (f"calibration.hajek{variance}", stat) for variance in ("", ".published") for stat in ("average_se", "coverage")
    ]
    boxes = shown["s3-scenario-1-boxes-3"].chart
    assert len(boxes.boxes) == 13 and boxes.reference == pytest.approx(1.1456, abs=1e-4)


def test_what_is_missing_is_shown_as_missing(shown):
    assert [plain(cell) for cell in shown["s3-scenario-1-outside"].rows[1][2:]] == ["–", "0", "NE", "NO"]
    assert "ends before the horizon" in shown["s7-hopeless-failures"].rows[0][1]
    assert "hopeless" in [row[0] for row in shown["estimates"].rows if not isinstance(row, Subhead)]


def test_the_summary_judges_an_estimate_against_the_population_that_it_aims_at(shown):
    terms = {row[0]: row[1].row.term for row in shown["estimates"].rows[:6] if not isinstance(row, Subhead)}
    assert terms == {"once": "difference", "scenario-1": "difference", "pooled-target": "difference_in_pooled_trial"}


def test_a_design_is_described_in_words_and_units(document):
    design = next(block for block in walk(document.blocks[2].blocks) if isinstance(block, Facts))
    facts = {plain(name): plain(value) for name, value in design.items}
    assert facts["Efficacy bound"] == "O’Brien-Fleming type (Lan-DeMets); one-sided error 0.025"
    assert facts["Hazard of loss"].endswith(" per year")
