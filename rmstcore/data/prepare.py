"""The validate stage: from a cut's files to each analysis's subjects, or to one refusal that lists every fault."""

from dataclasses import dataclass
from typing import Any

from rmstcore.data import adam, summary
from rmstcore.data.absence import ABSENT
from rmstcore.data.assembly import Sample, assemble
from rmstcore.data.auxiliary_tables import names_of, side_frame
from rmstcore.data.context import Notes, Preparation, conditions
from rmstcore.data.faults import Faults
from rmstcore.data.repeats import whole_rows
from rmstcore.data.selection import condition_text
from rmstcore.data.sources import Files, Locate, Source
from rmstcore.data.table import DataTable
from rmstcore.frames import Factor
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.data import ADAM
from rmstcore.plan.model import CutPlan
from rmstcore.results.output import Output


@dataclass
class Prepared:
    outputs: dict[str, Output]  # by analysis
    record: dict[str, Any]  # what was read, and what was inferred


def prepare(plan: CutPlan, locate: Locate) -> Prepared:
    """`locate` gives the file, or a data frame, for a path as the plan writes it."""
    files = Files(plan.data, locate, Faults())
    source = _read_source(plan, files)
    sides = _read_sides(plan, files)
    whole = whole_rows(source, files) if source and not plan.data.columns.subject else {}
    outputs, records = {}, {}
    for analysis in plan.analyses:
        notes = Notes()
        output = outputs[analysis.id] = Output(plan.cut.id, analysis.id, plan.data.time_unit, state=_empty_state())
        tables = [sides[side.path] for side in analysis.side_files().values()]
        like: dict[str, Any] = {}
        if analysis.reads_subjects():
            context = Preparation(plan, analysis, source, files.faults, notes, whole) if source else None
            sample = assemble(context, [*_columns_of(plan, analysis)]) if context else None
            if context is None or sample is None:
                continue
            _describe(output, context, sample)
            like = sample.subjects.columns
            tables += [*context.source.tables, context.source.join]
        for name, side in analysis.side_files().items():
            table = sides[side.path]
            if table is not None and (read := side_frame(analysis.id, table, side.needs, like, files, notes)):
                output.frames[name], output.state["side_files"][name] = read
        _warn(output, notes, [table for table in tables if table is not None])
        records[analysis.id] = _record(output, notes)
    at = f" at cut '{plan.cut.id}'" if len(plan.cuts) > 1 or plan.cut.id != "final" else ""
    files.faults.refuse(f"The data fail validation{at}.")
    record = {"format": 1, "cut": plan.cut.id, "files": [table.record() for table in files.tables], "analyses": records}
    return Prepared(outputs, record)


def _columns_of(plan: CutPlan, analysis: AnalysisBase) -> dict[str, str]:
    """The columns that an analysis cannot do without, each with the key that names it."""
    data, needs = plan.data, analysis.needs()
    uses_entry = plan.cut.cutoff is not None or "entry" in needs.roles
    columns = dict.fromkeys(names_of(needs), f"of the analysis '{analysis.id}'")
    columns |= dict.fromkeys(data.baseline, "`data.baseline`") | dict.fromkeys(conditions(data, analysis), "`where`")
    for role, name in data.columns:
        implied = data.layout == "adam" and name == ADAM.get(role)
        if name and (uses_entry or not (implied and role == "entry")):
            columns[name] = f"`data.columns.{role}`" + (", as `layout: adam` sets it" if implied else "")
    return columns


def _read_source(plan: CutPlan, files: Files) -> Source | None:
    required: dict[str, str] = {}
    for analysis in plan.analyses:
        required |= _columns_of(plan, analysis) if analysis.reads_subjects() else {}
    if not required:
        return None
    data = plan.data
    for key, names in (("categorical", data.categorical), ("read.missing_values", data.read.missing_values)):
        required |= {name: f"`data.{key}`" for name in names if name not in required}  # so that a slip is noticed
    optional = [*adam.EXTRA, ADAM["entry"]] if data.layout == "adam" else []
    return Source.read(files, required, optional)


def _read_sides(plan: CutPlan, files: Files) -> dict[str, DataTable | None]:
    wanted: dict[str, list[str]] = {}
    for analysis in plan.analyses:
        for side in analysis.side_files().values():
            wanted.setdefault(side.path, []).extend(names_of(side.needs))
    return {path: files.read(path, "side", names) for path, names in wanted.items()}


def _empty_state() -> dict[str, Any]:
    lists: dict[str, Any] = {
        key: [] for key in ("other_arms", "missing", "censoring_codes", "regions", "trials", "baseline")
    }
    mappings: dict[str, Any] = {key: {} for key in ("labels", "columns", "filter", "side_files")}
    return {"arms": {"experimental": "Experimental", "control": "Control"}, "entry_is_date": False} | lists | mappings


def _describe(output: Output, context: Preparation, sample: Sample) -> None:
    subjects, data = sample.subjects, context.data
    output.frames["subjects"] = subjects.to_frame()
    if sample.absent:
        output.frames[ABSENT] = sample.absent
    numbers = set(context.analysis.needs().numbers) - {*context.analysis.needs().covariates, *data.baseline}
    baseline = {name: column for name, column in subjects.columns.items() if name not in numbers}
    if data.columns.region:
        baseline.setdefault(data.columns.region, subjects.region)
    summary.describe_rows(output, sample, len(context.source))
    summary.describe_follow_up(output, sample)
    summary.describe_groups(output, subjects)
    summary.describe_baseline(output, subjects, baseline)
    labels = {name: context.source[name].stack.label or name for name in _columns_of(context.plan, context.analysis)}
    output.state |= {
        "labels": labels,
        "columns": {role: name for role, name in data.columns if name in labels},
        "arms": sample.selection.names,
        "entry_is_date": sample.entry_is_date,
        "filter": {name: condition_text(name, values) for name, values in context.where.items()},
        "other_arms": [*sample.selection.other_arms],
        "missing": [*sample.missing],
        "censoring_codes": [*sample.censoring.levels],
        "regions": [*subjects.region.levels] if subjects.region else [],
        "trials": [*subjects.trial.levels] if subjects.trial else [],
        "baseline": [
            {"column": name, "label": labels[name], "levels": [*column.levels] if isinstance(column, Factor) else None}
            for name, column in baseline.items()
        ],
    }
    if dropped := sum(sample.incomplete.values()):
        context.notes.warnings["incomplete"] = (
            f"{dropped:,} of {dropped + len(subjects):,} subjects lack a covariate and are left out "
            "(`missing: complete_cases`)."
        )


def _warn(output: Output, notes: Notes, tables: list[DataTable]) -> None:
    for counts in output.state["side_files"].values():
        if counts["incomplete"]:
            notes.warnings[f"incomplete:{counts['path']}"] = (
                f"{counts['incomplete']:,} of the {counts['read']:,} rows of {counts['path']} lack a covariate and "
                "are left out (`missing: complete_cases`)."
            )
    notes.warnings |= {f"{name}:{table.path}": text for table in tables for name, text in table.warnings.items()}
    for name, text in notes.warnings.items():
        output.warn(name, text, summary.SUBJECTS)


def _record(output: Output, notes: Notes) -> dict[str, Any]:
    rows = {row.stat: int(row.value) for row in output.rows.where(method=summary.SUBJECTS, term="rows")}
    return {"rows": rows, **notes.record, "warnings": notes.warnings}
