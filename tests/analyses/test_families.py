"""The plan's `multiplicity`, from its refusals to the report, and the tables and figure that doses share."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from rmstcore.errors import Refusal
from rmstcore.plan.load import load_plan
from rmstcore.plan.model import Plan
from rmstcore.provenance.changes import changes_between
from rmstcore.provenance.marks import marks
from rmstcore.provenance.wording import as_sentence
from rmstcore.reporting.build import headlines
from rmstcore.reporting.cards import cards_csv
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Table, walk
from rmstcore.reporting.layout import body
from rmstcore.reporting.numbering import numbered
from rmstcore.reporting.text import plain
from tests.reporting.reading import _document
from tests.support import analyse
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, TWO_ARM, records, write_data, write_plan

LOW = TWO_ARM | {"id": "low", "curve": False}
HIGH = LOW | {"id": "high", "arms": {"experimental": "C", "control": "B"}}
HOLM = {"id": "doses", "procedure": "holm", "analyses": ["low", "high"]}
DUNNETT = HOLM | {"procedure": "dunnett"}
GRAPH = HOLM | {"procedure": "graph", "weights": [0.5, 0.5], "transitions": [[0, 1], [1, 0]]}
DROPOUTS = {"id": "high", "kind": "tipping_point", "horizons": [10], "dropouts": {"region": ["East"]}}
COMPLETE = {"methods": ["km", "ipcw"], "covariates": ["age"], "missing": "complete_cases"}


@pytest.mark.parametrize(
    ("high", "family", "line", "said"),
    [
        (HIGH, HOLM | {"analyses": ["low", "hihg"]}, '"hihg"', "no analysis. Did you mean 'high'"),
        (HIGH, HOLM | {"analyses": ["low"]}, '"analyses"', "names one analysis"),
        (HIGH, HOLM | {"id": "LOW"}, '"LOW"', "also an analysis's ID"),
        (HIGH, HOLM | {"alpha": 0.975}, '"alpha"', "below 0.5"),
        (HIGH, HOLM | {"weights": [0.5, 0.5]}, '"weights"', "would be ignored"),
        (HIGH, GRAPH | {"weights": [0.6, 0.5]}, '"weights"', "sum to 1.1"),
        (HIGH, GRAPH | {"weights": [0, 0]}, '"weights"', "sum to 0"),
        (HIGH, GRAPH | {"weights": [1]}, '"weights"', "each of the 2"),
        (HIGH, GRAPH | {"transitions": [[0, 1], [1]]}, "[", "needs a share for each"),
        (HIGH, GRAPH | {"transitions": [[0.5, 0.5], [1, 0]]}, "[", "to itself"),
        (HIGH, GRAPH | {"transitions": [[0, -1], [1, 0]]}, "-1", "at least 0"),
        (SEQUENTIAL | {"id": "high"}, HOLM, '"high"', "sequential looks"),
        (DROPOUTS, HOLM, '"high"', "has no primary test"),
        (HIGH | {"cuts": ["early"]}, HOLM, '"analyses"', "never all run at one cut"),
        (HIGH | {"methods": ["pseudo", "km"]}, DUNNETT, '"high"', "first method"),
        (HIGH | {"strata": ["region"]}, DUNNETT, '"high"', "no `strata`"),
        (HIGH | {"horizons": [8, 10]}, DUNNETT, '"high"', "first horizon"),
        (HIGH | {"where": {"region": "East"}}, DUNNETT, '"high"', "in `where`"),
        (HIGH | {"columns": {"time": "age"}}, DUNNETT, '"high"', "in `columns`"),
        (HIGH | {"event_is": "beneficial"}, DUNNETT, '"high"', "in `event_is`"),
        (HIGH | COMPLETE, DUNNETT, '"high"', "complete_cases"),
        (HIGH | {"arms": {"experimental": "C", "control": "D"}}, DUNNETT, '"high"', "its control arm"),
        (HIGH | {"arms": {"experimental": ["A", "C"], "control": "B"}}, DUNNETT, '"high"', "separate doses"),
    ],
)
def test_a_bad_family_is_refused_with_its_line(tmp_path, high, family, line, said):
    path = write_plan(tmp_path, cuts=CUTS, analyses=[LOW | {"cuts": ["late"]}, high], multiplicity=[family])
    with pytest.raises(Refusal, match=said) as refusal:
        load_plan(path)
    number = int(str(refusal.value).partition(", line ")[2].partition(":")[0])
    lines = path.read_text().splitlines()
    assert line in lines[number - 1]
    assert number > lines.index(' "multiplicity": [')


def test_a_hypothesis_cannot_pass_on_more_than_it_has(tmp_path):
    family = GRAPH | {"analyses": ["low", "high", "main"], "weights": [1, 0, 0]}
    family["transitions"] = [[0, 0.6, 0.6], [0, 0, 1], [0, 0, 0]]
    with pytest.raises(Refusal, match=r"transitions\[1\]` sums to 1.2"):
        load_plan(write_plan(tmp_path, analyses=[LOW, HIGH, TWO_ARM], multiplicity=[family]))


def test_a_change_of_family_marks_it_and_its_analyses_alone(tmp_path):
    document = json.loads(write_plan(tmp_path, analyses=[LOW, HIGH, TWO_ARM]).read_text())

    def marked(first, last):
        found = marks(*(Plan.model_validate(document | keys) for keys in (first, last)), "final", "")
        return {name: mark for name, mark in found.items() if mark}

    holm, both = {"multiplicity": [HOLM]}, {"low": "amended", "high": "amended"}
    assert marked(holm, {"multiplicity": [HOLM | {"title": "Doses", "alpha": 0.025}]}) == {}
    assert marked(holm, {"multiplicity": [DUNNETT]}) == both | {"doses": "amended"}
    assert marked({}, holm) == both | {"doses": "added later"}
    assert marked(holm, {}) == both
    assert marked(holm, holm | {"analyses": [LOW, HIGH | {"margin": 1}]}) == {"high": "amended", "doses": "amended"}


OTHERS = {
    "t": HIGH | {"inference": "small_sample"},
    "t_low": LOW | {"inference": "small_sample"},
    "shuffled": LOW | {"methods": ["permutation"], "permutations": 99, "curve": None},
    "healing": HIGH | {"event_is": "beneficial"},
    "no_events": LOW | {"horizons": [0.001]},
    "regions": REGIONAL | {"arms": HIGH["arms"]},
    "hazards": {
        "kind": "meta",
        "horizons": [10],
        "methods": ["cox"],
        "columns": {"trial": "site"},
        "arms": HIGH["arms"],
    },
    "lost": {"kind": "competing_risks", "horizons": [10], "competing": {"site": ["0"]}, "arms": HIGH["arms"]},
}


@pytest.fixture(scope="module")
def cuts(tmp_path_factory):
    """Simulated. The arm C lives twice as long, and alone is followed beyond 30 months."""
    folder, rows = tmp_path_factory.mktemp("doses"), records(180)
    for at, row in enumerate(rows):
        row |= {"arm": "ABC"[at % 3], "site": at % 5}
        row |= {"months": 2 * row["months"]} if at % 3 == 2 else {"months": min(row["months"], 20)}
    write_data(folder / "trial.csv", rows)
    others = [
        {key: value for key, value in entry.items() if value is not None} | {"id": name, "cuts": ["late"]}
        for name, entry in OTHERS.items()
    ]
    families = [
        {"id": "order", "procedure": "fixed_sequence", "analyses": ["no_events", "low", "high"]},
        DUNNETT | {"id": "small", "analyses": ["t", "t_low"], "alpha": 0.05},
        DUNNETT | {"id": "stepped", "procedure": "dunnett_step_down", "analyses": ["t", "t_low"]},
        HOLM | {"id": "all", "analyses": [*OTHERS]},
        GRAPH | {"id": "weighted", "analyses": ["high", "healing"], "weights": [0.8, 0.2]},
    ]
    dates = [CUTS[0], CUTS[1] | {"cutoff": 90}]
    plan = write_plan(folder, cuts=dates, analyses=[LOW | {"margin": 3}, HIGH, *others], multiplicity=families)
    return analyse(plan, folder / "out")


def values(cut, analysis, term, group=""):
    rows = cut.results.where(analysis=analysis, term=term, group=group)
    return {row.stat: row.value for row in rows if row.method == rows[0].method}


def test_each_test_is_one_sided_in_its_own_direction_and_distribution(cuts):
    late = cuts["late"]
    p = {name: values(late, "all", "test", name)["one_sided_p"] for name in OTHERS}
    for name, sign in (("t", 1), ("healing", -1), ("lost", -1)):
        effect = values(late, name, "difference")
        z = sign * effect["estimate"] / effect["se"]
        assert p[name] == pytest.approx(stats.t.sf(z, effect["df"]) if name == "t" else stats.norm.sf(z))
    assert max(p["t"], p["lost"], p["hazards"], p["regions"]) < 0.2 < 0.9 < p["healing"]
    assert min(p["shuffled"], 1 - p["shuffled"]) == pytest.approx(values(late, "shuffled", "difference")["p"] / 2)
    low = values(late, "low", "difference")
    expected = stats.norm.sf((low["estimate"] + 3) / low["se"])
    assert values(late, "order", "test", "low")["one_sided_p"] == pytest.approx(expected)


def test_a_graph_has_the_plans_weights(cuts):
    test = values(cuts["late"], "weighted", "test", "high")
    assert test["adjusted_p"] == pytest.approx(test["one_sided_p"] / 0.8)


def test_dunnetts_interval_uses_t_and_the_familys_level(cuts):
    critical = values(cuts["late"], "small", "test")["critical"]
    assert stats.norm.isf(0.05) < critical < stats.norm.isf(0.025)
    effect, limits = values(cuts["late"], "t", "difference"), values(cuts["late"], "small", "difference", "t")
    multiple = stats.t.isf(stats.norm.sf(critical), effect["df"])
    assert limits["lower"] == pytest.approx(effect["estimate"] - multiple * effect["se"])
    assert values(cuts["late"], "small", "test", "t")["rejected"] == (limits["lower"] > 0)


def test_an_undefined_p_stops_a_sequence_and_the_claim_follows(cuts):
    late = cuts["late"]
    first = values(late, "order", "test", "no_events")
    assert math.isnan(first["adjusted_p"])
    assert first["rejected"] == values(late, "order", "test", "low")["rejected"] == 0
    assert values(late, "low", "non_inferiority")["shown"] == 1
    said = " ".join(line for line in headlines(late) if "‘low’" in line)
    assert "non-inferiority of A was not shown at a margin of 3 months (adjusted one-sided p = 1.000" in said
    assert "was shown" not in said


def test_no_claim_is_made_at_a_cut_that_lacks_one_of_the_family(cuts):
    early = cuts["early"]
    assert [family.id for family in early.plan.multiplicity] == ["order", "weighted"]
    assert math.isnan(values(early, "order", "test", "low")["rejected"])
    assert "No claim of non-inferiority of A is made" in " ".join(headlines(early))
    assert body(shown(early)["order-hypotheses"])[0][-1] == "Not tested"


def test_the_changes_and_the_cards_have_the_families(cuts):
    changes = changes_between(cuts["early"], cuts["late"])
    assert "Added: family 'small'" in map(as_sentence, changes.plan)
    assert any(one and one.analysis == "order" for one, _ in changes.results)
    assert b"Adjusted p" in cards_csv(cuts["late"].results, {})


def shown(cut):
    document, _ = numbered(_document(cut))
    return {block.id: block for block in walk(document.blocks) if isinstance(block, Table | Figure)}


@pytest.fixture(scope="module")
def blocks(cuts):
    return shown(cuts["late"])


def test_the_tables_say_what_is_rejected(cuts, blocks):
    verdicts = [line[-1] for line in body(blocks["weighted-hypotheses"])]
    assert verdicts == ["Yes" if values(cuts["late"], "weighted", "test", "high")["rejected"] else "No", "No"]
    assert plain(body(blocks["low-margin"])[0][-1]).startswith("See ")
    assert Context(cuts["late"], cuts["late"].plan.analyses[0]).adjusted[0].family.id == "order"


def test_doses_share_their_tables_of_subjects(cuts, blocks):
    assert not {"high-follow-up", "high-disposition", "high-baseline"} & blocks.keys()
    table = blocks["low-follow-up"]
    assert table.columns == ["", "A", "C", "B"]
    arms = (("low", "experimental"), ("high", "experimental"), ("low", "control"))
    assert [cell.row.value for cell in body(table)[1][1:]] == [values(cuts["late"], *arm)["events"] for arm in arms]
    other = [[plain(cell) for cell in line] for line in body(blocks["low-disposition"])[1:3]]
    assert other == [["In another arm: C", "60", "–"], ["In another arm: A", "–", "60"]]
    mean = next(line for line in body(blocks["low-baseline"]) if line[0] == "Mean (SD)")
    assert [cell == "–" for cell in mean[1:]] == [True, False, False]  # only an analysis of C reads the age


def test_doses_share_one_figure_with_true_numbers_at_risk(blocks):
    assert "high-survival" not in blocks
    chart = blocks["low-survival"].chart
    assert [curve.label for curve in chart.panels[0].curves] == ["A", "C", "B"]
    times = np.minimum([row["months"] for row in records(180)[::3]], 20)
    assert chart.ticks[-1] > 40
    assert list(chart.panels[0].curves[0].at_risk) == [(times >= tick).sum() for tick in chart.ticks]
