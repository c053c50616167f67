"""A small simulated trial, in any format, and a short way to validate it."""

import gzip
import json
import zlib
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from rmstcore.data.prepare import prepare
from rmstcore.data.subjects import Subjects
from rmstcore.errors import Refusal
from rmstcore.frames import Factor
from rmstcore.plan.model import Plan

COLUMNS = {"subject": "ID", "arm": "ARM", "time": "TIME", "event": "DIED", "region": "REGION", "entry": "ENTRY"}
LABELS = {"AGE": "Age at entry", "TIME": "Time to death"}


def trial(size=24):
    random = np.random.default_rng(6)
    return pd.DataFrame(
        {
            "ID": [f"S-{at:03}" for at in range(size)],
            "ARM": ["Drug", "Placebo"] * (size // 2),
            "TIME": random.integers(0, 4000, size) / 10,
            "DIED": random.integers(0, 2, size),
            "REGION": random.choice(["NA", "Côte Est", "EU"], size),
            "ENTRY": [date(2024, 1, 1) + timedelta(int(day)) for day in random.integers(0, 300, size)],
            "AGE": random.normal(60, 10, size).round(2),
            "SEX": random.choice(["F", "M"], size),
        }
    )


def plan_of(analysis=None, cuts=None, **data):
    """`None` removes a key."""
    base = {
        "file": "trial.csv",
        "time_unit": "days",
        "columns": COLUMNS,
        "arms": {"experimental": "Drug", "control": "Placebo"},
        "baseline": ["AGE", "SEX"],
    }
    given = {
        "format": 1,
        "study": {"id": "T"},
        "data": {key: value for key, value in (base | data).items() if value is not None},
        "analyses": [{"id": "main", "kind": "two_arm", "horizons": [100]} | (analysis or {})],
    }
    plan = Plan.model_validate(given | ({"cuts": cuts} if cuts else {}))
    return plan.at(plan.cuts[-1].id)


class Read:
    """`source` is a data frame or a file, or several by their names in the plan."""

    def __init__(self, source, **keys):
        sources = source if isinstance(source, dict) else {"trial.csv": source}
        prepared = prepare(plan_of(**keys), sources.__getitem__)
        self.record = json.loads(json.dumps(prepared.record, allow_nan=False))
        self.output = prepared.outputs["main"]
        self.warnings = {row.stat: row.note for row in self.output.rows.where(term="warning")}

    @property
    def subjects(self):
        return Subjects.from_frame(self.output.frames["subjects"])

    @property
    def values(self):
        return plain(self.output.frames["subjects"])

    def stats(self, term, method="subjects", group=""):
        return {row.stat: row.value for row in self.output.rows.where(method=method, term=term, group=group)}


def plain(frame):
    return {
        name: column.labels() if isinstance(column, Factor) else [None if x != x else x for x in column.tolist()]
        for name, column in frame.items()
    }


def refusal(source, **keys):
    with pytest.raises(Refusal) as caught:
        Read(source, **keys)
    return str(caught.value)


def changed(frame=None, **cells):
    """With these cells replaced, as `COLUMN={row: value}`."""
    frame = (trial() if frame is None else frame).astype(object)
    for name, values in cells.items():
        for row, value in values.items():
            frame.loc[row, name] = value
    return frame


def saved(folder, content, name="trial.csv"):
    path = Path(folder, name)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def dataset_json(frame, lines=False):
    kinds = {"f": "float", "i": "integer"}
    columns = [
        {
            "name": name,
            "label": LABELS.get(name, ""),
            "dataType": "date" if name == "ENTRY" else kinds.get(frame[name].dtype.kind, "string"),
        }
        for name in frame
    ]
    about = {"datasetJSONVersion": "1.1.0", "records": len(frame), "columns": columns}
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    parts = [about, *rows] if lines else [about | {"rows": rows}]
    return "\n".join(json.dumps(part, default=str, ensure_ascii=False) for part in parts).encode()


def _labelled(write, **options):
    return lambda frame, path: write(frame, str(path), column_labels=LABELS, **options)


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "csv.gz": lambda frame, path: path.write_bytes(gzip.compress(frame.to_csv(index=False).encode(), mtime=0)),
    "v5.xpt": _labelled(pyreadstat.write_xport, file_format_version=5),
    "v8.xpt": _labelled(pyreadstat.write_xport, file_format_version=8),
    "dta": _labelled(pyreadstat.write_dta),
    "sav": _labelled(pyreadstat.write_sav),
    "zsav": _labelled(pyreadstat.write_sav, compress=True),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "json": lambda frame, path: path.write_bytes(dataset_json(frame)),
    "ndjson": lambda frame, path: path.write_bytes(dataset_json(frame, lines=True)),
    "gzip.dsjc": lambda frame, path: path.write_bytes(gzip.compress(dataset_json(frame, lines=True), mtime=0)),
    "zlib.dsjc": lambda frame, path: path.write_bytes(zlib.compress(dataset_json(frame, lines=True))),
}


def written(folder, form, frame=None):
    path = Path(folder, f"trial.{form}")
    WRITERS[form](trial() if frame is None else frame, path)
    return path
