"""What the first page and the pages' headers say of the cut."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime
from itertools import groupby
from typing import Any, NamedTuple

from rmstcore.plan.model import CutPlan
from rmstcore.reporting.charts import ForestChart, Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Figure, Section, Table, TableRow, walk
from rmstcore.reporting.names import unknown_levels
from rmstcore.reporting.numbers import level_text, quantity, stated
from rmstcore.reporting.text import Joined, Ref, Text, capital
from rmstcore.results.rows import Row
from rmstcore.results.vocabulary import term_of

SIMULATED = "Simulated data"
_MOST_WARNINGS = 4  # of one name and analysis on the first page
_MOST_IN_WORDS = 6  # analyses, beyond which the first page has a table of them
_MOST_FOREST_ROWS = 12  # of a figure on the first page


def moment_text(moment: date | float) -> str:
    return moment.isoformat() if isinstance(moment, date) else stated(moment)


def run_time_text(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M UTC")


def cut_text(plan: CutPlan) -> str:
    """As "interim (cutoff 2025-06-30)"."""
    return plan.cut.id + ("" if plan.cut.cutoff is None else f" (cutoff {moment_text(plan.cut.cutoff)})")


def comparisons(contexts: Sequence[Context[Any]]) -> list[str]:
    named = [ctx for ctx in contexts if ctx.entry.reads_subjects()] or contexts  # published results name no arms
    return list(dict.fromkeys(f"{ctx.arms['experimental']} against {ctx.arms['control']}" for ctx in named))


def endpoints(contexts: Sequence[Context[Any]]) -> list[str]:
    """Empty where the primary one has no name, as another's would be taken for it."""
    names = [ctx.names.endpoint for ctx in contexts]
    return list(dict.fromkeys(filter(None, names))) if names[0] else []


def conversions(contexts: Sequence[Context[Any]]) -> list[str]:
    """Each horizon and margin as it is shown, and exactly."""
    times = sorted({time for ctx in contexts for time in ctx.stated_times})
    return [f"{contexts[0].fmt.time(*time)} for {quantity(*time)}" for time in times]


def by_columns(contexts: Sequence[Context[Any]]) -> list[list[Context[Any]]]:
    """The analyses of subjects, put together where they read the same arm, time and event."""
    groups: dict[str, list[Context[Any]]] = {}
    for ctx in contexts:
        if ctx.entry.reads_subjects():
            roles = ctx.names.data.columns.model_dump(include={"arm", "time", "event", "censor"})
            groups.setdefault(repr(roles), []).append(ctx)
    return list(groups.values())


def tabulated(contexts: Sequence[Context[Any]]) -> bool:
    return len(contexts) > _MOST_IN_WORDS


def primary_figure(contexts: Sequence[Context[Any]], blocks: Sequence[Block]) -> Figure | None:
    """The primary analysis's first figure, unless the first page has a table or the figure needs a page itself."""
    section = [one for one in walk(blocks) if isinstance(one, Section) and one.id == contexts[0].id("section")]
    figure = next((block for block in walk(section) if isinstance(block, Figure)), None)
    tall = figure and isinstance(figure.chart, ForestChart) and len(figure.chart.rows) > _MOST_FOREST_ROWS
    return None if tall or tabulated(contexts) else figure


def main_results(contexts: Sequence[Context[Any]]) -> Table:
    """Each analysis's primary result. A column that is empty throughout is left out."""
    cells = {ctx.entry.id: _main_result(ctx) for ctx in contexts}
    columns = [name for name in cells[contexts[0].entry.id] if any(line[name] for line in cells.values())]
    rows: list[TableRow] = []
    for subject, alike in groupby(contexts, key=_subject):
        rows += [Subhead(subject), *([cells[ctx.entry.id][name] for name in columns] for ctx in alike)]
    notes = [
        "RMST: restricted mean survival time. CI: confidence interval. A difference is the first arm minus the second. "
        "Intervals and two-sided p-values are not adjusted for multiplicity. Each section gives its method."
    ]
    notes += ["An adjusted p-value is one-sided, and allows for its family of hypotheses."] * ("Adjusted p" in columns)
    words = [at for at, name in enumerate(columns) if not name.startswith(("Estimate", "p", "Adjusted"))]
    title, source = "The primary result of each analysis", "results.csv"
    return Table(
        "main-results", title, columns, rows, unit=contexts[0].unit, footnotes=notes, source=source, text_columns=words
    )


def _subject(ctx: Context[Any]) -> str:
    reversed_direction = "the event is beneficial" if ctx.benefit < 0 else ""
    return capital(
        "; ".join(filter(None, [ctx.names.endpoint, *comparisons([ctx]), ctx.population, reversed_direction]))
    )


def _main_result(ctx: Context[Any]) -> dict[str, Text]:
    _, _, method, horizon, group, term, stat = ctx.primary
    fmt, stats, lock = ctx.fmt, ctx.stats(method, horizon, group, term), ctx.folder.run["lock"]
    name, estimate = "Not estimated", Joined([])
    if stat in stats:
        repeated = "repeated_" if "repeated_lower" in stats else ""
        words = ctx.kind.primary_words(stats[stat]) if ctx.kind.primary_words else None
        name = words[0] if words else term_of(term).label if stat == "estimate" else "Statistic z"
        name += f" (repeated {level_text(stats['repeated_level'].value)} CI)" if repeated else ""
        estimate = fmt.estimate(stats, repeated) if stat == "estimate" else Joined([fmt.number(stats[stat])])
    adjusted = [one.stats["adjusted_p"] for one in ctx.adjusted]
    verdicts = [
        f"{_verdict(one.stats['rejected'], 'Claim shown', 'Claim not shown')} in {one.name}" for one in ctx.adjusted
    ]
    if not verdicts and (shown := ctx.stats(method, horizon, group, "non_inferiority").get("shown")):
        verdicts = [_verdict(shown, "Non-inferiority shown", "Non-inferiority not shown")]
    return {
        "Analysis": [ctx.entry.title or ctx.entry.id, " (", Ref(ctx.id("section")), ")"],
        "In the plan": capital(lock["analyses"][ctx.entry.id]) if lock else "",
        "Measure": name,
        "Horizon": fmt.time(horizon, stats[stat].unit if stat in stats else "") if horizon else "",
        f"Estimate ({ctx.level} CI)": estimate,
        "p": fmt.p(stats["p"]) if "p" in stats and not ctx.entry.TAKES_LOOKS else "",
        "Adjusted p": [part for row in adjusted for part in ("; ", fmt.p(row))][1:],
        "Conclusion": "; ".join(verdicts),
    }


def _verdict(row: Row, yes: str, no: str) -> str:
    return "Not tested" if math.isnan(row.value) else yes if row.value else no


def label_warnings(contexts: Sequence[Context[Any]]) -> list[str]:
    """No result row holds these, as labels change none."""
    return list(unknown_levels([ctx.names for ctx in contexts]))


class ShownWarning(NamedTuple):
    note: str
    more: int = 0  # of its name, which are left to this section
    section: str = ""


def first_page_warnings(contexts: Sequence[Context[Any]]) -> dict[ShownWarning, list[str]]:
    """Each warning once, with the titles of the analyses that it concerns."""
    concerned: dict[ShownWarning, list[str]] = {}
    for ctx in contexts:
        for notes in ctx.warnings.values():
            first = ShownWarning(notes[0], len(notes) - 1, ctx.id("section"))
            for shown in [first] if len(notes) > _MOST_WARNINGS else map(ShownWarning, notes):
                concerned.setdefault(shown, []).append(ctx.title)
    return concerned
