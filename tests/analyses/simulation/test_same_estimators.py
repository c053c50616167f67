"""A replicate gives what the analysis of a plan gives on the same data."""

import numpy as np
import pandas as pd
import pytest
import yaml

import rmstcore
from rmstcore.analyses.simulation.record import INFERENCE, Record
from rmstcore.analyses.simulation.replicates import generator, replicator
from tests.studies import SEQUENTIAL, TWO_ARM, shipped, study_of
from tests.support import analyse

COMMON = {"time_unit": "years", "arms": {"experimental": 1, "control": 0}}


def replicate(scenario, number=1, **top):
    study, scenario = study_of(scenario, **top)
    kind, record, random = replicator(study, scenario), Record(), generator(study, scenario, number)
    data = kind.draw(random)
    kind.analyse(data, record, random)
    frame = pd.DataFrame({"time": data.time, "event": data.event.astype(int), "arm": data.experimental.astype(int)})
    return data, frame, record.values


def assert_same(values, result, count, rename=str):
    """At least `count` of the analysis's numbers are in the replicate, and they all agree."""
    compared = 0
    for row in result.to_frame().itertuples():
        cell = (rename(row.method), row.horizon, row.group, row.term, "happened" if row.stat == "met" else row.stat)
        if cell in values:
            compared += 1
            assert values[cell] == pytest.approx(row.value, rel=1e-7), cell
    assert compared >= count


def test_two_arm_and_its_regions():
    data, frame, values = replicate(TWO_ARM | {"retained_fraction": 0.9}, confidence=0.9)
    frame = frame.assign(entry=data.entry, region=np.array(["North", "South"])[data.region], score=1.0)
    options = COMMON | {"horizons": 2, "entry": "entry", "cutoff": 5, "confidence": 0.9}
    assert_same(values, rmstcore.two_arm(frame, **options), 4)
    known = {"weightings": "known", "sampling_score": "score", "estimators": "km", "retained_fraction": 0.9}
    assert_same(values, rmstcore.regional(frame, region="region", **known, **options), 17)


@pytest.mark.parametrize(("variance", "target"), [("corrected", "pooled"), ("published", "population")])
def test_regional(variance, target):
    weightings = ["calibration", "known"] + ["logit", "boosted"] * (target == "pooled")
    changes = {"weightings": weightings, "target": target, "grid": 0.25, "censoring_ties": "survrm2"}
    data, frame, values = replicate(shipped("hua", "scenario-3", **changes))
    frame[["x1", "x2"]] = data.covariates
    frame = frame.assign(region=[f"Region {code + 1}" for code in data.region], score=data.score)
    moments = {"moments": {"x1": 0.5, "x2": 1, "x1^2": 1 / 3, "x2^2": 2}}
    options = COMMON | {"horizons": 4, "region": "region", "covariates": ["x1", "x2"], "sampling_score": "score"}
    options |= {"weightings": weightings, "variance": variance, "censoring_ties": "survrm2"}
    options["target"] = "pooled" if target == "pooled" else moments
    ending = ".published" * (variance == "published")
    assert_same(values, rmstcore.regional(frame, **options), 4 * 17 * len(weightings), lambda name: name + ending)
    short = rmstcore.regional(frame, outcome_covariates=["x1"], estimators=["gformula", "augmented"], **options)
    assert_same(values, short, 2 * 17 * len(weightings), lambda name: f"{name}_misspecified{ending}")


def test_meta():
    methods = ["naive_km", "pooled_km", "pooled_exponential", "peto_quintile", "peto_yearly", "stewart_parmar"]
    data, frame, values = replicate(shipped("lueza", "table2-high-high-effect", methods=methods, bootstrap=200))
    options = {"horizons": [5, 10], "methods": methods, "models": ["dl", "fixed", "reml_hk"], "tail": "brown"}
    result = rmstcore.meta(frame.assign(trial=data.trial), trial="trial", bootstrap=200, **options, **COMMON)
    for (method, horizon, _, term, stat), value in list(values.items()):
        if method.startswith(("peto", "stewart")) and stat in INFERENCE[1:]:  # the resamples are others
            del values[method, horizon, "", term, stat]
            assert stat != "se" or value == pytest.approx(result.value(term, "se", method=method, horizon=horizon), 0.3)
    assert_same(values, result, 7 * 2 * 4 + 5 * 2)


def test_meta_by_size_with_the_late_tail_and_its_band():
    data, frame, values = replicate(shipped("levels", "trials-unequal", tail="late_hazard", horizons=[10]))
    assert np.bincount(data.trial, data.experimental).tolist() == [30, 50, 80, 150, 500]
    options = {"horizons": 10, "models": ["size", "reml_hk"], "tail": "late_hazard"}
    assert_same(values, rmstcore.meta(frame.assign(trial=data.trial), trial="trial", **options, **COMMON), 2 * 4)
    assert values["pooled_km.size", 10, "", "band", "covered"] in (0, 1)


@pytest.mark.parametrize("tail", ["brown", "late_hazard"])
def test_a_trials_own_interval(tail):
    data, frame, values = replicate(shipped("levels", "one-trial-brown", tail=tail))
    other = replicate(shipped("levels", "one-trial-brown"), 2)[1]
    assert 4 < data.time.max() < 5
    options = {"horizons": 10, "tail": tail, "inference": "small_sample", "trial": "trial"}
    result = rmstcore.meta(pd.concat([frame.assign(trial="A"), other.assign(trial="B")]), **options, **COMMON)
    for stat in INFERENCE:
        own = result.value("difference", stat, method="pooled_km", group="A")
        assert values["pooled_km.small_sample", 10, "", "difference", stat] == pytest.approx(own)


@pytest.mark.parametrize(("number", "event_is"), [(1, "harmful"), (2, "beneficial"), (3, "harmful")])
def test_sequential(tmp_path, number, event_is):
    tests = {"tests": ["windows", "rmst", "logrank", "peto_peto", "fleming_harrington"], "rmst_horizons": [1, 2, 3]}
    tests |= {"planned_events": 160, "efficacy": {"spending": "pocock", "alpha": 0.01}}
    safety = {"spending": "power", "alpha": 0.05, "gamma": 2}
    scenario = SEQUENTIAL | tests | {"windows": [1], "safety": {"own": safety}}
    data, frame, values = replicate(scenario, number, event_is=event_is)
    frame.assign(entry=data.entry).to_csv(tmp_path / "trial.csv", index=False)
    plan = {
        "format": 1,
        "study": {"id": "TEST"},
        "data": COMMON
        | {"file": "trial.csv", "event_is": event_is, "columns": {key: key for key in [*frame, "entry"]}},
        "cuts": [{"id": f"at{at}", "cutoff": cutoff, "final": cutoff == 5} for at, cutoff in enumerate([1.5, 3, 5])],
        "analyses": [{"id": "main", "kind": "sequential", "window": 1, "safety": safety, **tests}],
    }
    (tmp_path / "plan.yaml").write_text(yaml.safe_dump(plan))
    cuts = list(analyse(tmp_path / "plan.yaml", tmp_path / "out").values())
    for test in tests["tests"]:
        crossed = [cut.results.where(method=test, stat="crossed")[0].value for cut in cuts]
        last = next((look for look, side in enumerate(crossed) if side), 2)
        n, events = (cuts[last].results.where(method="subjects", term="all", stat=s)[0].value for s in ("n", "events"))
        found = {cell[3]: value for cell, value in values.items() if cell[0] == test and cell[2] == "own"}
        ended = {"efficacy": crossed[last] == 1, "safety": crossed[last] == -1, "study_time": [1.5, 3, 5][last]}
        assert found == ended | {"sample_number": n, "events": events}
