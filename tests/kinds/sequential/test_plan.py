import json

import pytest

from rmstcore.errors import Refusal
from rmstcore.plan.load import load_plan
from tests.monitoring import CUTS, document

CALENDAR = {"planned_events": None, "start": 0, "planned_end": 40}


def loaded(folder, **changes):
    (folder / "plan.yaml").write_text(json.dumps(document(**changes), indent=1))
    return load_plan(folder / "plan.yaml")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"window": None}, "is needed by the test `windows`"),
        ({"tests": ["logrank"]}, "would be ignored"),
        ({"tests": ["logrank"], "window": None, "variance": "current"}, "would be ignored"),
        ({"rmst_horizons": [1, 2, 3]}, "only to the test `rmst`"),
        ({"tests": ["windows", "rmst"], "rmst_horizons": [5, 5]}, "the look 'three' has none"),
        ({"planned_events": None}, "the look 'one' states no `fraction`"),
        ({"start": 0, "planned_end": 40}, "keep one"),
        (CALENDAR | {"planned_end": None}, "needs `planned_end`"),
        (CALENDAR | {"planned_end": 0}, "must be after `start`"),
        (CALENDAR | {"planned_end": "2030-01-01"}, "both dates or both numbers"),
        (CALENDAR | {"start": "2020-01-01", "planned_end": "2030-01-01"}, "cutoff of 'one' must be both"),
        (CALENDAR | {"start": 16}, "before the cutoff of every look"),
        ({"cuts": [CUTS[0], {"id": "end"}]}, "'end', which has no `cutoff`"),
        ({"cuts": CUTS[::-1]}, "time order"),
        ({"cuts": [CUTS[0] | {"fraction": 0.5}, CUTS[1] | {"fraction": 0.4}]}, "is less than the 0.5 of 'one'"),
        ({"efficacy": {"spending": "power"}}, "needs `gamma`"),
        ({"efficacy": {"spending": "power", "gamma": 0}}, "above 0"),
        ({"efficacy": {"gamma": 2}}, "would be ignored"),
        ({"efficacy": {"alpha": 0.5}}, "alpha"),
        ({"safety": {"spending": "pocock"}}, "alpha"),
        ({"safety": {"spending": "jennison_turnbull", "alpha": 0.2}}, "needs `first_look`"),
        ({"safety": {"spending": "jennison_turnbull", "alpha": 0.2, "first_look": 0.2}}, "less than `alpha`"),
        ({"data": {"columns": {"arm": "arm", "time": "time", "event": "died"}}}, "data.columns.entry"),
    ],
)
def test_a_faulty_entry_is_refused(tmp_path, changes, said):
    with pytest.raises(Refusal, match=said):
        loaded(tmp_path, **changes)


def test_a_later_look_leaves_an_earlier_cuts_plan_alone(tmp_path):
    short = loaded(tmp_path, cuts=CUTS[:1], tests=["windows", "rmst"], rmst_horizons=10)
    long = loaded(tmp_path, tests=["windows", "rmst"], rmst_horizons=[10, 15, 15])
    assert long.at("one").stored() == short.at("one").stored()
    assert long.at("two").analyses[0].rmst_horizons == [10, 15]
