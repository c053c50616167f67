"""The closed report's section, and the open report."""

import json

import numpy as np
import pytest

from rmstcore.files import walk as files_in
from rmstcore.kinds.sequential import report as sequential
from rmstcore.kinds.sequential.report.open_report import open_document
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Table, walk
from rmstcore.reporting.sections.across_cuts import across_cuts
from rmstcore.reporting.text import plain
from tests.monitoring import CUTS, ENTRY, document, trial
from tests.reporting.reading import first_page, words
from tests.support import ROOT, analyse


def run(folder, table, *, report=False, reason="", others=(), **changes):
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "trial.csv", index=False)
    plan = document(**changes) | {"report": {"engine": "embedded", "formats": ["html"]}}
    plan["analyses"] += others
    (folder / "plan.yaml").write_text(json.dumps(plan))
    return analyse(folder / "plan.yaml", folder / "out", report=report, reason=reason)


def section(cut):
    """The headline, each table's cells by its ID, the figures, and every word."""
    ctx = Context(cut, cut.plan.analyses[0])
    assert cut.results.get(sequential.primary(ctx))
    blocks = list(walk([*ctx.results, *ctx.methods]))
    tables = {
        block.id: [[plain(cell) for cell in row] for row in block.rows if isinstance(row, list)]
        for block in blocks
        if isinstance(block, Table)
    }
    return (
        plain(ctx.headline),
        tables,
        [block for block in blocks if isinstance(block, Figure)],
        words(blocks),
    )


@pytest.mark.parametrize(("benefit", "side", "favoured"), [(2.0, "efficacy", "Drug"), (0.5, "safety", "Placebo")])
def test_a_crossing_is_stated_and_later_looks_are_marked(tmp_path, benefit, side, favoured):
    safety = {"spending": "obrien_fleming", "alpha": 0.025}
    cuts = run(tmp_path, trial(2, benefit=benefit), safety=safety, tests=["windows", "logrank"])
    assert "no bound was crossed" in section(cuts["one"])[0]
    assert f"the {side} bound was crossed, in favour of {favoured}" in section(cuts["two"])[0]
    headline, tables, figures, _ = section(cuts["three"])
    assert f"The {side} bound had already been crossed at ‘two’" in headline
    assert [row[-1] for row in tables["watch-bounds"][:3]] == ["None", side.capitalize(), f"{side.capitalize()}\u00a0†"]
    for figure, test in zip([figures[0], figures[-1]], ("windows", "logrank"), strict=True):
        for line, stat in zip(figure.chart.lines, ("z", "efficacy_bound", "safety_bound"), strict=True):
            assert line.y == [cut.results.where(method=test, term="test", stat=stat)[0].value for cut in cuts.values()]


def test_a_stored_look_is_described_by_the_design_that_it_had(tmp_path):
    before = section(run(tmp_path, trial(), cuts=CUTS[:1], boundary_rule="conditional")["one"])
    new = {"tests": ["peto_peto"], "window": None, "safety": None, "efficacy": {"spending": "power", "gamma": 2}}
    cuts = run(tmp_path, trial(), cuts=CUTS[:2], reason="Changed.", **new)
    assert repr(section(cuts["one"])) == repr(before)  # the curves are arrays
    assert "conditional rule" in before[3]
    _, tables, _, said = section(cuts["two"])
    assert "Power family" in said
    assert "conditional rule" not in said
    assert "watch-differences" not in tables
    assert [row[0] for row in tables["watch-bounds"]] == ["one, by the follow-up windows test", "two"]


def test_the_course_across_cuts_has_each_looks_repeated_interval_at_its_own_level(tmp_path):
    cuts = run(tmp_path, trial(), cuts=CUTS[:2])
    ((table, figure),) = across_cuts(cuts["two"])
    assert table.columns[1].endswith("(repeated 95% CI)")
    for cut, row in zip(cuts.values(), table.rows, strict=True):
        assert plain(row[1]).partition(" (")[2] in section(cut)[0]
    lower = [cut.results.where(term="difference", stat="repeated_lower")[0].value for cut in cuts.values()]
    assert figure.chart.lines[0].lower == lower
    [(table, _)] = across_cuts(run(tmp_path, trial(), reason="Changed.", efficacy={"alpha": 0.05})["three"])
    assert [row[0] for row in table.rows] == ["one (95% CI)", "two (95% CI)", "three (90% CI)"]
    assert table.columns[1].endswith("(repeated CI)")


def test_the_headline_owns_that_a_comparator_crossed(tmp_path):
    def looks(cut):
        return next(entry for entry in cut.plan.analyses if entry.id == "monitoring")

    cuts = analyse(ROOT / "config/config.yaml", tmp_path)
    said = {name: plain(Context(cut, looks(cut)).headline) for name, cut in cuts.items()}
    assert [name for name in said if "crossed its own efficacy bound" in said[name]] == ["interim2"]
    assert "no bound was crossed" in said["interim2"] and "The log-rank test, which is for" in said["interim2"]


def test_the_headline_says_which_way_a_beneficial_event_runs(tmp_path):
    cut = run(tmp_path, trial(), cuts=CUTS[:1], event_is="beneficial")["one"]
    assert section(cut)[0].endswith("a difference below 0 favours Drug.")
    assert "sign is turned" in section(cut)[3]


def test_the_rmst_test_shows_the_horizon_of_each_look(tmp_path):
    cut = run(tmp_path, trial(), cuts=CUTS[:2], tests=["rmst"], window=None, rmst_horizons=[6, 9])["two"]
    unit = cut.plan.data.time_unit
    assert [row[0] for row in section(cut)[1]["watch-bounds"]] == [f"one, up to 6 {unit}", f"two, up to 9 {unit}"]
    ((table, figure),) = across_cuts(cut)
    assert [plain(row[1]) for row in table.rows] == [row[2] for row in section(cut)[1]["watch-bounds"]]
    assert not table.horizon and figure.chart.favours == ("Placebo", "Drug")
    chart = section(cut)[2][-1].chart
    sizes = [cut.results.where(method="rmst", term=arm, stat="n")[0].value for arm in ("experimental", "control")]
    assert (chart.horizon, [curve.at_risk[0] for curve in chart.panels[0].curves]) == (9, sizes)


@pytest.mark.parametrize("beside", [False, True])
def test_the_first_page_says_that_other_results_ignore_the_looks(tmp_path, beside):
    others = [{"id": "plain", "kind": "two_arm", "horizons": 6}] * beside
    cut = run(tmp_path, trial(), cuts=CUTS[:1], others=others)["one"]
    page = first_page(cut)
    assert "must stay blind" in words(page)
    assert ("does not allow for that" in words(page)) == beside
    assert ("watch-survival" in [figure.id for figure in section(cut)[2]]) != beside


def test_a_look_without_events_renders(tmp_path):
    table = trial()
    cut = run(tmp_path, table.assign(time=table.time + 17), cuts=CUTS[:1], report=True)["one"]
    headline, tables, _, _ = section(cut)
    assert "there is no event yet, so there is no test" in headline
    assert tables["watch-bounds"] == [["one", "0.000", "NE", "∞", "0.00000", "No test"]]
    assert (cut.root / "open/report.html").is_file()


def test_the_open_files_are_the_same_bytes_whoever_is_in_which_arm(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    table, found, crossed = trial(2, benefit=3.0), [], []
    assignments = [table.arm, table.arm.to_numpy()[::-1], np.random.default_rng(4).permutation(table.arm)]
    for at, arms in enumerate(assignments):
        cut = run(tmp_path / str(at), table.assign(arm=arms), cuts=CUTS[1:], report=True)["three"]
        found.append({name: (cut.root / "open" / name).read_bytes() for name in files_in(cut.root / "open")})
        crossed.append(cut.results.where(term="test", stat="crossed")[0].value)
    assert crossed == [1, -1, 0]
    assert found[0] == found[1] == found[2]
    assert {"results.csv", "report.html", "figures/watch-accrual.svg"} <= set(found[0])
    for name in ("results.csv", "report.qmd"):
        assert not [word for word in ("Drug", "Placebo", "cross", "warning") if word.encode() in found[0][name]]


def test_the_open_numbers_are_the_totals_and_a_second_dose_is_left_out(tmp_path):
    table = trial()
    table["arm"] = table.arm.mask(table.id % 4 == 0, "Low")
    low = ENTRY | {"id": "low", "arms": {"experimental": "Low", "control": "Placebo"}}
    cut = run(tmp_path, table, cuts=CUTS[:2], others=[low])["two"]
    own = table[table.arm != "Low"]
    events = [((own.entry + own.time <= cutoff) & (own.died == 1)).sum() for cutoff in (16, 24)]
    followed = (own.entry + own.time > 24).sum()
    totals = {row.stat: row.value for row in cut.results.where(method="blinded", term="all")}
    lost = 120 - events[1] - followed
    assert totals == {"n": 120, "events": events[1], "at_risk": followed, "censored": lost, "planned_events": 150}
    assert cut.results.where(method="blinded", term="look:one", stat="events")[0].value == events[0]
    accrual = cut.outputs("watch")["pool"].frames["accrual"]
    assert (accrual["entered"][-1], accrual["events"][-1]) == (120, events[1])
    assert not cut.results.where(method="blinded", analysis="low")
    assert "left out" in words(open_document(cut))


def test_a_look_with_a_former_window_shows_it(tmp_path):
    unit = run(tmp_path, trial(), cuts=CUTS[:1], window=4)["one"].plan.data.time_unit
    cut = run(tmp_path, trial(), cuts=CUTS[:2], window=6, reason="Changed.")["two"]
    assert [row[0] for row in section(cut)[1]["watch-bounds"]] == [f"one, in windows of 4 {unit}", "two"]


def test_the_conditional_rule_has_its_source_and_a_linear_spending_its_formula(tmp_path):
    efficacy = {"spending": "hwang_shih_decani", "gamma": 0}
    changes = {"tests": ["logrank"], "window": None, "boundary_rule": "conditional", "efficacy": efficacy}
    cut = run(tmp_path, trial(), cuts=CUTS[:1], **changes)["one"]
    said = repr(Context(cut, cut.plan.analyses[0]).methods)
    assert "xia2019" in said and "gamma" not in said


def test_a_look_names_the_arms_that_it_compared(tmp_path):
    table = trial()
    table.loc[table.index[table.arm == "Drug"][::2], "arm"] = "Low"
    run(tmp_path, table, cuts=CUTS[:1])
    arms = {"experimental": "Low", "control": "Placebo"}
    cuts = run(tmp_path, table, cuts=CUTS[:2], arms=arms, reason="The high dose was dropped.")
    assert "Drug minus Placebo" in section(cuts["one"])[0]
    assert "Low minus Placebo" in section(cuts["two"])[0]
