"""Results as tables and figures, from a call or from a sealed cut."""

import pickle
import re
import shutil
from html import unescape
from xml.etree import ElementTree

import pandas as pd
import pytest

import rmstcore
from rmstcore import Refusal
from rmstcore.reporting.build import documents
from rmstcore.reporting.document import Table, walk
from rmstcore.reporting.engines import choose_engine
from rmstcore.reporting.layout import body
from rmstcore.reporting.publish import publish_figures
from rmstcore.reporting.text import plain
from rmstcore.results.rows import Results
from tests.one_trial import DATA
from tests.support import ROOT, analyse

TRIAL = pd.DataFrame(DATA).assign(reason=lambda rows: rows.sex.where(rows.event == 0, "Died"))
COMMON = {"horizons": 10, "time_unit": "days", "arms": {"experimental": 1, "control": 0}}
PLAN = """
format: 1
study: {id: SIMULATED}
data:
  file: trial.csv
  time_unit: days
  columns: {arm: arm, time: time, event: event}
  arms: {experimental: 1, control: 0}
analyses:
  - {id: two_arm, kind: two_arm, horizons: 10, by: sex}
"""


def seal(folder, plan=PLAN):
    TRIAL.to_csv(folder / "trial.csv", index=False)
    (folder / "plan.yaml").write_text(plan)
    return analyse(folder / "plan.yaml", folder / "out")["final"]


def cells(html):
    return [unescape(cell).replace("\u00a0", " ") for cell in re.findall(r"<td [^>]*>(.*?)</td>", html)]


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(ROOT / "tests/stored/1.0.0.zip", tmp_path)
    return tmp_path


def test_a_call_and_a_loaded_cut_have_the_very_tables_and_figures_of_the_report(tmp_path):
    folder = seal(tmp_path)
    folder.run["engine"] = choose_engine("embedded")  # as if the run had made a report
    report = documents(folder)[folder.root]
    publish_figures(report, tmp_path)
    called, loaded = rmstcore.two_arm(TRIAL, by="sex", **COMMON), rmstcore.load(folder.root)["two_arm"]
    assert repr(called) == repr(loaded) and called._repr_html_() == loaded._repr_html_()
    pd.testing.assert_frame_equal(called.to_frame(), loaded.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(called.details("curves"), loaded.details("curves"), check_dtype=False)
    (section,) = (block for block in report.blocks if block.id == "two_arm-section")
    rows = [row for block in walk([section]) if isinstance(block, Table) for row in body(block)]
    assert cells(called._repr_html_()) == [plain(cell).replace("\u00a0", " ") for row in rows for cell in row] != []
    assert called.figures == loaded.figures == ["survival", "horizon", "forest"]
    for result, name in [(loaded, "survival.svg"), *((called, f"{name}.png") for name in called.figures)]:
        (saved,) = result.figure(name[:-4]).save(tmp_path / name)
        assert saved.read_bytes() == (tmp_path / "figures" / f"two_arm-{name}").read_bytes()
    assert pickle.loads(pickle.dumps(called)).figure("forest")._repr_png_() == saved.read_bytes()
    with pytest.raises(KeyError, match="survival, horizon"):
        called.figure("love")
    with pytest.raises(Refusal, match=r"ends in \.svg or \.png"):
        called.figure("survival").save(tmp_path / "survival.pdf")


def test_every_kind_shows_its_primary_result_unfolded():
    design = {"control": 0.06, "experimental": 0.04, "accrual": 20, "cutoff": 34, "horizons": 24}
    planned = rmstcore.design(time_unit="months", size=400, power=0.8, **design)
    assert "318" in cells(planned._repr_html_()) and "power-by-size" in planned.figures
    for result in (
        rmstcore.regional(TRIAL, region="site", covariates="age", **COMMON),
        rmstcore.meta(TRIAL, trial="site", **COMMON),
        rmstcore.tipping_point(TRIAL, dropouts={"reason": "M"}, **COMMON),
        rmstcore.competing_risks(TRIAL, competing={"reason": "M"}, **COMMON),
    ):
        unfolded = result._repr_html_().partition("<details style")[0]
        printed = {f"{result.value():.{places}f}".replace("-", "−") for places in (1, 2, 3)}
        assert printed & {cell.partition(" (")[0] for cell in cells(unfolded)}
        assert result.figures


def test_users_text_stays_text_and_warnings_are_shown():
    label = '<script>"$x$" & </td>'
    trial = TRIAL.assign(arm=TRIAL.arm.map({1: label, 0: "B"}), age=TRIAL.age.mask(TRIAL.index < 3))
    options = {"arms": {"experimental": label, "control": "B"}, "covariates": "age", "missing": "complete_cases"}
    result = rmstcore.two_arm(trial, methods=["km", "pseudo"], **COMMON | options)
    page = ElementTree.fromstring(result._repr_html_())
    assert label in [cell.text for cell in page.iter("td")] and not list(page.iter("script"))
    assert any("Warning: " in line.text and "3 of 90" in line.text for line in page.iter("p"))
    picture = result.figure("survival")._repr_html_()
    assert "<script" not in picture and label in unescape(re.search(r'alt="([^"]*)"', picture)[1])


def test_a_tall_figure_keeps_all_its_pages(tmp_path):
    table = pd.DataFrame({"trial": [f"T{count}" for count in range(60)], "rmstd": [1.0, 2.0] * 30, "se": 1.0})
    figure = rmstcore.meta(published={"file": table, "only": True}, horizons=10, time_unit="days").figure("forest-10")
    assert [path.name for path in figure.save(tmp_path / "all.svg")] == ["all.svg", "all--2.svg"]
    assert figure._repr_html_().count("<img") == 2 and figure._repr_png_() is None


def test_a_cut_of_the_first_release_opens_with_its_sequential_analysis(stored):
    results, rows = rmstcore.load(stored / "out/early"), Results.read(stored / "out/early/results.csv")
    assert list(results) == ["watch", "main", "regions"]
    assert sum(len(result.to_frame()) for result in results.values()) == len(rows)
    for result in results.values():
        assert cells(result._repr_html_()) and "Simulated data" in result._repr_html_()
    watch = results["watch"]
    assert watch.value() == rows.get(("early", "watch", "windows", 6.0, "", "difference", "estimate")).value
    assert "no bound was crossed" in repr(watch) and "repeated 95% CI" in repr(watch)
    assert watch.figure("bounds-windows")._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("path", "damaged", "words"),
    [
        ("nowhere", "", "does not exist"),
        ("plan.yaml", "", "not the folder of a sealed cut"),
        ("out/early/data", "", "not the folder of a sealed cut"),
        ("out", "", "Give one of its sealed cuts: .*out/early"),
        ("simulated/simulation", "", "a sealed simulation, not a cut"),
        ("out/early", "out/early/results.csv", "results.csv: changed"),
        ("out/early", "out/early/manifest.json", "manifest.json: changed"),
        ("out/early", "out/audit.jsonl", "does not verify"),
    ],
)
def test_a_wrong_or_damaged_folder_is_refused(stored, path, damaged, words):
    if damaged:
        (stored / damaged).write_text((stored / damaged).read_text("utf-8").replace("1", "2", 1), "utf-8")
    with pytest.raises(Refusal, match=words):
        rmstcore.load(stored / path)


def test_a_cut_without_its_trail_opens_with_a_warning(stored):
    with pytest.warns(UserWarning, match="No audit trail records"):
        assert rmstcore.load(shutil.copytree(stored / "out/early", stored / "copy"))["main"].figures


def test_a_loaded_result_never_mixes_in_the_version_that_replaced_it(tmp_path):
    result = rmstcore.load(seal(tmp_path).root)["two_arm"]
    before = repr(result)
    seal(tmp_path, PLAN.replace("horizons: 10", "horizons: 8"))
    assert repr(result) == before
    for reading in (lambda: result.figure("survival"), lambda: result.details("curves"), result._repr_html_):
        with pytest.raises(Refusal, match="Load it again"):
            reading()


def test_a_loaded_cut_is_shown_in_its_display_unit(tmp_path):
    result = rmstcore.load(seal(tmp_path, PLAN + "report: {time_unit: weeks}").root)["two_arm"]
    assert result.value() == rmstcore.two_arm(TRIAL, **COMMON).value()
    assert f"difference of {result.value() / 7:.2f}".replace("-", "−")[:-1] in result._repr_html_()
    assert "Unit: weeks" in result._repr_html_()


def test_a_member_of_a_family_has_its_adjusted_decision(tmp_path):
    more = """  - {id: early, kind: two_arm, horizons: 5, summaries: {}}
multiplicity: [{id: both, procedure: holm, analyses: [two_arm, early]}]"""
    folder = seal(tmp_path, PLAN + more)
    results = rmstcore.load(folder.root)
    assert sum(len(result.to_frame()) for result in results.values()) == len(folder.results)
    early = results["early"]
    assert "adjusted one-sided" in repr(early) and "adjusted one-sided" in early._repr_html_()
    assert set(early.to_frame().query("analysis == 'both'").group) == {"early"}
