"""`columns` for one analysis."""

import pytest
from pydantic import ValidationError

from rmstcore.analyses.job import Job
from rmstcore.kinds.sequential.stored_looks import design_of
from rmstcore.plan.model import Plan
from tests.data.trials import COLUMNS, Read, plan_of, refusal, trial

WIDE = trial().assign(
    PFS=lambda frame: frame.TIME / 2, CNSR=lambda frame: frame.DIED, GIVEN=["Drug"] * 10 + ["Placebo"] * 14
)
ADTTE = trial().rename(columns={"ID": "USUBJID", "ARM": "TRTP", "DIED": "CNSR", "ENTRY": "STARTDT"})
ADTTE = ADTTE.assign(ADT=ADTTE.STARTDT, AVAL=1, PARAM="Survival (days)", TRTA=WIDE.GIVEN, PFS=1 - ADTTE.CNSR)


@pytest.mark.parametrize("own", [{"time": "PFS"}, {"arm": "GIVEN"}, {"censor": "CNSR"}])
def test_own_columns_give_what_the_data_s_would(own):
    columns = {role: name for role, name in COLUMNS.items() if role != "event" or "censor" not in own} | own
    listed = {"event_values": 1, "censored_values": 0}  # which a `censor` must not inherit
    found = Read(WIDE, analysis={"columns": own}, **listed).values
    assert found == Read(WIDE, columns=columns).values != Read(WIDE).values


def test_adam_s_dates_and_parameter_hold_only_for_aval():
    def read(frame, **own):
        return Read(frame, layout="adam", columns=None, analysis={"columns": own})

    assert read(ADTTE, arm="TRTA").output.state["parameter"] == "Survival (days)"
    wrong = ADTTE.assign(AVAL=50)
    assert "AVAL is not ADT" in refusal(wrong, layout="adam", columns=None, analysis={"columns": {"arm": "TRTA"}})
    other = read(wrong, time="TIME", event="PFS")
    assert (other.output.state["parameter"], other.stats("all")["events"]) == ("", ADTTE.PFS.sum())


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"subject": "X"}, "same for every analysis"),
        ({"time": "DIED"}, "both the column"),
        ({"time": "AGE"}, "outcome"),
    ],
)
def test_columns_that_cannot_work_are_refused(own, words):
    with pytest.raises(ValidationError, match=words):
        plan_of({"columns": own, "by": "AGE"})


def test_an_absent_column_is_named_with_its_key():
    assert "`columns.time` of the analysis 'main'" in refusal(WIDE, analysis={"columns": {"time": "OS"}})


def test_a_sequential_design_has_the_analysis_s_own_endpoint():
    def design(own, **data):
        entry = {"id": "main", "kind": "sequential", "tests": ["logrank"]} | own
        given = plan_of(**data).stored() | {"analyses": [entry]}
        plan = Plan.model_validate(given | {"cuts": [{"id": "last", "cutoff": "2025-01-01", "final": True}]}).at("last")
        return design_of(Job(plan, plan.analyses[0], {})), plan.analyses[0].endpoint(plan.data)

    own = design({"columns": {"time": "PFS"}})
    assert own == design({}, columns=COLUMNS | {"time": "PFS"})
    assert all(one != other for one, other in zip(own, design({}), strict=True))
