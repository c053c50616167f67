"""The results of the reference plans, against the values that R gave."""

import csv
import math
from functools import cache
from pathlib import Path

from rmstcore.qualification.requirements import FAILED, PASSED, Check
from rmstcore.results.folder import RESULTS
from rmstcore.results.rows import Results, exact

CASES = Path(__file__).resolve().parent / "cases"


def references() -> list[dict[str, str]]:
    with (CASES / "references.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def reference_checks(runs: Path) -> list[Check]:
    """`runs` has an output folder for each case. A result that is absent or undefined fails."""

    @cache
    def results(case: str, cut: str) -> Results:
        path = runs / case / cut / RESULTS
        return Results.read(path) if path.is_file() else Results()

    return [compared(line, results(line["case"], line["cut"])) for line in references()]


def compared(line: dict[str, str], results: Results) -> Check:
    names = [line[name] for name in ("cut", "analysis", "method", "horizon", "group", "term", "stat")]
    cut, analysis, method, horizon, group, term, stat = names
    row = results.get((cut, analysis, method, float(horizon) if horizon else None, group, term, stat))
    value = row.value if row else math.nan
    used = math.inf if math.isnan(value) else abs(value - float(line["expected"])) / float(line["tolerance"])
    return Check(
        line["requirement"],
        ", ".join(filter(None, [f"{line['case']}/{cut}", *names[1:]])),
        line["source"],
        line["expected"],
        exact(value) or "no result",
        PASSED if used <= 1 else FAILED,
        line["tolerance"],
        used,
    )
