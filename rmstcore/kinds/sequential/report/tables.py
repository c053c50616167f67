"""The tables of a `sequential` analysis."""

import math
from dataclasses import replace

from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.report.course import Course, arms_of, bound_crossed, look_of
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.numbers import level_text
from rmstcore.reporting.text import Text
from rmstcore.results.rows import Stats

_ERROR_DECIMALS = 5


def boundaries(ctx: Context[Sequential], courses: list[Course]) -> Table:
    sides = ["efficacy", "safety"] if any(course.has_safety for course in courses) else ["efficacy"]
    futility = ["futility"] * any(course.has_futility for course in courses)
    columns = ["Look", "Fraction", "Statistic z", *(f"{side.capitalize()} bound" for side in sides + futility)]
    columns += [*(f"{side.capitalize()} error spent" for side in sides), "Bound crossed"]
    rows: list[TableRow] = []
    for course in courses:
        rows.append(Subhead(course.title + (" (primary)" if course is courses[0] and len(courses) > 1 else "")))
        for cut, stats in course.looks.items():
            numbers: list[Text] = [
                ctx.fmt.number(stats[stat]) for stat in ("fraction", "z", *(f"{side}_bound" for side in sides))
            ]
            if futility:
                numbers.append(ctx.fmt.number(stats["futility_bound"]) if "futility_bound" in stats else "–")
            spent = [ctx.fmt.number(stats[f"{side}_spent"], _ERROR_DECIMALS) for side in sides]
            rows.append([_look_name(ctx, course, cut), *numbers, *spent, _verdict(stats)])
    above = f"favours {arms_of(ctx)['experimental']}"
    if courses[0].margin:
        above = "is a difference on the favourable side of the margin"
    footnotes = [
        f"A z above 0 {above}. Fraction: the information fraction. Errors are one-sided and cumulative. "
        "Each look is shown as it was reported at the time."
    ]
    every = [stats for course in courses for stats in course.looks.values()]
    if any(stats["crossed_earlier"].value for stats in every):
        footnotes.append("† After a crossing: this test had crossed a bound at an earlier look.")
    if any(
        math.isinf(stats[f"{side}_bound"].value)
        for stats in every
        for side in sides + futility
        if f"{side}_bound" in stats
    ):
        footnotes.append("∞: no error was spent at this look, so the bound cannot be crossed.")
    if futility:
        footnotes.append("At the last look the futility bound is the efficacy bound, and is not counted as crossed.")
    table = ctx.table(
        ctx.id("bounds"),
        "Test statistics and stopping bounds",
        columns,
        rows,
        footnotes=[*footnotes, *_attained(ctx, courses[0], sides)],
        timed=False,
    )
    return replace(table, horizon=_horizons(courses))


def _look_name(ctx: Context[Sequential], course: Course, cut: str) -> str:
    """With that look's RMST horizon or former window, and the test that decided there if this one was adopted later."""
    look = look_of(ctx, cut)
    test = TESTS[look.stand_in(course.test.name)]
    name = cut if test == course.test else f"{cut}, by the {test.label}"
    horizon = look.tests[test.name].horizon
    time = ctx.fmt.time(horizon or 0, look.unit)
    if test == course.test and test.has_window and horizon != course.horizon:
        return f"{name}, in windows of {time}"
    return f"{name}, up to {time}" if test.has_horizons else name


def _horizons(courses: list[Course]) -> str:
    return " and ".join(f"{course.time} {course.test.scope}" for course in courses if course.test.scope)


def _verdict(stats: Stats) -> str:
    verdict = "No test" if math.isnan(stats["z"].value) else (bound_crossed(stats) or "none").capitalize()
    return verdict + ("\u00a0†" if stats["crossed_earlier"].value else "")


def _attained(ctx: Context[Sequential], course: Course, sides: list[str]) -> list[Text]:
    now = course.terms["test"]
    if "efficacy_attained" not in now:
        return []
    errors = " and ".join(f"{ctx.fmt.number(now[f'{side}_attained'], _ERROR_DECIMALS)} for {side}" for side in sides)
    used = f"So far the {course.test.label} has used {errors}."
    return [f"The conditional rule does not spend exactly these errors. {used}"]


def _estimand(course: Course) -> str:
    return f"{course.test.heading} {course.time}"


def this_look(ctx: Context[Sequential], courses: list[Course]) -> Table:
    fmt, terms, arms = ctx.fmt, courses[0].terms, arms_of(ctx)
    rows: list[list[Text]] = [
        [label, *(fmt.count(terms[arm][stat]) for arm in arms)]
        for stat, label in (("n", "Subjects"), ("events", "Events"))
    ]
    timed = [course for course in courses if "difference" in course.terms]
    for course in timed:
        rows.append([f"{_estimand(course)} (SE)", *(fmt.with_se(course.terms[arm]) for arm in arms)])
    table = ctx.table(ctx.id("arms"), "The arms at this look", ["Measure", *arms.values()], rows)
    return replace(table, horizon=_horizons(courses), unit=timed[0].unit if timed else "")


def differences(ctx: Context[Sequential], courses: list[Course]) -> list[Table]:
    """None where no test has an estimate."""
    fmt, timed = ctx.fmt, [course for course in courses if "difference" in course.terms]
    if not timed:
        return []
    rows: list[list[Text]] = []
    for course in timed:
        stats = course.terms["difference"]
        intervals = [fmt.interval(stats, prefix) for prefix in ("repeated_", "nominal_")]
        rows.append(
            [_estimand(course), fmt.number(stats["estimate"]), *intervals, fmt.p(course.terms["test"]["nominal_p"])]
        )
    repeated, nominal = (level_text(stats[stat].value) for stat in ("repeated_level", "level"))
    arms = arms_of(ctx)
    table = ctx.table(
        ctx.id("differences"),
        "Differences between the arms at this look",
        ["Measure", "Difference", f"Repeated {repeated} CI", f"Nominal {nominal} CI", "Nominal p"],
        rows,
        footnotes=[
            f"Differences are {arms['experimental']} minus {arms['control']}. The repeated intervals "
            "of all looks hold together. The nominal interval and the two-sided nominal p do not allow for repeated "
            "looks, and no estimate in this table is corrected for early stopping."
            + " The nominal p tests a difference at the margin."
            * bool(timed[0].margin)
        ],
    )
    return [replace(table, horizon=_horizons(courses), unit=timed[0].unit)]


def conditional_power(ctx: Context[Sequential], course: Course) -> Table:
    stats = course.terms["conditional_power"]
    assumed = {
        "planned": "Conditional power at the planned effect",
        "trend": "Conditional power at the effect observed so far",
        "null": f"Conditional power at {'the margin' if course.margin else 'no effect'}",
        "predictive": "Predictive power, with a flat prior",
    }
    rows: list[list[Text]] = [[label, ctx.fmt.percent(stats[stat])] for stat, label in assumed.items() if stat in stats]
    later = int(stats["later_looks"].value)
    ahead = "the next look is the final one" if later == 1 else f"{later} more looks follow, at their planned fractions"
    notes = [f"It is assumed that {ahead}, and that any later futility bound is obeyed."]
    notes += ["The plan states no planned effect."] * ("planned" not in stats)
    caption = f"Chance of crossing the efficacy bound at a later look: {course.test.label}"
    return ctx.table(ctx.id("power"), caption, ["Measure", "Per cent"], rows, footnotes=notes, timed=False)
