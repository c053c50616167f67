"""The part of a drafted plan that follows its data: an analysis for each endpoint, their family, and the report."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmstcore.data.adam import without_unit
from rmstcore.data.draft_files import BASELINE, FEW, NAMES, STRATA, Candidate, fits
from rmstcore.data.draft_lines import BLANK, commented, line
from rmstcore.data.labels import Labels
from rmstcore.data.text import yaml_text

_ELDERLY = 65  # ICH E7


class _Parameter(NamedTuple):
    id: str
    title: str = ""
    where: str = ""  # a condition in YAML, where the file has several parameters
    rows: int = 0


def analyses(files: Sequence[Candidate], doses: bool, in_days: bool) -> Iterator[str]:
    """`files` are the time-to-event data and any ADSL. `doses` is whether they have more than two arms."""
    found = _endpoints(files[0])
    keys = [*_adjustments(files)] if files[0].is_adam else ["# methods: [km, marginal]", "# covariates: []"]
    yield from [
        "# `marginal` is the recommended way to adjust for covariates. The first of the `methods` is the primary one.",
        "# `summaries` adds quartiles, the log-rank test and the hazard ratio, and `{landmarks: [365]}` also rates.",
        "# Any `covariates`, `strata` and subgroups (`by`) are guessed from the columns' names: keep the protocol's.",
        "analyses:",
    ]
    most = max(endpoint.rows for endpoint in found)
    ids = [endpoint.id for endpoint in found if 2 * endpoint.rows >= most]
    if len(ids) > 1:
        yield commented("  -", f"{BLANK}: the first is the primary analysis, so move that one up in place of this line")
    for endpoint in found:
        if endpoint.id in ids:
            yield from _entry(endpoint, keys)
        else:
            yield f"  # Only {endpoint.rows:,} rows, where another has {most:,}: perhaps no randomised comparison."
            yield from (f"  # {text[2:]}".replace(f"{BLANK}: ", "") for text in _entry(endpoint, []))
        yield ""
    if not files[0].is_adam and files[0].readable(*NAMES["trial"]):
        yield from [
            "  # - id: trials",
            "  #   kind: meta",
            "  #   horizons: [365]",
            commented("  #   models: [size, reml_hk]", "`size` is recommended: it holds where trials differ in size"),
            commented("  #   tail: late_hazard", "recommended for a trial whose follow-up ends before a horizon"),
            "",
        ]
    yield from _families(ids, doses)
    yield from ["", "report:", "  formats: [html, pdf, docx]"]
    yield line(2, "time_unit" if in_days else "# time_unit", "months", "for display; the plan keeps the data's unit")
    yield "  # columns: [{name: SEX, label: Sex, levels: {F: Female, M: Male}, order: [M, F]}]"


def _entry(endpoint: _Parameter, keys: Sequence[str]) -> Iterator[str]:
    yield f"  - id: {endpoint.id}"
    yield from [line(4, "title", endpoint.title)] * bool(endpoint.title)
    yield "    kind: two_arm"
    yield from [f"    where: {{{endpoint.where}}}", "    # event_is: beneficial"] * bool(endpoint.where)
    yield line(4, "horizons", None, "as the protocol fixes them, in the time unit, such as [365]")
    yield from (f"    {key}" for key in [*keys, "summaries: {}"])


def _paired(file: Candidate, name: str, other: str) -> dict[str, str]:
    """Each label of a column, in the file's order, with the other column's label in its first row."""
    own, others, paired = file.labels(name), file.labels(other), dict[str, str]()
    for row in sorted(np.unique(own.cells.codes, return_index=True)[1]):
        paired.setdefault(own.written[own.cells.codes[row]], others.written[others.cells.codes[row]])
    return {label: value for label, value in paired.items() if label}


def _endpoints(file: Candidate) -> list[_Parameter]:
    """One for each parameter, in the file's order."""
    name = file.readable("paramcd", "param") if file.is_adam else None
    if not name:
        return [_Parameter("primary")]
    titles, counts = _paired(file, name, file.readable("param") or name), file.labels(name).counts
    found: dict[str, _Parameter] = {}
    for code, title in titles.items():
        id = re.sub(r"[^a-z0-9]+", "-", code.lower()).strip("-")[:40] or "endpoint"
        while id in found or id in ("null", "endpoints", "doses"):
            id += f"-{len(found) + 1}"
        found[id] = _Parameter(id, without_unit(title), f"{name}: {yaml_text(code)}" * (len(counts) > 1), counts[code])
    return [*found.values()] or [_Parameter("primary")]


def _adjustments(files: Sequence[Candidate]) -> Iterator[str]:
    """The keys that name ADaM's baseline columns. Only a subgroup may have missing values."""
    columns = {name.upper(): (name, file.labels(name)) for file in files[::-1] for name in file.baseline_columns}
    complete = {name for name, labels in columns.values() if "" not in labels.counts and len(labels.counts) > 1}
    groups = [name for name, labels in columns.values() if _are_groups(labels)]
    strata = _first(STRATA, complete)
    age = _first(["age"], [name for name, labels in columns.values() if _are_numbers(labels)])
    covariates = [name for name in age + _first(["sex"], groups) if name in complete]
    by = [yaml_text(name) for patterns in BASELINE for name in _first(patterns, groups)[:1]]
    if age and not _first(BASELINE[0], groups):
        by.insert(0, f"{{column: {age[0]}, at: [{_ELDERLY}]}}")
    yield "# " * (not covariates) + "methods: [km, marginal]"
    for key, names in (("covariates", covariates), ("strata", map(yaml_text, strata)), ("by", by)):
        listed = ", ".join(names)
        yield "# " * (not listed) + f"{key}: [{listed}]"


def _first(patterns: Sequence[str], names: Collection[str]) -> list[str]:
    """The names that fit the first pattern that any fits."""
    return next(filter(None, ([name for name in sorted(names) if fits(one, name)] for one in patterns)), [])


def _are_groups(labels: Labels) -> bool:
    return 1 < len({*labels.counts} - {""}) <= FEW


def _are_numbers(labels: Labels) -> bool:
    return len(labels.counts) > 1 and all(re.fullmatch(r"[0-9.]*", value) for value in labels.counts)


def _families(ids: Sequence[str], doses: bool) -> Iterator[str]:
    yield commented("# multiplicity:", "one-sided; the order and the procedure are the protocol's")
    if len(ids) > 1 or not doses:
        listed = ", ".join(ids if len(ids) > 1 else [*ids, "another"])
        yield f"#   - {{id: endpoints, procedure: fixed_sequence, analyses: [{listed}], alpha: 0.025}}"
    if doses:
        family = "#   - {id: doses, procedure: dunnett, analyses: [low, high], alpha: 0.025}"
        yield commented(family, "an analysis for each dose, with its own `arms`")
