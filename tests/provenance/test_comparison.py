import pytest

from rmstcore.provenance.comparison import CLOSE, DIFFERENT, SAME, likeness
from rmstcore.provenance.software import requirements


@pytest.mark.parametrize(
    ("name", "old", "new", "verdict", "detail"),
    [
        ("a.csv", "x,1.5\n", "x,1.5\n", SAME, ""),
        ("a.csv", "x,1.5,days\n", "x,1.5000000000003,days\n", CLOSE, "largest difference 2e-13"),
        ("a.json", '{"z": [1e-17, 2]}', '{"z": [0.0, 2]}', CLOSE, "largest difference 1e-17"),
        ("a.csv", "x,200\n", "x,200.002\n", DIFFERENT, "largest difference 1e-05"),
        ("a.csv", "x,1.5\n", "x,\n", DIFFERENT, ""),
        ("a.csv", "x,1.5\n", "x,1.5\ny,2\n", DIFFERENT, ""),
        ("a.csv", '"100000000000",1\n', '"100000000001",1\n', DIFFERENT, ""),
        ("a.pdf", "1.5", "1.5000000000003", DIFFERENT, ""),
    ],
)
def test_likeness(tmp_path, name, old, new, verdict, detail):
    (tmp_path / f"old{name}").write_text(old)
    (tmp_path / f"new{name}").write_text(new)
    found = likeness(tmp_path / f"old{name}", tmp_path / f"new{name}")
    assert (found.verdict, found.detail) == (verdict, detail)


def test_requirements_hold_only_pins():
    packages = {"numpy": "2.4.6", "rmstcore": "1.0.0", "--pre x": "1", "y": "1\n--pre"}
    assert requirements({"python": "3.11\n--pre", "rmstcore": "1", "packages": packages}).splitlines()[1:] == [
        "numpy==2.4.6"
    ]
