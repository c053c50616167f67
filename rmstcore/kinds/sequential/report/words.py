"""The headline, design and methods of a `sequential` analysis."""

import math
from typing import Any

from rmstcore.kinds.sequential.look import Design
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.report.course import SIDES, Course, arms_of, courses, look_of
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Facts, Formula, Paragraph
from rmstcore.reporting.numbers import level_text, quantity, stated
from rmstcore.reporting.sections.phrases import reversed_direction
from rmstcore.reporting.text import Math, Reference, Text, series
from rmstcore.results.rows import PROVISIONAL, WARNING

XIA = Reference(
    "xia2019",
    "Xia M, Murray S, Tayob N. Nonparametric group sequential methods for evaluating survival benefit from multiple "
    "short-term follow-up windows: web-based supplementary materials. 2019.",
)
_SPENDING = {
    "obrien_fleming": ("O’Brien-Fleming type (Lan-DeMets)", Math(r"2-2\Phi(z_{1-\alpha/2}/\sqrt{v})")),
    "obrien_fleming_one_sided": ("O’Brien-Fleming type, one-sided form", Math(r"1-\Phi(z_{1-\alpha}/\sqrt{v})")),
    "pocock": ("Pocock type", Math(r"\alpha\ln(1+(e-1)v)")),
    "power": ("Power family", Math(r"\alpha v^{\gamma}")),
    "hwang_shih_decani": ("Hwang-Shih-DeCani", Math(r"\alpha(1-e^{-\gamma v})/(1-e^{-\gamma})")),
    "jennison_turnbull": ("Jennison-Turnbull", Math(r"\alpha v^{\ln(\alpha_1/\alpha)/\ln v_1}")),
}
_WEIGHTS = {
    "logrank": "The log-rank test weights all event times alike.",
    "peto_peto": "The Peto-Peto test weights each event time by S(t−).",
    "fleming_harrington": "The Fleming-Harrington test weights each event time by the square root of S(t−)(1 − S(t−)).",
}


def headline(ctx: Context[Sequential]) -> list[Text]:
    (course, *others), fmt = courses(ctx), ctx.fmt
    now = course.terms["test"]
    look = "provisional look" if PROVISIONAL in ctx.stats("", None, "", WARNING) else "look"
    opening = f"At {look} {len(course.looks)} (information fraction {fmt.number(now['fraction'])})"
    if math.isnan(now["z"].value):
        return [f"{opening} {now['z'].note}, and no bound was crossed.{_earlier_crossing(course)}"]
    sides = [side for side in SIDES.values() if side == "efficacy" or course.has_safety]
    bounds = " and ".join(f"{fmt.number(now[f'{side}_bound'])} for {side}" for side in sides)
    verdict = "no bound was crossed"
    if crossed := int(now["crossed"].value):
        favoured = arms_of(ctx)["experimental" if crossed > 0 else "control"]
        verdict = f"the {SIDES[crossed]} bound was crossed, in favour of {favoured}"
    sentence = (
        f"{opening} {verdict}: the {course.name} gave z\u00a0=\u00a0{fmt.number(now['z'])}, against {bounds}."
        + _earlier_crossing(course)
    )
    return [sentence + ("" if crossed else _comparators_crossing(others)), *_estimate(ctx, course)]


def _comparators_crossing(others: list[Course]) -> str:
    """Or the first page would say that no bound was crossed, and the table that one was."""
    return "".join(
        f" The {course.name}, which is for comparison only and decides nothing, crossed its own {SIDES[side]} bound."
        for course in others
        if (side := int(course.terms["test"]["crossed"].value))
    )


def _earlier_crossing(course: Course) -> str:
    if not (side := int(course.terms["test"]["crossed_earlier"].value)):
        return ""
    cut = next(cut for cut, stats in course.looks.items() if stats["crossed"].value)
    return f" The {SIDES[side]} bound had already been crossed at ‘{cut}’."


def _estimate(ctx: Context[Sequential], course: Course) -> list[Text]:
    if not (stats := course.terms.get("difference")):
        return []
    time, arms = quantity(course.horizon or 0, course.unit), arms_of(ctx)
    what = f"mean event-free time in a window of {time}" if course.test == "windows" else f"RMST up to {time}"
    return [
        f"The difference in {what}, {arms['experimental']} minus {arms['control']}, was "
        f"{ctx.fmt.number(stats['estimate'])} {course.unit} "
        f"(repeated {level_text(stats['repeated_level'].value)} CI {ctx.fmt.interval(stats, 'repeated_')}).",
        *reversed_direction(ctx),
    ]


def design(ctx: Context[Sequential]) -> Facts:
    planned, (first, *others) = look_of(ctx).taken_under, courses(ctx)
    facts: list[tuple[Text, Text]] = [("Primary test", first.title)]
    facts += [("For comparison only", "; ".join(course.title for course in others))] if others else []
    facts += [(f"{side.capitalize()} bound", boundary_text(planned[side])) for side in SIDES.values()]
    return Facts([*facts, ("Information fraction", _clock(planned))])


def boundary_text(boundary: dict[str, Any] | None) -> str:
    if not boundary:
        return "None"
    words = f"{_SPENDING[boundary['spending']][0]}; one-sided error {stated(boundary['alpha'])}"
    if boundary["gamma"] is not None:
        return f"{words}; γ = {stated(boundary['gamma'])}"
    return words + (f", of which {stated(boundary['first_look'])} at the first look" if boundary["first_look"] else "")


def _clock(planned: Design) -> str:
    looks = planned["looks"]
    parts = []
    if planned["planned_events"]:
        parts.append(f"Events over the {planned['planned_events']} that are planned.")
    elif planned["start"] is not None:
        start, end = (at if isinstance(at, str) else stated(at) for at in (planned["start"], planned["planned_end"]))
        parts.append(f"The share of the calendar time from {start} to {end}.")
    if own := [f"‘{cut}’" for cut, look in looks.items() if look["fraction"]]:
        parts.append(f"As the plan states it at {series(own)}.")
    return " ".join(parts + [f"The final look, ‘{cut}’, spends what is left." for cut in looks if looks[cut]["final"]])


def methods(ctx: Context[Sequential]) -> list[Block]:
    planned = look_of(ctx).taken_under
    tests = planned["tests"]
    blocks = _windows(planned["variance"]) if "windows" in tests else []
    if "rmst" in tests:
        blocks.append(Paragraph("The RMST test compares the Kaplan-Meier areas up to each look’s own horizon."))
    if weights := [_WEIGHTS[test] for test in tests if test in _WEIGHTS]:
        if weights != [_WEIGHTS["logrank"]]:
            weights.append("S is the Kaplan-Meier curve of both arms together.")
        blocks.append(Paragraph(" ".join([*weights, "The variance is the hypergeometric one."])))
    if planned["event_is"] == "beneficial":
        turned = "The event is beneficial, so each statistic’s sign is turned: a z above 0 means earlier events in the "
        blocks.append(Paragraph(f"{turned}experimental arm. A difference keeps its sign."))
    return [*blocks, *_bounds(planned), *_repeated(tests)]


def _windows(variance: str) -> list[Block]:
    variances = {
        "current": "Its variance is the sample variance of the subjects’ influence values, from each look’s own data.",
        "updated": "Its variance and correlations are the updated ones of that paper’s Appendix B, as the authors’ "
        "program has them: the distribution of event times comes from the latest look, and that of censoring from "
        "each look’s own data.",
    }
    return [
        Paragraph(
            [
                "The follow-up windows test ",
                XIA,
                " starts a window of length τ every τ/2 of a subject’s follow-up, and pools the times from each "
                "window’s start to the event or censoring. With ",
                Math("dN_m"),
                " events among ",
                Math("Y_m"),
                " windows at risk at time ",
                Math("u_m"),
                ", an arm’s mean event-free time in a window is",
            ]
        ),
        Formula(r"\mu=\int_0^\tau \exp\left(-\sum_{u_m\le t} dN_m/Y_m\right)dt."),
        Paragraph(f"The statistic is the difference between the arms over its standard error. {variances[variance]}"),
    ]


def _spending(boundary: dict[str, Any]) -> Math:
    """At γ = 0 the formula of Hwang, Shih and DeCani is 0/0, and its limit is used."""
    return Math(r"\alpha v") if boundary["gamma"] == 0 else _SPENDING[boundary["spending"]][1]


def _bounds(planned: Design) -> list[Block]:
    spending: list[Text] = [[_spending(planned[side]), f" for {side}"] for side in SIDES.values() if planned[side]]
    first_look: Text = ""
    if any(planned[side] and planned[side]["first_look"] for side in SIDES.values()):
        first_look = [" Here ", Math(r"\alpha_1"), " and ", Math("v_1"), " are the first look’s error and fraction."]
    rules: dict[str, Text] = {
        "exact": "makes the probability of a crossing at this or an earlier look, if the arms do not differ, equal to "
        "that error",
        "conditional": [
            "follows the conditional rule of Xia, Murray and Tayob ",
            XIA,
            ": given that no earlier statistic was beyond its bound in either direction, the probability that this "
            "one is equals twice the new error over one minus the error already spent",
        ],
    }
    safety = " The safety bound is solved on its own, so the efficacy error holds even if it is disregarded."
    return [
        Paragraph(
            [
                "Of a bound’s one-sided error ",
                Math(r"\alpha"),
                ", what may have been spent by the information fraction ",
                Math("v"),
                " is ",
                series(spending),
                ".",
                first_look,
            ]
        ),
        Paragraph(
            [
                "Each look’s bound ",
                rules[planned["boundary_rule"]],
                ". The correlations across looks are estimated from the subjects’ influence values, by cutting the "
                "current data at the earlier cutoffs; independent increments are not assumed. The statistics and "
                "bounds of earlier looks stay as they were reported.",
                safety if planned["safety"] else "",
            ]
        ),
    ]


def _repeated(tests: list[str]) -> list[Block]:
    words = (
        "A repeated confidence interval is the difference plus and minus the efficacy bound times its standard error. "
        "Its level is one minus twice the one-sided efficacy error."
    )
    return [Paragraph(words)] if {"windows", "rmst"} & set(tests) else []
