import numpy as np
import pytest

from rmstcore.analyses.covariates import dependence, design
from rmstcore.frames import Factor

COLUMNS = {"age": np.array([1.0, np.nan, 5, 3]), "sex": Factor.of(["M", "F", "", "M"]), "one": Factor.of("xxxx")}


def test_levels_and_gaps():
    made = design(COLUMNS, ["age", "sex"], 4)
    assert made.names == ("age", "age=(missing)", "sex=M", "sex=(missing)")
    assert made.matrix.T.tolist() == [[1, 3, 5, 3], [0, 1, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0]]
    assert (made.sources, made.references) == (("age", "age", "sex", "sex"), {"sex": "F"})


def test_options():
    assert design(COLUMNS, ["sex"], 4, references={"sex": "M"}).names[0] == "sex=F"
    assert design(COLUMNS, ["sex"], 4, every_level=True).names == ("sex=F", "sex=M", "sex=(missing)")
    assert design(COLUMNS, ["age"], 4, fills={"age": 9}).matrix[1, 0] == 9
    assert design(COLUMNS, [], 4).matrix.shape == (4, 0)


def test_a_covariate_with_one_level_is_named():
    made = design(COLUMNS, ["one"], 4)
    assert dependence(made.matrix, made.names) == "'one=x' is constant"


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_collinear_columns_are_named_in_any_unit(unit):
    matrix = np.random.default_rng(0).normal(size=(20, 4)) * [unit, 1, 1, 1]
    assert dependence(matrix, "abcd") == ""
    assert "too few" in dependence(matrix[:4], "abcd")
    matrix[:, 3] = 7 + matrix[:, 0] / unit - 2 * matrix[:, 2]
    assert dependence(matrix, "abcd") == "'d' is collinear with 'a', 'c'"
