"""The report of a simulation study. It reads `results.csv` and the scenarios, and computes nothing."""

from typing import Any

from rmstcore.plan.registry import KINDS, kind_named
from rmstcore.plan.simulation.study import Scenario, Simulation
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Document, Style, Table, TableRow
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections.provenance import software_facts
from rmstcore.reporting.sections.simulation.estimates import HEADINGS
from rmstcore.reporting.sections.simulation.view import View, number
from rmstcore.reporting.sections.summary import SIMULATED, run_time_text
from rmstcore.reporting.templates import from_template
from rmstcore.results.rows import WARNING, Results


def study_document(study: Simulation, results: Results, run: dict[str, Any]) -> Document:
    """`run` has the `time`, `software`, `engine` and `fingerprint`."""
    views = [_view(study, scenario, results) for scenario in study.scenarios]
    values = {
        "study": study,
        "views": views,
        "date": run_time_text(run["time"]),
        "warnings": results.where(term=WARNING),
        "summaries": _summaries(views),
        "failures": _failures,
        "outside": _outside,
        "fingerprint": run["fingerprint"]["scenarios"],
        "software": software_facts(run, study.seed),
    }
    return Document(
        study.study.title or study.study.id,
        from_template("simulation/report.qmd", values),
        subtitle="Simulation report: restricted mean survival time",
        front=from_template("simulation/first-page.qmd", values),
        header=(f"Study {study.study.id}", "Simulation"),
        label=SIMULATED,
        style=Style(study.report.paper),
    )


def _view(study: Simulation, scenario: Scenario, results: Results) -> View[Any]:
    declared = kind_named(scenario.kind).scenario_view
    assert declared, "a kind that has a scenario has a view of it"
    return declared(study, scenario, results.where(analysis=scenario.id))


def _summaries(views: list[View[Any]]) -> list[Table]:
    """In the order of the kinds."""
    tables = dict.fromkeys(view.summary for kind in KINDS for view in views if view.scenario.kind == kind)
    return [table([view for view in views if view.summary is table]) for table in tables]


def _failures(view: View[Any]) -> list[Table]:
    rows: list[TableRow] = [
        [view.analysis(method, horizon), stats["n"].note, number(stats["n"])]
        for (method, horizon, _, term), stats in view.terms.items()
        if term.startswith("failure:")
    ]
    columns, notes = ["Method", "Reason", "Replicates"], ["A method's figures leave out its failed replicates."]
    title = view.caption("Failures")
    return [Table(view.id("failures"), title, columns, rows, text_columns=(0, 1), footnotes=notes)] if rows else []


def _outside(view: View[Any]) -> list[Table]:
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
    columns = ["Result", "Measure", "Here", "Source", "Tolerance", "Within"]
    title = view.caption("Beside outside figures")
    return [Table(view.id("outside"), title, columns, rows, text_columns=(0, 1, 5))] if rows else []
