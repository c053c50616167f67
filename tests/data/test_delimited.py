"""Text files as people save them."""

import csv
import re

import pytest

from rmstcore.data.readers import delimited
from tests.data.trials import Read, refusal, saved, trial

CLEAN = trial().to_csv(index=False)
HEAD, *BODY = CLEAN.splitlines()
EUROPEAN = trial().to_csv(index=False, sep=";", decimal=",")


def dated(form):
    return trial().assign(ENTRY=lambda f: [day.strftime(form) for day in f.ENTRY]).to_csv(index=False)


def lines(*each):
    return "\n".join(each) + "\n"


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "decimal commas": EUROPEAN,
    "three decimals": trial().to_csv(index=False, sep=";", decimal=",", float_format="%.3f").replace("0;F", ";F"),
    "quoted decimal commas": trial().to_csv(index=False, decimal=","),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": trial().to_csv(index=False, sep=" "),
    "all quoted": trial().to_csv(index=False, quoting=csv.QUOTE_ALL),
    "space before quotes": trial().to_csv(index=False, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "title": "Trial T, by ARM; exported today\n\n,,,\n" + CLEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "empty rows": lines(HEAD, "", *BODY[:5], ",,,,,,,", "  ", *BODY[5:], "", ",,,,,,,"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "trailing delimiter": lines(HEAD, *(line + "," for line in BODY)),
    "row names": trial().to_csv(),
    "header case": lines(HEAD.title(), *BODY),
    "value case": CLEAN.replace("Drug", "DRUG").replace("Placebo", "placebo"),
    "padding": CLEAN.replace(",", " ,\xa0").replace("Côte Est", "Côte  Est"),
    "decomposed accents": CLEAN.replace("ô", "o\u0302"),
    "yes and no": trial().assign(DIED=lambda f: f.DIED.map({1: "Yes", 0: "no"})).to_csv(index=False),
    "true and false": trial().assign(DIED=lambda f: f.DIED.map({1: "TRUE", 0: "FALSE"})).to_csv(index=False),
    "1.0": trial().astype({"DIED": float}).to_csv(index=False),
    "notes": trial().assign(NOTE=["5'10\" tall", "two\nlines, and a comma", ""] * 8).to_csv(index=False),
    "inches": lines(HEAD + ",NOTE", *(line + ",5'10\"" for line in BODY)),
    **{form: dated(form) for form in ("%d%b%Y", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%B %d, %Y")},
    **{form: dated(form) for form in ("%Y-%m-%dT23:59:00", "%d%b%Y:08:00:00")},
}


@pytest.fixture(scope="module")
def expected():
    return Read(trial()).values


@pytest.mark.parametrize("name", SAVED)
def test_it_reads_as_the_clean_file(tmp_path, expected, name):
    assert Read(saved(tmp_path, SAVED[name])).values == expected


@pytest.mark.parametrize("size", [130, 200, 333])
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, expected, size):
    monkeypatch.setattr(delimited, "BLOCK", size)
    for name in ("notes", "empty rows", "inches", "CRLF"):
        assert Read(saved(tmp_path, SAVED[name])).values == expected
    broken = SAVED["empty rows"].replace("S-020,Drug,", "S-020,Drug,-")
    assert "row 25, subject S-020" in refusal(saved(tmp_path, broken))


def test_what_was_inferred_is_recorded_and_may_be_stated(tmp_path, expected):
    text = "Title\n" + re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", EUROPEAN).replace("Drug", "DRUG")
    path = saved(tmp_path, text.encode("cp1252"))
    read = Read(path)
    (file,) = read.record["files"]
    assert file["inferred"] == {"delimiter": "semicolon", "header_row": 2, "encoding": "cp1252"}
    assert file["columns"]["TIME"]["inferred"] == {"decimal": "comma"}
    assert file["columns"]["ENTRY"]["inferred"] == {"date_format": "dmy"}
    assert read.record["analyses"]["main"]["matched"] == {"ARM: Drug": ["DRUG"]}
    assert "Côte Est" in read.warnings["encoding:trial.csv"]

    keys = {"delimiter": ";", "header_row": 2, "encoding": "windows-1252", "decimal": ",", "date_format": "dmy"}
    stated = Read(path, read=keys)
    assert (stated.values, stated.warnings, stated.record["files"][0]["inferred"]) == (expected, {}, {})
    for key, wrong in {"delimiter": "tab", "header_row": 90, "encoding": "utf-8", "decimal": "point"}.items():
        assert "trial.csv" in refusal(path, read=keys | {key: wrong})
        assert Read(path, read=keys | {key: wrong, "by_file": {"trial.csv": {key: keys[key]}}}).values == expected


@pytest.mark.parametrize(("encoding", "label"), [("shift_jis", "東日本"), ("cp1251", "Восток"), ("gbk", "华东")])
def test_another_code_page_must_be_stated(tmp_path, encoding, label):
    path = saved(tmp_path, CLEAN.replace("Côte Est", label).encode(encoding))
    assert "data.read.encoding" in refusal(path)
    assert label in Read(path, read={"encoding": encoding}).values["region"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN[:-12], "row 25 has 6 values"),
        (CLEAN + "Total: 24\n", "row 26 has 1 values"),
        (lines(HEAD, BODY[0] + ",extra", *BODY[1:]), "row 2 has 9 values"),
        (lines(HEAD + ",", BODY[0] + ",extra", *(line + "," for line in BODY[1:])), "row 2 has 9 values"),
        (CLEAN.replace("S-003", '"S-003'), "row 5 opens a quotation mark"),
        (CLEAN.replace("S-003", '"S-003').replace("S-009", 'S-009"'), "row 5 has a stray quotation mark"),
        (CLEAN.replace("AGE", "TIME"), "columns 3 and 7 are both called 'TIME'"),
        (CLEAN + "\0" * 80, "zero bytes"),
        (HEAD, "no rows"),
        (CLEAN.replace("TIME", "TIMES"), "Did you mean 'TIMES'?"),
        (lines(HEAD + ",NOTE", *(line + "," for line in BODY), ",,,,,,,,someone"), "row 26: TIME is missing"),
    ],
)
def test_a_broken_table_is_refused(tmp_path, text, words):
    assert words in refusal(saved(tmp_path, text))
