"""Sound files that are not quite as our own tests' writers make them."""

import csv
import gzip
import json
import lzma
import uuid
import zlib

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from rmstcore.data import limits
from rmstcore.data.readers import columnar, delimited, rds, read_table
from rmstcore.data.readers import dataset_json as json_reader
from rmstcore.data.text import yaml_text
from rmstcore.errors import Refusal
from rmstcore.plan.data import Reading
from rmstcore.plan.document import read_document
from tests.data.sas7bdat import sas7bdat
from tests.data.trials import Read, dataset_json, refusal, saved, trial, written

EXPECTED = Read(trial()).values


def column(source, name="A", **reading):
    return read_table("a", source, [name], Reading(**reading)).columns[name]


def texts(source, name="A", **reading):
    found = column(source, name, **reading)
    return found.texts.take(found.codes).to_pylist()


def replaced(path, old, new):
    assert old in path.read_bytes() and len(old) == len(new)
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


@pytest.mark.parametrize(
    ("mark", "quoting", "label"),
    [(mark, csv.QUOTE_NONNUMERIC, False) for mark in " ,;\t"]
    + [("\t", csv.QUOTE_MINIMAL, False), (",", csv.QUOTE_NONNUMERIC, "")],
)
def test_row_names(tmp_path, mark, quoting, label):
    frame = trial().rename(index=lambda at: str(2 * at + 1))
    path = saved(tmp_path, frame.to_csv(sep=mark, quoting=quoting, index_label=label))
    assert Read(path).values == EXPECTED
    assert list(read_table("a", path, None, Reading()).columns) == list(frame)


def test_a_decimal_comma_in_every_row_is_no_sign_of_row_names(tmp_path):
    with pytest.raises(Refusal, match="row 2 has 4 values"):
        column(saved(tmp_path, "ID,A,TIME\n1,0,2,5\n2,1,3,5\n"))


@pytest.mark.parametrize("version", [114, 117])
def test_old_stata_files_name_no_encoding(tmp_path, version):
    def stata(text, encoding, labelled=False):
        stand_in = "q" * len(text.encode(encoding))
        frame = pd.DataFrame({"A": [stand_in]}, dtype="category" if labelled else object)
        frame.to_stata(tmp_path / "a.dta", version=version, write_index=False)
        return replaced(tmp_path / "a.dta", stand_in.encode(), text.encode(encoding))

    for labelled in (False, True):
        with pytest.raises(Refusal, match=r"data\.read\.encoding"):
            column(stata("Москва", "cp1251", labelled))
    assert texts(stata("Москва", "cp1251"), encoding="cp1251") == ["Москва"]
    assert column(stata("Москва", "cp1251", True), encoding="cp1251").meanings == {"0": "Москва"}
    assert texts(stata("Москва", "utf-8")) == ["Москва"]
    assert "'Santé'" in read_table("a", stata("Santé", "cp1252"), ["A"], Reading()).warnings["encoding"]


@pytest.mark.parametrize("version", [117, 118])
@pytest.mark.parametrize("stated", [None, "utf-8"])
def test_long_strings_of_stata(tmp_path, version, stated):
    values = ["Santé", "Москва"]
    pd.DataFrame({"A": values}).to_stata(tmp_path / "a.dta", version=version, convert_strl=["A"])
    assert texts(tmp_path / "a.dta", encoding=stated) == values


def test_spss_may_declare_the_wrong_code_page(tmp_path):
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(pd.DataFrame({"A": ["qqqqqq"]}), str(path))
    replaced(path, (65001).to_bytes(4, "little"), (1252).to_bytes(4, "little"))
    replaced(path, b"qqqqqq", "Москва".encode("cp1251"))
    with pytest.raises(Refusal, match=r"data\.read\.encoding"):
        column(path)
    assert texts(path, encoding="cp1251") == ["Москва"]
    assert texts(replaced(path, "Москва".encode("cp1251"), "Genève".encode("cp1252"))) == ["Genève"]


def test_a_label_cut_in_the_middle_of_a_character(tmp_path):
    path = tmp_path / "a.xpt"
    frame = pd.DataFrame({"A": ["Québec"] * 20})
    pyreadstat.write_xport(frame, str(path), column_labels=["q" * 40], file_format_version=5)
    replaced(path, b"q" * 40, b"q" * 39 + "é".encode()[:1])
    assert (texts(path), column(path).label) == (["Québec"] * 20, "q" * 39)


@pytest.mark.parametrize(("level", "window"), [*((level, 15) for level in range(10)), (6, 9), (3, 12)])
def test_every_zlib_level(tmp_path, level, window):
    path = saved(tmp_path, zlib.compress(dataset_json(trial(), lines=True), level, window), "a.dsjc")
    assert texts(path, "ID") == trial().ID.tolist()


@pytest.mark.parametrize("form", ["v5.xpt", "v8.xpt", "dta", "sav", "parquet", "xlsx"])
def test_any_format_may_be_compressed(tmp_path, form):
    whole = written(tmp_path, form).read_bytes()
    assert Read(saved(tmp_path, gzip.compress(whole), f"a.{form}.gz")).values == EXPECTED
    assert "cut short" in refusal(saved(tmp_path, gzip.compress(whole)[:-30], f"a.{form}.gz"))


@pytest.mark.parametrize(("pack", "name"), [(gzip.compress, "a.sas7bdat.gz"), (lzma.compress, "a.xz")])
def test_a_compressed_sas_data_set(tmp_path, pack, name):
    assert texts(saved(tmp_path, pack(sas7bdat({"A": ("", [1, 2.5])})), name)) == ["1", "2.5"]


def in_parquet(folder, values, **options):
    parquet.write_table(pa.table({"A": values}), folder / "a.parquet", **options)
    return folder / "a.parquet"


def test_uuids_are_text(tmp_path):
    ids = [uuid.UUID(int=2**127 + 5), None]
    values = pa.array([ids[0].bytes, None], pa.binary(16)).cast(pa.uuid())
    expected = ["80000000-0000-0000-0000-000000000005", ""]
    assert texts(in_parquet(tmp_path, values)) == texts(pd.DataFrame({"A": ids})) == expected


def test_a_type_that_is_not_supported_is_named_with_its_column(tmp_path):
    durations = pd.to_timedelta([1, 2], unit="D")
    for source in (pd.DataFrame({"A": durations}), in_parquet(tmp_path, pa.array(durations))):
        with pytest.raises(Refusal, match="'A' holds durations"):
            column(source)
    for values in ([b"\xff"], [[1]], pa.array(pd.period_range("2024", periods=1).array)):
        with pytest.raises(Refusal, match=r"'A' has the type .* not supported"):
            column(in_parquet(tmp_path, values))


@pytest.mark.parametrize("ordered", [False, True])
def test_a_categorical_keeps_its_order(tmp_path, ordered):
    order = ["low", "unused", "mid", "high"]
    frame = pd.DataFrame({"A": pd.Categorical(["high", "mid", None, "low"], order, ordered)})
    frame.to_parquet(tmp_path / "b.parquet", row_group_size=2)
    as_r_writes = in_parquet(tmp_path, pa.array(frame.A))
    for source in (frame, frame.set_index("A"), tmp_path / "b.parquet", as_r_writes):
        assert (column(source).levels, texts(source)) == (order, ["high", "mid", "", "low"])


def test_a_dictionary_that_only_saves_space_states_no_order(tmp_path):
    plain = pa.array(["mid", "low", "mid"])
    assert column(in_parquet(tmp_path, plain)).levels == []
    assert column(in_parquet(tmp_path, plain.dictionary_encode())).levels == []


def test_a_fault_of_the_software_is_not_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(columnar, "read_parquet", lambda: None)
    message = refusal(written(tmp_path, "parquet"))
    assert "TypeError" in message and "library's version" in message and "damaged" not in message


@pytest.mark.parametrize(("head", "name"), [(b"RDX3\nX\n", "a.dat"), (b"RDA2\nA\n", "a"), (b"other", "a.RData")])
def test_an_r_workspace_reaches_its_reader_with_the_sheet(tmp_path, monkeypatch, head, name):
    monkeypatch.setattr(rds, "read_rds", lambda _, wanted, how: columnar.read_frame(frames[how.sheet], wanted, how))
    frames = {"adtte": trial()}
    assert Read(saved(tmp_path, gzip.compress(head), name), read={"sheet": "adtte"}).values == EXPECTED


@pytest.mark.parametrize("lines", [False, True])
def test_rows_of_json_are_counted_before_they_are_decoded(tmp_path, monkeypatch, lines):
    monkeypatch.setattr(json_reader, "CHUNK", 200)
    text = dataset_json(trial().assign(NOTE=['[a]"[', "]\\"] * 12), lines).decode()
    uncounted = text.replace('"records": 24, ', "")
    monkeypatch.setattr(limits, "MAX_ROWS", 24)
    assert Read(saved(tmp_path, uncounted, "a.json")).values == EXPECTED
    monkeypatch.setattr(limits, "MAX_ROWS", 23)
    # Decoding would stop at the broken row, or at the end of the header, for another reason.
    assert "limit of 23" in refusal(saved(tmp_path, uncounted.replace('"S-020",', "?"), "a.json"))
    assert "limit of 23" in refusal(saved(tmp_path, json.dumps({"records": 24}), "a.json"))


def test_lines_are_counted_before_they_are_parsed_slowly(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 200)
    text = trial().assign(NOTE="two\nlines").to_csv(index=False, sep=" ") + "\n\n"
    monkeypatch.setattr(limits, "MAX_ROWS", 24)
    assert Read(saved(tmp_path, text)).values == EXPECTED
    monkeypatch.setattr(limits, "MAX_ROWS", 23)
    assert "limit of 23" in refusal(saved(tmp_path, text.replace("S-020", "S 020").rstrip()))


@pytest.mark.parametrize(
    "text",
    ["NA", "#N/A", "#NULL!", "null", "~", "<NA>", "a, b", "it's", "a: b", "-", "[x]", "*a", "é ü", "a\xadb", "."],
)
def test_advice_can_be_pasted_into_a_plan(tmp_path, text):
    path = saved(tmp_path, f"a: {{{yaml_text(text)}: [{yaml_text(text)}]}}\nb: {yaml_text(text)}\n")
    assert read_document(path).root.plain() == {"a": {text: [text]}, "b": text}
