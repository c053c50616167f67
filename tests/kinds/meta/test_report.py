"""Meta-analyses from files to the report's section."""

import math

import pytest
import yaml
from pytest import approx

from rmstcore.kinds.meta import report as meta
from rmstcore.reporting.charts import ForestChart, ForestRow
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Bullets, Figure, Table, walk
from rmstcore.reporting.text import plain
from tests.reporting.reading import first_page, section, squeezed, text_of, words
from tests.several_trials import PATIENTS, R, trial
from tests.support import ROOT, analyse

COLUMNS = {"arm": "arm", "time": "time", "event": "event"}
ARMS = {"experimental": "Drug", "control": "Placebo"}


def write(path, patients):
    lines = [f"{name},{'Drug' if arm else 'Placebo'},{time},{int(event)}\n" for name, arm, time, event in patients]
    path.write_text("trial,arm,time,event\n" + "".join(lines))
    return path.name


def run(folder, data, **entry):
    analysis = {"id": "a", "kind": "meta", "horizons": [12], **entry}
    plan = {"format": 1, "study": {"id": "s"}, "data": {"time_unit": "months", **data}, "analyses": [analysis]}
    (folder / "plan.yaml").write_text(yaml.safe_dump(plan))
    cut = analyse(folder / "plan.yaml", folder / "out")["final"]
    return Context(cut, cut.plan.analyses[0])


def from_patients(folder, patients, **entry):
    data = {"file": write(folder / "all.csv", patients), "columns": COLUMNS | {"trial": "trial"}, "arms": ARMS}
    return run(folder, data, **entry)


def blocks(ctx, kind):
    return [block for block in walk(ctx.results) if isinstance(block, kind)]


def forests(ctx):
    charts = [figure.chart for figure in blocks(ctx, Figure) if isinstance(figure.chart, ForestChart)]
    return [[row for row in chart.rows if isinstance(row, ForestRow)] for chart in charts]


def test_the_example_runs_to_a_report(tmp_path):
    cut = analyse(ROOT / "config/meta.yaml", tmp_path, report=True)["final"]
    ctx = Context(cut, cut.plan.analyses[0])
    estimate = cut.results.get(meta.primary(ctx))
    assert estimate[2:4] == ("pooled_km.size", 5)
    assert f"was {estimate.value:.3f} years" in plain(ctx.headline)
    for name in ("report.html", "report.pdf"):
        text = text_of(cut.root / name)
        for wanted in (
            plain(ctx.headline),
            "Simulated data",
            "Test between subgroups",
            "Area extrapolated",
            "effective size",
        ):
            assert squeezed(wanted) in text
    extrapolated = {figure.id for figure in blocks(ctx, Figure) if "extrapolated" in plain(figure.notes)}
    assert extrapolated == {"survival-forest-8", "survival-curve-pooled_km"}


def test_one_file_for_each_trial(tmp_path):
    names = sorted({patient[0] for patient in PATIENTS})
    files = {name: write(tmp_path / f"{name}.csv", [one for one in PATIENTS if one[0] == name]) for name in names}
    ctx = run(tmp_path, {"files": files, "columns": COLUMNS, "arms": ARMS})
    (rows,), expected = forests(ctx), R["difference"]
    assert [row.label for row in rows[:4]] == names
    assert [row.weight for row in rows[:4]] == approx(expected["reml_hk"]["weights"])
    assert [row.lower for row in rows[4:]] == approx([expected[model]["lower"] for model in ("reml_hk", "dl", "fixed")])
    assert rows[4].prediction == approx(expected["reml_hk"]["prediction"])


def test_biased_methods_get_a_line_and_pooled_curves_a_figure(tmp_path):
    methods = ["stewart_parmar", "pooled_exponential", "naive_km", "peto_quintile", "peto_yearly"]
    ctx = from_patients(tmp_path, PATIENTS, methods=methods, models="reml_hk", bootstrap=5)
    (cautions,) = blocks(ctx, Bullets)
    assert len(cautions.items) == len(methods)
    drawn = {figure.id for figure in blocks(ctx, Figure)}
    assert {f"a-survival-{method}" for method in methods} - drawn == {"a-survival-pooled_exponential"}
    (naive,) = (figure.chart for figure in blocks(ctx, Figure) if figure.id == "a-survival-naive_km")
    for curve, experimental in zip(naive.panels[0].curves, (True, False), strict=True):
        times = [time for _, arm, time, _ in PATIENTS if bool(arm) == experimental]
        assert list(curve.at_risk) == [sum(time >= tick for time in times) for tick in naive.ticks] != []
    assert "Stewart-Parmar" in plain(ctx.headline)


def test_cox_alone_leads_with_the_hazard_ratio(tmp_path):
    ctx = from_patients(tmp_path, PATIENTS, methods="cox")
    assert ctx.folder.results.get(meta.primary(ctx)).term == "hazard_ratio"
    assert "the hazard ratio of Drug to Placebo was" in plain(ctx.headline)
    assert len(forests(ctx)) == 1
    assert plain(blocks(ctx, Table)[0].rows[0][0]).endswith("(primary)")


def test_a_crowd_of_trials_is_all_accounted_for_with_the_pooled_result_first(tmp_path):
    sites = [one for at in range(55) for one in trial(f"site {at}", [1 + at % 7, -20], [2 + at % 5, 9, -20])]
    lone = [one for at in range(15) for one in trial(f"lone {at}", [3], [])]
    ctx = from_patients(tmp_path, sites + lone, uninformative="exclude", horizons=[12, 10])
    (rows,) = forests(ctx)
    assert [row.summary for row in rows] == [True] * 3 + [False] * 55
    (excluded,) = (table for table in blocks(ctx, Table) if table.id == "a-excluded")
    assert excluded.rows[0][2].split(", ") == [f"lone {at}" for at in range(15)]
    assert "55 of the 70 trials" in plain(ctx.headline)
    assert "counted before any trial is left out" in words(first_page(ctx.folder))
    assert plain(section(ctx.folder, "Subjects and follow-up")[0].text, {"a-excluded": "Table 9"}).endswith(
        "left out of the meta-analysis (Table 9)."
    )
    said = words(ctx.methods)
    assert "left out of a method that cannot weight it" in said
    assert math.isnan(ctx.row("pooled_km.reml_hk", None, "", "band", "min").value) and "band" not in said


def test_a_crowd_lists_the_follow_up_of_its_least_supported_trials(tmp_path):
    sites = [one for at in range(65) for one in trial(f"site {at}", [1 + at % 7, *[-20] * (1 + at)], [2, *[-20] * 99])]
    ctx = from_patients(tmp_path, [*sites, *trial("short", [1, *[-8] * 99], [2, *[-20] * 99])], tail="brown")
    (table,) = (table for table in blocks(ctx, Table) if table.id == "a-trial-follow-up")
    assert [row[0] for row in table.rows[1::2]] == ["short", *(f"site {at}" for at in range(9))]


@pytest.mark.parametrize(("method", "side"), [("pooled_km", "difference below 0"), ("cox", "hazard ratio above 1")])
def test_the_headline_says_which_way_a_beneficial_event_runs(tmp_path, method, side):
    ctx = from_patients(tmp_path, PATIENTS, methods=method, event_is="beneficial")
    assert f"a {side} favours Drug" in plain(ctx.headline)
    assert "left out" not in words(
        [first_page(ctx.folder), section(ctx.folder, "Subjects and follow-up")[0], ctx.methods]
    )


def test_the_papers_figure_3_pools_from_its_rounded_intervals(tmp_path, shared):
    published = {"file": str(shared / "data/lueza_figure3.csv"), "only": True}
    ctx = run(tmp_path, {"time_unit": "years"}, horizons=[10], models="dl", published=published)
    ((*trials, pooled),) = forests(ctx)
    assert len(trials) == 11
    assert (pooled.estimate, pooled.lower, pooled.upper) == approx((0.49, -0.06, 1.03), abs=0.025)


@pytest.mark.parametrize("model", ["fixed", "dl_hk"])
def test_a_fixed_effect_is_not_said_to_estimate_the_variance_between_trials(tmp_path, model):
    names = sorted({patient[0] for patient in PATIENTS})
    ctx = from_patients(tmp_path, PATIENTS, models=model, subgroups={"One": names[:2], "Two": names[2:]})
    said = words([ctx.results, ctx.methods])
    for phrase in ("τ²", "prediction interval", "its own variance", "F test"):
        assert (phrase in said) == (model != "fixed")
    for table in blocks(ctx, Table):
        assert {len(row) for row in table.rows if isinstance(row, list)} == {len(table.columns)}


SHORT = trial("short", [1, 3, -8], [2, 4, -8])


def test_browns_tail_is_described_only_for_a_method_that_has_one(tmp_path):
    ctx = from_patients(tmp_path, [*PATIENTS, *SHORT], methods="pooled_exponential", tail="brown")
    assert "continues" not in words(ctx.methods) and "stays in Pooled exponential" in words(ctx.methods)


def test_pooled_curves_do_not_claim_the_trials_that_were_left_out(tmp_path):
    ctx = from_patients(tmp_path, [*PATIENTS, *SHORT], methods="stewart_parmar", tail="exclude", bootstrap=5)
    said = words(ctx.results)
    assert "4 of the 5 trials are pooled" in said
    assert "All trials" not in said and "no finite hazard ratio" not in said


def test_published_trials_among_the_others_are_owned(tmp_path):
    (tmp_path / "more.csv").write_text("trial,rmstd,lower,upper\nOld,1,0,2\n")
    ctx = from_patients(tmp_path, PATIENTS, published={"file": "more.csv", "confidence": 0.9})
    assert "Across 5 trials, 1 of them known only by a published result, the" in plain(ctx.headline)
    assert "at the 90% level" in words(ctx.methods)


def test_the_stewart_parmar_curves_own_a_trial_without_a_hazard_ratio(tmp_path):
    patients = [*PATIENTS, *trial("one-sided", [-20, -20], [2, -20])]
    ctx = from_patients(tmp_path, patients, methods="stewart_parmar", uninformative="exclude", bootstrap=5)
    (figure,) = blocks(ctx, Figure)
    assert "still in the Stewart-Parmar control curve" in plain(figure.notes)
