"""Strata, a margin, futility, conditional power and the adjusted estimate, as a plan asks for them."""

import json
import math
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.stats import multivariate_normal, norm
from statsmodels.duration.survfunc import survdiff

from rmstcore.analyses.job import Job, run_all
from rmstcore.data.prepare import prepare
from rmstcore.errors import Refusal
from rmstcore.plan.model import Plan
from rmstcore.reporting.text import plain
from rmstcore.statistics.kaplan_meier import kaplan_meier
from rmstcore.statistics.sequential.bounds import all_bounds
from rmstcore.statistics.sequential.conditional_power import independent_increments
from rmstcore.statistics.sequential.futility import futility_bounds
from rmstcore.statistics.sequential.series import Series, Test, logrank, rmst
from rmstcore.statistics.sequential.spending import Spending, obrien_fleming
from rmstcore.statistics.sequential.trial import MonitoredTrial
from tests.kinds.sequential.test_report import run, section
from tests.monitoring import document, monitor, stats, trial, warnings
from tests.studies import SEQUENTIAL, study_of, values_of
from tests.support import ROOT

CUTS = [
    {"id": "one", "cutoff": 16, "fraction": 0.5},
    {"id": "two", "cutoff": 24, "fraction": 0.8},
    {"id": "three", "cutoff": 36, "final": True},
]
FUTILITY = {"spending": "power", "gamma": 2, "beta": 0.2, "effect": 1.2}
RMST = {
    "cuts": CUTS,
    "tests": ["rmst"],
    "rmst_horizons": [9] * 3,
    "window": None,
    "safety": None,
    "planned_events": None,
}
LOGRANK = RMST | {"tests": ["logrank"], "rmst_horizons": None}
BY_HAZARD = FUTILITY | {"effect": None, "hazard_ratio": 0.6}


def stratified(**keys):
    table = trial(**keys)
    table["risk"], table["site"] = np.where(table.id % 8 < 3, "high", "low"), np.where(table.id < 70, "A", "B")
    return table.assign(time=table.time * np.where(table.risk == "high", 0.6, 1))


def of(rows, term="test"):
    return stats(rows, term, "rmst")


def test_stratified_tests_are_statsmodels_and_the_average_of_the_strata():
    table, plan = (
        stratified(),
        RMST | {"tests": ["rmst", "logrank"], "cuts": [{"id": "all", "cutoff": 200, "final": True}]},
    )
    rows = monitor(table, **plan, strata=["risk", "site"])["all"]
    chi_square, _ = survdiff(table.time, table.died, table.arm, strata=table.risk + table.site)
    assert stats(rows, method="logrank")["z"] ** 2 == pytest.approx(chi_square)
    difference = variance = 0
    for _, part in table.groupby(["risk", "site"]):
        for arm, own in part.groupby("arm"):
            area, share = kaplan_meier(own.time.to_numpy(), own.died.to_numpy() == 1).area(9), len(part) / len(table)
            difference += share * area.estimate * (1 if arm == "Drug" else -1)
            variance += share**2 * area.variance
    assert of(rows, "difference")["estimate"] == pytest.approx(difference)
    assert of(rows)["z"] == pytest.approx(difference / variance**0.5)


@pytest.mark.parametrize("function", [rmst, logrank])
def test_the_stratified_correlation_is_that_of_repeated_trials(function):
    random, treated, strata, z, estimated = (
        np.random.default_rng(3),
        np.arange(200) % 2 == 0,
        np.arange(200) // 140,
        [],
        [],
    )
    for _ in range(400):
        time = random.exponential(np.where(strata, 3, 20))
        subjects = MonitoredTrial(random.uniform(0, 20, 200), time, np.ones(200, bool), treated)
        series = Series([Test(function, 5, strata=strata)] * 2, [subjects.at(14), subjects.at(30)])
        z.append(series.z), estimated.append(series.correlation(1)[0, 1])
    assert np.mean(estimated) == pytest.approx(np.corrcoef(np.transpose(z))[0, 1], abs=0.07)  # 3 standard errors


def test_a_stratum_of_one_arm_is_refused_for_rmst_and_named_for_a_rank_test():
    table = stratified()
    table.loc[[0, 2], "risk"], table.loc[[0, 2], "entry"] = "rare", 1
    with pytest.raises(Refusal, match="stratum 'risk: rare' has no subject in the control arm"):
        monitor(table, **RMST, strata="risk")
    rows, without = (monitor(one, **LOGRANK, strata="risk")["three"] for one in (table, table.drop([0, 2])))
    assert "stratum 'risk: rare'" in warnings(rows)["one_arm_strata"]
    assert stats(rows, method="logrank") == pytest.approx(stats(without, method="logrank"))


def test_futility_bounds_spend_beta_at_the_planned_effect_and_leave_the_efficacy_bounds_alone():
    modest = FUTILITY | {"effect": 0.6}
    plain_rows, rows = (monitor(trial(benefit=1.3), **RMST, margin=0.5, futility=one) for one in (None, modest))
    first, second, last = map(of, rows.values())
    assert [of(one)["efficacy_bound"] for one in plain_rows.values()] == [
        of(one)["efficacy_bound"] for one in rows.values()
    ]
    found = of(rows["one"], "difference")
    assert first["z"] == pytest.approx((found["estimate"] + 0.5) / found["se"])
    means = [1.1 / of(rows[cut], "difference")["se"] for cut in ("one", "two")]
    assert first["futility_bound"] == pytest.approx(means[0] + norm.ppf(0.2 * 0.5**2))
    r = of(rows["two"], "look:one")["correlation"]
    below = multivariate_normal(means, [[1, r], [r, 1]]).cdf
    chance = below([first["efficacy_bound"], second["futility_bound"]]) - below(
        [first["futility_bound"], second["futility_bound"]]
    )
    assert chance == pytest.approx(0.2 * (0.8**2 - 0.5**2), abs=1e-5)
    assert (last["futility_bound"], last["futility_crossed"]) == (last["efficacy_bound"], 0)


def test_the_log_rank_futility_bound_rests_on_its_variance():
    table = trial()
    found = stats(monitor(table, only=["one"], **LOGRANK, futility=BY_HAZARD)["one"], method="logrank")
    events = ((table.entry + table.time <= 16) & (table.died == 1)).sum()
    assert found["futility_bound"] == pytest.approx(-math.log(0.6) * (events / 4) ** 0.5 + norm.ppf(0.05), abs=0.03)
    with pytest.raises(Refusal, match="must be above 1 for a beneficial event"):
        monitor(table, **LOGRANK, futility=BY_HAZARD, event_is="beneficial")


def test_a_look_may_test_only_one_side():
    rows = monitor(trial(), **RMST, futility=FUTILITY, futility_only=1, efficacy_only=2)
    first, second = of(rows["one"]), of(rows["two"])
    assert (first["efficacy_bound"], first["efficacy_spent"], second["futility_bound"]) == (math.inf, 0, -math.inf)
    assert second["efficacy_bound"] == pytest.approx(norm.isf(2 * norm.sf(norm.isf(0.0125) / 0.8**0.5)))
    assert "nothing_left" not in warnings(rows["one"])


def test_conditional_power_before_the_final_look_has_its_closed_form():
    rows = monitor(trial(benefit=1.5), only=["one"], **RMST, futility=FUTILITY)["one"]
    z, se, bound = of(rows)["z"], of(rows, "difference")["se"], 1.968596  # rpact's for two even looks
    planned, null, trend = (norm.cdf(z + mean - bound * 2**0.5) for mean in (1.2 / se, 0, z))
    expected = {"planned": planned, "null": null, "trend": trend, "predictive": norm.cdf(z * 2**0.5 - bound)}
    assert of(rows, "conditional_power") == pytest.approx(expected | {"later_looks": 1}, abs=1e-5)
    more = monitor(trial(benefit=1.5), only=["one"], **RMST, futility=FUTILITY, planned_fractions=[0.5, 0.8, 1])["one"]
    assert of(more, "conditional_power")["later_looks"] == 2
    fractions = np.array([0.5, 0.8, 1])
    correlation, drift = independent_increments(fractions), 1.2 / se / 0.5**0.5
    upper = all_bounds(lambda at: correlation[: at + 1, : at + 1], Spending(obrien_fleming, 0.025).schedule(fractions))
    lower = futility_bounds(correlation, drift * fractions**0.5, upper, 0.2 * fractions**2)
    steps = np.random.default_rng(1).normal(drift * np.diff(fractions), np.diff(fractions) ** 0.5, (200_000, 2))
    second, last = ((z * 0.5**0.5 + steps.cumsum(axis=1)) / fractions[1:] ** 0.5).T
    wins = (second >= upper[1]) | ((second > lower[1]) & (last >= upper[2]))
    assert of(more, "conditional_power")["planned"] == pytest.approx(wins.mean(), abs=0.002)


@pytest.mark.parametrize(
    ("plan", "why"),
    [
        (RMST | {"rmst_horizons": [9, 9, 18], "futility": FUTILITY | {"effect": [1, 1, 2]}}, "design's covariance"),
        ({"futility": FUTILITY}, "design's covariance"),
        (RMST, "does not know the later horizons"),
        (LOGRANK | {"tests": ["peto_peto"]}, "weighted rank test"),
        (RMST | {"cuts": [{"id": "one", "cutoff": 16}], "planned_events": 99, "futility": FUTILITY}, "share of events"),
    ],
)
def test_conditional_power_that_the_plan_cannot_support_is_left_out_with_the_reason(plan, why):
    rows = monitor(trial(), only=["one"], **plan)["one"]
    assert not rows.where(term="conditional_power")
    assert why in rows.where(term="not_estimable", stat="conditional_power")[0].note


@pytest.mark.parametrize("seed", range(8))
def test_at_the_look_that_stops_decision_p_value_and_interval_agree(seed):
    margin, sign = [0, 0.4][seed % 2], [1, -1][seed // 2 % 2]
    plan = RMST | {"rmst_horizons": [[9] * 3, [6, 9, 14]][seed // 4 % 2], "margin": margin or None}
    table = trial(seed, benefit=1.8**sign)
    looks = monitor(table, **plan, event_is="harmful" if sign > 0 else "beneficial", strata=[])
    (rows,) = [rows for rows in looks.values() if of(rows, "adjusted")]
    found, test = of(rows, "adjusted"), of(rows)
    assert not test["crossed_earlier"] and (test["crossed"] or rows is looks["three"])
    worst = min(sign * found["lower"], sign * found["upper"])
    assert (test["crossed"] == 1) == (found["one_sided_p"] <= 0.025) == (worst > -margin)
    assert found["lower"] < found["estimate"] < found["upper"]
    approximate = rows is not looks["one"] and len(set(plan["rmst_horizons"])) > 1
    assert ("approximate" in rows.where(term="adjusted", stat="lower")[0].note) == approximate
    if rows is looks["one"]:
        assert found["lower"] == pytest.approx(of(rows, "difference")["nominal_lower"])


def test_a_stop_for_futility_has_an_approximate_interval_or_where_the_horizon_grows_none(tmp_path):
    plan = RMST | {"cuts": CUTS[:2], "rmst_horizons": [6, 9], "futility": FUTILITY | {"effect": [1, 1.5]}}
    first, second = (section(cut)[0] for cut in run(tmp_path, trial(benefit=0.8), **plan).values())
    assert "If the trial stops here" in first and "approximate 95%" in first
    assert "one-sided p" in second and "No adjusted estimate is given" in second


def test_a_stop_for_futility_never_has_a_significant_p_value():
    rows = monitor(trial(2, benefit=2), only=["one"], **RMST, margin=0.5, futility=FUTILITY | {"effect": 8})["one"]
    assert 1.96 < of(rows)["z"] < of(rows)["efficacy_bound"] == of(rows)["futility_bound"]
    assert "contradict the decision" in rows.where(term="adjusted")[0].note
    assert "bounds_meet" in warnings(rows)


@pytest.mark.parametrize(
    "key", [{"strata": ["risk"]}, {"margin": 0.5}, {"futility": FUTILITY}], ids=lambda key: next(iter(key))
)
def test_setting_or_removing_a_key_after_a_look_is_an_amendment(key):
    for before, after in (({}, key), (key, {})):
        store = {}
        first = monitor(stratified(), store, only=["one"], **RMST, **before)["one"]
        with pytest.raises(Refusal, match=f"`{next(iter(key))}` was"):
            monitor(stratified(), store, only=["two"], **RMST, **after)
        later = monitor(stratified(), store, "amended", only=["two"], **RMST, **after)["two"]
        assert of(later, "look:one").items() >= of(first).items()


def test_a_later_cut_or_horizon_changes_nothing_in_an_earlier_cuts_plan():
    short = RMST | {"cuts": CUTS[:1], "rmst_horizons": [9]}
    first, second = (Plan.model_validate(document(**plan, futility=FUTILITY)).at("one") for plan in (short, RMST))
    assert first.stored() == second.stored()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"futility": FUTILITY | {"effect": None}}, "`futility` needs `effect`"),
        ({"futility": FUTILITY | {"beta": None}}, "`futility` needs `beta`"),
        ({"futility": FUTILITY | {"effect": 0}}, "nothing to detect"),
        ({"futility": FUTILITY | {"effect": 40}}, "give it in the time unit"),
        ({"futility": FUTILITY | {"effect": [1, 1]}}, "each of the 3 looks"),
        ({"futility": FUTILITY, "rmst_horizons": [6, 9, 12]}, "because the horizon changes"),
        ({"futility": FUTILITY | {"hazard_ratio": 0.7}}, "none of the `tests` uses"),
        (LOGRANK | {"futility": BY_HAZARD | {"hazard_ratio": 1}}, "no effect to detect"),
        (LOGRANK | {"tests": ["peto_peto"], "futility": BY_HAZARD}, "weighted rank test"),
        ({"futility": FUTILITY, "futility_only": 3}, "must test efficacy"),
        ({"futility": FUTILITY, "efficacy_only": 4}, "look 3 is final"),
        ({"futility": FUTILITY, "futility_only": 1, "efficacy_only": 1}, "both have look 1"),
        ({"futility_only": 1}, "needs `futility`"),
        ({"margin": 9}, "no difference can exceed"),
        ({"margin": 1, "tests": ["rmst", "logrank"]}, "`margin` does not apply to the test `logrank`"),
        (
            {"strata": "risk", "tests": ["rmst", "windows"], "window": 6},
            "`strata` does not apply to the test `windows`",
        ),
        ({"planned_fractions": [0.5, 0.9]}, "end with 1"),
    ],
)
def test_rules_that_cannot_be_met_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        Plan.model_validate(document(**RMST | keys))


def test_the_closed_report_has_it_all_and_the_open_folder_none_of_it(tmp_path):
    table, plan = stratified(benefit=1.3), RMST | {"strata": "risk"}
    cuts = run(tmp_path / "a", table, **plan | {"cuts": CUTS[::2]}, futility=FUTILITY | {"effect": 0.3})
    headline, tables, figures, text = section(cuts["one"])
    assert "for futility" in headline and "stratified RMST test" in headline and "stage-wise" not in headline
    assert any("Predictive power" in row[0] for rows in tables.values() for row in rows) and "flat prior" in text
    assert "Futility bound" in [plain(line.label) for line in figures[0].chart.lines]
    assert "median-unbiased estimate" in section(cuts["three"])[0]

    def open_files(name, effect):
        keys = plan | {"cuts": CUTS[:1], "futility": FUTILITY | {"effect": effect}}
        cut = run(tmp_path / name, table, report=True, **keys)["one"]
        files = {path.name: path.read_bytes() for path in (cut.root / "open").rglob("*") if path.is_file()}
        return of(cut.results, "conditional_power")["planned"], of(cut.results)["futility_crossed"], files

    (power, futile, files), (other_power, other_futile, other_files) = open_files("b", 0.3), open_files("c", 4)
    assert power != other_power and futile != other_futile
    assert files == other_files and "report.html" in files
    assert not any(word in content.lower() for content in files.values() for word in (b"futility", b"conditional"))


def test_futility_can_be_added_to_the_looks_of_release_1_0_0(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored/1.0.0.zip") as archive:
        archive.extractall(tmp_path)
    plan = json.loads((tmp_path / "plan.yaml").read_text())
    entry = next(entry for entry in plan["analyses"] if entry["kind"] == "sequential")
    entry["futility"] = FUTILITY | {"effect": 0.4}
    then = json.loads((tmp_path / "out/early/pooled/watch/state.json").read_text())["state"]["look"]
    part = Plan.model_validate(plan | {"analyses": [entry]}).at("late")
    done = {"validate": prepare(part, lambda path: pd.read_csv(tmp_path / path)).outputs["watch"]}
    job = Job(part, part.analyses[0], done, {"early": then})
    with pytest.raises(Refusal, match="`futility` was not set"):
        run_all(job)
    rows = run_all(replace(job, amendment="asked for by the committee")).done["pool"].rows
    assert stats(rows, "look:early")["efficacy_bound"] == then["tests"]["windows"]["efficacy"]["bound"]
    assert stats(rows)["futility_spent"] == pytest.approx(0.2 * stats(rows)["fraction"] ** 2)
    assert -math.inf < stats(rows)["futility_bound"] <= stats(rows)["efficacy_bound"]


def test_a_simulation_spends_beta_and_keeps_alpha_at_the_margin():
    rules = {"tests": ["rmst"], "rmst_horizons": [1, 1, 1], "fractions": [0.6, 0.9, 1], "margin": 0.1, "coverage": True}
    keys = SEQUENTIAL | rules | {"experimental": 0.5, "futility": FUTILITY | {"effect": 0}, "replicates": 300}
    found, at_margin = (
        values_of(keys),
        values_of(keys | {"experimental": 0.8, "futility": None, "coverage": False, "replicates": 400}),
    )
    assert found["rmst", None, "futility", "futility", "rate"] == pytest.approx(0.2 * 0.9**2, abs=0.064)  # 3 SE
    assert found["rmst", None, "", "adjusted_covers", "rate"] == pytest.approx(0.95, abs=0.038)
    assert at_margin["rmst", None, "", "efficacy", "rate"] < 0.05 < found["rmst", None, "", "efficacy", "rate"]
    with pytest.raises(ValidationError, match="a fraction for each of the 3 looks"):
        study_of(keys | {"fractions": [0.5, 1]})
