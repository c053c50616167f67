"""A design's sealed folder, its report, and the manual's trial from design to final look."""

import doctest
import re
from datetime import date

import pytest
import yaml

from rmstcore.analyses.design.designer import designers
from rmstcore.analyses.design.handover import plan_of
from rmstcore.errors import Refusal
from rmstcore.files import bundled
from rmstcore.plan.load import kinds, load_plan
from rmstcore.plan.simulation.design import Design, load_design
from rmstcore.plan.simulation.study import load_simulation
from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.verification import Verifier
from rmstcore.reporting.document import Paragraph, walk
from rmstcore.reporting.sections.design import design_document
from rmstcore.reporting.text import plain
from rmstcore.results.rows import Results
from rmstcore.steps.simulation import SimulationFolder
from tests.studies import keys, write_study
from tests.support import ROOT, analyse, rmst
from tests.test_docs import blocks

PAGE = ROOT / "docs/design.md"
FIXED = {"id": "once", "kind": "two_arm", "size": 300, "control": 1, "experimental": 0.6, "accrual": 1, "power": 0.8}
FIXED |= {"cutoff": 2.5, "horizons": [2, 1]}


@pytest.fixture(scope="module")
def manual(tmp_path_factory):
    """The manual's folder after its first command, and what that printed."""
    folder = tmp_path_factory.mktemp("manual")
    (folder / "design.yaml").write_text(blocks(PAGE, "yaml")[0][1])
    return folder, rmst(*blocks(PAGE, "sh")[0][1].split()[1:], cwd=folder)


def test_the_command_seals_a_report_with_the_size_that_the_manual_states(manual):
    folder, said = manual
    size = re.search(r"The trial needs (\d+) subjects", PAGE.read_text("utf-8"))[1]
    page = " ".join((folder / "planning/design/report.html").read_text("utf-8").split())
    assert f"needs {size} subjects" in said and f"With {size} subjects, randomised 1:1" in page
    assert all(
        title in page for title in ("assumed survival", "against size", "against the horizon", "stopping bounds")
    )
    assert not Verifier(folder / "planning").verify().faults
    assert read_manifest(folder / "planning/design")["files"]["plans/survival.yaml"]["rule"] == "solve"


def test_simulate_reads_the_design_as_the_study_that_it_wrote(manual):
    study = SimulationFolder.load(manual[0] / "design.yaml")
    assert study == load_simulation(manual[0] / "planning/design/simulation.yaml")
    _, needed, null = study.scenarios
    assert needed.futility.beta == 0.1 and null.experimental == null.control


def test_the_manuals_trial_is_monitored_by_the_plan_that_its_design_wrote(manual, monkeypatch):
    folder = manual[0]
    monkeypatch.chdir(folder)
    (folder / "plan.yaml").write_text(
        (folder / "planning/design/plans/survival.yaml").read_text() + blocks(PAGE, "yaml")[1][1]
    )
    exec(blocks(PAGE, "python")[0][1], {})
    analyse(folder / "plan.yaml", folder / "trial")
    planned = Results.read(folder / "planning/design/results.csv")
    for look, cut in enumerate(("interim1", "interim2", "final"), 1):
        found = Results.read(folder / f"trial/{cut}/results.csv")
        test, meant = (
            {row.stat: row.value for row in rows}
            for rows in (found.where(term="test", method="rmst"), planned.where(term="test", group=str(look)))
        )
        assert test["fraction"] == meant["fraction"]
        assert test["efficacy_bound"] == pytest.approx(meant["efficacy_bound"], abs=0.03)
        assert test["futility_bound"] == pytest.approx(meant["futility_bound"], abs=0.15)
        assert test["z"] > test["futility_bound"] and (test["z"] >= test["efficacy_bound"]) == (cut == "final")


def test_the_manual_has_every_key_and_its_python_runs():
    text = PAGE.read_text("utf-8")
    both = text + (ROOT / "docs/simulation.md").read_text("utf-8")
    assert [name for model in kinds(Design).values() for name in model.model_fields if f"`{name}`" not in both] == []
    test = doctest.DocTestParser().get_doctest(blocks(PAGE, "pycon")[0][1], {}, PAGE.name, str(PAGE), 0)
    assert tuple(doctest.DocTestRunner().run(test)) == (0, 4)


def test_a_plan_has_the_designs_dates_level_margin_and_direction(tmp_path):
    scenario = FIXED | {"start": "2027-01-01", "margin": 0.5, "efficacy": {"alpha": 0.05}, "title": "NO"}
    (designer,) = designers(Design.model_validate(keys(scenario, event_is="beneficial")))
    written, columns = plan_of(designer), {role: role for role in ("arm", "time", "event", "entry")}
    written["data"] |= {"file": "a.csv", "columns": columns, "arms": {"experimental": "A", "control": "B"}}
    (tmp_path / "plan.yaml").write_text(yaml.safe_dump(written))
    plan = load_plan(tmp_path / "plan.yaml")
    assert (plan.cuts[0].cutoff, plan.confidence, plan.data.event_is) == (date(2029, 7, 3), 0.9, "beneficial")
    assert (plan.analyses[0].margin, plan.analyses[0].horizons) == (0.5, [2, 1])


def test_the_report_words_every_sort_of_design():
    regions = [
        {"name": "*A*", "size": 100, "control": {"weibull": {"shape": 2, "scale": 1}}},
        {"name": "B", "size": 200},
    ]
    own = FIXED | {"size": None, "regions": regions, "margin": 0.1}
    study = Design.model_validate(keys(own, load_design(bundled("config/design.yaml")).scenarios[0]))
    each = designers(study)
    run = {"time": 0, "fingerprint": {"scenarios": "0"}, "engine": {"name": "embedded", "version": "1"}}
    run["software"] = {"rmstcore": "1", "python": "3", "code": "0", "packages": {}}
    results, curves = Results(row for one in each for row in one.rows), {one.scenario.id: one.curves() for one in each}
    document = design_document(study, results, curves, run)
    paragraphs = [plain(block.text) for block in walk(document.blocks) if isinstance(block, Paragraph)]
    assert [one.endswith("%.") for one in paragraphs if one.startswith("The primary analysis")] == [True, True]
    text = " ".join(paragraphs)
    for words in (
        "non-inferiority, with a margin of 0.1 years",
        "In *A*, with 33.3% of the subjects, the assumed hazard is of Weibull form, with shape 2 and scale 1 year",
        "0.004 per year in the experimental arm and 0.006 in the control arm",
        "Method 1 asks that a region's estimate keep 50%",
    ):
        assert words in text.replace("’", "'")


def test_ids_that_the_simulation_would_confuse_are_refused(tmp_path):
    with pytest.raises(Refusal, match="its simulation adds '-needed'"):
        load_design(write_study(tmp_path, FIXED, FIXED | {"id": "once-null"}))
