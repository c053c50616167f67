import importlib.util
from dataclasses import fields

import pytest

from rmstcore.files import bundled
from rmstcore.plan.registry import KINDS, Deferred, Methods, kind_named
from rmstcore.results.folder import STAGE_FOLDERS
from rmstcore.results.vocabulary import declared, is_time


@pytest.mark.parametrize("name", KINDS)
def test_all_that_a_kind_declares_exists(name):
    kind = kind_named(name)
    parts = [getattr(kind, field.name) for field in fields(kind)] + list(kind.stages.values())
    assert all(part.load() for part in parts if isinstance(part, Deferred))
    assert list(kind.stages) == [stage for stage in STAGE_FOLDERS if stage in kind.stages]
    assert all(bundled(f"reports/{name}/{part}.qmd").is_file() for part in ("headline", "results", "methods"))
    if kind.scenario:
        assert kind.replicator and kind.scenario_view
        assert all(bundled(f"reports/{name}/simulation{part}.qmd").is_file() for part in ("", "-methods"))
    if not importlib.util.find_spec(f"rmstcore.kinds.{name}.methods"):  # a kind need offer no choice of methods
        return
    tables = vars(importlib.import_module(f"rmstcore.kinds.{name}.methods")).values()
    methods = [method for table in tables if isinstance(table, Methods) for method in table.values()]
    assert methods
    schema = kind.entry.model_json_schema()
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model.get("properties", ())}
    for method in methods:
        assert callable(method.function.load()) and bundled(f"reports/{method.text}").is_file()
        assert set(method.options) <= keys


def test_a_row_is_in_the_time_unit_only_if_its_term_and_its_statistic_are():
    assert is_time("difference:AGE", "se") and is_time("difference", "prediction_lower")
    assert not any(is_time(*row) for row in [("difference", "p"), ("ratio", "se"), ("experimental:AGE", "mean")])
    assert all(one.label for table in declared() for one in table.values())


@pytest.mark.parametrize("row", [("diference", "se"), ("difference", "sterr")])
def test_an_undeclared_row_cannot_be_written(row):
    with pytest.raises(KeyError):
        is_time(*row)
