"""The report of a simulation study. It reads `results.csv` and the scenarios, and computes nothing."""

from collections.abc import Iterator
from typing import Any

from rmstcore.kinds.sequential.report.stopping import ENDINGS, OUTCOMES, outcomes, stopping
from rmstcore.plan.simulation.study import Simulation
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Block, Document, Facts, Notice, Paragraph, Section, Style, Table, TableRow
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections.provenance import software_facts
from rmstcore.reporting.sections.simulation.design import design
from rmstcore.reporting.sections.simulation.estimates import HEADINGS, POOLED, POWER, estimates
from rmstcore.reporting.sections.simulation.methods import methods
from rmstcore.reporting.sections.simulation.view import ERRORS, View, measure, number
from rmstcore.reporting.sections.summary import SIMULATED, run_time_text
from rmstcore.reporting.text import Code, Ref, Text
from rmstcore.results.rows import WARNING, Results


def study_document(study: Simulation, results: Results, run: dict[str, Any]) -> Document:
    """`run` has the `time`, `software`, `engine` and `fingerprint`."""
    views = [View(study, scenario, results.where(analysis=scenario.id)) for scenario in study.scenarios]
    kept: Text = [
        ["Every number is in ", Code("results.csv"), ", and every replicate's values are in ", Code("replicates/")],
        [". ", Code("rmst verify"), " checks them against ", Code("manifest.json"), "."],
    ]
    scenarios = Facts([("SHA-256 of the scenarios", Code(run["fingerprint"]["scenarios"]))])
    return Document(
        study.study.title or study.study.id,
        [
            Section("Summary", [*_estimates_summary(views), *_stopping_summary(views)], "summary"),
            *(Section(view.title, _scenario(view), view.id()) for view in views),
            Section("Methods", methods(study)),
            Section("Provenance", [Paragraph(kept), scenarios, software_facts(run, study.seed)]),
        ],
        subtitle="Simulation report: restricted mean survival time",
        front=_first_page(study, results, run["time"]),
        header=(f"Study {study.study.id}", "Simulation"),
        label=SIMULATED,
        style=Style(study.report.paper),
    )


def _first_page(study: Simulation, results: Results, time: int) -> list[Block]:
    facts: list[tuple[Text, Text]] = [
        ("Study", study.study.id),
        ("Scenarios", str(len(study.scenarios))),
        ("Replicates in all", f"{sum(scenario.replicates for scenario in study.scenarios):,}"),
        ("Date of simulation", run_time_text(time)),
    ]
    lead: Text = [
        "All data are simulated: they describe no real subjects or treatment, and the results hold only under each "
        "scenario's assumptions. ",
        [Ref("summary"), " sums them up."],
    ]
    warnings = [Notice(row.note) for row in results.where(term=WARNING)]
    return [Facts(facts), Paragraph(lead), Section("Warnings", warnings)]


def _summary(id: str, title: str, columns: list[str], rows: list[TableRow], unit: str, note: str) -> Table:
    notes = f"By each scenario's first method. {note} {ERRORS}"
    return Table(id, title, ["Scenario", *columns], rows, unit=unit, footnotes=[notes], source="results.csv")


def _estimates_summary(views: list[View]) -> Iterator[Table]:
    shown, heading = ("truth", "bias", "coverage", "power"), ""
    compared = any(view.scenario.compare for view in views)
    rows: list[TableRow] = []
    for view in views:
        if view.scenario.kind != "sequential":
            method, horizon = view.primary
            pooled = view.stats(method, horizon, "", POOLED)
            if heading != (heading := view.analysis(method, horizon) + ", in the pooled trial" * bool(pooled)):
                rows.append(Subhead(heading))
            stats = pooled or view.stats(method, horizon, "", "difference")
            counts = view.stats("study", None, "", "compared")
            agree: Text = [number(counts["agree"]), " of ", number(counts["n"])] if counts else "–"
            failed = measure(view.stats(method, horizon, "", "replicates"), "failed")
            rows.append([view.scenario.id, *(measure(stats, name) for name in shown), failed, *[agree] * compared])
    if rows:
        columns = [HEADINGS[name] for name in shown] + ["Failed"] + ["Outside figures reproduced"] * compared
        yield _summary("estimates", "The overall difference in RMST", columns, rows, views[0].study.time_unit, POWER)


def _stopping_summary(views: list[View]) -> Iterator[Table]:
    heading = ""
    rows: list[TableRow] = []
    for view in views:
        if view.scenario.kind == "sequential":
            test, safety = view.primary, next(iter(view.scenario.safety), "")
            if heading != (heading := view.analysis(*test) + (f", with the safety bound ‘{safety}’" if safety else "")):
                rows.append(Subhead(heading))
            rows.append([view.scenario.id, *outcomes(view, *test, safety)])
    if rows:
        columns = [heading for _, heading in OUTCOMES.values()]
        yield _summary("stopping", "How the sequential trials end", columns, rows, views[0].study.time_unit, ENDINGS)


def _scenario(view: View) -> list[Block]:
    results = stopping(view, view.scenario) if view.scenario.kind == "sequential" else estimates(view)
    return [design(view), *results, *_failures(view), *_outside(view)]


def _failures(view: View) -> Iterator[Block]:
    rows: list[TableRow] = [
        [view.analysis(method, horizon), stats["n"].note, number(stats["n"])]
        for (method, horizon, _, term), stats in view.terms.items()
        if term.startswith("failure:")
    ]
    columns, notes = ["Method", "Reason", "Replicates"], ["A method's figures leave out its failed replicates."]
    if rows:
        yield Table(view.id("failures"), view.caption("Failures"), columns, rows, text_columns=(0, 1), footnotes=notes)


def _outside(view: View) -> Iterator[Table]:
    """A source's figures keep the decimals that it gives."""
    analyses = view.having("replicates")
    rows: list[TableRow] = []
    for comparison in view.scenario.compare:
        rows.append(Subhead(comparison.source))
        figures = (value for one in comparison.figures for value in one.stated.values())
        printed = min(max(len(stated(value).partition(".")[2]) for value in figures), 3)
        for one in comparison.figures:
            stats = view.stats(one.method, one.horizon, one.group, one.term)
            known = (one.method, one.horizon) in analyses
            method = view.analysis(one.method, one.horizon) if known else one.method
            what = ", ".join(filter(None, [method, one.group, "" if one.term == "difference" else one.term]))
            for stat in one.stated:
                theirs = [number(stats[f"{stat}_outside"], printed), number(stats[f"{stat}_tolerance"])]
                agrees = "yes" if stats[f"{stat}_agrees"].value else "NO"
                rows.append([what, HEADINGS[stat], number(stats[stat]) if stat in stats else "–", *theirs, agrees])
    if rows:
        columns = ["Result", "Measure", "Here", "Source", "Tolerance", "Within"]
        yield Table(view.id("outside"), view.caption("Beside outside figures"), columns, rows, text_columns=(0, 1, 5))
