"""Whatever the damage to a file, it is read faithfully or refused."""

import csv
import gzip
import io
from pathlib import Path

import numpy as np
import pytest

from rmstcore.data.readers import read_table
from rmstcore.errors import Refusal
from rmstcore.plan.data import Reading
from tests.data.trials import WRITERS, Read, changed, saved, trial, written

NAMES = ["ID", "ARM", "TIME", "ENTRY", "SEX"]


def cells(path):
    """None for a refusal. Any other error fails the test."""
    try:
        table = read_table("file", path, NAMES, Reading())
    except Refusal:
        return None
    return {name: column.texts.take(column.codes).to_pylist() for name, column in table.columns.items()}


@pytest.mark.parametrize("form", [form for form in WRITERS if form not in ("csv", "tsv", "v5.xpt")] + ["rds"])
def test_a_truncated_file_never_passes_for_a_shorter_one(tmp_path, form):
    """CSV and version 5 of XPT do not say how long they are; `pins` and the join are for those."""
    rds = gzip.decompress((Path(__file__).parents[1] / "reference" / "reading.rds").read_bytes())
    path = saved(tmp_path, rds, "a.rds") if form == "rds" else written(tmp_path, form)
    whole, expected = path.read_bytes(), cells(path)
    assert set(expected) == set(NAMES)
    sizes = [*np.random.default_rng(3).integers(1, len(whole), 25), *range(len(whole) - 400, len(whole), 80)]
    for size in sizes:
        assert cells(saved(tmp_path, whole[:size], path.name)) in (None, expected), size


@pytest.mark.parametrize("form", ["csv.gz", "zlib.dsjc", "gzip.dsjc", "xlsx"])
def test_a_changed_byte_never_gets_past_a_checksum(tmp_path, form):
    path = written(tmp_path, form)
    whole, expected = path.read_bytes(), cells(path)
    for at in np.random.default_rng(4).integers(4, len(whole), 25):
        damaged = whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]
        assert cells(saved(tmp_path, damaged, path.name)) in (None, expected), at


def test_damaged_text_is_read_as_a_plain_reader_reads_it(tmp_path):
    random, clean = np.random.default_rng(5), trial(12).to_csv(index=False)
    start, outcomes = clean.index("\n") + 1, []
    for _ in range(300):
        text = clean
        for at in random.integers(start, len(clean) - 3, random.integers(1, 4)):
            text = text[:at] + random.choice([*',;"\n\t x9', "", '""', "\n\n"]) + text[at + random.integers(2) :]
        ours = cells(saved(tmp_path, text))
        outcomes.append(ours is None)
        if ours is not None:
            header, *rows = csv.reader(io.StringIO(text), skipinitialspace=True)
            rows = [row for row in rows if "".join(row).strip()]
            assert ours == {name: [" ".join(row[header.index(name)].split()) for row in rows] for name in NAMES}, text
    assert 50 < sum(outcomes) < 250


def test_any_value_anywhere_is_refused_or_leaves_the_other_subjects_alone(tmp_path):
    odd = ["", ".", "NA", "-1", "0", "1e400", "1e200", "1,234", "x", "é", "\x07", "2024-13-01", "S-001", "drug", "=1"]
    random, clean, refused = np.random.default_rng(6), Read(trial()).values, 0
    expected = {row[0]: row for row in zip(*clean.values(), strict=True)}
    for _ in range(100):
        frame = changed(**{random.choice(trial().columns): {0: random.choice(odd)}})
        try:
            read = Read(saved(tmp_path, frame.to_csv(index=False)))
        except Refusal:
            refused += 1
            continue
        found = {row[0]: row for row in zip(*read.values.values(), strict=True)}
        assert all(found[name] == row for name, row in expected.items() if name != "S-000")
        assert len(found) + read.stats("rows")["other_arm"] == 24
    assert 20 < refused < 80
