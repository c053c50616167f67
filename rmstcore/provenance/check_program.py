"""A cut's `check.R`: the fixed program in `reports/`, with a block of settings that holds nothing but constants."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date
from typing import Any

from rmstcore.data.record import FileRecord, Noted, ValidationRecord
from rmstcore.data.spelling import fold, tidy
from rmstcore.files import bundled
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.conditions import Condition, Criterion
from rmstcore.plan.data import DAYS
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import exact

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": ""}
_ENCODINGS = {"utf-8-sig": "utf-8"}  # where iconv lacks Python's name
_WIDTH = 120


def check_program(folder: CutFolder, record: ValidationRecord) -> str:
    plan = folder.plan
    entries = [entry for entry in plan.analyses if entry.reads_subjects()]
    settings = {
        "confidence": plan.confidence,
        "cutoff": _cutoff(folder),
        "delivery": _delivery(folder, record) if entries else None,
        "analyses": [_analysis(folder, entry, record["analyses"][entry.id]) for entry in entries],
    }
    block = "\n\n".join(f"{name} <- {r_constant(value)}" for name, value in settings.items())
    return bundled("reports/check.R").read_text("ascii").replace("# SETTINGS", block)


def r_constant(value: Any, indent: str = "") -> str:
    """In ASCII. A mapping's keys are our own words; users' text is only ever inside a string."""
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value]
    if isinstance(value, int | float):
        return exact(value)
    if isinstance(value, str):
        return '"' + re.sub(r'[^ -~]|["\\]', _escape, value) + '"'
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) or None for field in fields(value)}
    if isinstance(value, Mapping):
        stated = {key: one for key, one in value.items() if one not in (None, [], (), {})}
        call, items = "list", [f"{key} = {r_constant(one, indent + '  ')}" for key, one in stated.items()]
    else:
        call = "c" if all(isinstance(one, str | int | float) for one in value) else "list"
        items = [r_constant(one, indent + "  ") for one in value]
    lines = [""]
    for item in items:
        if "\n" in item + lines[-1] or len(indent + lines[-1] + item) > _WIDTH - 20:
            lines.append("")
        lines[-1] += f"{item}, "
    if len(lines) == 1:
        return f"{call}({', '.join(items)})"
    return f"{call}(" + "".join(f"\n{indent}  {line.rstrip()}" for line in lines if line)[:-1] + ")"


def _escape(found: re.Match[str]) -> str:
    return f"\\{found[0]}" if found[0] in '"\\' else f"\\U{{{ord(found[0]) or 0xFFFD:x}}}"


def _moment(moment: date | float) -> str:
    return str(moment) if isinstance(moment, date) else exact(moment)


def _cutoff(folder: CutFolder) -> dict[str, object] | None:
    data, cutoff = folder.plan.data, folder.plan.cut.cutoff
    if cutoff is None:
        return None
    is_date = isinstance(cutoff, date)
    per_unit = DAYS[data.time_unit] if is_date else 1
    return {"at": _moment(cutoff), "is_date": is_date, "first_day": data.first_day, "per_unit": per_unit}


def _delivery(folder: CutFolder, record: ValidationRecord) -> dict[str, object]:
    data = folder.plan.data
    trials = {"": data.file} if data.file else data.files
    parts = [*((trial, path, "file") for trial, path in trials.items()), *[("", data.join, "join")] * bool(data.join)]
    files, date_formats = [], set()
    for (trial, path, part), read in zip(parts, record["files"], strict=False):  # they were read in this order
        stated = data.read.of(str(path), part).model_dump(exclude_none=True)  # type: ignore[arg-type]
        files.append(_file(folder, read, read["inferred"] | stated) | {"trial": trial})
        date_formats |= {(one["inferred"] | stated).get("date_format") for one in read["columns"].values()} - {None}
    obstacle = "the dates are written in several orders" if len(date_formats) > 1 else ""
    if any("merged" in noted for noted in record["analyses"].values()):
        obstacle = "the plan merges the spellings of labels"
    return {
        "files": files[: len(trials)],
        "join": files[-1] if data.join else None,
        "subject": data.columns.subject,
        "date_format": min(map(str, date_formats), default="none"),
        "obstacle": obstacle,
    }


def _file(folder: CutFolder, read: FileRecord, reading: dict[str, Any]) -> dict[str, object]:
    encoding = reading.get("encoding", "utf-8").removesuffix(", as declared")
    missing = {fold(name): values for name, values in reading["missing_values"].items()}
    return {
        "path": folder.run["files"][read["path"]]["copy"],
        "format": read["format"],
        "encoding": _ENCODINGS.get(encoding, encoding),
        "delimiter": _DELIMITERS.get(reading.get("delimiter", "")),
        "header_row": reading.get("header_row"),
        "sheet": reading.get("sheet"),
        "columns": [
            {
                "name": name,
                "header": tidy(column["name"]),
                "missing": missing.get(fold(name)),
                "decimal_comma": (column["inferred"] | reading).get("decimal") == "comma" or None,
            }
            for name, column in read["columns"].items()
        ],
    }


def _analysis(folder: CutFolder, entry: AnalysisBase, noted: Noted) -> dict[str, object]:
    data, needs = entry.effective_data(folder.plan.data), entry.needs()
    columns, types = data.columns, noted.get("covariates", {})
    assert data.arms
    used = dict.fromkeys([*needs.labels, *needs.covariates, *needs.numbers])
    numbers = [name for name in used if types.get(name) == "number" or name in needs.numbers]

    def spellings(column: str | None, values: Sequence[str]) -> list[str]:
        """With each other spelling in the data that was taken for one of them."""
        matched: Any = noted.get("matched", {})
        return [*map(tidy, values), *(other for one in values for other in matched.get(f"{column}: {one}", []))]

    def rule(column: str, condition: Condition) -> dict[str, object]:
        if not isinstance(condition, Criterion):
            return {"column": column, "values": spellings(column, condition)}
        return {
            "column": column,
            "range": {end: _moment(bound) for end, bound in condition.bounds.items()},
            "dates": condition.on_dates,
            "not": spellings(column, condition.excluded or []),
            "keeps_blanks": condition.keeps_blanks,
            "only_blanks": bool(condition.missing and not (condition.bounds or condition.excluded)),
        }

    listed = data.event_values or data.censored_values
    return {
        "id": entry.id,
        "where": [rule(*pair) for pair in data.where.items()],
        **{role: getattr(columns, role) for role in ("arm", "time", "entry", "region", "trial")},
        **{arm: spellings(columns.arm, values) for arm, values in data.arms},
        "status": columns.event or columns.censor,
        **({"event_values": data.event_values or ["1"]} if listed else {"event_code": int(bool(columns.event))}),
        "cut_by_adt": data.layout == "adam" and data.check_dates and str(columns.time).upper() == "AVAL",
        "labels": [name for name in used if name not in numbers],
        "numbers": numbers,
        "complete": needs.covariates if needs.missing == "complete_cases" else None,
        "checks": [*entry.recomputations()],
    }
