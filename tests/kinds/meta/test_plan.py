import pytest
from pydantic import ValidationError

from rmstcore.kinds.meta.plan import Meta

ONLY = {"file": "p.csv", "only": True}


def entry(**keys):
    return Meta(id="a", kind="meta", horizons=[5], **keys)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"bootstrap": 50}, "bootstrap"),
        ({"methods": "cox", "tail": "brown"}, "tail"),
        ({"methods": "naive_km", "models": "dl"}, "models"),
        ({"methods": "peto_yearly", "models": "reml"}, "models"),
        ({"methods": "naive_km", "by": "era"}, "by"),
        ({"methods": "cox", "published": "p.csv"}, "published"),
        ({"by": "era", "subgroups": {"a": "1", "b": "2"}}, "subgroups"),
        ({"subgroups": {"a": "1"}}, "subgroups"),
        ({"subgroups": {"a": "1", "b": ["2", "1"]}}, "subgroups"),
        ({"published": ONLY, "methods": ["pooled_km", "cox"]}, "methods"),
        ({"published": ONLY, "tail": "brown"}, "tail"),
        ({"published": ONLY, "where": {"sex": "F"}}, "where"),
    ],
)
def test_a_key_that_would_be_ignored_or_conflicts_is_refused(keys, key):
    with pytest.raises(ValidationError, match=f"Value error, `{key}`"):
        entry(**keys)


def test_models_say_which_peto_result_is_primary():
    assert entry(methods="peto_yearly").variants("peto_yearly") == ["peto_yearly.dl", "peto_yearly.fixed"]
    assert entry(methods="peto_yearly", models="fixed").variants("peto_yearly")[0] == "peto_yearly.fixed"


def test_published_results_are_a_side_file():
    assert entry(published="p.csv").side_files()["published"].path == "p.csv"
    assert entry(published="p.csv").reads_subjects()
    assert not entry(published=ONLY).reads_subjects()
