"""Workbooks as programs other than Excel leave them."""

import re
import zipfile
from datetime import date

import openpyxl
import pytest
import yaml
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet.formula import ArrayFormula

from rmstcore.data.readers import read_table
from rmstcore.plan.data import Reading
from tests.data.trials import Read, changed, refusal, trial

SHEET, BOOK = "xl/worksheets/sheet1.xml", "xl/workbook.xml"
CALCULATED = {BOOK: (' fullCalcOnLoad="1"', "")}
EXPECTED = Read(trial()).values


def workbook(folder, frame=None, merge=(), edits=None, **settings):
    """Columns A to H are ID, ARM, TIME, DIED, REGION, ENTRY, AGE and SEX. `edits` has a substitution for a part."""
    frame, book, path = trial() if frame is None else frame, openpyxl.Workbook(), folder / "a.xlsx"
    for name, value in settings.items():
        setattr(book, name, value)
    for row in (list(frame), *frame.to_numpy().tolist()):
        book.active.append(row)
    for cells in merge:
        book.active.merge_cells(cells)
    book.save(path)
    parts = parts_of(path)
    for name, (old, new) in (edits or {}).items():
        parts[name], count = re.subn(old, new, parts[name])
        assert count
    return packed(path, parts)


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def packed(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def saving(value):
    return {SHEET: (r"<f>(.*?)</f><v ?(/>|></v>)", rf"<f>\1</f><v>{value}</v>")}


def test_a_formula_needs_a_saved_value(tmp_path):
    path = workbook(tmp_path, changed(SEX={3: '="F"'}), edits=CALCULATED)
    assert "'SEX' has a formula with no saved value in H5" in refusal(path)
    assert Read(path, baseline=["AGE"]).values == Read(trial(), baseline=["AGE"]).values
    last = changed(trial(26), **{name: {24: "=A1", 25: "=A1"} for name in trial()})
    assert "no saved value in A26, A27" in refusal(workbook(tmp_path, last))


def test_a_formula_may_give_empty_text(tmp_path):
    edits = CALCULATED | {SHEET: ('<c r="H5">', '<c r="H5" t="str">')}
    assert Read(workbook(tmp_path, changed(SEX={3: '=""'}), edits=edits)).values == Read(changed(SEX={3: ""})).values


def test_a_placeholder_is_not_a_value(tmp_path):
    frame = trial().assign(DIED=lambda f: "=" + f.DIED.astype(str))
    assert "'DIED' has a formula with a placeholder" in refusal(workbook(tmp_path, frame, edits=saving(0)))
    given = Read(workbook(tmp_path, frame, edits=saving(r"\1")))
    assert given.values == EXPECTED and "formulas in DIED" in given.warnings["formulas:trial.csv"]
    zero = Read(workbook(tmp_path, changed(DIED={0: "=0"}), edits=saving(0) | CALCULATED))
    assert (zero.values, zero.warnings) == (Read(changed(DIED={0: 0})).values, {})


def test_an_array_formula_covers_its_range(tmp_path):
    frame = changed(SEX={0: None, 1: None}).assign(AGE=[ArrayFormula("G2:H3", "=J2:K3"), *range(23)])
    assert "'SEX' has a formula with no saved value in H2, H3" in refusal(workbook(tmp_path, frame), baseline=["SEX"])


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
def test_an_error_is_no_label_and_the_advice_works(tmp_path, error):
    path = workbook(tmp_path, changed(SEX={3: error}))
    message = refusal(path)
    assert f"'SEX' has the error {error} in H5" in message
    advice = yaml.safe_load(re.search(r"\{.*\}", message)[0])
    assert Read(path, read={"missing_values": advice}).values == Read(changed(SEX={3: ""})).values
    assert len(Read(path, baseline=[]).subjects) == 24


def test_errors_among_numbers(tmp_path):
    assert Read(workbook(tmp_path, changed(AGE={3: "#N/A"}))).stats("all:AGE", "baseline")["missing"] == 1
    assert len(Read(workbook(tmp_path, changed(TIME={3: "#NUM!"}, ARM={3: "Other"}))).subjects) == 23


@pytest.mark.parametrize("column", ["SEX", "AGE", "DIED", "REGION", "ID", "ARM", "FLAG"])
def test_an_error_counts_only_where_it_bears_on_the_analysis(tmp_path, column):
    keys = {"where": {"FLAG": "Y", "KEPT": "Y"}, "cuts": [{"id": "final", "cutoff": date(2025, 6, 30)}]}
    reasons = {"KEPT": "N", "ARM": "Other", "ENTRY": date(2026, 1, 1)}
    reasons.pop(column, None)
    sound = changed(
        trial().assign(FLAG="Y", KEPT="Y"), **{name: {at: reasons[name]} for at, name in enumerate(reasons)}
    )
    dropped = changed(sound, **{column: dict(zip(range(len(reasons)), ["#REF!", "#NUM!", "#NAME?"], strict=False))})
    assert Read(workbook(tmp_path, dropped), **keys).values == Read(sound, **keys).values
    message = refusal(workbook(tmp_path, changed(dropped, **{column: {7: "#REF!"}})), **keys)
    assert re.search(f"'{column}' has the error #REF! in [A-I]9\\. ", message)


def test_errors_in_two_deciding_columns_do_not_excuse_each_other(tmp_path):
    frame = changed(trial().assign(FLAG="Y"), ARM={3: "#REF!"}, FLAG={3: "#REF!"})
    message = refusal(workbook(tmp_path, frame), where={"FLAG": "Y"})
    assert "#REF! in B5" in message and "#REF! in I5" in message


def test_an_error_in_the_joined_file_counts_for_an_analysed_subject(tmp_path):
    subjects = workbook(tmp_path, changed(SEX={3: "#REF!"})[["ID", "SEX"]][::-1])
    files = {"trial.csv": trial().drop(columns="SEX"), "adsl": subjects}
    assert "adsl: the column 'SEX' has the error #REF! in B22" in refusal(files, join="adsl")
    files["trial.csv"] = changed(files["trial.csv"], ARM={3: "Other"})
    assert len(Read(files, join="adsl").subjects) == 23


def test_unused_columns_that_the_join_shares_may_have_flaws(tmp_path):
    files = {"trial.csv": workbook(tmp_path, trial().assign(BMI="=G2")), "adsl": trial()[["ID"]].assign(BMI=20)}
    read = Read(files, join="adsl")
    assert (read.values, read.warnings) == (EXPECTED, {})


def test_merged_cells_have_the_value_shown(tmp_path):
    frame = trial().sort_values("ARM").assign(FLAG="Y", NOTE="x")
    read = Read(workbook(tmp_path, frame, ["B2:B13", "B14:B25", "I3:I9", "J2:K5"]), where={"FLAG": "Y"})
    assert read.values == EXPECTED
    assert read.record["files"][0]["inferred"]["merged_cells"] == "FLAG, ARM"
    assert "'SEX' has cells merged with another column in H4" in refusal(workbook(tmp_path, merge=["G4:H4"]))
    hiding = {SHEET: ("</sheetData>", '</sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>')}
    assert "'ARM' has a value hidden by merged cells in B3" in refusal(workbook(tmp_path, edits=hiding))


def test_escaped_characters(tmp_path):
    frame = changed(SEX={0: "F_x000D_\n", 1: "a_x005F_x000D_b", 2: "_xD83D__xDE00_", 3: "a_x0009_b", 4: "_x00G0_"})
    path = workbook(tmp_path, frame.rename(columns={"SEX": "SEX_x000D_"}))
    column = read_table("a", path, ["SEX"], Reading()).columns["SEX"]
    assert column.texts.take(column.codes[:5]).to_pylist() == ["F", "a_x000D_b", "😀", "a b", "_x00G0_"]


@pytest.mark.parametrize("settings", [{}, {"iso_dates": True}, {"epoch": MAC_EPOCH}])
def test_strict_open_xml(tmp_path, settings):
    path = workbook(tmp_path, **settings)
    assert Read(path).values == EXPECTED
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict = {name: re.sub(usual, r"http://purl.oclc.org/ooxml/\1/", text) for name, text in parts_of(path).items()}
    assert Read(packed(path, strict)).values == EXPECTED


def test_shared_strings_in_runs_and_cells_without_addresses(tmp_path):
    path = workbook(tmp_path, changed(ENTRY={0: date(2024, 1, 1)}))
    expected, parts = Read(path).values, parts_of(path)
    sheet = re.sub(r't="inlineStr"><is><t>Drug</t></is>', 't="s"><v>0</v>', parts[SHEET])
    assert sheet != parts[SHEET]
    parts[SHEET] = re.sub(r' r="\w+"', "", sheet)
    parts["xl/sharedStrings.xml"] = (
        '<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        "<si><r><t>Dr</t></r><r><t>ug</t></r><rPh><t>phonetic</t></rPh></si></sst>"
    )
    link = '<Relationship Id="s" Type="a/sharedStrings" Target="sharedStrings.xml"/></Relationships>'
    parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace("</Relationships>", link)
    assert Read(packed(path, parts)).values == expected
