"""`summaries`, `marginal` and several variables in `by`. The qualification's cases hold them against R as well."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rmstcore
from rmstcore.command.check import check
from rmstcore.errors import Refusal
from rmstcore.plan.load import load_plan
from rmstcore.qualification.references import CASES
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Paragraph, Table, walk
from rmstcore.reporting.notes import worded
from rmstcore.reporting.sections.summary import label_warnings
from rmstcore.reporting.text import plain
from tests.support import analyse

TRIAL = pd.read_csv(CASES / "simulated.csv")
PLAN = """format: 1
study: {id: SIMULATED}
data:
  file: trial.csv
  layout: adam
  time_unit: days
  arms: {experimental: Drug, control: Placebo}
  categorical: [SCORE]
  baseline: [SEX, AGE]
report:
  time_unit: weeks
  columns:
    - {name: SEX, label: Sex, levels: {F: Female, M: Male}, order: [M, F]}
    - {name: AGE, label: Age, levels: {"<55": Young}}
analyses:
  - id: main
    kind: two_arm
    horizons: [728]
"""


def run(data=TRIAL, **options):
    arms = {"experimental": "Drug", "control": "Placebo"}
    return rmstcore.two_arm(data, **{"layout": "adam", "time_unit": "days", "arms": arms, "horizons": 728} | options)


def written(folder, *keys, data=TRIAL):
    data.to_csv(folder / "trial.csv", index=False)
    (folder / "plan.yaml").write_text(PLAN + "".join(f"    {key}\n" for key in keys))
    return folder / "plan.yaml"


def test_whas500_has_the_digits_of_sas_and_r(shared):
    def summarised(**summaries):
        arms, path = {"experimental": 0, "control": 1}, shared / "data" / "whas500.csv"
        options = {"arm": "afb", "time": "years", "time_unit": "years", "arms": arms, "horizons": 1, "curve": False}
        return rmstcore.two_arm(path, **options, summaries=summaries)

    def limits(result, term, method, **at):
        return [result.value(term, stat, method=method, **at) for stat in ("estimate", "lower", "upper")]

    sas = summarised(landmarks=[3], ties="breslow")  # SAS 9.4, as printed by PHUSE CAMIS
    assert limits(sas, "control", "q50") == [2.37, 1.15, 3.77]
    assert limits(sas, "experimental", "q75") == approx([6.44, 6.44, math.nan], nan_ok=True)
    assert limits(sas, "control", "rate", horizon=3) == approx([0.455, 0.335, 0.567], abs=5e-4)
    assert limits(sas, "hazard_ratio", "cox") == approx([0.584, 0.422, 0.808], abs=5e-4)
    assert sas.value("test", "statistic", method="logrank") == approx(10.8943, abs=5e-5)
    r = summarised(transform="log", strata="gender")  # R's survival 3.5-3
    assert limits(r, "control", "q50") == [2.37, 1.27, 4.24]
    assert limits(r, "hazard_ratio", "cox") == approx([0.594370153370739, 0.429506850437292, 0.822515121372982])
    assert r.value("test", "statistic", method="logrank") == approx(10.0705172922086, rel=1e-10)


def test_the_colon_trial_has_the_estimates_of_robincar2(shared):
    """RobinCar2 0.2.2's robin_lm on survival's pseudo-values. The standard error is from lm and sandwich's HC2."""
    options = {"time_unit": "days", "arms": {"experimental": "Lev+5FU", "control": "Obs"}, "horizons": 2555}
    covariates = ["age", "obstruct", "node4", "surg"]
    result = rmstcore.two_arm(shared / "data" / "colon.csv", **options, methods="marginal", covariates=covariates)
    found = [result.value(term) for term in ("experimental", "control", "rmtl_ratio")] + [result.value(stat="se")]
    assert found == approx([1883.24000887428, 1699.89543129744, 0.785588120696134, 69.1148386054177], rel=1e-10)


def test_summaries_take_the_strata_of_the_analysis_unless_they_have_their_own():
    def statistic(**options):
        return run(**options).value("test", "statistic", method="logrank")

    own = statistic(summaries={"strata": "REGION"})
    assert statistic(methods="ipcw", strata="REGION", summaries={}) == approx(own)
    assert statistic(strata="REGION", summaries={"strata": []}) == approx(statistic(summaries={})) != own


def test_summaries_follow_the_confidence_level_and_say_that_they_are_for_large_samples():
    usual = run(summaries={"landmarks": 364})
    narrow = run(summaries={"landmarks": 364}, confidence=0.5, inference="small_sample")
    for term, method, horizon in ("control", "q50", None), ("control", "rate", 364), ("hazard_ratio", "cox", None):
        at = {"method": method, "horizon": horizon}
        assert narrow.value(term, "lower", **at) > usual.value(term, "lower", **at)
    assert narrow.value("inference", "large_sample", method="summaries") == 1
    assert all(words in repr(usual) for words in ("rate, at 364 days", "logrank", "proportional_hazards"))


def test_an_arm_without_events_leaves_the_hazard_ratio_empty_with_its_reason():
    rows = run(TRIAL.assign(CNSR=TRIAL.CNSR.where(TRIAL.TRTP == "Placebo", 1)), summaries={}).to_frame()
    ratio = rows.query("term == 'hazard_ratio' and stat != 'level'")
    assert ratio.value.isna().all() and ratio.note.str.contains("no event").all()
    assert rows.query("method == 'logrank' and stat == 'p'").value.item() < 1e-6


def test_each_of_several_variables_has_the_rows_that_it_has_alone():
    options = {"methods": ["km", "marginal", "pseudo", "permutation"], "covariates": ["AGE", "SEX"], "permutations": 99}
    several = run(by=["SEX", "REGION"], **options).to_frame().query("group != ''")
    for column in "SEX", "REGION":
        alone = run(by=[column], **options).to_frame().query("group != '' or term.str.endswith('interaction')")
        own = several[several.group.str.startswith(column)]
        assert own.group.tolist() == [f"{column}={group}" if group else column for group in alone.group]
        assert own.value.tolist() == approx(alone.value.tolist(), rel=1e-9)


def test_a_cut_number_starts_a_level_at_each_point_and_stays_a_covariate():
    data = TRIAL.assign(AGE=TRIAL.AGE.mask(TRIAL.index < 3))
    options = {"methods": "marginal", "covariates": "AGE", "missing": "complete_cases"}
    result = run(data, by={"column": "AGE", "at": [55, 65]}, **options)
    for level, rows in {"<55": "AGE < 55", "55 to <65": "55 <= AGE < 65", ">=65": "AGE >= 65"}.items():
        assert result.value(group=level) == approx(run(data.query(rows), **options).value())
    gaps = run(data, by=["SEX", {"column": "AGE", "at": [55, 200]}])
    assert gaps.value("no_subgroup", "n", method="subjects", group="AGE") == 3
    assert "No subject is in these subgroups, which are left out: '>=200' of AGE." in gaps.warnings


def test_marginal_adjusts_for_the_crossed_strata_once_and_tests_the_margin():
    stratified = run(methods="marginal", strata=["SEX", "REGION"], covariates=["AGE", "SEX"], margin=14)
    crossed = run(TRIAL.assign(CELL=TRIAL.SEX + TRIAL.REGION), methods="marginal", covariates=["AGE", "CELL"])
    estimate, se = crossed.value(), crossed.value(stat="se")
    assert stratified.value() == approx(estimate)
    assert stratified.value("non_inferiority", "z") == approx((estimate + 14) / se)
    assert "no rule for adjusted Kaplan-Meier" in run(methods="marginal", inference="small_sample").warnings[0]


FIRST = TRIAL.groupby("TRTP").cumcount()
DRUG = TRIAL.TRTP == "Drug"


@pytest.mark.parametrize(
    ("key", "column", "said"),
    [
        ("covariates", TRIAL.AGE.where(DRUG, 1), "in the control arm, 'X' is constant"),
        ("covariates", (FIRST < 5 - 4 * DRUG) * 1, "in the experimental arm, the effect of 'X' rests on one subject"),
        ("strata", (FIRST < 5 - 4 * DRUG) * 1, "stratum 'X: 1' has 1 in the experimental arm"),
    ],
    ids=["constant", "leverage", "stratum"],
)
def test_marginal_refuses_what_an_arm_cannot_fit_and_check_foresees_it(tmp_path, key, column, said):
    with pytest.raises(Refusal, match=said):
        run(TRIAL.assign(X=column), methods="marginal", **{key: "X"})
    with pytest.raises(Refusal, match=said):
        check(written(tmp_path, "methods: marginal", f"{key}: X", data=TRIAL.assign(X=column)))


def test_a_subgroup_that_marginal_cannot_fit_stops_nothing():
    longest = TRIAL.index.isin(TRIAL.groupby("TRTP").AVAL.idxmax())
    level = np.select([longest, TRIAL.SEX == "F", TRIAL.CNSR.eq(1) & (TRIAL.AVAL > 728)], ["Pair", "F", "Quiet"], "M")
    options = {"methods": "marginal", "covariates": ["AGE", "SEX"]}
    result = run(TRIAL.assign(LEVEL=level), by="LEVEL", **options)
    assert result.value() == approx(run(**options).value())
    assert result.value("not_estimable", "zero_variance", group="Pair") == 1
    assert result.value("not_estimable", "no_events", group="Quiet") == 1
    assert result.value("interaction", "df") == 1
    assert any("'F' (within an arm, 'SEX=F' is constant)" in warning for warning in result.warnings)


def test_only_strata_that_are_averaged_must_reach_the_horizon(tmp_path, capsys):
    keys = "strata: SITE", "summaries: {landmarks: 2000, strata: TRTP}"
    assert check(written(tmp_path, "methods: marginal", *keys)) == 0
    said = capsys.readouterr().out
    assert "follow-up ends before 2000 days" in said and "one arm only add nothing" in said
    assert run(methods="marginal", strata="SITE").value(stat="se") > 0
    with pytest.raises(Refusal, match="beyond the follow-up"):
        check(written(tmp_path, *keys))


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("by: [SEX, {column: AGE, at: [75, 65]}]", r"19: `analyses\[1\].by\[2\].at` must be in increasing order"),
        ("by: [{column: AGE}]", "19: .*at` is required"),
        ("by: {column: AGE, at: [old]}", "19: .*must be a number"),
        ("by: {column: AGE, att: [65]}", "19: .*Did you mean `at`"),
        ("by: [AGE, {column: AGE, at: 65}]", "19: .*lists AGE twice"),
        ("by: [[SEX]]", "19: .*must be a column's name"),
        ("by: {column: SCORE, at: 0.5}", "16: .*`data.categorical` lists it"),
        ("by: {column: AVAL, at: 100}", "16: .*which is the outcome"),
        ("summaries: {landmarks: [0]}", "19: .*must be above 0"),
        ("summaries: {transform: loglog}", "19: .*Did you mean `log_log`"),
        ("summaries: {ties: exact}", "19: .*one of efron, breslow"),
        ("summaries: true", "19: .*must be keys with values"),
        ("reference: {SEX: M}\n    covariates: SEX\n    methods: marginal", "19: .*`reference` would be ignored"),
    ],
)
def test_a_bad_key_is_one_fault_with_its_line(tmp_path, key, said):
    with pytest.raises(Refusal, match=f"line {said}") as refusal:
        load_plan(written(tmp_path, key))
    assert "\n" not in str(refusal.value)


def test_text_cannot_be_cut(tmp_path):
    with pytest.raises(Refusal, match=r"line 19: `analyses.main.by.SEX` is cut at points, but .* has no numbers"):
        check(written(tmp_path, "by: {column: SEX, at: 1}"))
    with pytest.raises(Refusal, match="is not a number"):
        run(TRIAL.assign(AGE=["old", *TRIAL.AGE[1:]]), by={"column": "AGE", "at": 60})


@pytest.mark.parametrize("key", ["by: SEX", "by: [SEX]"])
def test_one_variable_is_stored_as_its_name(tmp_path, key):
    assert load_plan(written(tmp_path, key)).analyses[0].model_dump(mode="json")["by"] == "SEX"


@pytest.fixture(scope="module")
def ctx(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phase_3")
    keys = "methods: marginal", "covariates: AGE", "strata: REGION", "by: [SEX, {column: AGE, at: [55, 65]}]"
    cut = analyse(written(folder, *keys, "summaries: {landmarks: [364, 2100]}"), folder / "out")["final"]
    return Context(cut, cut.plan.analyses[0])


def shown(ctx, name):
    return next(it for it in walk(ctx.results) if isinstance(it, Table | Figure) and it.id == f"main-{name}")


def test_the_efficacy_table_converts_times_but_not_rates(ctx):
    table = shown(ctx, "efficacy")
    lines = {row[0]: [plain(cell) for cell in row[1:]] for row in table.rows if not isinstance(row, Subhead)}
    median, rate = ctx.row("q50", None, "", "control", "estimate"), ctx.row("rate", 364, "", "control", "estimate")
    assert (median.unit, rate.unit) == ("days", "")
    assert lines["Median"][1].startswith(f"{median.value / 7:.2f} (")
    assert lines["At 52 weeks"][1].startswith(f"{100 * rate.value:.1f} (")
    assert lines["At 300 weeks"] == ["NE", "NE"]
    assert lines["75th percentile"][0].endswith(" to NE)")
    assert lines["Hazard ratio (95% CI)"] == ["0.680 (0.551 to 0.838)", ""]
    notes = " ".join(map(plain, table.footnotes))
    assert all(words in notes for words in ("Efron's", "log-log", "stratified by REGION", "one below 1 favours Drug"))


@pytest.mark.parametrize(
    ("note", "said"),
    [
        ("A covariate's column in 'AGE=>=65' ('SEX=M' is)", "A covariate's column in 'Age: ≥65' ('Sex: Male' is)"),
        (
            "stratum 'SEX: F; REGION: A' in subgroup '<55' of 'AGE'",
            "stratum 'Sex: Female; REGION: A' in subgroup 'Young' of Age",
        ),
        ("'SEX=F' by marginal (it has)", "'Sex: Female' by adjusted Kaplan-Meier (it has)"),
        ("these subgroups of SEX: 'F'. SEX is blank for 3", "these subgroups of Sex: 'Female'. Sex is blank for 3"),
        ("'F' in SEX is a slip; see `data.spellings`", "'F' in SEX is a slip; see `data.spellings`"),
        (
            "`efficacy.gamma` was 1 and is now 2; `data.first_day` was 0 and is now 1. The reason given: 'F'",
            "the efficacy gamma changed from 1 to 2; the data first day changed from 0 to 1. The reason given: 'F'",
        ),
    ],
)
def test_notes_have_the_report_s_names(ctx, note, said):
    assert worded(note, ctx.names) == said


def test_ranges_are_in_the_order_of_their_numbers_unless_the_data_have_another(ctx):
    assert ctx.names.levels("BMI", ["25-<30", "<25", ">=30"]) == ["<25", "25-<30", ">=30"]
    assert ctx.names.levels("BMI", [">=30", "25-<30", "<25"]) == [">=30", "25-<30", "<25"]


def test_one_forest_plot_has_every_variable_with_its_labels_and_its_test(ctx):
    sex, age = (plain(ctx.fmt.p_is(ctx.row("marginal", 728, name, "interaction", "p"))) for name in ("SEX", "AGE"))
    rows = [plain(row.text) if isinstance(row, Subhead) else row.label for row in shown(ctx, "forest").chart.rows]
    assert rows == [
        "All subjects",
        *(f"Sex (interaction {sex})", "Male", "Female"),
        *(f"Age (interaction {age})", "Young", "55 to <65", "≥65"),
    ]
    headline = " ".join(map(plain, ctx.headline))
    assert "adjusted for Age and REGION" in headline
    assert "Of 2 tests of interaction" in headline and min(sex, age) in headline and max(sex, age) not in headline
    assert label_warnings([ctx]) == []
    methods = " ".join(plain(block.text) for block in walk(ctx.methods) if isinstance(block, Paragraph))
    assert "Brookmeyer" in methods and "strata of REGION enter as indicators" in methods
