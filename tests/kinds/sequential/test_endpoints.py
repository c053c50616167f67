"""Each analysis's own `final` and `fractions`, and what a cut's may not do to several endpoints."""

import json
import math

import pandas as pd
import pytest
import yaml
from pytest import approx
from scipy.stats import norm

from rmstcore.errors import Refusal
from rmstcore.files import write_json
from rmstcore.kinds.sequential.report.open_report import open_document
from rmstcore.plan.load import load_plan
from rmstcore.plan.model import Plan
from rmstcore.provenance.changes import changes_between
from rmstcore.provenance.lock import Lock, lock_path, record
from rmstcore.provenance.trail import chained
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Notice
from tests.monitoring import CUTS, document, monitor, stats, trial, warnings
from tests.reporting.reading import words
from tests.support import analyse

ONE, TWO, THREE = CUTS
FINAL = {"final": True}


def endpoints(cuts, pfs=None, os=None):
    entry = {"kind": "sequential", "tests": ["logrank"], "planned_events": 150}
    analyses = [entry | {"id": name, "where": {"what": name}} | (own or {}) for name, own in (("pfs", pfs), ("os", os))]
    return document(cuts) | {"analyses": [{key: each[key] for key in each if each[key]} for each in analyses]}


def written(folder, plan):
    pd.concat([trial(1).assign(what="pfs"), trial(2).assign(what="os")]).to_csv(folder / "trial.csv", index=False)
    (folder / "plan.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(plan))))
    return folder / "plan.yaml"


def first_bound(fraction):
    """Lan and DeMets's O'Brien-Fleming bound at a first look, which needs no integration."""
    return norm.isf(2 * norm.sf(norm.isf(0.0125) / math.sqrt(fraction)))


def test_one_endpoint_ends_at_the_interim_look_of_another(tmp_path):
    plan = endpoints([ONE, THREE], {"cuts": ["one"], "final": "one"}, {"final": "three", "fractions": {"one": 51 / 80}})
    cuts = analyse(written(tmp_path, plan), tmp_path / "out")
    bounds = {row.analysis: row.value for row in cuts["one"].results.where(term="test", stat="efficacy_bound")}
    assert bounds == approx({"pfs": 1.959964, "os": 2.576052}, abs=1e-6)  # qnorm; rpact's asOF at 51/80
    assert [row.value for row in cuts["three"].results.where(term="test", stat="efficacy_spent")] == [0.025]
    pfs, os = (words(Context(cuts["one"], entry).results) for entry in cuts["one"].plan.analyses)
    assert "The final look, ‘one’" in pfs
    assert "final look" not in os
    assert "As the plan states it at ‘one’" in os
    (notice,) = [block.text for block in open_document(cuts["one"]).front if isinstance(block, Notice)]
    assert notice.startswith(Context(cuts["one"], cuts["one"].plan.analyses[1]).title + ". The stated information")
    assert changes_between(cuts["one"], cuts["three"]).plan[1:] == [
        "The information fraction that analysis 'os' states: 0.6375 became none",
        "Analysis 'os' names the later cut as its final look",
    ]


def test_own_keys_outrank_the_cuts():
    cuts = [ONE | FINAL | {"fraction": 1}, THREE]
    looks = monitor(trial(), cuts=cuts, final="three", fractions={"one": 0.3})
    assert stats(looks["one"])["efficacy_bound"] == approx(first_bound(0.3))
    assert (stats(looks["three"])["efficacy_spent"], stats(looks["three"])["safety_spent"]) == (0.025, 0.2)


@pytest.mark.parametrize("pfs", [{}, {"planned_events": None}])
def test_endpoints_cannot_share_a_fraction(tmp_path, pfs):
    with pytest.raises(Refusal, match=r"line \d+: `cuts\[1\].fraction`.*\(pfs, os\).*`fractions: {one: 1.0}`"):
        load_plan(written(tmp_path, endpoints([ONE | {"fraction": 1}, THREE], pfs | {"cuts": ["one"]})))


@pytest.mark.parametrize(
    ("pfs", "os"),
    [({"fractions": {"one": 1}}, {}), ({"where": {"WHAT": "os"}}, {}), ({"planned_events": None},) * 2],
)
def test_a_fraction_that_replaces_at_most_one_measure_stands(pfs, os):
    plan = Plan.model_validate(endpoints([ONE | {"fraction": 0.4}], pfs, os))
    assert plan.analyses[1].as_look(plan.cuts[0]).fraction == 0.4


def test_a_shared_final_warns_the_endpoint_that_is_far_from_its_end(tmp_path):
    cut = analyse(written(tmp_path, endpoints([ONE | FINAL], {"planned_events": 20})), tmp_path / "out")["one"]
    (row,) = cut.results.where(method="", stat="shared_final")
    assert row.analysis == "os"
    assert "meant only for pfs" in row.note


@pytest.mark.parametrize(
    ("own", "key", "said"),
    [
        ({"final": "thre"}, "final:", "(one, two, three), not 'thre'"),
        ({"final": True}, "final:", "must name a cut"),
        ({"final": "two"}, "final:", "`cuts: [one, two]`"),
        ({"cuts": ["one"], "fractions": {"two": 0.5}}, "fractions:", "(one), not 'two'"),
        ({"fractions": {"one": 0.6, "two": 0.5}}, "fractions:", "less than the 0.6 of 'one'"),
        ({"fractions": {"one": 60}}, "one: 60", "at most 1"),
        ({"fractions": {"one": 0}}, "one: 0", "above 0"),
        ({"fractions": [0.5]}, "fractions:", "keys with values"),
    ],
)
def test_a_bad_value_is_refused_with_its_line(tmp_path, own, key, said):
    plan = document()
    plan["analyses"][0] |= own
    path = written(tmp_path, plan)
    line = next(at for at, text in enumerate(path.read_text().splitlines(), 1) if key in text)
    with pytest.raises(Refusal, match=f"line {line}:") as refusal:
        load_plan(path)
    assert said in str(refusal.value)


def test_a_later_look_changes_nothing_in_an_earlier_one(tmp_path):
    short = Plan.model_validate(document([ONE], fractions={"one": 0.3}))
    longer = Plan.model_validate(document(fractions={"two": 0.6, "one": 0.3}, final="three"))
    assert short.at("one").stored() == longer.at("one").stored()
    record(short, tmp_path / "plan.yaml", "")
    assert "analyses.watch.final: none became three" in record(longer, tmp_path / "plan.yaml", "More looks.")["changes"]
    lock = Lock.read(tmp_path / "plan.yaml")
    assert [len(lock.at(cut, None)["amendments"]) for cut in ("one", "three")] == [0, 1]


def test_a_key_may_move_from_the_cut_but_not_change_after_its_look():
    store = {}
    monitor(trial(), store, cuts=[ONE | {"fraction": 0.3}])
    before = store["one"]
    assert not {"final", "fractions"} & json.loads(before)["design"].keys()  # as 1.0.0 stored it
    monitor(trial(), store, only=["one", "two"], fractions={"one": 0.3, "two": 0.5}, final="three")
    assert store["one"] == before
    with pytest.raises(Refusal, match=r"`fraction` at the look 'two' was 0\.5 and is now 0\.6"):
        monitor(trial(), store, fractions={"one": 0.3, "two": 0.6})
    amended = {"cuts": CUTS[:2], "fractions": {"one": 0.3, "two": 0.5}, "final": "two"}
    with pytest.raises(Refusal, match="`final` at the look 'two' was false and is now true"):
        monitor(trial(), store, **amended)
    assert stats(monitor(trial(), store, reason="It ends.", **amended)["two"])["efficacy_spent"] < 0.002


def test_a_lock_of_a_plan_that_is_refused_today_opens_and_can_be_amended(tmp_path):
    path = tmp_path / "plan.yaml"
    version = {"time": "", "user": "", "reason": "", "changes": [], "previous": None}
    shared = endpoints([ONE | {"fraction": 0.5}])
    write_json(lock_path(path), {"format": 1, "versions": [chained(version | {"plan": shared})]})
    mended = Plan.model_validate(endpoints([ONE], {"fractions": {"one": 0.5}}))
    changes = record(mended, path, "It was meant for PFS.")["changes"]
    assert changes == ["cuts.one.fraction: 0.5 became none", "analyses.pfs.fractions.one: added (0.5)"]


def test_a_last_look_that_is_not_final_is_warned_of(tmp_path, caplog):
    def said(planned, **pfs):
        return Plan.model_validate(endpoints(planned, pfs)).cautions()

    assert not said([ONE])
    assert not said([ONE, TWO], cuts=["one"], final="one")
    assert not said([ONE, TWO], cuts=["one"], fractions={"one": 1})
    assert not said([ONE, TWO], cuts=["one"], planned_events=None, start=1, planned_end=16)
    assert "leaves none for its look at 'two'" in said([ONE, TWO], fractions={"one": 1})[0]
    analyse(written(tmp_path, endpoints([ONE, TWO], {"cuts": ["one"]})), tmp_path / "out", cut="one")
    assert "'pfs', at 'one', is not final, so it leaves error unspent" in caplog.text


def test_a_look_near_the_planned_information_says_what_it_leaves():
    def said(fraction, **own):
        return warnings(monitor(trial(), cuts=[THREE], fractions={"three": fraction}, **own)["three"])

    assert "leaves 0.00482 of" in said(81 / 87)["error_unspent"]  # 0.025 − 0.02018
    assert "error_unspent" not in said(0.8) | said(1) | said(81 / 87, final="three")


@pytest.mark.parametrize(("stated", "far"), [(0.39, True), (0.4, False), (0.6, False), (0.61, True)])
def test_a_stated_fraction_is_held_against_the_observed_one(stated, far):
    rows = monitor(trial(), cuts=[ONE | {"fraction": stated}], planned_events=None, start=-8, planned_end=40)["one"]
    assert ("the calendar gives 0.500" in warnings(rows).get("fraction_differs", "")) == far


def test_a_look_without_new_events_says_what_remains():
    table = trial()
    table = table.assign(died=table.died * ~(table.entry + table.time).between(16, 24, inclusive="right"))
    looks = monitor(table, cuts=CUTS[:2], planned_events=60)
    spent = norm.sf(first_bound(stats(looks["one"])["fraction"]))
    assert stats(looks["two"])["efficacy_bound"] == math.inf
    said = warnings(looks["two"])["nothing_left"]
    assert "has not grown since the look 'one'" in said
    assert f"{0.025 - spent:.3g} remains" in said
    assert not any("error is left to spend" in row.note for row in looks["two"])
