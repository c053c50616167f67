"""The validate stage: from a cut's files to each analysis's subjects, or to one refusal that lists every fault."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from rmstcore.data import adam, summary
from rmstcore.data.absence import ABSENT
from rmstcore.data.assembly import Sample, assemble
from rmstcore.data.auxiliary_tables import names_of, side_frame
from rmstcore.data.context import Notes, Preparation
from rmstcore.data.dummy_arms import DummyArms
from rmstcore.data.faults import Faults
from rmstcore.data.record import AuxiliaryCounts, BaselineColumn, DataDescription, Noted, ValidationRecord
from rmstcore.data.schema import Schema
from rmstcore.data.sources import Files, Locate, Source
from rmstcore.data.subjects import Subjects
from rmstcore.data.table import DataTable
from rmstcore.data.whole_rows import WholeRows
from rmstcore.frames import Factor, Frame
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.conditions import condition_text
from rmstcore.plan.data import ADAM
from rmstcore.plan.model import CutPlan
from rmstcore.results.output import Output
from rmstcore.results.rows import DUMMY_ARMS
from rmstcore.results.schema import results_schema


@dataclass
class Prepared:
    outputs: dict[str, Output]  # by analysis
    record: ValidationRecord
    applied: dict[str, Schema]  # by `<analysis>.<frame>`

    @cached_property
    def schemas(self) -> dict[str, str]:
        """By file name, as pandera's YAML: the schemas that the data met, and the one that `results.csv` must meet."""
        written: dict[str, str] = {}
        texts = {f"{name}.yaml": schema.text(name, written) for name, schema in self.applied.items()}
        return texts | {"results.yaml": str(results_schema().to_yaml())}


def prepare(plan: CutPlan, locate: Locate, dummy_values: dict[str, list[str]] | None = None) -> Prepared:
    """`locate` gives the file, or a data frame, for a path as the plan writes it. A dry run has `dummy_values`."""
    files = Files(plan.data, locate, Faults())
    if dummy := None if dummy_values is None else DummyArms(dummy_values, plan):
        files.withholds = dummy.withholds
    source = _read_source(plan, files, dummy)
    sides = _read_sides(plan, files)
    whole = WholeRows(source, files) if source else None
    outputs, records, applied = {}, {}, {}
    for analysis in plan.analyses:
        notes, description = Notes(), DataDescription()
        output = outputs[analysis.id] = Output(plan.cut.id, analysis.id, plan.data.time_unit)
        tables = [sides[side.path] for side in analysis.side_files().values()]
        like: Frame = {}
        if dummy:
            notes.warnings[DUMMY_ARMS] = dummy.warning([*_columns_of(plan, analysis)] * analysis.reads_subjects())
        if analysis.reads_subjects():
            schema = applied[f"{analysis.id}.subjects"] = Schema(files.faults)
            context = Preparation(plan, analysis, whole.source, files.faults, notes, whole) if whole else None
            sample = assemble(context, [*_columns_of(plan, analysis)], schema) if context else None
            schema.ids = None  # it outlives this analysis, and must not keep its rows in memory
            if context is None or sample is None:
                continue
            description = _describe(output, context, sample)
            like = sample.subjects.columns
            tables += [*context.source.tables, context.source.join]
        for name, side in analysis.side_files().items():
            table, schema = sides[side.path], applied.setdefault(f"{analysis.id}.{name}", Schema(files.faults))
            if table is not None and (read := side_frame(analysis.id, table, side.needs, like, files, notes, schema)):
                output.frames[name], description.side_files[name] = read
        output.keep(description)
        _warn(output, notes, description.side_files.values(), [table for table in tables if table is not None])
        records[analysis.id] = _record(output, notes)
    at = f" at cut '{plan.cut.id}'" if len(plan.cuts) > 1 or plan.cut.id != "final" else ""
    files.faults.refuse(f"The data fail validation{at}.")
    read_files = [table.record() for table in files.tables]
    return Prepared(outputs, {"format": 1, "cut": plan.cut.id, "files": read_files, "analyses": records}, applied)


def _columns_of(plan: CutPlan, analysis: AnalysisBase) -> dict[str, str]:
    """The columns that an analysis cannot do without, each with the key that names it."""
    data, needs = analysis.effective_data(plan.data), analysis.needs()
    uses_entry = plan.cut.cutoff is not None or "entry" in needs.roles
    columns = dict.fromkeys(names_of(needs), f"of the analysis '{analysis.id}'")
    columns |= dict.fromkeys(data.baseline, "`data.baseline`")
    columns |= dict.fromkeys(data.where, "`where`")
    for role, name in data.columns:
        implied = data.layout == "adam" and name == ADAM.get(role)
        if getattr(analysis.columns, role, None):
            columns[name] = f"`columns.{role}` of the analysis '{analysis.id}'"
        elif name and (uses_entry or not (implied and role == "entry")):
            columns[name] = f"`data.columns.{role}`" + (", as `layout: adam` sets it" if implied else "")
    return columns


def _read_source(plan: CutPlan, files: Files, dummy: DummyArms | None) -> Source | None:
    required: dict[str, str] = {}
    for analysis in plan.analyses:
        required |= _columns_of(plan, analysis) if analysis.reads_subjects() else {}
    if not required:
        return None
    data = plan.data
    for key, names in (("categorical", data.categorical), ("read.missing_values", data.read.missing_values)):
        required |= {name: f"`data.{key}`" for name in names if name not in required}  # so that a slip is noticed
    optional = [*adam.EXTRA, ADAM["entry"]] if data.layout == "adam" else []
    source = Source.read(files, {name: key for name, key in required.items() if not files.withholds(name)}, optional)
    if source is not None and dummy:
        dummy.add(source, [*filter(dummy.withholds, required)])
    return source


def _read_sides(plan: CutPlan, files: Files) -> dict[str, DataTable | None]:
    wanted: dict[str, list[str]] = {}
    for analysis in plan.analyses:
        for side in analysis.side_files().values():
            wanted.setdefault(side.path, []).extend(names_of(side.needs))
    return {path: files.read(path, "side", names) for path, names in wanted.items()}


def _describe(output: Output, context: Preparation, sample: Sample) -> DataDescription:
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
    if dropped := sum(sample.incomplete.values()):
        context.notes.warnings["incomplete"] = (
            f"{dropped:,} of {dropped + len(subjects):,} subjects lack a covariate and are left out "
            "(`missing: complete_cases`)."
        )
    return DataDescription(
        labels=labels,
        columns={role: name for role, name in data.columns if name in labels},
        arms=sample.selection.names,
        parameter=adam.parameter_name(context, sample.selection.rows),
        levels=_levels(context, subjects),
        entry_is_date=sample.entry_is_date,
        filter={name: condition_text(name, values) for name, values in context.where.items()},
        other_arms=[*sample.selection.other_arms],
        missing=[*sample.missing],
        censoring_codes=[*sample.censoring.levels],
        regions=[*subjects.region.levels] if subjects.region else [],
        trials=[*subjects.trial.levels] if subjects.trial else [],
        baseline=[
            BaselineColumn(column=name, label=labels[name], levels=[*one.levels] if isinstance(one, Factor) else None)
            for name, one in baseline.items()
        ],
    )


def _levels(context: Preparation, subjects: Subjects) -> dict[str, list[str]]:
    factors = {name: column for name, column in subjects.columns.items() if isinstance(column, Factor)}
    factors |= {name: subjects.groups(name) for name in context.analysis.needs().labels}
    for role in ("region", "trial"):
        if name := getattr(context.data.columns, role):
            factors[name] = getattr(subjects, role)
    return {name: [*factor.levels] for name, factor in factors.items()} | context.analysis.derived_levels()


def _warn(output: Output, notes: Notes, sides: Iterable[AuxiliaryCounts], tables: list[DataTable]) -> None:
    for counts in sides:
        if counts.incomplete:
            notes.warnings[f"incomplete:{counts.path}"] = (
                f"{counts.incomplete:,} of the {counts.read:,} rows of {counts.path} lack a covariate and "
                "are left out (`missing: complete_cases`)."
            )
    notes.warnings |= {f"{name}:{table.path}": text for table in tables for name, text in table.warnings.items()}
    for name, text in notes.warnings.items():
        output.warn(name, text, summary.SUBJECTS)


def _record(output: Output, notes: Notes) -> Noted:
    rows = {row.stat: int(row.value) for row in output.rows.where(method=summary.SUBJECTS, term="rows")}
    return {"rows": {**rows}, **notes.record, "warnings": {**notes.warnings}}
