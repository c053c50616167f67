import json
import zipfile
from typing import Annotated

import pytest

from rmstcore.plan.base import PRESENTATION
from rmstcore.plan.model import Plan
from rmstcore.provenance.lock import Lock, record
from rmstcore.provenance.manifest import write_manifest
from rmstcore.provenance.marks import marks
from rmstcore.provenance.trail import Trail
from rmstcore.provenance.wording import as_sentence
from tests.support import ROOT
from tests.trial import CUTS, TWO_ARM, write_plan

OTHER = TWO_ARM | {"id": "other", "horizons": [8]}
LOOKS = {"id": "main", "kind": "sequential", "planned_events": 100, "tests": ["rmst"], "rmst_horizons": [6, 9]}
EXTRA = [CUTS[0], {"id": "extra", "cutoff": 25}, CUTS[1]]
MISSING = [CUTS[0], CUTS[1] | {"read": {"missing_values": {"age": [79]}}}]


@pytest.fixture
def plan(tmp_path):
    document = json.loads(write_plan(tmp_path, cuts=CUTS).read_text())
    return lambda model=Plan, **keys: model.model_validate(document | keys)


@pytest.mark.parametrize(
    ("first", "last", "cut", "amended"),
    [
        ([TWO_ARM, OTHER], {"analyses": [OTHER, TWO_ARM]}, "late", ["other"]),
        ([TWO_ARM, OTHER], {"analyses": [OTHER]}, "late", ["other"]),
        ([TWO_ARM, OTHER], {"analyses": [OTHER, TWO_ARM], "cuts": EXTRA}, "extra", ["other"]),
        ([TWO_ARM, OTHER], {"analyses": [TWO_ARM | {"cuts": ["early"]}, OTHER]}, "late", ["other"]),
        ([TWO_ARM | {"cuts": ["late"]}, OTHER], {"seed": 0}, "early", []),
        ([TWO_ARM], {"cuts": CUTS[1:]}, "late", []),
        ([TWO_ARM], {"cuts": EXTRA}, "late", []),
        ([TWO_ARM], {"cuts": EXTRA}, "extra", []),
        ([LOOKS], {"cuts": CUTS[1:], "analyses": [LOOKS | {"rmst_horizons": [9]}]}, "late", []),
        ([LOOKS], {"cuts": CUTS[1:]}, "late", ["main"]),  # it is left with the skipped look's horizon
        ([LOOKS], {"analyses": [LOOKS | {"rmst_horizons": [5, 9]}]}, "late", ["main"]),
        ([LOOKS], {"analyses": [LOOKS | {"rmst_horizons": [6, 8]}]}, "early", []),
        ([LOOKS], {"cuts": EXTRA, "analyses": [LOOKS | {"rmst_horizons": [6, 7, 9]}]}, "late", []),
        ([LOOKS], {"cuts": EXTRA, "analyses": [LOOKS | {"rmst_horizons": [6, 7, 9]}]}, "extra", ["main"]),
        ([TWO_ARM], {"cuts": MISSING}, "late", ["main"]),
        ([TWO_ARM], {"cuts": MISSING}, "early", []),
        ([TWO_ARM], {"confidence": 0.9}, "late", ["main"]),
        ([TWO_ARM], {"report": {"paper": "letter"}, "analyses": [TWO_ARM | {"title": "Survival"}]}, "late", []),
    ],
)
def test_which_analyses_are_amended(plan, first, last, cut, amended):
    found = marks(plan(analyses=first), plan(**{"analyses": first} | last), cut, "pre-specified")
    assert {name: mark for name, mark in found.items() if mark != "pre-specified"} == dict.fromkeys(amended, "amended")


def test_a_new_key_counts_unless_it_is_declared_as_presentation(plan):
    class Wider(Plan):
        trimming: int = 0
        colour: Annotated[str, PRESENTATION] = "blue"

        def at(self, cut_id):
            return self

    assert marks(plan(Wider), plan(Wider, trimming=1), "late", "same") == {"main": "amended"}
    assert marks(plan(Wider), plan(Wider, colour="red"), "late", "same") == {"main": "same"}


def test_a_cut_that_is_added_lists_the_amendments_before_it(plan, tmp_path):
    for reason, keys in {"": {}, "seed": {"seed": 1}, "cut": {"seed": 1, "cuts": EXTRA}}.items():
        record(plan(**keys), tmp_path / "plan.yaml", reason)
    status = Lock.read(tmp_path / "plan.yaml").at("extra", None)
    assert [amendment["reason"] for amendment in status["amendments"]] == ["seed", "cut"]


def test_a_cut_of_the_first_release_goes_stale_by_an_amendment_alone(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored/1.0.0.zip") as archive:
        archive.extractall(tmp_path)
    path, trail = tmp_path / "plan.yaml", Trail.read(tmp_path / "out")
    sealed = "the hash of how 1.0.0 described the lock"  # the stored cut has no report, and so no such part
    write_manifest(tmp_path / "out/early", {"fingerprint": {"plan lock": sealed}})
    assert Lock.read(path).fingerprint("early", trail) == sealed
    record(Lock.read(path).plans()[-1].model_copy(update={"seed": 99}), path, "Another seed.")
    assert Lock.read(path).fingerprint("early", trail) != sealed


@pytest.mark.parametrize(
    ("line", "sentence"),
    [
        ("analyses.a.horizons: [10] became [10, 5]", "In analysis 'a', the horizons changed from 10 to 10, 5"),
        ("analyses.a.planned_events: 9 became 8", "In analysis 'a', the planned events changed from 9 to 8"),
        ("analyses.extra: added", "Added: analysis 'extra'"),
        ("cuts.interim: removed", "Removed: cut 'interim'"),
        ("analyses: the order became b, a", "The order of the analyses became b, a"),
        ("data.where.age_group.1: added ([old])", "Added to the data: the filter 'age_group.1' (old)"),
        ("confidence: 0.95 became 0.9", "The confidence level changed from 0.95 to 0.9"),
        ("study.title: A became B became C", "In the study, the title: A became B became C"),
        ("The cutoff: 20 became 30", "The cutoff: 20 became 30"),
    ],
)
def test_a_change_in_words(line, sentence):
    assert as_sentence(line) == sentence
