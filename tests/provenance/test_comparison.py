import pytest

from rmstcore.files import write_json, write_text
from rmstcore.provenance.comparison import CLOSE, DIFFERENT, FORM, SAME, compare_cuts, likeness
from rmstcore.provenance.software import requirements
from rmstcore.results.graph import writer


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


HEADINGS = "cut,analysis,method,horizon,group,term,stat,value,unit,note\n"
ROW = "final,main,km,10,,difference,estimate,1.2345,days,a note\n"
CUT = {
    "results.csv": HEADINGS + ROW,
    "estimates/main/curves.csv": '"subject","time"\n"100000000000",1.5\n',
    "pooled/main/state.json": '{"bound": [2.5], "why": "words"}',
    "tables/arms.csv": "Arm,Subjects,RMST\nDrug,61,1.2\nLeft out,0,\n",
    "figures/curve.svg": "<svg/>",
    "report.html": 'Section 3.1: 1.2 days <img src="data:1">',
}


def compared(tmp_path, changes, other_software=True, original=None):
    for side, files in (("old", CUT | (original or {})), ("new", CUT | changes)):
        files = {name: text for name, text in files.items() if text is not None}
        for name, text in files.items():
            write_text(tmp_path / side / name, text)
        listed = {name: {"rule": writer(name)} for name in files}
        manifest = {"format": 1, "engine": None, "environment": {}, "files": listed}
        write_json(tmp_path / side / "manifest.json", manifest)
    return compare_cuts(tmp_path / "old", tmp_path / "new", other_software=other_software)


@pytest.mark.parametrize(
    ("name", "text", "verdict"),
    [
        ("results.csv", HEADINGS + ROW.replace("estimate", "new") + ROW.replace("a note", "reworded"), FORM),
        ("results.csv", HEADINGS + ROW.replace("1.2345", "1.23450001"), DIFFERENT),
        ("results.csv", HEADINGS + ROW.replace("1.2345", ""), DIFFERENT),
        ("results.csv", HEADINGS + ROW.replace("days", "weeks"), DIFFERENT),
        ("results.csv", HEADINGS, DIFFERENT),
        ("estimates/main/curves.csv", '"subject","new","time"\n"100000000000",7,1.5\n', FORM),
        ("estimates/main/curves.csv", '"subject","time"\n"100000000001",1.5\n', DIFFERENT),
        ("estimates/main/curves.csv", '"subject","time"\n"100000000000",1.5\n"2",3\n', DIFFERENT),
        ("estimates/main/curves.csv", None, DIFFERENT),
        ("estimates/main/new.csv", "a\n1\n", FORM),
        ("pooled/main/state.json", '{"new": 1, "bound": [2.5], "why": "other words"}', FORM),
        ("pooled/main/state.json", '{"bound": [2.6], "why": "words"}', DIFFERENT),
        ("tables/arms.csv", "Group,N,RMST\nThe drug,61,1.23\n", FORM),
        ("tables/arms.csv", "Arm,Subjects,RMST\nDrug,61,1.3\n", DIFFERENT),
        ("tables/arms.csv", "Arm,RMST\nDrug,1.2\n", DIFFERENT),
        ("report.html", "Part 4.2 has the results", FORM),
        ("figures/curve.svg", None, FORM),
    ],
)
def test_other_software_may_change_the_form_and_no_number(tmp_path, name, text, verdict):
    assert compared(tmp_path / "other", {name: text})[name].verdict == verdict
    assert compared(tmp_path / "same", {name: text}, other_software=False)[name].verdict == DIFFERENT


def test_a_number_that_the_original_quotes_must_be_among_the_results(tmp_path):
    found = compared(tmp_path, {}, original={"report.html": "a difference of 1.2 days (95% CI &#8722;0.4 to 1.2)"})
    assert found["report.html"].detail == "it prints -0.4, which the rerun does not give"


@pytest.mark.parametrize(("page", "verdict"), [("1.2", FORM), ("1.3", DIFFERENT)])
def test_another_processors_rounding_may_move_a_figure_but_no_printed_number(tmp_path, page, verdict):
    changes = {"results.csv": HEADINGS + ROW.replace("1.2345", "1.2345000000001"), "figures/curve.svg": "<svg />"}
    changes["report.html"] = f'Section 3.1: {page} days <img src="data:2">'
    found = compared(tmp_path, changes, other_software=False)
    assert (found["figures/curve.svg"].verdict, found["report.html"].verdict) == (FORM, verdict)
