"""Subjects, follow-up and baseline characteristics. Analyses with the same control subjects share their tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.text import Text, plain, series
from rmstcore.results.rows import Stats

Contexts: TypeAlias = Sequence[Context[Any]]
_NOT_READ = "–"


def populations(contexts: Contexts) -> list[list[Context[Any]]]:
    """The analyses, put together where they have the same subjects but for the dose."""
    groups: dict[str, list[Context[Any]]] = {}
    for ctx in contexts:
        if ctx.entry.reads_subjects():
            groups.setdefault(ctx.control_sample, []).append(ctx)
    return list(groups.values())


def heading(sharing: Contexts, contexts: Contexts) -> Text:
    """Their endpoint, if no other analysis has it, and otherwise their titles."""
    own = {ctx.names.endpoint for ctx in sharing}
    alike = [ctx for ctx in contexts if ctx.entry.reads_subjects() and ctx.names.endpoint in own]
    if all(own) and len(alike) == len(sharing):
        return series(list(dict.fromkeys(ctx.names.endpoint for ctx in sharing)))
    return series([ctx.title for ctx in sharing])


def counts(ctx: Context[Any], term: str, group: str = "") -> Stats:
    return ctx.stats("subjects", None, group, term)


def doses(sharing: Contexts) -> list[Context[Any]]:
    """The first analysis of each experimental arm, in the order to show."""
    first: dict[str, Context[Any]] = {}
    for ctx in sharing:
        first.setdefault(ctx.arms["experimental"], ctx)
    return sorted(first.values(), key=lambda ctx: _rank(ctx, "experimental"))


def _rank(ctx: Context[Any], role: str) -> int:
    return ctx.names.rank(ctx.described.columns.get("arm", ""), getattr(ctx.names.data.arms, role)[0])


class _Arm(NamedTuple):
    """A column of a table, and the analyses whose rows describe it."""

    name: str
    role: str
    analyses: Contexts

    def counts(self, prefix: str = "", group: str = "") -> Stats:
        return next(filter(None, (counts(ctx, prefix + self.role, group) for ctx in self.analyses)), {})


def _arms(sharing: Contexts) -> list[_Arm]:
    """Several doses have no total, as no analysis has all their subjects."""
    names = [ctx.arms["experimental"] for ctx in doses(sharing)]
    arms = [_Arm(name, "experimental", [ctx for ctx in sharing if ctx.arms["experimental"] == name]) for name in names]
    arms.append(_Arm(sharing[0].arms["control"], "control", sharing))
    arms.sort(key=lambda arm: _rank(arm.analyses[0], arm.role))
    return arms + [_Arm("Total", "all", sharing)] * (len(names) == 1)


def _in_any(sharing: Contexts, key: str) -> list[str]:
    return list(dict.fromkeys(item for ctx in doses(sharing) for item in ctx.described[key]))


def by_group(sharing: Contexts) -> list[Table]:
    """An analysis that needs the regions or the trials counts them in its own section."""
    ctx, counted = sharing[0], {role for member in sharing for role in member.entry.ROLES}
    return [_groups(sharing, role) for role in ("region", "trial") if ctx.described[f"{role}s"] and role not in counted]


def leaves_trials_out(ctx: Context[Any]) -> bool:
    """Whether some method of a meta-analysis does without subjects that the subjects' tables count."""
    excluded = {group for _, _, group, term in ctx.terms if term == "excluded"}
    return not excluded.isdisjoint(ctx.described["trials"])


def disposition(sharing: Contexts) -> Table:
    """With a column for each dose's comparison with the control."""
    ctx, compared = sharing[0], doses(sharing)

    def cells(term: str, stat: str) -> list[Text]:
        return [ctx.fmt.count(found[stat]) if (found := counts(dose, term)) else "–" for dose in compared]

    reasons = [(ctx.names.failing(name), f"filter:{name}") for name in ctx.described["filter"]]
    others = ctx.names.levels(ctx.described["columns"]["arm"], _in_any(sharing, "other_arms"))
    reasons += [(f"In another arm: {arm}", "other_arm:" + arm) for arm in others]
    sorts = [(label, term, "n") for label, term in reasons]
    sorts += [("Entered after the cutoff", "rows", "after_cutoff")] * (ctx.plan.cut.cutoff is not None)
    left: list[TableRow] = [
        [label, *cells(term, stat)]
        for label, term, stat in [*sorts, ("Lacking a covariate", "rows", "incomplete")]
        if any(found[stat].value for dose in compared if (found := counts(dose, term)))
    ]
    lines: list[TableRow] = [["Rows read", *cells("rows", "read")]]
    lines += [Subhead("Left out"), *left, Subhead("")] if left else []
    lines.append(["Subjects analysed", *cells("rows", "analysed")])
    heads = [" against ".join(dose.arms.values()) for dose in compared] if compared[1:] else ["n"]
    notes: list[Text] = ["A row is counted under the first reason that applies." if left else "No row was left out."]
    notes += ["Each column counts the same control subjects."] * bool(compared[1:])
    for dose, head in zip(compared, heads, strict=True):
        lacking: list[Text] = [
            [f"{dose.label(name)}, ", ctx.fmt.count(counts(dose, f"missing:{name}")["n"])]
            for name in dose.described["missing"]
        ]
        among = f" ({head})" if compared[1:] else ""
        notes += [[f"Subjects lacking each covariate{among}: ", series(lacking), "."]] if lacking else []
    table = ctx.table(ctx.id("disposition"), "Subjects read, left out and analysed", ["", *heads], lines, timed=False)
    return replace(table, population="every row of the data", footnotes=notes)


def follow_up(sharing: Contexts) -> Table:
    ctx, arms = sharing[0], _arms(sharing)
    fmt, codes = ctx.fmt, _in_any(sharing, "censoring_codes")
    used = [code for code in codes if any((n := arm.counts().get(f"censored:{code}")) and n.value for arm in arms)]

    def counted(label: str, stat: str) -> TableRow:
        return [label, *(fmt.count(row) if (row := arm.counts().get(stat)) else "0" for arm in arms)]

    def timed(label: str, term: str, cell: Callable[[Stats], Text]) -> TableRow:
        return [label, *(cell(arm.counts(f"{term}:")) for arm in arms)]

    lines = [counted("Subjects", "n"), counted("With the event", "events"), counted("Censored", "censored")]
    if len(codes) > 1 and used:
        lines.append(Subhead("Censored, by reason"))
        lines += [counted(_censoring_reason(code, codes), f"censored:{code}") for code in used]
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
    columns = ["", *(arm.name for arm in arms)]
    return ctx.table(ctx.id("follow-up"), "Events, censoring and follow-up", columns, lines, footnotes=notes)


def _censoring_reason(code: str, codes: list[str]) -> str:
    """The data's own codes are named only where there are several to tell apart."""
    if code == "cutoff":
        return "Still followed at the cutoff"
    if "cutoff" not in codes:
        return f"Code {code} in the data"
    return "Last seen before the cutoff" + (f", with code {code} in the data" if len(codes) > 2 else "")


def _groups(sharing: Contexts, role: str) -> Table:
    ctx, arms = sharing[0], _arms(sharing)
    lines: list[TableRow] = []
    for label in ctx.names.levels(ctx.described.columns.get(role, ""), _in_any(sharing, f"{role}s")):
        found = [arm.counts(f"{role}:", label) for arm in arms]
        lines.append([label, *(ctx.fmt.events(stats) if stats else "0\u00a0/\u00a00" for stats in found)])
    columns = [role.capitalize(), *(arm.name for arm in arms)]
    notes = ["Cells show events over all follow-up / subjects."]
    return ctx.table(ctx.id("by", role), f"Events and subjects by {role}", columns, lines, footnotes=notes, timed=False)


def baselines(contexts: Contexts) -> list[tuple[Contexts, Table]]:
    """Endpoints share a table where their population, and every cell, is the same."""
    found: dict[str, tuple[Contexts, Table]] = {}
    for sharing in populations(contexts):
        if table := baseline(sharing):
            lines = ([row.text] if isinstance(row, Subhead) else row for row in [table.columns, *table.rows])
            cells = repr([table.population, *([*map(plain, line)] for line in lines)])
            earlier, first = found.get(cells, ([], table))
            found[cells] = [*earlier, *sharing], replace(first, endpoint="") if earlier else table
    return [*found.values()]


def baseline(sharing: Contexts) -> Table | None:
    # By column, the analyses that describe it as the first does, with the levels that each has: None for a number.
    described: dict[str, dict[str, list[str] | None]] = {}
    for ctx in sharing:
        for one in ctx.described.baseline:
            levels = described.setdefault(one.column, {})
            if all((other is None) == (one.levels is None) for other in levels.values()):
                levels[ctx.entry.id] = one.levels
    if not described:
        return None
    ctx, arms = sharing[0], _arms(sharing)
    columns: list[Text] = [[arm.name, " (N\u00a0=\u00a0", ctx.fmt.count(arm.counts()["n"]), ")"] for arm in arms]
    order = [shown.name.casefold() for shown in ctx.plan.report.columns]
    names = sorted(described, key=lambda name: [*order, name.casefold()].index(name.casefold()))
    lines = [line for name in names for line in _characteristic(sharing, arms, name, described[name])]
    notes = ["SD: standard deviation. Q1, Q3: quartiles. Percentages are of the subjects in the column."]
    if any(_NOT_READ in line for line in lines if not isinstance(line, Subhead)):
        notes.append("A dash marks a characteristic that no analysis of that arm reads.")
    title = "Baseline characteristics"
    return ctx.table(ctx.id("baseline"), title, ["Characteristic", *columns], lines, footnotes=notes, timed=False)


def _characteristic(
    sharing: Contexts, arms: Sequence[_Arm], column: str, levels: dict[str, list[str] | None]
) -> list[TableRow]:
    reading = [ctx for ctx in sharing if ctx.entry.id in levels]
    ctx, fmt = reading[0], reading[0].fmt
    sources = [next((one for one in arm.analyses if one.entry.id in levels), None) for arm in arms]

    def line(label: str, term: str, cell: Callable[[Stats], Text]) -> TableRow:
        found = [
            one and one.stats("baseline", None, "", f"{arm.role}:{term}")
            for arm, one in zip(arms, sources, strict=True)
        ]
        return [label, *(_NOT_READ if stats is None else cell(stats) if stats else "0" for stats in found)]

    overall = [one.stats("baseline", None, "", f"all:{column}") for one in reading]
    if levels[ctx.entry.id] is None:
        places = _decimals(overall[0])
        whole = places - all(stats[end].value.is_integer() for stats in overall for end in ("min", "max"))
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
            count = fmt.count(row["n"])
            return [count, " (", fmt.number(row["percent"]), ")"] if row["n"].value else count

        every = dict.fromkeys(level for own in levels.values() for level in own or ())
        lines += [line(level, f"{column}=" + level, share) for level in ctx.names.levels(column, every)]
    if any(stats["missing"].value for stats in overall):
        lines.append(line("Missing, n", column, lambda row: fmt.count(row["missing"])))
    return lines


def _decimals(stats: Stats) -> int:
    """Enough to show the spread to two digits, and at least one."""
    spread = stats["sd"].value
    return next((places for places in range(1, 10) if not 0 < spread * 10**places < 10), 10)
