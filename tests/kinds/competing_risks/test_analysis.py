import math

import pandas as pd
import pytest

import rmstcore
from rmstcore.command.check import check
from rmstcore.reporting.text import plain
from tests.reasons import ARMS, COMMON, TRIAL, contexts_of, drawn, headline, shown

OTHER = {"EVNTDESC": "Other death"}
PLAN = f"""
  - {{id: plain, kind: competing_risks, horizons: [730, 365], competing: {OTHER}, margin: 10}}
  - {{id: adjusted, kind: competing_risks, horizons: 730, competing: {OTHER}, methods: pseudo, covariates: AGE,
      margin: 10, event_is: beneficial}}
  - {{id: early, kind: competing_risks, horizons: 0.5, competing: {OTHER}, methods: pseudo}}
"""
# In each arm the last subject has a competing event, so that nobody is left.
TINY = pd.DataFrame({"arm": ["Drug", "Placebo"] * 4, "time": range(1, 9), "status": [1, 0, 0, 2, 1, 0, 2, 2]})


@pytest.fixture(scope="module")
def contexts(tmp_path_factory):
    return contexts_of(tmp_path_factory.mktemp("competing_risks"), PLAN)


def test_the_three_times_add_up_to_the_horizon(contexts):
    ctx, either = contexts["plain"], TRIAL.assign(CNSR=(~TRIAL.EVNTDESC.str.endswith("death")).astype(int))
    km = rmstcore.two_arm(either, curve=False, **COMMON)
    for arm in ARMS:
        methods = ("event_free", "aalen_johansen", "aalen_johansen.competing")
        times = [ctx.row(method, 730, "", arm, "estimate").value for method in methods]
        assert (times[0], sum(times)) == pytest.approx((km.value(arm), 730))


def test_less_time_lost_is_the_benefit_unless_the_event_is_beneficial(contexts):
    harmful, beneficial = contexts["plain"], contexts["adjusted"]
    assert harmful.row("aalen_johansen", 730, "", "difference", "upper").value < 0
    assert "Less time lost is better" in headline(harmful) and "Drug was shown" in headline(harmful)
    assert "more of it is better" in headline(beneficial) and "Drug was not shown" in headline(beneficial)
    assert "upper limit" in plain(shown(harmful)["margin"].footnotes)
    assert (harmful.favours(), beneficial.favours()) == (("Drug", "Placebo"), ("Placebo", "Drug"))


def test_the_competing_events_are_always_beside_the_result(contexts):
    for ctx in contexts.values():
        assert "time lost to competing events" in headline(ctx) and ctx.methods
        assert {"lost", "incidence", "outcomes"} <= shown(ctx).keys()
    assert "adjusted for AGE" in headline(contexts["adjusted"]) and "coefficients-pseudo" in shown(contexts["adjusted"])
    figure = shown(contexts["plain"])["incidence"]
    for panel in figure.chart.panels:
        assert sum(panel.heights) == pytest.approx(1 - panel.curve.survival)
    drawn([figure])


def test_the_curves_reach_any_horizon_once_nobody_is_left(tmp_path, capsys):
    options = {"event": "status", "censored_values": [0, 2], "competing": {"status": 2}, "time_unit": "days"}
    result = rmstcore.competing_risks(TINY, horizons=10, arms=ARMS, methods=["aalen_johansen", "pseudo"], **options)
    assert result.value("experimental") == pytest.approx(9 / 4 + 5 * 3 / 8)
    assert repr(result).startswith("Restricted mean time lost")
    assert all(math.isnan(result.value("ratio", method=method)) for method in ("aalen_johansen", "pseudo"))
    TINY.to_csv(tmp_path / "tiny.csv", index=False)
    (tmp_path / "plan.yaml").write_text(
        "format: 1\nstudy: {id: X}\nanalyses: [{id: a, kind: competing_risks, horizons: 10, competing: {status: 2}}]\n"
        f"data: {{file: tiny.csv, time_unit: days, arms: {ARMS}, censored_values: [0, 2],"
        " columns: {arm: arm, time: time, event: status}}"
    )
    assert check(tmp_path / "plan.yaml") == 0 and "support: any" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"covariates": "AGE"}, "would be ignored"),
        ({"methods": "pseudo", "covariates": "AGE", "reference": {"AGE": 70}}, "is a number"),
        ({"methods": "pseudo", "covariates": "TRTP"}, "collinear"),
        ({"horizons": 2000}, "beyond the follow-up"),
    ],
)
def test_refusals(options, said):
    with pytest.raises(rmstcore.Refusal, match=said):
        rmstcore.competing_risks(TRIAL, **COMMON | {"competing": OTHER} | options)
