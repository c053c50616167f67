"""The display unit, and the names of endpoints, populations, arms, columns and levels."""

import re
from dataclasses import is_dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml

from rmstcore.command.check import check
from rmstcore.errors import Refusal
from rmstcore.plan.load import load_plan
from rmstcore.reporting import layout
from rmstcore.reporting.build import documents
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Figure, Table, parts, walk
from rmstcore.reporting.numbers import Formatter
from rmstcore.reporting.sections import summary
from rmstcore.reporting.text import Code, plain
from tests.support import analyse

MONTH = 30.4375
COLUMNS = [
    {"name": "TRTP", "levels": {1: "Aspirin", 0: "No aspirin"}, "order": [0]},
    {"name": "sex", "label": "Gender", "levels": {"F": "Female", "M": "Male", "X": "Other"}, "order": ["M"]},
    {"name": "site", "label": "Centre", "levels": {"s1": "Oslo", "s2": "Lima", "s3": "Pune"}, "order": ["s3"]},
]


def write(folder, unit="days", analyses=None, **report):
    """A simulated trial, with its times in days or in months."""
    random, size, month = np.random.default_rng(3), 240, MONTH if unit == "days" else 1
    arm, site = np.arange(size) % 2, np.arange(size) // 2 % 3
    time = random.exponential(14 + 14 * arm * site)
    frame = {"USUBJID": range(size), "TRTP": arm, "AVAL": np.minimum(time, 40) * month, "CNSR": 1 * (time > 40)}
    frame |= {"age": random.normal(60, 9, size), "sex": random.choice(["F", "M"], size), "PARAM": "Time to stroke"}
    frame |= {"site": [f"s{at + 1}" for at in site], "ITTFL": ["N", "", *"Y" * (size - 2)], "PARAMCD": "TTS"}
    frame |= {"entry": random.uniform(0, 6, size) * month, "bleed": time * month / 2}
    pd.DataFrame(frame).to_csv(folder / "trial.csv", index=False)
    timed = {"horizons": [24 * month]}
    adjusted = {"methods": ["km", "ipcw"], "covariates": ["age", "sex"], "by": "sex", "strata": "site"}
    data = {"file": "trial.csv", "layout": "adam", "time_unit": unit, "first_day": 0}
    data |= {
        "columns": {"region": "site", "trial": "site", "entry": "entry"},
        "arms": {"experimental": 1, "control": 0},
    }
    plan = {
        "format": 1,
        "study": {"id": "T"},
        "data": data | {"where": {"PARAMCD": "TTS", "ITTFL": "Y"}},
        "cuts": [{"id": "final", "cutoff": 44 * month, "final": True}],
        "analyses": [timed | {"kind": "two_arm"} | one for one in analyses or []]
        or [
            {"id": "main", "kind": "two_arm", "margin": 2 * month, **timed, **adjusted},
            {"id": "regions", "kind": "regional", "covariates": ["age", "sex"], **timed},
            {"id": "trials", "kind": "meta", **timed},
            {"id": "looks", "kind": "sequential", "tests": ["rmst"], "rmst_horizons": [24 * month]},
        ],
        "report": report,
    }
    (folder / "plan.yaml").write_text(yaml.safe_dump(plan, sort_keys=False))
    return folder / "plan.yaml"


class Shown:
    def __init__(self, folder, **keys):
        self.plan = write(folder, **keys)
        self.cut = analyse(self.plan, folder / "out")["final"]
        self.cut.run["engine"] = {"name": "embedded", "version": "1"}  # nothing is rendered
        self.blocks = [block for one in documents(self.cut).values() for block in walk([*one.front, *one.blocks])]
        self.by_id = {block.id: block for block in self.blocks if isinstance(block, Table | Figure)}
        every = list(parts([block for block in self.blocks if not hasattr(block, "blocks")]))
        self.code = {part.text for part in every if isinstance(part, Code)}
        self.text = " ".join(" ".join(part for part in every if isinstance(part, str)).split())

    def lines(self, id):
        return [plain(row.text if isinstance(row, Subhead) else row[0]) for row in self.by_id[id].rows]


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    return Shown(tmp_path_factory.mktemp("converted"), time_unit="months")


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    return Shown(tmp_path_factory.mktemp("labelled"), columns=COLUMNS)


def drawn(part):
    """Every number of a chart."""
    if is_dataclass(part) or isinstance(part, dict):
        part = list((part if isinstance(part, dict) else vars(part)).values())
    if isinstance(part, list | tuple | np.ndarray) and not hasattr(part, "stat"):
        return [number for item in part for number in drawn(item)]
    return [float(part)] if isinstance(part, int | float | np.number) else []


def test_days_shown_as_months_are_what_data_in_months_give(converted, tmp_path):
    native = Shown(tmp_path, unit="months")
    assert native.by_id.keys() >= {"looks-arms", "main-forest"} and " months squared" in converted.text
    for (id, block), ours in zip(native.by_id.items(), converted.by_id.values(), strict=True):
        assert plain(ours.title) == plain(block.title)
        if isinstance(block, Figure):
            assert drawn(ours.chart) == pytest.approx(drawn(block.chart), rel=1e-6, abs=1e-9, nan_ok=True), id
        elif id != "looks-looks":  # a cutoff is printed as the plan states it
            assert layout.scope(ours) == layout.scope(block)
            # A log link's intercept is tested against 1 day or 1 month, so its p-value is not shown in another unit.
            kept = [n for n in layout.numbers(block) if n.row.stat != "p" or "ratio:(intercept)" not in n.row.term]
            assert [one.text for one in layout.numbers(ours)] == [one.text for one in kept], id
    assert "24 months for 730.5 days" in converted.text


def test_a_converted_horizon_keeps_three_digits():
    fmt = Formatter(unit="months", data_unit="days")
    assert [*map(fmt.time, (730, 180, -20, MONTH))] == ["24.0 months", "5.91 months", "−0.657 months", "1 month"]


def test_display_changes_no_result(converted, labelled):
    assert (converted.cut.root / "results.csv").read_bytes() == (labelled.cut.root / "results.csv").read_bytes()


def test_adam_names_the_endpoint_and_the_population(converted):
    table = converted.by_id["main-arms"]
    assert layout.scope(table).startswith("Endpoint: Time to stroke. Population: Intention-to-treat.")
    assert "Rows selected: PARAMCD is TTS; ITTFL is Y." in layout.footnotes(table)
    assert "Time to stroke (analysis ‘main’)" in converted.text
    assert "Arm 1 minus Arm 0" in converted.text
    assert "`" not in converted.text and "sex=" not in converted.text and "where" in converted.code


def test_labels_and_orders_reach_every_kind(labelled):
    assert not re.search(r"\b(s[123]|Arm [01])\b|\bsex[=:]", re.sub("The levels are.*?\\.", "", labelled.text))
    assert labelled.lines("main-baseline")[:4] == ["Gender, n (%)", "Male", "Female", "Centre, n (%)"]
    assert labelled.by_id["main-follow-up"].columns == ["", "No aspirin", "Aspirin", "Total"]
    assert labelled.lines("main-subgroups-km")[:2] == ["Male", "Female"]
    assert labelled.lines("main-strata") == ["Centre: Pune", "Centre: Oslo", "Centre: Lima"]
    assert labelled.lines("regions-pairs")[0] == "Oslo minus Lima"
    assert "Gender: Male" in labelled.lines("main-coefficients-ipcw")
    rows = {row.label: row.estimate for row in labelled.by_id["main-forest"].chart.rows}
    assert rows["Male"] == labelled.cut.results.where(method="km", group="M", term="difference")[0].value


def test_an_unknown_level_is_warned_of(labelled, capsys):
    check(labelled.plan)
    assert "labels or orders 'X' of sex" in labelled.text and "labels or orders 'X' of sex" in capsys.readouterr().out


def test_the_plan_s_names_and_an_analysis_s_own_columns(tmp_path):
    analyses = [
        {"id": "a"},
        {"id": "b", "columns": {"time": "bleed"}, "horizons": [100]},
        {"id": "c", "where": {"age": {"min": 55}}},
        {"id": "d", "where": {"ITTFL": ["Y", "N"]}},
    ]
    shown = Shown(tmp_path, analyses=analyses, endpoint={"b": "Bleeding"}, population="Everyone")
    tables = [shown.by_id[f"{id}-follow-up"] for id in "abcd"]  # none shares another's
    assert [table.endpoint for table in tables[:2]] == ["Time to stroke", "Bleeding"]
    assert [table.population for table in tables[1:]] == ["Everyone", "Everyone; age is at least 55", "ITTFL is Y or N"]
    assert {"AVAL", "bleed"} <= shown.code


def test_the_first_page_does_not_name_a_secondary_endpoint_alone():
    unnamed, named = (SimpleNamespace(names=SimpleNamespace(endpoint=name)) for name in ("", "Bleeding"))
    assert summary.endpoints([unnamed, named]) == []
    assert summary.endpoints([named, unnamed, named]) == ["Bleeding"]


def test_endpoints_of_the_same_subjects_share_their_baseline_table(tmp_path):
    own = {"b": {"columns": {"time": "bleed"}, "horizons": [100]}, "c": {"where": {"age": {"min": 55}}}}
    shown = Shown(tmp_path, analyses=[{"id": id, "by": "sex", "curve": False} | own.get(id, {}) for id in "abc"])
    assert [id for id in shown.by_id if id.endswith("-baseline")] == ["a-baseline", "c-baseline"]
    assert not shown.by_id["a-baseline"].endpoint


@pytest.mark.parametrize(
    ("report", "words"),
    [
        ({"columns": [{"name": "sexx"}]}, "Did you mean 'sex'"),
        ({"columns": [{"name": "sex"}, {"name": "SEX"}]}, "listed twice"),
        ({"columns": [{"name": "sex", "levels": {"F": "A", "M": "A"}}]}, "one label"),
        ({"population": {"mian": "All"}}, "names no analysis"),
        ({"endpoint": "Stroke", "analyses": [{"id": "a"}, {"id": "b", "columns": {"time": "bleed"}}]}, "several"),
    ],
)
def test_names_that_cannot_be_meant_are_refused(tmp_path, report, words):
    with pytest.raises(Refusal, match=f"line .*{words}"):
        load_plan(write(tmp_path, **report))
