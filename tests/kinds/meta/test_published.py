import math

import pytest
from pytest import approx

from rmstcore.errors import Refusal
from tests.several_trials import PATIENTS, Meta, R

NAN = math.nan
ONLY = {"file": "p.csv", "only": True}
DIFFERENCES = [each["rmst"][0] - each["rmst"][1] for each in R["trials"]]
SES = [math.hypot(*each["se"]) for each in R["trials"]]
TABLE = {"trial": ["T1", "T2", "T3", "T4"], "rmstd": DIFFERENCES, "se": SES}
PAIR = {"trial": ["A", "B"], "rmstd": [1, 2], "se": [1, 1]}


def assert_as_patient_data(run):
    found, expected = run.stats("pooled_km.reml_hk", "difference"), R["difference"]["reml_hk"]
    assert (found["estimate"], found["se"]) == approx((expected["estimate"], expected["se"]))


def test_standard_errors_alone():
    assert_as_patient_data(Meta([], table=TABLE, published=ONLY))


def test_intervals_at_their_own_level_in_named_columns():
    reach = [1.6448536269514722 * se for se in SES]
    table = {"study": TABLE["trial"], "d": DIFFERENCES, "s": [SES[0], NAN, NAN, NAN]}
    table["from"], table["to"] = ([d + side * r for d, r in zip(DIFFERENCES, reach, strict=True)] for side in (-1, 1))
    names = {"trial": "study", "difference": "d", "se": "s", "lower": "from", "upper": "to"}
    assert_as_patient_data(Meta([], table=table, published=ONLY | names | {"confidence": 0.9}))


def test_with_patient_data_and_what_they_cannot_join_is_said():
    table = {name: values[3:] for name, values in TABLE.items()}
    patients = [patient for patient in PATIENTS if patient[0] != "T4"]
    run = Meta(patients, table=table, published="p.csv", methods=["pooled_km", "naive_km"])
    assert_as_patient_data(run)
    assert run.stats("pooled_km.reml_hk", "ratio_heterogeneity")["k"] == 3
    assert "'T4'" in run.rows["pooled_km.reml_hk", 12, "", "ratio", "estimate"].note
    assert "'T4'" in run.rows["pooled_km.reml_hk", None, "", "band", "level"].note
    assert "Naive Kaplan-Meier for no patient data: trial 'T4'" in run.warning("no_patient_data")


def test_each_horizon_takes_its_own_rows():
    table = {"trial": list("ABCAB"), "rmstd": [1, 2, 3, 0.2, 0.4], "se": [1] * 5, "horizon": [12, 12, 12, 6, 6]}
    with pytest.raises(Refusal, match=r"(?s)no published result at the horizon of 6 months: trial 'C'.*tail: exclude"):
        Meta([], table=table, published=ONLY, horizons=[12, 6])
    run = Meta([], table=table, published=ONLY, horizons=[12, 6], tail="exclude")
    assert [run.stats("pooled_km.fixed", "difference", "", at)["estimate"] for at in (12, 6)] == approx([2, 0.3])


def test_subgroups_from_the_published_file():
    run = Meta([], table=TABLE | {"era": list("aabb")}, published=ONLY, by="era")
    assert run.stats("pooled_km.dl", "subgroups")["p"] == approx(R["difference"]["dl"]["subgroups"]["p"])


def test_a_standard_error_is_held_against_its_interval():
    table = {"trial": list("ABC"), "rmstd": [1, 2, 1], "se": [0.1, 0.5, 2], "lower": [0, 1, 0], "upper": [2, 3, 2]}
    assert "2 trials ('A', 'C') does not fit" in Meta([], table=table, published=ONLY).warning("se_against_interval")


def test_another_letter_case_does_not_let_a_trial_count_twice():
    with pytest.raises(Refusal, match="trial 'T1', which would count twice"):
        Meta(table={"trial": ["t1"], "rmstd": [1], "se": [1]}, published="x.csv")


def test_a_lopsided_interval_gets_a_warning():
    run = Meta([], table={"trial": ["A", "B"], "rmstd": [1, 2], "lower": [0.8, 1], "upper": [3, 3]}, published=ONLY)
    assert "trial 'A' is not centred" in run.warning("lopsided_interval")


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        ({"se": [1, NAN]}, {}, "trial 'B' needs a standard error"),
        ({"se": [1, -1]}, {}, "trial 'B' has a negative"),
        ({"se": [1, 0]}, {}, "zero variance, for pooled_km at 12 months: trial 'B'"),
        ({"lower": [0, 3], "upper": [2, 1]}, {}, "trial 'B' has a difference of 2, which is outside"),
        ({"rmstd": [1, 60]}, {}, "Give published results in months"),
        ({"trial": ["A", "A"]}, {}, "trial 'A' twice"),
        ({"horizon": [12, NAN]}, {}, "trial 'B' needs a positive horizon"),
        ({}, {"horizons": [6, 12]}, "no column 'horizon'"),
        ({}, {"published": ONLY | {"horizon": "tau"}}, "`published.horizon` is 'tau'"),
        ({"trial": ["A", "T1"]}, {"published": "p.csv"}, "trial 'T1', which would count twice"),
    ],
)
def test_refusals(change, keys, words):
    with pytest.raises(Refusal, match=words):
        Meta(table=PAIR | change, **{"published": ONLY} | keys)
