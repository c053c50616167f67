import pytest
from pydantic import ValidationError

from rmstcore.kinds.regional.plan import Regional

KNOWN = {"weightings": "known", "sampling_score": "score"}


def entry(**keys):
    return Regional.model_validate({"id": "a", "kind": "regional", "horizons": "12", "covariates": "age"} | keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sampling_score": "score"}, "`sampling_score` would be ignored"),
        ({"weightings": "logit", "moments": "1"}, "`moments` would be ignored"),
        (KNOWN | {"target": {"region": "EU"}}, "`target` would be ignored"),
        ({"estimators": "hajek", "outcome_covariates": "sex"}, "`outcome_covariates` would be ignored"),
        ({"estimators": ["km", "hajek"], "link": "log"}, "`link` would be ignored"),
        ({"estimators": "gformula", "propensity": "estimated"}, "`propensity` would be ignored"),
        ({"estimators": "km", "censoring_ties": "survrm2"}, "`censoring_ties` would be ignored"),
        (KNOWN | {"estimators": "km", "covariates": [], "missing": "indicator"}, "`missing` would be ignored"),
        ({"weightings": "known"}, "needs `sampling_score`"),
        ({"covariates": []}, "`covariates` is required"),
        (KNOWN | {"covariates": []}, "`covariates` is required"),
        (KNOWN | {"covariates": [], "estimators": "km", "propensity": "estimated"}, "`propensity` is estimated from"),
        ({"covariates": [], "screening": {}}, "`screening` needs `candidates`"),
        ({"weightings": "logit", "target": {"moments": {"age": "60"}}}, "`moments` cannot be reached by `logit`"),
        ({"weightings": ["calibration", "boosted"], "target": {"file": "a.csv"}}, "cannot be reached by `boosted`"),
        ({"target": {"region": "EU", "file": "a.csv"}}, "exactly one of"),
        ({"target": "EU"}, "`target` is `pooled` or a mapping"),
        ({"propensity": "0.5"}, "`propensity` is `constant`, `estimated` or"),
    ],
)
def test_senseless_keys_and_pairings_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        entry(**keys)


def test_the_columns_and_files_that_it_reads():
    keys = {"outcome_covariates": "sex", "propensity": {"column": "chance"}, "target": {"file": "people.csv"}}
    found = entry(screening={"candidates": ["age", "stage"]}, missing="indicator", **keys)
    assert (found.needs().covariates, found.needs().numbers) == (("age", "sex", "stage"), ("chance",))
    assert found.side_files()["target"].needs.covariates == ("age",)
    assert Regional.model_validate(found.model_dump(mode="json", exclude_unset=True)) == found
    selecting = entry(screening={"candidates": "stage", "select": "true"}, **keys)
    assert selecting.side_files()["target"].needs.covariates == ("age", "stage")
