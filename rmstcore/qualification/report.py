"""The qualification report, and the table of every check."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from rmstcore.files import csv_text
from rmstcore.provenance.software import MAIN_PACKAGES
from rmstcore.qualification.requirements import FAILED, PASSED, Check, Requirement, overall
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Block, Bullets, Document, Facts, Notice, Paragraph, Section, Table
from rmstcore.reporting.text import Code, Strong, Text

CHECKS = "checks.csv"
_MOST_FAILURES = 5  # printed for one requirement and source
_LINE = "_" * 22
_NOT_COVERED = (
    "Anything resampled or boosted: simultaneous bands, bootstrap standard errors, and boosted weights.",
    "In regional analyses: the log link, a propensity that is not constant, a target from a file, screening, missing "
    "covariates, and contrasts between regions.",
    "In meta-analyses: ratios of means, the test between subgroups, and published results.",
    "In monitoring: repeated intervals, amendments and the open report.",
    "Data files other than CSV, and beneficial events.",
    "The commands init, check, lock, diff, sign, package and simulate, and the Python functions.",
    "Your own plans, data, procedures and access controls.",
)


def checks_csv(requirements: Sequence[Requirement]) -> str:
    lines = [
        [one.id, one.text, check.item, check.source, check.expected, check.observed, check.tolerance, check.verdict]
        for one in requirements
        for check in one.checks
    ]
    return csv_text([["id", "requirement", "item", "source", "expected", "observed", "tolerance", "verdict"], *lines])


def document(requirements: Sequence[Requirement], about: dict[str, Any]) -> Document:
    """`about` has the manifest's `time`, `engine` and `environment`."""
    name = f"rmstcore {about['environment']['rmstcore']}"
    areas = [Section(area, [_detail(area, list(own))]) for area, own in groupby(requirements, lambda one: one.area)]
    sections = [
        Section("Requirements", [_summary(requirements)]),
        Section("Method", _method()),
        Section("Expected and observed", [_selection(), *areas]),
        Section("What was not tested", [Bullets(_NOT_COVERED)]),
        Section("Environment", [_environment(about)]),
        Section("Your review", _sign_off()),
    ]
    return Document(
        "Qualification report",
        sections,
        subtitle=f"{name}, checked at {about['time']}",
        front=_front(requirements),
        header=(name, "Qualification"),
    )


def _front(requirements: Sequence[Requirement]) -> list[Block]:
    count = sum(len(one.checks) for one in requirements)
    blocks: list[Block] = [Paragraph([Strong(overall(requirements)), f" They rest on {count:,} checks."])]
    if failed := [one.id for one in requirements if one.verdict == FAILED]:
        blocks.append(Notice(f"Failed: {', '.join(failed)}. Do not rely on this installation until you know why."))
    blocks += [
        Notice(f"{one.id} was not checked for {check.item}. {check.observed}")
        for one in requirements
        for check in one.checks
        if check.verdict not in (PASSED, FAILED)
    ]
    scope = (
        "This report records what one installation did on one machine, with simulated data. It is evidence for your "
        "own assessment. Whether the software is fit for your use is your organisation's decision."
    )
    return [*blocks, Paragraph(scope)]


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


def _method() -> list[Block]:
    runs: Text = [
        [
            "The plans and data in ",
            Code("cases/"),
            " were given to ",
            Code("rmst run"),
            ", as a user would give them. ",
        ],
        ["Its sealed output is in ", Code("runs/"), ", and all that each command printed is in "],
        [Code("commands.log"), ". The data are a simulated trial of 600 subjects in three regions and six sites, "],
        "with many tied times.",
    ]
    sources: list[Text] = [
        [
            Strong("An R package: "),
            "the named function gave the estimate and its variance, or the bound. Contrasts, intervals and p-values "
            "that the function does not give were worked out from those in R.",
        ],
        [
            Strong("Plain R: "),
            "none of those packages has the method, so it was programmed a second time from its formulas, for this "
            "project and without sight of the Python estimators. Agreement is evidence against a programming error. "
            "It would not show an error in the formulas, which both programs share.",
        ],
    ]
    origin: Text = [
        ["No reference value came from rmstcore. ", Code("scripts/qualification/main.R"), " in the source repository "],
        "made them all, and each has one of two kinds of source.",
    ]
    tolerances = (
        "A number passes if it is within its tolerance of the reference. That is 1e-8 of the value for a closed form, "
        "and 1e-6 of it for an iterative fit or an error spent, where a value under 0.001 counts as 0.001. For a "
        "stopping bound it is 0.0001. A result that is absent or undefined fails."
    )
    return [Paragraph(runs), Paragraph(origin), Bullets(sources), Paragraph(tolerances)]


def _selection() -> Paragraph:
    return Paragraph(
        [
            "For each requirement and source, these tables show the number that came nearest to its tolerance, or else "
            f"the {_MOST_FAILURES} worst failures. Other checks are all shown. ",
            [Code(CHECKS), " has every check at full precision. A number is named by its case and cut, then by its "],
            "analysis, method, horizon, group, term and statistic.",
        ]
    )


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


def _environment(about: dict[str, Any]) -> Facts:
    found, engine = about["environment"], about["engine"]
    return Facts(
        [
            ("Software", f"rmstcore {found['rmstcore']}"),
            ("SHA-256 of its code", Code(found["code"])),
            ("Python", f"{found['implementation']} {found['python']}"),
            ("Platform", found["platform"]),
            ("Linear algebra", " ".join(filter(None, found["blas"].values()))),
            ("Main libraries", ", ".join(f"{name}\u00a0{found['packages'].get(name)}" for name in MAIN_PACKAGES)),
            ("Report engine", f"{engine['name']} ({engine['version']})"),
            ("Every package", ["In ", Code("manifest.json"), ". The user and the host are in the audit trail."]),
        ]
    )


def _sign_off() -> list[Block]:
    lead: Text = [
        ["Nobody has reviewed this report yet. Fill in a printed copy, or sign the sealed folder with "],
        [Code("rmst sign"), ". Editing this file would break its seal, which ", Code("rmst verify"), " checks."],
    ]
    lines = [f"{field}: {_LINE * 2}" for field in ("System and intended use", "Deviations", "Decision")]
    lines += [f"{role}: {_LINE} Signature: {_LINE} Date: {_LINE[:10]}" for role in ("Run by", "Approved by")]
    room = Paragraph("\u00a0")  # to write in
    return [Paragraph(lead), *(block for line in lines for block in (room, Paragraph(line)))]
