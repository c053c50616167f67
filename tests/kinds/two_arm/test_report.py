import math

import pandas as pd
import pytest

from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Paragraph, Table, walk
from rmstcore.reporting.drawing.pages import draw
from rmstcore.reporting.fonts import typesetting
from rmstcore.reporting.layout import footnotes
from rmstcore.reporting.sections.methods import methods_once
from rmstcore.reporting.text import plain
from tests.one_trial import DATA, R
from tests.reporting.reading import words
from tests.support import analyse

PLAN = """
format: 1
study: {id: SIMULATED}
data:
  file: trial.csv
  time_unit: months
  columns: {arm: group, time: time, event: event}
  arms: {experimental: Drug, control: Placebo}
analyses:
  - {id: plain, kind: two_arm, horizons: 20}
  - {id: full, kind: two_arm, horizons: [20, 10], methods: [km, ipcw, pseudo], covariates: [age, sex],
     reference: {sex: M}, by: site, strata: site, margin: 15}
  - {id: recovery, kind: two_arm, horizons: 20, methods: ipcw, event_is: beneficial, margin: 0.1, by: sex}
  - {id: healing, kind: two_arm, horizons: 20, event_is: beneficial, by: sex}
  - {id: by_sex, kind: two_arm, horizons: 20, methods: pseudo, covariates: [age, sex], by: sex}
  - {id: early, kind: two_arm, horizons: 0.5, methods: [km, pseudo], margin: 0.1, by: sex}
"""


@pytest.fixture(scope="module")
def contexts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_arm")
    trial = pd.DataFrame(DATA)
    trial.assign(group=trial.arm.map({1: "Drug", 0: "Placebo"})).to_csv(folder / "trial.csv", index=False)
    (folder / "plan.yaml").write_text(PLAN)
    cut = analyse(folder / "plan.yaml", folder / "out")["final"]
    return {entry.id: Context(cut, entry) for entry in cut.plan.analyses}


def shown(ctx):
    return {block.id: block for block in walk(ctx.results) if isinstance(block, Table | Figure)}


def headline(ctx):
    return " ".join(map(plain, ctx.headline))


def test_the_headline_has_the_arms_the_right_way_round(contexts):
    drug, placebo = (R["km"][arm]["estimate"] for arm in ("experimental", "control"))
    wanted = f"{drug:.2f} months with Drug and {placebo:.2f} with Placebo: a difference of {drug - placebo:.2f}"
    assert wanted.replace("-", "−") in headline(contexts["plain"])


def test_each_option_brings_its_table_or_figure(contexts):
    basic = {"arms", "contrasts", "survival", "horizon"}
    more = {"margin", "strata", "forest", "subgroups-km", "subgroups-ipcw", "subgroups-pseudo"}
    more |= {"coefficients-ipcw", "coefficients-pseudo"}
    assert set(shown(contexts["plain"])) == {f"plain-{name}" for name in basic}
    blocks = shown(contexts["full"])
    assert set(blocks) == {f"full-{name}" for name in basic | more}
    coefficients = blocks["full-coefficients-ipcw"]
    assert [row[0] for row in coefficients.rows[1:5]] == ["Intercept", "Drug against Placebo", "age", "sex: F"]
    assert "The reference level of sex is M." in coefficients.footnotes


def test_the_margin_follows_the_direction_of_the_event(contexts):
    for name, verdict, rule, mark in [
        ("full", "was shown", "lower limit", -15),
        ("recovery", "was not shown", "upper limit", 0.1),
    ]:
        ctx = contexts[name]
        assert f"Non-inferiority of Drug {verdict}" in headline(ctx)
        assert any(rule in plain(block.text) for block in ctx.methods if isinstance(block, Paragraph))
        assert shown(ctx)[f"{name}-forest"].chart.marks == [("Margin", mark)]


def test_a_subgroup_without_events_is_not_drawn_as_precise(contexts):
    for name, empty in (("early", True), ("full", False)):
        forest, table = (shown(contexts[name])[f"{name}-{id}"] for id in ("forest", "subgroups-km"))
        assert {math.isnan(row.estimate) for row in forest.chart.rows if not row.summary} == {empty}
        assert ("no variance" in plain(forest.notes)) == ("no variance" in plain(table.footnotes)) == empty


@pytest.mark.parametrize(("name", "below", "above"), [("full", "Placebo", "Drug"), ("healing", "Drug", "Placebo")])
def test_a_longer_time_favours_the_drug_only_if_the_event_is_harmful(contexts, name, below, above):
    def places(id):
        (canvas,) = draw(shown(contexts[name])[f"{name}-{id}"].chart, typesetter)
        return {mark["text"].lstrip("↓↑ "): mark for mark in canvas.marks if mark["kind"] == "text"}

    with typesetting([]) as typesetter:
        forest, horizon = places("forest"), places("horizon")
    assert forest[f"Favours {below}"]["x"] < forest[f"Favours {above}"]["x"]
    assert horizon[f"Favours {below}"]["y"] > horizon[f"Favours {above}"]["y"]  # y runs down the page


def test_why_a_subgroup_is_not_estimable_is_said_once(contexts):
    notes = [plain(note) for note in footnotes(shown(contexts["early"])["early-subgroups-pseudo"])]
    assert [note[:3] for note in notes if "no event before the horizon" in note] == ["‘F’", "‘M’"]


def test_a_horizon_before_any_event_claims_nothing(contexts):
    ctx = contexts["early"]
    assert "could not be tested" in headline(ctx) and "NE" not in headline(ctx)
    assert len(shown(ctx)["early-horizon"].chart.bands) == 1
    assert ["band" in words(contexts[name].methods) for name in ("early", "plain")] == [False, True]


def test_the_curves_beside_an_adjusted_analysis_say_that_they_are_not(contexts):
    assert "not stratified or adjusted for covariates" in plain(shown(contexts["full"])["full-survival"].notes)
    assert "not" not in plain(shown(contexts["plain"])["plain-survival"].notes)


@pytest.mark.parametrize(
    ("earlier", "later", "refers"), [("plain", "full", True), ("plain", "plain", True), ("full", "plain", False)]
)
def test_the_methods_refer_only_to_a_section_that_holds_in_full(contexts, earlier, later, refers):
    _, (_, like, own) = methods_once([contexts[earlier], contexts[later]])
    assert like is (contexts[earlier] if refers else None)
    assert ("area under its Kaplan-Meier curve" in words(own)) != refers


def test_a_subgroup_is_not_said_to_be_adjusted_for_its_own_column(contexts):
    blocks = shown(contexts["by_sex"])
    assert "adjusted for age and sex." in plain(blocks["by_sex-contrasts"].footnotes)
    assert "adjusted for age." in plain(blocks["by_sex-subgroups-pseudo"].footnotes)
    assert "but without sex as a covariate" in words(contexts["by_sex"].methods)
    assert "stratified by" not in plain(shown(contexts["full"])["full-subgroups-km"].footnotes)


def test_time_lost_to_a_beneficial_event_is_explained(contexts):
    for name, beneficial in (("recovery", True), ("plain", False)):
        notes = plain(shown(contexts[name])[f"{name}-contrasts"].footnotes)
        assert ("more of it is better" in notes) == beneficial
