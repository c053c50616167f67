import re

import pytest

from rmstcore.errors import Refusal
from rmstcore.files import PACKAGE, bundled
from rmstcore.plan.load import models_in
from rmstcore.plan.simulation.study import Simulation, load_simulation
from tests.studies import SEQUENTIAL, TWO_ARM, shipped, write_study

META = shipped("lueza", "harm")
REGIONAL = shipped("hua", "pooled-target")


@pytest.mark.parametrize(
    ("scenario", "key", "words"),
    [
        (TWO_ARM | {"horizon": 2}, "horizon", "Did you mean `horizons`?"),
        (TWO_ARM | {"looks": [2]}, "looks", "belongs to `kind: sequential`"),
        (TWO_ARM | {"kind": "twoarm"}, "kind", "Did you mean `two_arm`?"),
        (TWO_ARM | {"horizons": [6]}, "horizons", "beyond the `cutoff`"),
        (TWO_ARM | {"accrual": 5}, "cutoff", "after accrual ends"),
        (TWO_ARM | {"size": 100}, "size", "state one of these"),
        (TWO_ARM | {"allocation": 1000}, "allocation", "leaves an arm empty"),
        (TWO_ARM | {"control": {"rates": [1, 2], "changes": [1, 2]}}, "changes", "one time fewer"),
        (TWO_ARM | {"control": -1}, "control", "at least 0"),
        (TWO_ARM | {"control": None}, "control", "is required"),
        (TWO_ARM | {"accrual": {"until": [1, 2], "shares": [0.5, 0.6]}}, "shares", "add up to 1"),
        (TWO_ARM | {"regions": [{"name": "A", "size": 9}] * 2}, "regions", "two entries"),
        (TWO_ARM | {"replicates": 1}, "replicates", "at least 2"),
        (SEQUENTIAL | {"looks": [2, 1]}, "looks", "must increase"),
        (SEQUENTIAL | {"windows": [1]}, "windows", "would be ignored"),
        (SEQUENTIAL | {"tests": ["rmst"], "rmst_horizons": [1]}, "rmst_horizons", "each of the 3 looks"),
        (SEQUENTIAL | {"safety": {"own": {"spending": "power", "alpha": 0.1}}}, "spending", "needs `gamma`"),
        (META | {"methods": ["pooled_km"]}, "bootstrap", "would be ignored"),
        (REGIONAL | {"weightings": ["known"]}, "target", "would be ignored"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, scenario, key, words):
    path = write_study(tmp_path, scenario)
    with pytest.raises(Refusal) as refused:
        load_simulation(path)
    message = str(refused.value)
    line = path.read_text().splitlines()[int(message.split("line ")[1].split(":")[0]) - 1]
    assert words in message and "scenarios[1]" in message and "\n" not in message
    assert line.lstrip("- ").startswith(f"{key}:")


def test_faults_of_the_whole_file(tmp_path):
    with pytest.raises(Refusal, match="two entries with the `id` 'once'"):
        load_simulation(write_study(tmp_path, TWO_ARM, TWO_ARM | {"id": "Once"}))
    with pytest.raises(Refusal, match="must be years"):
        load_simulation(write_study(tmp_path, META, time_unit="days"))
    with pytest.raises(Refusal, match="Give it to `rmst run`"):
        load_simulation(bundled("config/config.yaml"))
    with pytest.raises(Refusal, match="no scenarios file"):
        load_simulation(tmp_path / "absent.yaml")


def test_every_key_is_on_the_reference_page():
    page, unread = (PACKAGE.parent / "docs/simulation.md").read_text("utf-8"), [Simulation]
    for model in unread:
        for name, field in model.model_fields.items():
            assert field.description and f"`{name}`" in page, name
            unread += [
                part for part in models_in(field.annotation) if re.search(r"\.simulation|\.scenario", part.__module__)
            ]
    assert len(unread) > 15
