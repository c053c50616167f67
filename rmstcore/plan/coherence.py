"""Checks between the parts of a plan, each of which is valid alone."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from rmstcore.errors import listing, nearest
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.base import Location
from rmstcore.plan.data import Columns, Cut, Data
from rmstcore.plan.multiplicity import Family
from rmstcore.plan.report import Report

Faults = Iterator[tuple[Location, str]]

MAX_CUTS = 200
MAX_ANALYSES = 1_000
# Windows takes these for devices, in any folder.
_DEVICES = {"con", "prn", "aux", "nul", *(f"{port}{digit}" for port in ("com", "lpt") for digit in range(1, 10))}


class PlanParts(NamedTuple):
    data: Data
    cuts: list[Cut]
    analyses: list[AnalysisBase]
    states_cuts: bool  # or has the default one
    report: Report
    multiplicity: list[Family]


def incoherences(plan: PlanParts) -> Faults:
    """Where each fault is, and a sentence about it."""
    for key, parts, most in (("cuts", plan.cuts, MAX_CUTS), ("analyses", plan.analyses, MAX_ANALYSES)):
        if len(parts) > most:
            yield (key,), f"has {len(parts):,} entries, and the limit is {most:,}; split the plan"
            return
    yield from _ids("cuts", plan.cuts)
    yield from _ids("analyses", plan.analyses)
    yield from _order(plan.cuts)
    for at, analysis in enumerate(plan.analyses):
        yield from ((("analyses", at, *key), text) for key, text in _analysis(plan, analysis))
    for at, cut in enumerate(plan.cuts):
        yield from _cut(plan, cut, ("cuts", at))
    yield from _ids("multiplicity", plan.multiplicity)
    for at, family in enumerate(plan.multiplicity):
        faults = family.faults(plan.analyses, plan.cuts, plan.data)
        yield from ((("multiplicity", at, *key), text) for key, text in faults)
    yield from _roles(plan)
    yield from _named_files(plan)
    yield from _report_names(plan)
    yield from _report_columns(plan)


def _ids(key: str, parts: Sequence[Cut | AnalysisBase | Family]) -> Faults:
    seen: dict[str, str] = {}
    for at, part in enumerate(parts):
        folded = part.id.casefold()
        if folded in _DEVICES:
            yield (key, at, "id"), f"'{part.id}' cannot name a folder on Windows; choose another"
        elif seen.get(folded) == part.id:
            yield (key, at, "id"), f"'{part.id}' is used twice; give each its own"
        elif folded in seen:
            yield (key, at, "id"), f"'{part.id}' and '{seen[folded]}' would share a folder on some systems; rename one"
        seen[folded] = part.id


def _order(cuts: list[Cut]) -> Faults:
    dated = [(at, cut.id, cut.cutoff) for at, cut in enumerate(cuts) if cut.cutoff is not None]
    for (_, earlier, before), (at, _, cutoff) in pairwise(dated):
        if isinstance(before, date) != isinstance(cutoff, date):
            yield ("cuts", at, "cutoff"), f"{cutoff} and {before} of '{earlier}' must be both dates or both numbers"
        elif cutoff < before:  # type: ignore[operator]
            yield ("cuts", at, "cutoff"), f"{cutoff} is before {before} of '{earlier}'; list the cuts in time order"


def _analysis(plan: PlanParts, analysis: AnalysisBase) -> Faults:
    known = [cut.id for cut in plan.cuts]
    if unknown := [name for name in analysis.cuts or [] if name not in known]:
        yield ("cuts",), f"names {listing(unknown)}, but the plan's cuts are {listing(known)}"
        return
    cuts = [cut for cut in plan.cuts if analysis.runs_at(cut)]
    try:
        analysis.check_cuts(cuts)
    except ValueError as error:
        yield (), str(error)
    if not analysis.reads_subjects():
        if analysis.columns:
            yield ("columns",), "would be ignored, as the analysis reads no subjects; remove it"
        return
    columns = analysis.effective_data(plan.data).columns
    if clash := columns.clash():
        yield ("columns",), clash
    if not (analysis.arms or plan.data.arms):
        yield (), "needs `arms`, here or under `data`, such as {experimental: Drug, control: Placebo}"
    needs = analysis.needs()
    for role in ("time", "event", "censor"):
        outcome = getattr(columns, role)
        if outcome and outcome.casefold() in map(str.casefold, (*needs.covariates, *needs.labels, *needs.numbers)):
            yield (), f"adjusts for or groups by {outcome}, which is the outcome (`data.columns.{role}`); leave it out"
    for name in analysis.derived_levels():
        if name.casefold() in map(str.casefold, plan.data.categorical):
            yield (), f"cuts {name} as a number, but `data.categorical` lists it; remove it from one of them"
    by_file = all(cut.delivered(plan.data).files for cut in cuts)
    if analysis.columns and analysis.columns.trial and any(cut.delivered(plan.data).files for cut in cuts):
        yield ("columns", "trial"), "would be ignored, as `files` names each file's trial; remove it"
    for role in needs.roles:
        if not getattr(columns, role) and not (role == "trial" and by_file):
            other = ", or `data.files` with one file for each trial" if role == "trial" else ""
            yield (), f"needs `data.columns.{role}`, the column that holds each subject's {role}{other}"


def _cut(plan: PlanParts, cut: Cut, at: Location) -> Faults:
    analyses = [analysis for analysis in plan.analyses if analysis.runs_at(cut)]
    named = {name for analysis in plan.analyses for name in analysis.cuts or []}
    if not analyses and named <= {other.id for other in plan.cuts}:  # else a misspelt name is the fault
        yield at, f"'{cut.id}' is a cut at which no analysis runs; add it to an analysis's `cuts`, or remove it"
    if analyses:
        yield from (((*at, key), text) for key, text in _keys_of_looks(plan, analyses, int(at[1])))
    if not any(analysis.reads_subjects() for analysis in analyses):
        return
    data = cut.delivered(plan.data)
    if not (data.file or data.files):
        own = f", or a `file` of its own for the cut '{cut.id}'" if plan.states_cuts else ""
        yield ("data",), f"needs `file`, the time-to-event data{own}"
    entries = [analysis.effective_data(data).columns.entry for analysis in analyses if analysis.reads_subjects()]
    if cut.cutoff is not None and not all(entries):
        yield (*at, "cutoff"), "needs `data.columns.entry`, the column that holds each subject's entry"
    if data.join and not data.columns.subject:
        yield (*(at if cut.join else ("data",)), "join"), "is matched on subject; map `data.columns.subject`"
    if data.read.join_sheet and not any(other.delivered(plan.data).join for other in plan.cuts):
        yield (*(at if cut.read else ("data",)), "read", "join_sheet"), "would be ignored without `join`; remove it"
    if data.files and data.columns.trial:
        yield ("data", "columns", "trial"), "would be ignored, as `files` names each file's trial; remove it"


def _keys_of_looks(plan: PlanParts, analyses: list[AnalysisBase], position: int) -> Iterator[tuple[str, str]]:
    cut, later = plan.cuts[position], plan.cuts[position + 1 :]
    for kind in dict.fromkeys(type(entry) for entry in analyses):
        yield from kind.cut_faults([entry for entry in analyses if type(entry) is kind], plan.data, cut, later)
    if any(entry.TAKES_LOOKS for entry in analyses):
        return
    if cut.final and (marked := [other.id for other in later if other.final]):
        yield "final", f"marks '{cut.id}' as the last look, but so is '{marked[0]}'; keep one"
    if cut.fraction is not None:
        yield "fraction", "would be ignored, as no sequential analysis has a look at this cut; remove it"


def _roles(plan: PlanParts) -> Faults:
    """A role that `data.columns` lacks is its fault, unless the analysis has `columns` of its own."""
    mapped: dict[Location, Columns] = {
        ("analyses", at, "columns") if analysis.columns else ("data", "columns"): (
            analysis.effective_data(plan.data).columns
        )
        for at, analysis in enumerate(plan.analyses)
        if analysis.reads_subjects()
    }
    for key, columns in mapped.items():
        for role in ("arm", "time"):
            if not getattr(columns, role):
                yield key, f"needs `{role}`, the column that holds each subject's {role}"
        if not (columns.event or columns.censor):
            yield key, "needs `event` (1 for an event) or `censor` (0 for an event)"


def _named_files(plan: PlanParts) -> Faults:
    """A pin or a setting for a file that is never read would be ignored."""
    sides = [side.path for analysis in plan.analyses for side in analysis.side_files().values()]
    everywhere = [*plan.data.paths(), *(path for cut in plan.cuts for path in cut.paths())]
    places = [(("data",), plan.data.pins, plan.data.read, everywhere)] + [
        (("cuts", at), cut.pins, cut.read, cut.delivered(plan.data).paths()) for at, cut in enumerate(plan.cuts)
    ]
    for at, pins, read, paths in places:
        known = dict.fromkeys([*paths, *sides])
        for key, named in ((("pins",), pins), (("read", "by_file"), read.by_file if read else {})):
            for path in named:
                if path not in known:
                    yield (*at, *key, path), f"is not among the files that are read here: {listing(known)}"


def _report_names(plan: PlanParts) -> Faults:
    ids = [analysis.id for analysis in plan.analyses]
    for key in ("endpoint", "population"):
        stated = getattr(plan.report, key)
        for name in stated if isinstance(stated, dict) else ():
            if name not in ids:
                yield ("report", key, name), f"names no analysis; the plan's are {listing(ids)}"
    for key in ("tables", "figures"):
        first: dict[str, str] = {}
        for name, caption in getattr(plan.report, key).items():
            if caption.number and (other := first.setdefault(caption.number, name)) != name:
                yield ("report", key, name, "number"), f"is {caption.number}, as that of '{other}' is; change one"
    endpoints = {
        repr([data.columns.time, [one for name, one in data.where.items() if name.upper().startswith("PARAM")]])
        for data in (analysis.effective_data(plan.data) for analysis in plan.analyses if analysis.reads_subjects())
    }
    if isinstance(plan.report.endpoint, str) and len(endpoints) > 1:
        yield ("report", "endpoint"), f"is one name for several endpoints; give each its own, as in {{{ids[0]}: Name}}"


def _report_columns(plan: PlanParts) -> Faults:
    used = list(plan.data.baseline)
    for analysis in plan.analyses if plan.report.columns else ():
        data = analysis.effective_data(plan.data)
        used += [*data.where, *(name for _, name in data.columns if name)]
        for needs in (analysis.needs(), *(side.needs for side in analysis.side_files().values())):
            used += [*needs.labels, *needs.numbers, *needs.covariates]
    for at, shown in enumerate(plan.report.columns):
        if plan.report.column(shown.name) is not shown:
            yield ("report", "columns", at, "name"), f"'{shown.name}' is listed twice; keep one"
        elif shown.name.casefold() not in map(str.casefold, used):
            near = nearest(shown.name, used)
            advice = f"Did you mean '{near}'?" if near else f"It uses {listing(dict.fromkeys(used), 30)}"
            yield ("report", "columns", at, "name"), f"'{shown.name}' is no column that the plan uses. {advice}"
