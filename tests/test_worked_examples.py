"""The examples that the methods pages work by hand give the numbers that the code gives."""

import math

import numpy as np
import pandas as pd
from pytest import approx
from scipy.stats import norm

import rmstcore
from rmstcore.statistics.dropouts import DropoutTrial
from rmstcore.statistics.incidence import aalen_johansen
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.meta.areas import extrapolated_area
from rmstcore.statistics.multiplicity import dunnett, dunnett_level, dunnett_step_down, holm
from rmstcore.statistics.sequential.bounds import all_bounds
from rmstcore.statistics.sequential.conditional_power import Outlook, independent_increments
from rmstcore.statistics.sequential.spending import Spending, obrien_fleming
from rmstcore.statistics.sequential.trial import FollowedSubjects
from rmstcore.statistics.sequential.windows import current_mean
from tests.support import ROOT

ARMS = {"experimental": "E", "control": "C"}
COMMON = {"time_unit": "months", "arms": ARMS}


def subjects(times, **columns):
    """From times as a page writes them, where a plus marks a censoring."""
    times = times.split(", ")
    events = [not time.endswith("+") for time in times]
    return pd.DataFrame({"time": [float(time.rstrip("+")) for time in times], "event": events, **columns})


def assert_printed(page, sentence, *numbers):
    """The page's example has this sentence, with these numbers in its fields."""
    text = (ROOT / f"docs/methods/{page}.md").read_text("utf-8")
    example = text.split("## An example by hand\n")[1].split("\n## ")[0]
    assert sentence.format(*numbers) in " ".join(example.replace("−", "-").split())


def test_one_trial():
    data = pd.concat([subjects("2, 3+, 3+, 4, 5+", arm="E"), subjects("1, 2, 3, 4, 5+", arm="C")], ignore_index=True)
    value = rmstcore.two_arm(data, horizons=5, methods=["km", "ipcw"], censoring_ties="events_first", **COMMON).value
    assert [value(arm) for arm in ARMS] == approx([4, 3])
    assert [value(arm, "se") ** 2 for arm in ARMS] == approx([0.28, 0.40])
    assert [value("ratio"), value("rmtl_ratio"), value(method="ipcw")] == approx([4 / 3, 1 / 2, 1])
    interval = [value(stat=stat) for stat in ("se", "lower", "upper")]
    assert_printed("one-trial", "= {:.3f}$ and the 95% interval {:.3f} to {:.3f}", *interval)


def test_regional():
    cells = {
        ("A", "mild"): ("8, 9, 10", "7, 8, 9"),
        ("A", "severe"): ("7", "2"),
        ("B", "mild"): ("9", "8"),
        ("B", "severe"): ("6, 7, 8", "1, 2, 3"),
    }
    parts = [
        subjects(times, arm=arm, region=region, disease=disease)
        for (region, disease), arms in cells.items()
        for arm, times in zip("EC", arms, strict=True)
    ]
    options = {"covariates": ["disease"], "estimators": ["hajek", "km"], "variance": "published", **COMMON}
    result = rmstcore.regional(pd.concat(parts, ignore_index=True), horizons=10, **options)
    value = result.value
    assert [value(method="naive", group=region) for region in "AB"] == approx([2, 4])
    assert [value(arm, group="A") for arm in ARMS] == approx([8, 5])
    assert [value(group="A"), value(group="B"), value(), value(method="calibration.km")] == approx([3] * 4)
    assert [value("mhlw_method_1", "retained", group=region) for region in "AB"] == approx([1, 1])
    weights = result.to_frame().query("term == 'weights' and group == 'A'").set_index("stat").value
    assert [weights["max"], weights["ess"]] == approx([1 / 4, 6])
    assert value(stat="se", group="A") ** 2 == approx(124 / 36)
    assert_printed("regional", "standard error of {:.3f}", value(stat="se", group="A"))


def test_sequential():
    errors = Spending(obrien_fleming, 0.025).schedule([0.5, 1])
    correlation = independent_increments([1, 2])
    first, last = all_bounds(lambda look: correlation[: look + 1, : look + 1], errors)
    assert_printed("sequential", "= {:.6f}$", errors[0])
    assert_printed("sequential", "$c_1 = {:.3f}$", first)
    assert_printed("sequential", "$c_2 = {:.3f}$", last)
    assert_printed("sequential", "or {:.1f} to {:.1f} days", 30 - first * 15, 30 + first * 15)
    outlook = Outlook(correlation, np.array([1, math.sqrt(2)]), np.array([2.0]), [last], [-math.inf])
    assert_printed("sequential", "= {:.2f}$", outlook.at_trend())
    assert_printed("sequential", "power is {:.2f}", outlook.conditional_power(0))

    arm = FollowedSubjects(np.arange(3), np.array([1.5, 2.5, 3]), np.array([True, True, False]))
    mean = current_mean(arm, 2).estimate
    assert mean == approx(0.5 + math.exp(-0.25) + 0.5 * math.exp(-0.65))
    assert_printed("sequential", "= {:.3f}$", mean)


def test_meta():
    table = pd.DataFrame({"trial": list("ABC"), "rmstd": [0, 2, 6], "se": np.sqrt([1, 1, 2])})
    models = ["fixed", "dl", "dl_hk"]
    value = rmstcore.meta(published={"file": table, "only": True}, horizons=24, time_unit="months", models=models).value
    for model in models:
        row = [value(stat=stat, method=f"pooled_km.{model}") for stat in ("estimate", "se", "lower", "upper")]
        assert_printed("meta", "| `{}` | {:.3f} | {:.3f} | {:.2f} to {:.2f} |", model, *row)
    assert [value("heterogeneity", stat, method="pooled_km.dl") for stat in ("q", "tau2")] == approx([12, 6.25])
    curve = kaplan_meier(np.array([1.0, 4.0]), np.array([True, False]))
    assert_printed("meta", "= {:.3f}$ months", extrapolated_area(curve, 8))


def test_tipping_point():
    status = np.array([2, 1, 0, 1, 0])
    trial = DropoutTrial.of(np.arange(1.0, 6), status == 1, status == 2, np.ones(5, bool), 5)
    assert_printed(
        "tipping-point", "the mean $2 + 2 \\cdot 3/4 + 3/8 = {:g}$", trial.area(trial.experimental, 1).estimate
    )
    assert_printed("tipping-point", "= {:.6f}$", trial.area(trial.experimental, 2).estimate)


def test_competing_risks():
    status = np.array([1, 2, 0, 1, 0])
    curve = aalen_johansen(np.arange(1.0, 6), status == 1, status == 2)
    lost = curve.time_lost(5)
    assert_printed("competing-risks", "= {:g}$, with", lost.estimate)
    assert_printed("competing-risks", "= {:g}$. The competing", lost.variance)
    assert_printed("competing-risks", "= {:g}$, which leaves", curve.competing.time_lost(5).estimate)


def test_multiplicity():
    p, loadings = norm.sf([2.0, 2.4]), np.array([0.6, 0.6])
    assert_printed("multiplicity", "| {:.4f}, the integral at 2.0 | {:.4f}, the integral", *dunnett(p, loadings))
    assert_printed("multiplicity", "| {:.4f}, as it is alone at its step | {:.4f} |", *dunnett_step_down(p, loadings))
    assert_printed("multiplicity", "= {:.4f} | 2 × 0.0082 = {:.4f} |", *holm(p))
    assert_printed("multiplicity", "critical value is {:.3f}", norm.isf(dunnett_level(0.025, loadings)))
