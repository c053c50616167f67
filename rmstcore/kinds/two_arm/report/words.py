"""What the report says about a `two_arm` analysis: its result in sentences, and its methods."""

import math

from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Formula, Paragraph
from rmstcore.reporting.sections.phrases import (
    EVENTS_FIRST,
    EVENTS_STAY,
    MISSING_INDICATOR,
    labels,
    reversed_direction,
    uncertainty,
)
from rmstcore.reporting.text import Math, Reference, Text

_UNO = Reference(
    "uno2014",
    "Uno H, Claggett B, Tian L, et al. Moving beyond the hazard ratio in quantifying the between-group difference in "
    "survival analysis. J Clin Oncol 2014;32:2380-2385.",
)
_TIAN = Reference(
    "tian2014",
    "Tian L, Zhao L, Wei LJ. Predicting the restricted mean event time with the subject's baseline covariates in "
    "survival analysis. Biostatistics 2014;15:222-233.",
)
_TIES = {"survrm2": f"As in the R package survRM2, {EVENTS_STAY}.", "events_first": EVENTS_FIRST}


def method_name(entry: TwoArm, method: str) -> str:
    if method == "km":
        return "stratified Kaplan-Meier" if entry.strata else "Kaplan-Meier"
    return "IPCW regression" if method == "ipcw" else "pseudo-value regression"


def headline(ctx: Context[TwoArm]) -> list[Text]:
    entry, fmt = ctx.entry, ctx.fmt
    method, horizon = entry.methods[0], entry.horizons[0]
    experimental, control = ctx.arms["experimental"], ctx.arms["control"]
    difference = ctx.stats(method, horizon, "", "difference")
    size = f"{fmt.number(difference['estimate'])} {ctx.unit} ({uncertainty(ctx, difference)})"
    if method == "km":
        first, second = (fmt.number(ctx.row(method, horizon, "", arm, "estimate")) for arm in ctx.arms)
        how = f", stratified by {labels(ctx, entry.strata)}," if entry.strata else ""
        result = f"{how} was {first} {ctx.unit} with {experimental} and {second} with {control}: a difference of {size}"
    else:
        how = f" adjusted for {labels(ctx, entry.covariates)}" if entry.covariates else ""
        result = f" with {experimental} minus that with {control} was {size}, by {method_name(entry, method)}{how}"
    sentences: list[Text] = [f"Up to {ctx.time(horizon)}, the restricted mean survival time (RMST){result}."]
    sentences += reversed_direction(ctx)
    if entry.margin is not None:
        shown = ctx.row(method, horizon, "", "non_inferiority", "shown").value
        verdict = "could not be tested" if math.isnan(shown) else "was shown" if shown else "was not shown"
        sentences.append(f"Non-inferiority of {experimental} {verdict} at a margin of {ctx.time(entry.margin)}.")
    if entry.by and not math.isnan((p := ctx.row(method, horizon, "", "interaction", "p")).value):
        scope = f", {p.note}," if p.note else ""
        tiny = ctx.groups("subjects", None, "small_subgroup")
        small = any(ctx.row(method, horizon, group, "difference", "se").value > 0 for group in tiny)
        doubt = ", which is unreliable as a subgroup is very small" if small else ""
        sentences.append(f"The test of interaction with {ctx.label(entry.by)}{scope} gave {fmt.p_is(p)}{doubt}.")
    return sentences


def methods(ctx: Context[TwoArm]) -> list[Block]:
    entry = ctx.entry
    blocks = _kaplan_meier(ctx) if "km" in entry.methods else []
    if entry.regressions:
        blocks += _regression(ctx)
    if entry.by:
        by = ctx.label(entry.by)
        without = f", but without {by} as a covariate" if entry.by in entry.covariates else ""
        blocks.append(
            Paragraph(
                f"Each subgroup by {by} was analysed apart, by the same methods{without}. Interaction was "
                "tested by Wald's chi-squared test that the estimable subgroups' differences are equal."
            )
        )
    if entry.margin is not None:
        blocks.append(Paragraph(f"Non-inferiority is shown where {margin_rule(ctx, entry.margin)}."))
    return blocks


def margin_rule(ctx: Context[TwoArm], margin: float) -> str:
    side, bound = ("lower", f"above {ctx.time(-margin)}") if ctx.benefit > 0 else ("upper", f"below {ctx.time(margin)}")
    return f"the {side} limit of the difference's two-sided {ctx.level} interval is {bound}"


def _kaplan_meier(ctx: Context[TwoArm]) -> list[Block]:
    blocks: list[Block] = [
        Paragraph(
            [
                "An arm's RMST is the area under its Kaplan-Meier curve up to the horizon ",
                Math("h"),
                " ",
                _UNO,
                ", and its time lost is the horizon minus that. With ",
                Math("d_j"),
                " events among ",
                Math("Y_j"),
                " subjects at risk at ",
                Math("t_j"),
                ", and ",
                Math("A_j"),
                " the area from then to the horizon, the estimate and its variance are",
            ]
        ),
        Formula(r"\hat\mu=\int_0^h \hat S(t)\,dt,\qquad \hat v=\sum_{t_j<h}\frac{A_j^2\,d_j}{Y_j\,(Y_j-d_j)}."),
        Paragraph("Intervals and p-values use the normal distribution, on the log scale for ratios."),
    ]
    if ctx.entry.strata:
        blocks.append(
            Paragraph(
                f"The Kaplan-Meier analysis was stratified by {labels(ctx, ctx.entry.strata)}: an arm's RMST is the "
                "average of its RMSTs in the strata, weighted by the strata's sizes over both arms."
            )
        )
    if ctx.entry.has_curve and not math.isnan(ctx.row("km", None, "", "band", "critical").value):
        blocks.append(
            Paragraph(
                "The simultaneous band for the difference over the horizon is the estimate plus or minus a multiple of "
                "its standard error. The multiple comes from resampling with standard normal multipliers on the "
                "subjects' influence values, at 100 equally spaced horizons and those of the plan. The band leaves out "
                "the first horizons, where there have been too few events for a normal approximation."
            )
        )
    return blocks


def _regression(ctx: Context[TwoArm]) -> list[Block]:
    entry = ctx.entry
    adjusted = f"adjust for {labels(ctx, entry.covariates)}" if entry.covariates else "hold the arm alone"
    model = (
        f"The regression models {adjusted}. "
        "The difference is the arm's coefficient under the identity link. The ratios of RMST and of time lost are its "
        "exponentiated coefficients under the log link. Intervals and p-values use the normal distribution."
    )
    gaps = {
        "refuse": "",
        "complete_cases": " Subjects with a missing covariate were left out of every method of this analysis.",
        "indicator": MISSING_INDICATOR,
    }
    blocks: list[Block] = [Paragraph(model + gaps[entry.missing])]
    if "ipcw" in entry.methods:
        blocks.append(
            Paragraph(
                [
                    "Regression by inverse probability of censoring weights (IPCW) ",
                    _TIAN,
                    " uses the subjects who had an event or were followed to the horizon, each weighted by the inverse "
                    f"of its arm's Kaplan-Meier curve of censoring. {_TIES[entry.censoring_ties]} The sandwich "
                    "variance allows for the estimated weights. Within an arm, censoring is assumed to be independent "
                    "of the event time and the covariates.",
                ]
            )
        )
    if "pseudo" in entry.methods:
        blocks.append(
            Paragraph(
                "Pseudo-value regression replaces each subject's outcome by its exact leave-one-out pseudo-value of "
                "the RMST of both arms together, and uses the plain (HC0) sandwich variance. Censoring is assumed to "
                "be independent of the event time, the arm and the covariates."
            )
        )
    return blocks
