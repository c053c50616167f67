import math

import numpy as np
import pytest

import rmstcore
from rmstcore.reporting.numbers import Formatter
from rmstcore.reporting.text import plain
from rmstcore.reporting.units import in_display_unit
from tests.reasons import COMMON, SWAPPED, TRIAL, contexts_of, drawn, headline, shown

LEFT = {"EVNTDESC": ["Withdrew consent", "Lost to follow-up"]}
PLAN = f"""
  - {{id: tips, kind: tipping_point, horizons: [730, 365], dropouts: {LEFT}, scenarios: [{{id: a, control: 0}}]}}
  - {{id: never, kind: tipping_point, horizons: 730, dropouts: {LEFT}, margin: 200}}
  - {{id: fails, kind: tipping_point, horizons: 730, dropouts: {LEFT}, arms: {SWAPPED}}}
  - {{id: heals, kind: tipping_point, horizons: 730, dropouts: {LEFT}, arms: {SWAPPED}, event_is: beneficial,
      where: {{AGE: {{min: 60}}}}}}
  - {{id: nobody, kind: tipping_point, horizons: 730, dropouts: {{EVNTDESC: Moved}}}}
  - {{id: early, kind: tipping_point, horizons: 0.5, dropouts: {LEFT}}}
"""


def analysed(**options):
    return rmstcore.tipping_point(TRIAL, **COMMON | {"dropouts": LEFT} | options)


@pytest.fixture(scope="module")
def contexts(tmp_path_factory):
    return contexts_of(tmp_path_factory.mktemp("tipping_point"), PLAN)


@pytest.mark.parametrize(
    ("options", "side", "threshold"),
    [({}, "lower", 0), ({"margin": 9, "confidence": 0.9}, "lower", -9), ({"event_is": "beneficial"}, "upper", 0)],
)
def test_at_the_tipping_point_the_limit_is_on_the_threshold(options, side, threshold):
    if side == "upper":
        options |= {"arms": SWAPPED, "confidence": 0.998, "horizons": 730}
    delta = analysed(**options).value("delta")
    assert (delta > 1) == (side == "lower") and delta != 1
    scenarios = [{"id": f"s{power + 1}", "experimental": delta ** (1 + power / 100)} for power in (-1, 0, 1)]
    result = analysed(**options, scenarios=scenarios)
    assert result.value("difference", side, method="scenario.s1") == pytest.approx(threshold, abs=1e-8)
    assert [result.value("claim", "holds", method=f"scenario.s{at}") for at in (0, 2)] == [1, 0]


def test_the_map_has_the_scenarios_values_and_the_cases_bound_it():
    result = analysed(scenarios=[{"id": "a", "experimental": 4, "control": 0.5}])
    grid = result.details("map")
    assert len(grid) == 41 * 41
    cell = grid.query("experimental_delta == 4 and control_delta == 0.5")
    assert cell.lower.item() == pytest.approx(result.value("difference", "lower", method="scenario.a"))
    assert grid.estimate.between(result.value(method="worst_case"), result.value(method="best_case")).all()
    assert "tipping_point, up to 730 days" in repr(result)


def test_at_random_is_kaplan_meier_and_a_beneficial_event_exchanges_the_cases(contexts):
    km, healing = rmstcore.two_arm(TRIAL, curve=False, **COMMON), analysed(event_is="beneficial")
    for stat in ("estimate", "se", "p"):
        assert healing.value("difference", stat) == pytest.approx(km.value("difference", stat), rel=1e-10)
    assert (
        healing.value(method="worst_case") == contexts["tips"].row("best_case", 730, "", "difference", "estimate").value
    )


def test_the_outcomes_account_for_every_subject(contexts):
    ctx, drug = contexts["tips"], TRIAL.query("TRTP == 'Drug'")
    counts = {stat: row.value for stat, row in ctx.stats("outcomes", 730, "", "experimental").items()}
    assert sum(counts[stat] for stat in ("events", "count", "censored", "event_free")) == counts["n"] == len(drug)
    left = drug.query("EVNTDESC == 'Withdrew consent' and AVAL < 730").AVAL
    stats = ctx.stats("outcomes", 730, "Withdrew consent", "experimental")
    assert [stats[stat].value for stat in ("count", "median", "max")] == [len(left), left.median(), left.max()]


def test_the_headline_says_in_one_sentence_what_tips_the_claim(contexts):
    delta = contexts["tips"].row("tipping_point", 730, "", "delta", "estimate").value
    assert f"is lost if those who dropped out with Drug then had {delta:.3f} times the hazard" in headline(
        contexts["tips"]
    )
    assert "non-inferiority up to 730 days, at a margin of 200 days, has no tipping point" in headline(
        contexts["never"]
    )
    assert math.isnan(contexts["never"].row("tipping_point", 730, "", "delta", "estimate").value)
    assert "nobody with Drug dropped out" in headline(contexts["nobody"])
    assert "difference below 0 favours Placebo" in headline(contexts["heals"])
    assert "does not hold even if dropout was at random" in headline(contexts["fails"])
    assert "could not be tested, as the difference has no variance" in headline(contexts["early"])
    assert shown(contexts["early"])["scenarios"].rows[0][-1] == "Not tested"
    for ctx in contexts.values():
        assert "worst case" in headline(ctx)
        assert "Rubin" in plain(shown(ctx)["scenarios"].footnotes) and ctx.methods


def test_the_boundary_is_drawn_through_the_tipping_point(contexts):
    figures = [shown(contexts[name])[figure] for name in ("tips", "early") for figure in ("map", "delta", "incidence")]
    marks = drawn(figures)[0].marks
    boundary = np.array([point for mark in marks if mark.get("width") == 1.4 for point in mark["points"]])
    square = [mark for mark in marks if mark.get("stroke") == "#d55e00"][-1]
    assert np.hypot(*(boundary - np.mean(square["points"], axis=0)).T).min() < 0.5
    healing = shown(contexts["heals"])["map"].chart
    assert (healing.better, healing.values[20][20]) == (
        -1,
        contexts["heals"].row("at_random", 730, "", "difference", "upper").value,
    )


def test_the_figures_follow_the_display_unit(contexts):
    figures, weeks = shown(contexts["never"]), Formatter(unit="weeks", data_unit="days")
    chart = figures["map"].chart
    converted = in_display_unit(chart, weeks)
    assert [converted.threshold, *converted.values[3]] == pytest.approx([-200 / 7, *chart.values[3] / 7])
    chart = figures["incidence"].chart
    assert in_display_unit(chart, weeks).panels[1].curve.time == pytest.approx(chart.panels[1].curve.time / 7)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"dropouts": {}}, "dropouts"),
        ({"dropouts": {"REASON": "Lost"}}, "REASON"),
        ({"margin": 730}, "no difference can exceed"),
        ({"scenarios": [{"id": "a"}, {"id": "a"}]}, "'a' twice"),
        ({"scenarios": [{"id": "a", "control": -1}]}, "control"),
        ({"horizons": 2000}, "beyond the follow-up"),
    ],
)
def test_refusals(options, said):
    with pytest.raises(rmstcore.Refusal, match=said):
        analysed(**options)
