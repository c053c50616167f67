"""`rmst check`: all that validation does, with nothing written and nothing shown by arm but its size."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from rmstcore.analyses.job import Job, run_stage
from rmstcore.data.absence import ABSENT
from rmstcore.data.dummy_arms import dummy_values
from rmstcore.data.prepare import Prepared, prepare
from rmstcore.data.record import DataDescription
from rmstcore.data.subjects import Subjects
from rmstcore.data.summary import SUBJECTS
from rmstcore.data.support import support
from rmstcore.data.text import printable
from rmstcore.errors import Refusal, listing
from rmstcore.frames import SUBJECT, Factor
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.load import load_plan, with_lines
from rmstcore.plan.model import CutPlan
from rmstcore.plan.registry import kind_named
from rmstcore.provenance.lock import Lock
from rmstcore.provenance.wording import as_sentence
from rmstcore.reporting.names import Names, unknown_levels
from rmstcore.results.output import Output
from rmstcore.results.rows import WARNING, exact
from rmstcore.statistics.times import before
from rmstcore.steps.pending import pending_cuts


def check(plan: Path, dummy_arms: bool = False) -> int:
    loaded = load_plan(plan)
    dummy = dummy_values(loaded) if dummy_arms else None
    for warning in loaded.cautions():
        print(f"Warning: {warning}")
    pending = pending_cuts(loaded, plan.parent)
    absent = [path for path in loaded.report.paths() if not (plan.parent / path).is_file()]
    faults = [f"`report` names {path}, which is not a file. Paths are relative to the plan." for path in absent]
    for cut in loaded.cuts:
        if cut.id in pending:
            print(f"Cut {cut.id}: pending, {pending[cut.id]}")
            continue
        print(f"Cut {cut.id}" + ("" if cut.cutoff is None else f", cutoff {str(cut.cutoff).removesuffix('.0')}"))
        headline, *lines = _check_cut(loaded.at(cut.id), plan.parent, dummy)
        if new := [line for line in lines if line not in faults]:  # cuts of one file share its faults
            faults += [headline, *new]
    if (lock := Lock.read(plan)) and (changes := [*map(as_sentence, lock.changes(loaded))]):
        print(f"A run needs `rmst lock --reason` first, as the locked plan has changed: {listing(changes, 5)}")
    if faults:
        raise Refusal(with_lines("\n".join(faults), plan))
    checked = len(pending) < len(loaded.cuts)
    print("The plan and the data are valid." if checked else "The plan is valid. No data were checked.")
    if checked and dummy_arms:
        print("The arms were dummies. The true ones were not checked, nor the horizons that they support.")
    return 0


def _check_cut(plan: CutPlan, folder: Path, dummy: dict[str, list[str]] | None) -> list[str]:
    """Prints what is known of the cut. Gives a headline for its faults, and then those."""
    try:
        prepared = prepare(plan, lambda path: folder / path, dummy)
    except Refusal as refusal:
        headline, *lines = str(refusal).split("\n")
        more = ["`rmst run` writes them all to a file."] if "faults in all" in str(refusal) else []
        return [headline, *lines, *more] if lines else [f"At cut '{plan.cut.id}':", headline]
    for line in _files(prepared):
        print(f"  {line}")
    faults = [f"The data do not support the plan at cut '{plan.cut.id}'."]
    # The totals of comparisons that share an arm could be subtracted from each other.
    settings = [analysis.effective_data(plan.data) for analysis in plan.analyses]
    one_comparison = len({(data.columns.arm, str(data.arms)) for data in settings}) == 1
    first_with: dict[tuple[str, ...], str] = {}
    for analysis in plan.analyses:
        output = prepared.outputs[analysis.id]
        lines = [f"{side['path']}: {side['analysed']:,} rows used" for side in output.state["side_files"].values()]
        said = tuple(_warnings(output))
        if analysis.reads_subjects():
            subjects = Subjects.from_frame(output.frames["subjects"])
            said = (*_accounts(output, subjects, events=one_comparison), *said)
            lines += _horizons(plan, analysis, subjects, faults)
        lines += _foreseen(Job(plan, analysis, {"validate": output}), faults)
        lines += _covariates(prepared.record["analyses"][analysis.id])
        first = first_with.setdefault(said, analysis.id) if said else analysis.id
        print(f"  Analysis {analysis.id}" + ("" if first == analysis.id else f": rows as for {first}"))
        for line in [*(said if first == analysis.id else ()), *lines]:
            print(f"    {printable(line, 1000)}")
    described = {analysis: output.kept(DataDescription) for analysis, output in prepared.outputs.items()}
    for warning in unknown_levels([Names(plan, analysis, described[analysis.id]) for analysis in plan.analyses]):
        print(f"  Warning: {printable(warning, 1000)}")
    return faults


def _warnings(output: Output) -> Iterator[str]:
    yield from (f"Warning: {row.note}" for row in output.rows.where(term=WARNING))
    if ABSENT in output.frames:
        yield f"Without a row: {listing(output.frames[ABSENT][SUBJECT].labels(), 5)}"


def _foreseen(job: Job[Any], faults: list[str]) -> list[str]:
    try:
        output = run_stage(kind_named(job.entry.kind).foresee, job)
    except Refusal as refusal:
        faults += str(refusal).split("\n")
        return []
    return [*_warnings(output)] if output else []


def _files(prepared: Prepared) -> Iterator[str]:
    for file in prepared.record["files"]:
        inferred = [*file["inferred"].items()]
        inferred += [each for column in file["columns"].values() for each in column["inferred"].items()]
        said = listing(dict.fromkeys(f"{key.replace('_', ' ')} {value}" for key, value in inferred))
        yield printable(f"{file['path']}: {file['format']}, {file['rows']:,} rows{said and f' ({said})'}", 1000)


def _accounts(output: Output, subjects: Subjects, *, events: bool) -> Iterator[str]:
    counts = {(row.term, row.stat): int(row.value) for row in output.rows if row.method == SUBJECTS and not row.unit}
    state = output.state
    steps = [(counts["rows", "read"], "rows read")]
    steps += [
        (counts[f"filter:{name}", "n"], f"left out, failing the condition that {text}")
        for name, text in state["filter"].items()
    ]
    steps += [(counts[f"other_arm:{label}", "n"], f"in another arm, {label}") for label in state["other_arms"][:10]]
    rest = sum(counts[f"other_arm:{label}", "n"] for label in state["other_arms"][10:])
    others = [
        (rest, "in further arms"),
        (counts["rows", "after_cutoff"], "entered after the cutoff"),
        (counts["rows", "incomplete"], "lack a covariate"),
    ]
    steps += [step for step in others if step[0]]
    sizes = "; ".join(f"{name}: {counts[arm, 'n']:,}" for arm, name in state["arms"].items())
    steps += [(len(subjects), f"analysed ({sizes})")]
    steps += [(counts["all", "events"], "events in both arms together")] if events else []
    width = len(f"{steps[0][0]:,}")
    yield from (f"{count:>{width},} {text}" for count, text in steps)


def _covariates(record: dict[str, Any]) -> list[str]:
    kinds = record.get("covariates", {})
    named = {kind: [name for name in kinds if kinds[name] == kind] for kind in ("number", "category")}
    return [f"Read as a {kind}: {listing(names, 30)}" for kind, names in named.items() if names]


def _groups(analysis: AnalysisBase, subjects: Subjects) -> dict[str, Factor]:
    """The groups within which the analysis estimates each arm's curve for its overall result."""
    roles = [role for role in analysis.needs().roles if role != "entry"]
    labels = [] if roles else [name for name in analysis.needs().labels if name not in analysis.needs().optional]
    if (within := analysis.support_rules().within) is not None:
        labels = [*within]
    return {role: getattr(subjects, role) for role in roles} | {name: subjects.groups(name) for name in labels}


def _horizons(plan: CutPlan, analysis: AnalysisBase, subjects: Subjects, faults: list[str]) -> Iterator[str]:
    unit, groups = plan.data.time_unit, _groups(analysis, subjects)
    if (reason := analysis.needs().reason) and reason.is_event:
        subjects = replace(subjects, event=subjects.event | subjects.has_reason)
    reach, rules = support(subjects, groups), analysis.support_rules()
    if reach.one_armed and not rules.allows_one_arm:
        other = rules.one_arm_key and f", or set `{rules.one_arm_key}`"
        faults.append(
            f"Analysis '{analysis.id}': only one arm has subjects in {printable(listing(reach.one_armed, 5), 300)}. "
            f"Merge groups in the data, or leave those out with `where`{other}. Each changes the overall result."
        )
    largest = f"{exact(reach.largest)} {unit}" if math.isfinite(reach.largest) else "any"
    if groups and (overall := support(subjects, {}).largest) > reach.largest:
        together = f"{exact(overall)} {unit}" if math.isfinite(overall) else "any"
        largest += f", set by {reach.group} ({together} for all subjects together)"
    yield f"Largest horizon that the data support: {largest}"

    if not rules.horizons:
        return
    beyond = listing(exact(horizon) for horizon in rules.horizons if before(reach.largest, horizon))
    if not beyond:
        yield f"The plan's horizons are supported: {listing(map(exact, rules.horizons))}"
    elif rules.if_short:
        yield rules.if_short.format(beyond)
    else:
        yield f"Not supported: the horizon {beyond}"
        other = rules.short_key and f", or set `{rules.short_key}`"
        faults.append(
            f"Analysis '{analysis.id}': the horizon {beyond} is beyond the follow-up of an arm. "
            f"The largest that works is {printable(largest, 300)}. Choose one within it{other}."
        )
