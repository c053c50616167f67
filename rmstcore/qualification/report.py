"""The qualification report, and the table of every check."""

from collections.abc import Sequence
from itertools import groupby

from rmstcore.files import csv_text
from rmstcore.provenance.manifest import Manifest
from rmstcore.provenance.software import MAIN_PACKAGES
from rmstcore.qualification.requirements import FAILED, PASSED, Check, Requirement, overall
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Document, Table
from rmstcore.reporting.templates import from_template
from rmstcore.reporting.text import Strong, Text

CHECKS = "checks.csv"
_MOST_FAILURES = 5  # printed for one requirement and source


def checks_csv(requirements: Sequence[Requirement]) -> str:
    lines = [
        [one.id, one.text, check.item, check.source, check.expected, check.observed, check.tolerance, check.verdict]
        for one in requirements
        for check in one.checks
    ]
    return csv_text([["id", "requirement", "item", "source", "expected", "observed", "tolerance", "verdict"], *lines])


def document(requirements: Sequence[Requirement], about: Manifest) -> Document:
    """`about` has the manifest's `time`, `engine` and `environment`."""
    name = f"rmstcore {about['environment']['rmstcore']}"
    values = about | {
        "requirements": requirements,
        "overall": overall(requirements),
        "count": f"{sum(len(one.checks) for one in requirements):,}",
        "summary": _summary(requirements),
        "details": {area: _detail(area, list(own)) for area, own in groupby(requirements, lambda one: one.area)},
        "most_failures": _MOST_FAILURES,
        "main_packages": MAIN_PACKAGES,
        "PASSED": PASSED,
        "FAILED": FAILED,
    }
    return Document(
        "Qualification report",
        from_template("qualification.qmd", values, part="body"),
        subtitle=f"{name}, checked at {about['time']}",
        front=from_template("qualification.qmd", values, part="front"),
        header=(name, "Qualification"),
    )


def _verdict(verdict: str) -> Text:
    return verdict if verdict == PASSED else Strong(verdict)


def _summary(requirements: Sequence[Requirement]) -> Table:
    rows: list[Sequence[Text] | Subhead] = []
    for area, own in groupby(requirements, lambda one: one.area):
        rows += [Subhead(area), *([one.id, one.text, _tally(one.checks), _verdict(one.verdict)] for one in own)]
    columns = ["ID", "Requirement", "Checks passed", "Verdict"]
    return Table("requirements", "Requirements and verdicts", columns, rows, source=CHECKS, text_columns=range(4))


def _tally(checks: Sequence[Check]) -> str:
    return f"{sum(check.verdict == PASSED for check in checks)} of {len(checks)}"


def _detail(area: str, requirements: Sequence[Requirement]) -> Table:
    numeric = any(check.tolerance for one in requirements for check in one.checks)
    rows: list[Sequence[Text] | Subhead] = []
    for one in requirements:
        rows.append(Subhead(f"{one.id}. {one.text}"))
        for check in _worst(one.checks) if numeric else one.checks:
            values = [*map(_rounded, (check.expected, check.observed)), check.tolerance]
            shown = values if numeric else [check.expected, check.observed]
            rows.append([check.item, check.source, *shown, _verdict(check.verdict)])
    columns = ["Check", "Source", "Expected", "Observed", *["Tolerance"] * numeric, "Verdict"]
    id = area.lower().replace(" ", "-")
    return Table(id, f"{area}: expected and observed", columns, rows, source=CHECKS, text_columns=range(len(columns)))


def _worst(checks: Sequence[Check]) -> list[Check]:
    shown = []
    for source in dict.fromkeys(check.source for check in checks):
        own = sorted((check for check in checks if check.source == source), key=lambda check: -check.used)
        shown += [check for check in own if check.verdict == FAILED][:_MOST_FAILURES] or own[:1]
    return shown


def _rounded(value: str) -> str:
    try:
        return f"{float(value):.10g}"
    except ValueError:
        return value
