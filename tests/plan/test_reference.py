import json
import re

import jsonschema
import pytest
import yaml

from rmstcore.plan import reference
from rmstcore.plan.load import load_plan, models_in
from rmstcore.plan.model import Plan

STALE = "run `python -m rmstcore.plan.reference`"


def test_the_published_files_are_current():
    assert reference.SCHEMA.read_text(encoding="utf-8") == reference.schema_text(), STALE
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page_text(), STALE


def test_every_key_is_described():
    page, models = reference.page_text(), [Plan]
    for model in models:
        for name, field in model.model_fields.items():
            assert field.description and f"| `{field.alias or name}` |" in page
            models += models_in(field.annotation)


def as_an_editor_reads(text):
    return json.loads(json.dumps(yaml.safe_load(text), default=str))


def test_the_schema_takes_valid_plans_and_marks_a_wrong_key(tmp_path):
    validator = jsonschema.Draft202012Validator(json.loads(reference.schema_text()))
    validator.check_schema(validator.schema)
    example = re.search(r"```yaml\n(.*?)```", reference.page_text(), re.DOTALL)[1]
    loose = example.replace("experimental: Drug", "experimental: 1").replace("[730]", "730")
    for text in (example, loose, (reference.SCHEMA.parent / "config.yaml").read_text(encoding="utf-8")):
        (tmp_path / "plan.yaml").write_text(text, encoding="utf-8")
        load_plan(tmp_path / "plan.yaml")
        validator.validate(as_an_editor_reads(text))
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(as_an_editor_reads(example.replace("covariates", "covarites")))
