from datetime import date

import numpy as np
import pytest

from rmstcore.errors import Refusal
from rmstcore.plan.load import load_plan
from rmstcore.plan.model import CutPlan

PLAN = """format: 1
study: {id: 007, title: Étude}
data:
  file: trial.csv
  time_unit: days
  columns: {subject: id, arm: arm, time: time, event: died, entry: entry}
  where: {SITE: [010, 1.10], FLAG: yes}
  arms:
    experimental: ON
    control: NO
cuts:
  - id: first
    cutoff: 2025-06-30
analyses:
  - id: main
    kind: two_arm
    horizons: [1e2]
"""
SECOND = "  - {id: second, cutoff: 2026-06-30%s}\nanalyses:"


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "plan.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_plan(tmp_path / "plan.yaml")

    return loaded


@pytest.fixture
def refusal(load):
    def refused(text):
        with pytest.raises(Refusal) as caught:
            load(text)
        return str(caught.value)

    return refused


def test_values_stay_as_typed(load):
    plan = load(PLAN)
    assert (plan.study.id, plan.data.where) == ("007", {"SITE": ["010", "1.10"], "FLAG": ["yes"]})
    assert (plan.data.arms.experimental, plan.data.arms.control) == (["ON"], ["NO"])
    assert (plan.cuts[0].cutoff, plan.analyses[0].horizons) == (date(2025, 6, 30), [100])


SAVED = {
    **{name: PLAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "CRLF": PLAN.replace("\n", "\r\n"),
    "CR": PLAN.replace("\n", "\r"),
    "tabs": PLAN.replace("  ", "\t"),
    "no-break spaces": PLAN.replace("  ", "\xa0\xa0").replace(": ", ":\xa0"),
    "document marks": f"---\n{PLAN}---\n",
    "merged keys": PLAN.replace("    kind: two_arm", "    <<: {kind: two_arm, id: other}"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_plan_as_people_save_it(load, name):
    assert load(SAVED[name]) == load(PLAN)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("horizons", "horizon", "line 17: `analyses[1].horizon` is not a known key here. Did you mean `horizons`?"),
        (
            "[1e2]",
            "[1e2]\n    tail: brown",
            "line 18: `analyses[1].tail` is not a known key here. It belongs to `kind: meta`",
        ),
        ("format: 1", "format: 1\ntime_unit: days", "It belongs to `data`"),
        ("control: NO", "control: NO\n    placebo: X", "The keys here are experimental, control"),
        ("died,", "died, region:x,", "Put a space after the colon"),
        ("  time_unit: days\n", "", "line 3: `data.time_unit` is required"),
        ("time_unit: days", "time_unit:", "line 5: `data.time_unit` has no value"),
        ("time_unit: days", "time_unit: Day", "Did you mean `days`?"),
        ("two_arm", "twoarm", "line 16: in `analyses[1]`, `kind` must be one of two_arm"),
        ("    kind: two_arm\n", "", "needs `kind`"),
        ("[1e2]", "[1, -2]", "`analyses[1].horizons[2]` must be above 0, not '-2'"),
        ("[1e2]", "[inf]", "must be a finite number"),
        ("[1e2]", "[1, 1.0]", "lists 1.0 twice"),
        ("[1e2]", "[1]\n    covariates: [age]", "line 18: in `analyses[1]`, `covariates` would be ignored"),
        ("2025-06-30", "30/06/2025", "line 13: `cuts[1].cutoff` must be a date written as 2025-06-30"),
        ("id: main", "id: ../main", "line 15: `analyses[1].id` must be a letter or digit"),
        ("id: first", "id: NUL", "cannot name a folder"),
        ("format: 1", "format: 2\nnew_key: 1", "Upgrade rmstcore"),
        ("  file: trial.csv", "  file: a.csv\n  file: b.csv", "line 5: `file` is given twice, first on line 4"),
        ("trial.csv", '"data\\adtte.csv"', "use single quotes"),
        ("[1e2]", "[1e2", "not valid YAML"),
        ("trial.csv", "!!binary abc", "has no meaning in a plan"),
        ("trial.csv", "*nothing", "no complete &nothing"),
        ("analyses:", "---\nanalyses:", "second document"),
        ("    control: NO", "\tcontrol: NO", "line 10: the meaning depends on the width of a tab"),
        ("control: NO", "control: [NO, ON]", "line 10: in `data.arms`, `control` and `experimental` both have 'ON'"),
        ("died,", "died, censor: cnsr,", "say the same thing in opposite ways"),
        ("time: time", "time: died", "are both the column 'died'"),
        ("event: died, ", "", "needs `event`"),
        (", entry: entry", "", "line 13: `cuts[1].cutoff` needs `data.columns.entry`"),
        ("  file: trial.csv\n", "", "needs `file`"),
        ("  arms:\n    experimental: ON\n    control: NO\n", "", "needs `arms`"),
        ("two_arm", "meta", "needs `data.columns.trial`"),
        ("[1e2]", "[1]\n    cuts: [frist]", "line 18: `analyses[1].cuts` names frist, but the plan's cuts are first"),
        ("[1e2]", "[1]\n  - {id: Main, kind: two_arm, horizons: 1}", "'Main' and 'main' would share a folder"),
        ("analyses:", SECOND.replace("second", "first") % "", "'first' is used twice"),
        ("analyses:", SECOND.replace("2026", "2024") % "", "list the cuts in time order"),
        ("analyses:", SECOND.replace("2026-06-30", "12") % "", "both dates or both numbers"),
        ("analyses:", "    fraction: 0.5\nanalyses:", "line 14: `cuts[1].fraction` would be ignored"),
        ("{id: 007, title: Étude}", "ABC", "`study` must be keys with values, such as {key: value}, not 'ABC'"),
        ("{SITE: [010, 1.10], FLAG: yes}", "FLAG = 1", "`data.where` must be keys with values"),
        ("cuts:", "confidence: 0.05\ncuts:", "level as a fraction, such as 0.95"),
        ("[1e2]", "[365, 1,095]", "line 17: 1,095 may be one horizon or two"),
        ("[1e2]", "[1]\n    by: DIED", "groups by died, which is the outcome"),
        ("analyses:\n  - id: main", SECOND % "" + "\n  - cuts: first\n    id: main", "no analysis runs"),
        ("days", "days\n  event_values: [0]", "both an event and none"),
        ("days", "days\n  files: {A: a.csv}", "`files` replaces `file`"),
        ("days", "days\n  check_dates: false", "only to `layout: adam`"),
        ("days", "days\n  pins: {other.csv: {rows: 3}}", "is not among the files that are read here: trial.csv"),
        ("days", "days\n  pins: {trial.csv: {sha: 3}}", "Did you mean `sha256`?"),
        ("days", "days\n  read: {join_sheet: SL}", "ignored without `join`"),
        ("days", "days\n  read: {encoding: klingon}", "not a known encoding"),
        ("days", "days\n  read: {date_format: DD/MM/YYYY}", "a pattern with day, month and year"),
    ],
)
def test_a_fault_gets_one_line(refusal, old, new, words):
    said = refusal(PLAN.replace(old, new))
    assert words in said and "plan.yaml, line " in said and "\n" not in said


def test_all_faults_come_in_one_go_by_line(refusal):
    said = refusal(PLAN.replace("[1e2]", "[x]").replace("days", "hours").replace("cuts:", "seed: 1\nseed: 2\ncuts:"))
    assert [line.split(", line ")[1].split(":")[0] for line in said.splitlines()] == ["5", "12", "19"]


def test_a_key_inside_a_choice_of_shapes(refusal):
    regional = PLAN.replace("died,", "died, region: r,").replace("two_arm", "regional\n    covariates: a")
    assert "`analyses[1].target.regoin` is not a known key here. Did you mean `region`?" in refusal(
        regional + "    target: {regoin: EU}\n"
    )


def test_an_analysis_checks_its_own_cuts(refusal):
    monitored = PLAN.replace("two_arm\n    horizons: [1e2]", "sequential\n    planned_events: 9\n    window: 30")
    assert "has no `cutoff`" in refusal(monitored.replace("    cutoff: 2025-06-30\n", ""))


def test_follow_up_may_come_after_the_last_look(load):
    looks = "  - {id: looks, kind: sequential, planned_events: 9, window: 30, cuts: first}\n"
    assert len(load(PLAN.replace("analyses:", "    final: true\n" + SECOND % "") + looks).cuts) == 2
    assert len(load(PLAN.replace("analyses:", "    final: true\n" + SECOND % "")).cuts) == 2


def test_no_look_may_come_after_the_last(refusal):
    looks = "  - {id: looks, kind: sequential, planned_events: 9, window: 30}\n"
    said = refusal(PLAN.replace("analyses:", "    final: true\n" + SECOND % "") + looks)
    assert "line 14: `cuts[1].final` marks 'first' as the last look" in said


def test_no_safety_bound_may_be_said_in_words(load):
    looks = "  - {id: looks, kind: sequential, planned_events: 9, window: 30, safety: none}\n"
    assert load(PLAN + looks).analyses[1].safety is None


def test_horizons_need_no_space_after_a_comma(load):
    assert load(PLAN.replace("[1e2]", "[91,182,365]")).analyses[0].horizons == [91, 182, 365]


def test_limits(refusal, tmp_path):
    laughs = "a0: &a0 [x, x]\n" + "".join(f"a{at + 1}: &a{at + 1} [{f'*a{at}, ' * 9}]\n" for at in range(12))
    assert "limit of 200,000 values" in refusal(laughs)
    assert "limit of 30 levels" in refusal("a: " + "[" * 100 + "]" * 100)
    assert "limit of 30 levels" in refusal(
        "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000))
    )
    assert "limit of 1,000,000 bytes" in refusal(PLAN + "#" * 1_000_000)
    assert "is not a plan" in refusal("") and "is not a plan" in refusal("id,arm\n1,2\n")
    assert "save the plan as UTF-8" in refusal(PLAN.replace("Étude", "Испытание").encode("cp1251"))
    with pytest.raises(Refusal, match="Cannot read"):
        load_plan(tmp_path / "absent.yaml")


def test_a_later_cut_with_its_own_delivery_changes_nothing_earlier(load):
    own = ", file: b.xlsx, read: {sheet: TTE}, pins: {b.xlsx: {rows: 3}}, final: true"
    longer = load(PLAN.replace("analyses:", SECOND % own))
    assert longer.at("first").stored() == load(PLAN).at("first").stored()
    second = CutPlan.model_validate(longer.at("second").stored())
    assert second.stored() == longer.at("second").stored()
    assert (second.data.file, second.data.read.sheet, second.data.pins["b.xlsx"].rows) == ("b.xlsx", "TTE", 3)


def test_the_adam_layout_gives_way_to_what_is_stated(load):
    text = PLAN.replace("{subject: id, arm: arm, time: time, event: died, entry: entry}", "{%s}\n  layout: adam")
    data = load(text % "arm: TRTA").data
    assert (data.columns.arm, data.columns.censor, data.columns.entry, data.first_day) == ("TRTA", "CNSR", "STARTDT", 1)
    plan = load((text % "event: DIED").replace("adam", "adam\n  first_day: 0"))
    data = CutPlan.model_validate(plan.at("first").stored()).data
    assert (data.columns.censor, data.first_day) == (None, 0)


def test_any_damage_gives_a_plan_or_a_refusal(load):
    random, refused = np.random.default_rng(1), 0
    pieces = [*":-[]{},&*!|>'\"%@#?\t\n \0é", "", "~", "<<: ", "{a: [b]}", "[[]]", "9" * 400]
    for _ in range(600):
        text = PLAN
        for at in random.integers(0, len(PLAN) - 20, random.integers(1, 3)):
            text = text[:at] + pieces[random.integers(len(pieces))] + text[at + random.integers(8) :]
        try:
            load(text)
        except Refusal as refusal:
            refused += 1
            assert "plan.yaml" in str(refusal)
    assert 400 < refused < 600
