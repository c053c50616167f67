"""A cut's ars.json, and the table of it in the reviewer's guide."""

import json
from types import SimpleNamespace

import jsonschema
import pytest

from rmstcore.files import read_json
from rmstcore.provenance.comparison import CLOSE, DIFFERENT, likeness
from rmstcore.reporting.build import documents
from rmstcore.reporting.document import Table, parts, walk
from rmstcore.reporting.guide import _traceability
from rmstcore.reporting.text import Number, plain
from rmstcore.steps import rules
from tests.support import analyse
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, TWO_ARM, write_plan


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ars")
    main = TWO_ARM | {"by": "region", "curve": False, "where": {"age": {"min": 45, "missing": True}}}
    plan = write_plan(folder, analyses=[main, REGIONAL, SEQUENTIAL], cuts=CUTS)
    with pytest.MonkeyPatch.context() as patch:  # only the tables matter
        patch.setattr(rules, "figures", lambda cut: None)
        patch.setattr(rules, "render", lambda cut: (cut.root / "report.qmd").touch())
        return analyse(plan, folder / "out", report=True)["late"]


@pytest.fixture(scope="module")
def event(cut):
    return read_json(cut.root / "ars.json")


def objects(value):
    if isinstance(value, dict):
        yield value
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from objects(part)


def by_id(event):
    return {one["id"]: one for one in objects(event) if "id" in one}


def test_it_meets_cdiscs_schema(event, shared):
    jsonschema.validate(event, read_json(shared / "data/cdisc/ars.schema.json"))


def test_every_link_leads_somewhere(cut, event):
    ids = [one["id"] for one in objects(event) if "id" in one]
    links = {value for one in objects(event) for key, value in one.items() if key.endswith("Id")}
    assert len(ids) == len(set(ids))
    assert len(links) > 50
    assert links <= set(ids)
    assert all(
        (cut.root / file["location"]).is_file() for one in event["outputs"] for file in one["fileSpecifications"]
    )


def test_each_table_leads_to_just_its_own_rows_of_the_results(cut, event):
    known, document = by_id(event), documents(cut)[cut.root]
    tables = {block.id: block for block in walk([*document.front, *document.blocks]) if isinstance(block, Table)}
    results = {row.key: row.value for one in (cut.earlier("early"), cut) for row in one.results}
    items = event["mainListOfContents"]["contentsList"]["listItems"]
    assert [item["outputId"] for item in items] == list(tables)
    for item in items:
        found = {}
        for analysis in (known[link["analysisId"]] for link in item["sublist"]["listItems"]):
            given = {one["name"]: one["value"][0] for one in analysis["programmingCode"]["parameters"]}
            horizon = float(given["horizon"]) if "horizon" in given else None
            start = (given["cut"], given["analysis"], known[analysis["methodId"]]["label"], horizon)
            for result in analysis["results"]:
                group = "".join(one.get("groupValue", "") for one in result["resultGroups"])
                found[*start, group, *known[result["operationId"]]["name"].rsplit(" ", 1)] = result["rawValue"]
        keys = [part.row.key for part in parts(tables[item["outputId"]]) if isinstance(part, Number)]
        shown = {key: results[key] for key in keys if key in results}
        assert shown or item["outputId"].startswith("changes")
        assert {key: float(value or "nan") for key, value in found.items()} == pytest.approx(shown, 0, 0, nan_ok=True)


def test_an_analysis_states_its_data_filter_and_groups(event):
    known = by_id(event)
    analysis = next(one for one in event["analyses"] if one["name"] == "main: km, horizon 10 months, by group, at late")

    def conditions(id):
        return [(one["variable"], one["comparator"], *one["value"]) for one in objects(known[id]) if "value" in one]

    assert (analysis["dataset"], analysis["variable"]) == ("TRIAL", "months")
    assert analysis["reason"] == {"sponsorTermId": "NOT LOCKED"}
    assert known[analysis["analysisSetId"]]["compoundExpression"]["logicalOperator"] == "OR"
    assert conditions(analysis["analysisSetId"]) == [("age", "GE", "45"), ("age", "EQ", "")]
    assert conditions(analysis["dataSubsetId"]) == [("entry", "LT", "30"), ("entry", "NE", "")]
    arms, groups = (one["groupingId"] for one in analysis["orderedGroupings"])
    assert conditions(arms) == [("arm", "EQ", "A"), ("arm", "EQ", "B")]
    assert known[groups]["groupingVariable"] == "region"
    earlier = next(one for one in event["analyses"] if one["name"].endswith("at early"))
    assert conditions(earlier["dataSubsetId"]) == [("entry", "LT", "20"), ("entry", "NE", "")]


@pytest.mark.parametrize(("shift", "verdict"), [(1e-12, CLOSE), (1e-6, DIFFERENT)])
def test_a_rerun_compares_its_raw_values_as_numbers(cut, event, tmp_path, shift, verdict):
    raw = next(one["rawValue"] for one in objects(event) if len(one.get("rawValue", "")) > 12)
    text = (cut.root / "ars.json").read_text()
    (tmp_path / "ars.json").write_text(text.replace(json.dumps(raw), json.dumps(repr(float(raw) + shift))))
    assert likeness(cut.root / "ars.json", tmp_path / "ars.json").verdict == verdict


def test_the_guide_has_the_links_as_a_table(cut):
    table = _traceability(SimpleNamespace(root=cut.root.parent, last="late"))
    rows = ([*map(plain, row)] for row in table.rows)
    row = next(row for row in rows if row[-1].startswith("main; main-") and "km" in row)
    assert row[1:4] == ["trial.csv", "entry is below 30; age is at least 45, or missing", "months, arm, died, region"]
