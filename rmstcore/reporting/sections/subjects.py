"""Subjects, follow-up and baseline characteristics. Analyses of the same subjects share their tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.text import Text, series
from rmstcore.results.rows import Stats

Contexts: TypeAlias = Sequence[Context[Any]]


def populations(contexts: Contexts) -> list[list[Context[Any]]]:
    """The analyses, put together where they have the same subjects."""
    groups: dict[str, list[Context[Any]]] = {}
    for ctx in contexts:
        if ctx.entry.reads_subjects():
            groups.setdefault(ctx.sample, []).append(ctx)
    return list(groups.values())


def counts(ctx: Context[Any], term: str, group: str = "") -> Stats:
    return ctx.stats("subjects", None, group, term)


def _arms(ctx: Context[Any]) -> list[str]:
    return [*ctx.names.arm_order, "all"]


def _arm_names(ctx: Context[Any]) -> list[str]:
    return [ctx.arms.get(arm, "Total") for arm in _arms(ctx)]


def by_group(sharing: Contexts) -> list[Table]:
    """An analysis that needs the regions or the trials counts them in its own section."""
    ctx, counted = sharing[0], {role for member in sharing for role in member.entry.ROLES}
    return [_groups(ctx, role) for role in ("region", "trial") if ctx.described[f"{role}s"] and role not in counted]


def leaves_trials_out(ctx: Context[Any]) -> bool:
    """Whether some method of a meta-analysis does without subjects that the subjects' tables count."""
    excluded = {group for _, _, group, term in ctx.terms if term == "excluded"}
    return not excluded.isdisjoint(ctx.described["trials"])


def disposition(ctx: Context[Any]) -> Table:
    count, read, state = ctx.fmt.count, counts(ctx, "rows"), ctx.described
    reasons = [(ctx.names.failing(name), f"filter:{name}") for name in state["filter"]]
    others = ctx.names.levels(state["columns"]["arm"], state["other_arms"])
    reasons += [(f"In another arm: {arm}", "other_arm:" + arm) for arm in others]
    left = [(label, counts(ctx, term)["n"]) for label, term in reasons]
    if ctx.plan.cut.cutoff is not None:
        left.append(("Entered after the cutoff", read["after_cutoff"]))
    left = [(label, row) for label, row in [*left, ("Lacking a covariate", read["incomplete"])] if row.value]
    lines: list[TableRow] = [["Rows read", count(read["read"])]]
    if left:
        lines.append(Subhead("Left out"))
        lines += [[label, count(row)] for label, row in left]
        lines.append(Subhead(""))
    lines.append(["Subjects analysed", count(read["analysed"])])
    lacking: list[Text] = [
        [f"{ctx.label(name)}, ", count(counts(ctx, f"missing:{name}")["n"])] for name in state["missing"]
    ]
    notes: list[Text] = ["A row is counted under the first reason that applies." if left else "No row was left out."]
    notes += [["Subjects lacking each covariate: ", series(lacking), "."]] if lacking else []
    table = ctx.table(ctx.id("disposition"), "Subjects read, left out and analysed", ["", "n"], lines, timed=False)
    return replace(table, population="every row of the data", footnotes=notes)


def follow_up(ctx: Context[Any]) -> Table:
    fmt, codes = ctx.fmt, ctx.described["censoring_codes"]

    def counted(label: str, stat: str) -> TableRow:
        return [label, *(fmt.count(counts(ctx, arm)[stat]) for arm in _arms(ctx))]

    def timed(label: str, term: str, cell: Callable[[Stats], Text]) -> TableRow:
        return [label, *(cell(counts(ctx, f"{term}:{arm}")) for arm in _arms(ctx))]

    lines = [counted("Subjects", "n"), counted("With the event", "events"), counted("Censored", "censored")]
    if len(codes) > 1:
        lines.append(Subhead("Censored, by reason"))
        lines += [
            counted(_censoring_reason(code, codes), f"censored:{code}")
            for code in codes
            if counts(ctx, "all")[f"censored:{code}"].value
        ]
    lines += [
        Subhead(f"Follow-up ({ctx.unit})"),
        timed("Median (Q1 to Q3)", "follow_up", fmt.quartiles),
        timed("Shortest to longest time", "follow_up", fmt.range),
        timed("Largest supported horizon", "largest_horizon", lambda stats: fmt.number(stats["max"])),
    ]
    notes = [
        "Events are counted over all follow-up. The median and quartiles (Q1, Q3) of follow-up are from the reverse "
        "Kaplan-Meier curve. An arm supports a horizon up to its last observed time, or any horizon (∞) once its "
        "survival curve has reached 0. A single region, trial or subgroup may support less."
    ]
    return ctx.table(
        ctx.id("follow-up"), "Events, censoring and follow-up", ["", *_arm_names(ctx)], lines, footnotes=notes
    )


def _censoring_reason(code: str, codes: list[str]) -> str:
    """The data's own codes are named only where there are several to tell apart."""
    if code == "cutoff":
        return "Still followed at the cutoff"
    if "cutoff" not in codes:
        return f"Code {code} in the data"
    return "Last seen before the cutoff" + (f", with code {code} in the data" if len(codes) > 2 else "")


def _groups(ctx: Context[Any], role: str) -> Table:
    lines: list[TableRow] = []
    for label in ctx.names.levels(ctx.described.columns.get(role, ""), ctx.described[f"{role}s"]):
        lines.append([label, *(ctx.fmt.events(counts(ctx, f"{role}:{arm}", label)) for arm in _arms(ctx))])
    columns = [role.capitalize(), *_arm_names(ctx)]
    notes = ["Cells show events over all follow-up / subjects."]
    return ctx.table(ctx.id("by", role), f"Events and subjects by {role}", columns, lines, footnotes=notes, timed=False)


def baseline(group: Contexts) -> Table | None:
    characteristics: dict[str, list[TableRow]] = {}
    for ctx in group:
        for described in ctx.described["baseline"]:
            characteristics.setdefault(described["column"], _characteristic(ctx, described))
    if not characteristics:
        return None
    ctx = group[0]
    sizes = [ctx.fmt.count(counts(ctx, arm)["n"]) for arm in _arms(ctx)]
    columns: list[Text] = [
        [name, " (N\u00a0=\u00a0", size, ")"] for name, size in zip(_arm_names(ctx), sizes, strict=True)
    ]
    order = [shown.name.casefold() for shown in ctx.plan.report.columns]
    names = sorted(characteristics, key=lambda name: [*order, name.casefold()].index(name.casefold()))
    lines = [line for name in names for line in characteristics[name]]
    notes = ["SD: standard deviation. Q1, Q3: quartiles. Percentages are of the subjects in the column."]
    title = "Baseline characteristics"
    return ctx.table(ctx.id("baseline"), title, ["Characteristic", *columns], lines, footnotes=notes, timed=False)


def _characteristic(ctx: Context[Any], described: dict[str, Any]) -> list[TableRow]:
    fmt, column = ctx.fmt, described["column"]

    def line(label: str, term: str, cell: Callable[[Stats], Text]) -> TableRow:
        return [label, *(cell(ctx.stats("baseline", None, "", f"{arm}:{term}")) for arm in _arms(ctx))]

    overall = ctx.stats("baseline", None, "", f"all:{column}")
    if described["levels"] is None:
        places = _decimals(overall)
        whole = places - 1 if overall["min"].value.is_integer() and overall["max"].value.is_integer() else places
        lines = [
            Subhead(ctx.label(column)),
            line(
                "Mean (SD)",
                column,
                lambda row: [fmt.number(row["mean"], places), " (", fmt.number(row["sd"], places), ")"],
            ),
            line("Median (Q1 to Q3)", column, partial(fmt.quartiles, decimals=places)),
            line("Range", column, partial(fmt.range, decimals=whole)),
        ]
    else:
        lines = [Subhead(f"{ctx.label(column)}, n (%)")]

        def share(row: Stats) -> Text:
            return [fmt.count(row["n"]), " (", fmt.number(row["percent"]), ")"]

        lines += [line(level, f"{column}=" + level, share) for level in ctx.names.levels(column, described["levels"])]
    if overall["missing"].value:
        lines.append(line("Missing, n", column, lambda row: fmt.count(row["missing"])))
    return lines


def _decimals(stats: Stats) -> int:
    """Enough to show the spread to two digits, and at least one."""
    spread = stats["sd"].value
    return next((places for places in range(1, 10) if not 0 < spread * 10**places < 10), 10)
