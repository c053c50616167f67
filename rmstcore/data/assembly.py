"""From the rows of a source to the validated subjects of one analysis."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmstcore.data import adam
from rmstcore.data.absence import absent_subjects
from rmstcore.data.cells import Cells
from rmstcore.data.columns import Caster, gaps
from rmstcore.data.context import Preparation
from rmstcore.data.endpoint import Endpoint, read_endpoint
from rmstcore.data.entry import Entry, needs_entry, read_entry
from rmstcore.data.error_cells import check_error_cells
from rmstcore.data.faults import Faults
from rmstcore.data.identity import check_ids, check_join
from rmstcore.data.losses import warn_of_losses
from rmstcore.data.numbers import looks_numeric
from rmstcore.data.reasons import read_reasons, warn_of_reasons
from rmstcore.data.repeats import check_repeats
from rmstcore.data.schema import Schema
from rmstcore.data.selection import Selection, check_selection, select_rows
from rmstcore.data.spelling import loose
from rmstcore.data.subjects import Subjects
from rmstcore.data.text import Texts, select
from rmstcore.frames import Factor, Frame
from rmstcore.plan.analysis import Needs
from rmstcore.plan.base import ARMS
from rmstcore.statistics.times import Flags, Floats, Places

AT_CUTOFF = "cutoff"  # the censoring code of those who were still at risk then


@dataclass
class Sample:
    subjects: Subjects
    censoring: Factor  # each subject's reason, missing for an event
    selection: Selection
    missing: dict[str, int]  # by covariate, before any subject is dropped
    incomplete: dict[str, int]  # by arm, the subjects dropped for that
    entry_is_date: bool
    absent: Frame | None  # subjects who have no row


def assemble(context: Preparation, used: list[str], schema: Schema) -> Sample | None:
    """None if there is a fault. `used` are the columns that the analysis reads."""
    found = context.faults.found
    entry = read_entry(context) if needs_entry(context) else None
    selection = select_rows(context, entry) if context.faults.found == found else None
    if not check_error_cells(context, selection, used) or selection is None:
        return None
    if not adam.one_parameter(context, selection.population):
        return None
    ids = check_ids(context, selection, schema)
    rows = selection.rows[check_join(context, selection, used, schema)]
    warn_of_losses(context, selection, ids)
    absent = absent_subjects(context, selection, ids)
    if not len(rows):
        return None

    schema.ids = context.ids(rows)
    check_selection(context, rows, schema)
    endpoint = read_endpoint(context, rows, schema)
    if entry:
        schema.entry(entry.cells[rows], is_date=entry.is_date)
    caster = Caster(context.data, schema, context.notes)
    groups, columns = _groups(context, rows, caster), _columns(context, rows, caster)
    adam.check_unit(context, rows)
    elapsed = adam.check_dates(context, rows, endpoint.time)
    needs = context.analysis.needs()
    reason = read_reasons(context, needs.reason, rows, endpoint.event) if needs.reason else None
    cells = {name: context.source[name][rows] for name in needs.covariates}
    complete = check_gaps(context.analysis.id, needs, columns, cells, context.faults)
    if context.faults.found > found:
        return None

    assigned = {"experimental": selection.experimental, **groups}
    check_repeats(context, rows, assigned | {"time": endpoint.time, "event": endpoint.event})
    if context.faults.found > found:
        return None

    values = assigned | _at_cutoff(context, entry, rows, endpoint, elapsed, reason)
    if needs.reason:
        warn_of_reasons(context, needs.reason, values["reason"], rows[values["event"]])
    dropped = {arm: int((~complete & (selection.experimental == (arm == ARMS[0]))).sum()) for arm in ARMS}
    missing = {name: count for name in needs.covariates if (count := int(gaps(columns[name]).sum()))}
    subjects, censoring = _in_order(values, columns, select(ids, rows), complete)
    if subjects.experimental.all() or not subjects.experimental.any():
        context.faults.add(
            f"Analysis '{context.analysis.id}': in one arm no subject has all the covariates ({_counted(missing)}). "
            "Leave a covariate out, or set `missing: indicator`."
        )
        return None
    if subjects.trial and "trial" in needs.roles:
        _name_absent_trials(context, selection, subjects.trial)
    return Sample(subjects, censoring, selection, missing, dropped, bool(entry and entry.is_date), absent)


def _name_absent_trials(context: Preparation, selection: Selection, analysed: Factor) -> None:
    """A trial without a subject never reaches the analysis, which therefore cannot mention it."""
    by_file = bool(context.data.files)
    trials = context.source.trial_of_file if by_file else context.labels(context.role("trial")).factor()
    stages = {
        "the filter keeps none of its rows": np.full(len(trials), by_file),
        "nobody in it had entered by the cutoff": selection.kept,
        "nobody in it is in either arm": selection.population,
    }
    named = set(map(loose, analysed.levels))
    reasons = {trial: reason for reason, rows in stages.items() for trial in trials[rows].levels}
    absent = [
        f"{trial} ({reasons[trial]})" for trial in trials.levels if trial in reasons and loose(trial) not in named
    ]
    if absent:
        context.notes.warnings["absent_trials"] = f"These trials have no subject to analyse: {'; '.join(absent)}."


def _groups(context: Preparation, rows: Places, caster: Caster) -> Frame:
    mapped = [role for role in ("region", "trial") if getattr(context.data.columns, role)]
    groups = {role: caster.group(context.role(role)[rows]) for role in mapped}
    return groups | ({"trial": context.source.trial_of_file[rows]} if context.data.files else {})


def _can_be_cut(context: Preparation, name: str) -> bool:
    """Cut points on a column of text are one fault of the plan, and not one in each row."""
    cells = context.source[name]
    given = (cells.counts > 0) & ~cells.stack.numbers.missing
    if name not in context.analysis.derived_levels() or not given.any():
        return True
    if looks_numeric(cells.stack.numbers)[given].any():
        return True
    context.faults.add(
        f"`analyses.{context.analysis.id}.by.{name}` is cut at points, but the column {name} has no numbers. "
        f"Its values are {context.labels(cells).existing()}. Name it without `at`."
    )
    return False


def _columns(context: Preparation, rows: Places, caster: Caster) -> Frame:
    """A column has one type, whatever its uses."""
    needs, source = context.analysis.needs(), context.source
    columns: Frame = {
        name: caster.number(source[name][rows], optional=name in needs.optional)
        if _can_be_cut(context, name)
        else np.zeros(len(rows))
        for name in needs.numbers
    }
    for name in needs.covariates:
        if name not in columns:
            columns[name] = caster.covariate(source[name][rows], optional=needs.missing != "refuse")
    for name in needs.labels:
        groups = caster.group(source[name][rows], optional=name in needs.optional)
        if not isinstance(columns.get(name), np.ndarray):  # a number stays one: see `Subjects.groups`
            columns[name] = groups
    for name in context.data.baseline:
        if name not in columns:
            columns[name] = caster.covariate(source[name][rows], optional=True)
    return columns


def check_gaps(analysis: str, needs: Needs, columns: Frame, cells: dict[str, Cells], faults: Faults) -> Flags:
    """Which rows stay under the plan's rule for missing covariates. `cells` are the covariates' raw values."""
    absent = {}
    for name, raw in cells.items():
        numeric = not isinstance(columns[name], Factor)
        absent[name] = raw.stack.numbers.missing[raw.codes] if numeric else gaps(columns[name])
    counts = {name: int(flags.sum()) for name, flags in absent.items() if flags.any()}
    incomplete = np.any([*absent.values()], axis=0)
    for name in counts:
        if absent[name].all():
            faults.add(f"Analysis '{analysis}': the covariate {name} has no value at all. Leave it out.")
    if counts and needs.missing == "refuse":
        faults.add(
            f"Analysis '{analysis}': {int(incomplete.sum()):,} of {len(incomplete):,} subjects lack a covariate "
            f"({_counted(counts)}). Set `missing: complete_cases` in the analysis to leave them out, or "
            "`missing: indicator` to keep them."
        )
    return ~incomplete if needs.missing == "complete_cases" else np.array(True)


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} is missing for {count}" for name, count in counts.items())


def _at_cutoff(
    context: Preparation,
    entry: Entry | None,
    rows: Places,
    endpoint: Endpoint,
    elapsed: Floats | None,
    reason: Factor | None,
) -> Frame:
    """`elapsed` is the days from entry to the event or censoring, by their dates."""
    time, event, codes = endpoint.time, endpoint.event, endpoint.code.codes
    values: Frame = {} if reason is None else {"reason": reason}
    levels = list(dict.fromkeys([*endpoint.code.levels, AT_CUTOFF]))
    if entry:
        entered = values["entry"] = entry.values[rows]
        end = entered + elapsed if entry.is_date and elapsed is not None else None
        ended = event if reason is None else event | (reason.codes >= 0)
        context.notes.warnings |= entry.doubt(entered, time, ended, end)
        if reason is not None:  # like an event, it counts up to and on the day of the cutoff
            by_then = entry.cut(entered, time, ended, end)[1]
            values["reason"] = Factor.coded(np.where(by_then, reason.codes, -1), reason.levels, order=False)
        time, event, at_risk = entry.cut(entered, time, event, end)
        if end is not None and entry.cutoff is not None:
            end = values["end"] = np.minimum(end, entry.cutoff)  # nothing of what came later is kept
        codes = np.where(at_risk, levels.index(AT_CUTOFF), codes)
        context.notes.warnings |= entry.shortfall(entered, time, event, end)
    return values | {"time": time, "event": event, "censoring": Factor.coded(np.where(event, -1, codes), levels)}


def _in_order(values: Frame, columns: Frame, ids: Texts, complete: Flags) -> tuple[Subjects, Factor]:
    possible = ("time", "event", "experimental", "region", "trial", "entry", "end", "reason")
    roles = [role for role in possible if role in values]
    order = canonical_order([*(values[role] for role in roles), *columns.values(), ids])
    order = order[np.broadcast_to(complete, len(order))[order]]
    subject = Factor(np.arange(len(order), dtype=np.int32), tuple(select(ids, order).to_pylist()))
    others = {name: column[order] for name, column in columns.items()}
    subjects = Subjects(subject, **{role: values[role][order] for role in roles}, columns=others)
    return subjects, values["censoring"][order]


def canonical_order(keys: list[object]) -> Places:
    """By the first key, then the second, and so on, so that the file's order of rows leaves no trace.

    Labels count in natural order, so a file's order of levels does not move the subjects either.
    """
    table = pa.table({str(at): key.ordered().codes if isinstance(key, Factor) else key for at, key in enumerate(keys)})
    return pc.sort_indices(table, [(name, "ascending") for name in table.column_names]).to_numpy().astype(np.intp)
