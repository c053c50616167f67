import numpy as np
import pytest

from rmstcore.frames import read_frame
from rmstcore.kinds.regional import report as regional
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Figure, Table, parts, walk
from rmstcore.reporting.text import Ref, plain
from tests.regions import HORIZON, REGIONS, TRIAL, run, simulate
from tests.reporting.reading import words
from tests.support import analyse

PLAN = """
format: 1
study: {id: SIMULATED}
data:
  file: trial.csv
  time_unit: months
  columns: {subject: subject, arm: group, time: time, event: event, region: region}
  arms: {experimental: Drug, control: Placebo}
analyses:
"""
FEW = """
  - {id: plain, kind: regional, horizons: 24, covariates: [age, sex]}
  - {id: full, kind: regional, horizons: [24, 12], covariates: [age, stage], target: {region: NA}, link: log,
     weightings: [logit, calibration, known], sampling_score: score, propensity: estimated, variance: published,
     censoring_ties: survrm2, global_weights: inverse_variance, event_is: beneficial, screening: {select: true}}
  - {id: far, kind: regional, horizons: 24, covariates: age, moments: 1, target: {moments: {age: 53}}, estimators: km}
  - {id: fixed, kind: regional, horizons: 24, covariates: [age, sex], estimators: km,
     screening: {candidates: age, select: true}}
  - {id: bare, kind: regional, horizons: 0.5, weightings: known, sampling_score: score, estimators: km,
     global_weights: inverse_variance}
"""


def sections(folder, trial, analyses):
    trial.assign(group=trial.arm.map({1: "Drug", 0: "Placebo"})).to_csv(folder / "trial.csv", index=False)
    (folder / "plan.yaml").write_text(PLAN + analyses)
    cut = analyse(folder / "plan.yaml", folder / "out")["final"]
    return {entry.id: Context(cut, entry) for entry in cut.plan.analyses}


@pytest.fixture(scope="module")
def contexts(tmp_path_factory):
    return sections(tmp_path_factory.mktemp("regional"), TRIAL, FEW)


def shown(ctx):
    blocks = list(walk(ctx.results))
    found = {block.id: block for block in blocks if isinstance(block, Table | Figure)}
    assert {part.id for part in parts(blocks) if isinstance(part, Ref)} <= set(found)
    return {name.removeprefix(f"{ctx.entry.id}-"): block for name, block in found.items()}


def test_the_files_between_the_stages_lose_nothing(contexts):
    ctx, direct = contexts["plain"], run()
    assert ctx.folder.results.get(regional.primary(ctx)).value == direct.value()
    weights = read_frame(ctx.folder.root / "weights/plain/weights.csv")
    assert weights["subject"].labels() == direct.details("weights").subject.tolist()


def test_the_headline_has_the_result_and_claims_no_consistency(contexts):
    text = plain(contexts["plain"].headline)
    assert f"Drug minus Placebo, was {run().value():.2f} months" in text
    assert "did not detect a difference between regions at the 5% level" in text
    assert "does not show that there is none" in text
    assert "could not be estimated" in plain(contexts["bare"].headline)


def test_a_test_that_rejects_is_reported_as_such(tmp_path):
    trial = TRIAL.assign(arm=TRIAL.arm.mask(TRIAL.region == "Asia", 1 - TRIAL.arm))
    ctx = sections(tmp_path, trial, "  - {id: a, kind: regional, horizons: 24, covariates: age, estimators: km}")["a"]
    assert "in 2 of 3 regions. The Wald test found that the regions' effects differ" in plain(ctx.headline)


def test_the_counterparts_of_table_1_and_figures_3_and_4(contexts):
    blocks, direct = shown(contexts["plain"]), run()
    table = blocks["methods"]
    assert table.columns[1:] == [*REGIONS, "Consistency p", "Global"]
    assert [plain(table.rows[at][0]) for at in (0, -1)] == ["Calibration, augmented (primary)", "Unweighted"]
    assert plain(table.rows[1][2]).startswith(f"{direct.value(method='calibration.km', group='Europe'):.2f} (")
    assert len(blocks["forest-methods"].chart.rows) == 4 * 6
    assert blocks["forest"].chart.rows[0].shrunken[0] == direct.value("shrunken", group="Asia")
    before = blocks["love"].chart.panels[0].series["Unweighted"]
    assert before[0] == direct.value("balance:age", "smd", method="naive", group="Asia")
    assert blocks["curves"].chart.horizon == HORIZON


def test_what_is_shown_follows_the_analysis(contexts):
    usual = set(shown(contexts["plain"]))
    assert set(shown(contexts["far"])) - usual == {"weights-spread"}
    assert set(shown(contexts["full"])) - usual == {"screening"}
    assert usual - set(shown(contexts["bare"])) == {"love", "balance"}
    assert shown(contexts["full"])["forest"].chart.favours == ("Drug", "Placebo")


@pytest.mark.parametrize(
    "phrase",
    [
        "data-driven",
        "multinomial logit",
        "log link",
        "published ones",
        "inverse variances",
        "authors' program",
        "score",
    ],
)
def test_the_methods_are_those_that_were_used(contexts, phrase):
    assert phrase in words(contexts["full"].methods)
    assert phrase not in words(contexts["plain"].methods)


def test_many_regions_run_down_the_page(tmp_path):
    trial = simulate(1200).assign(region=np.arange(1200) % 10)
    entry = "  - {id: many, kind: regional, horizons: 12, covariates: age, weightings: [calibration, logit]}"
    ctx = sections(tmp_path, trial, entry)["many"]
    blocks = shown(ctx)
    assert max(len(block.columns) for block in blocks.values() if isinstance(block, Table)) <= 7
    assert [len(blocks[f"methods-{name}"].rows) for name in ("calibration", "logit")] == [10, 10]
    (panel,) = blocks["love"].chart.panels
    gaps = [ctx.row("naive", None, str(region), "balance:age", "smd").value for region in range(10)]
    assert panel.series["Unweighted"] == [max(gaps)]


def test_a_covariate_that_was_not_screened_is_not_said_to_have_passed(contexts):
    assert "The plan fixed sex, which was not screened." in words(contexts["fixed"].methods)
    assert "not screened" not in words(contexts["full"].methods)


def test_the_balance_of_known_weights_says_whose_target_it_uses(contexts):
    for name, mixed in (("full", True), ("plain", False)):
        assert ("another population" in plain(shown(contexts[name])["balance"].footnotes)) == mixed
