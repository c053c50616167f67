"""What the report says about a `regional` analysis: its result in sentences, and its methods."""

import math

from rmstcore.kinds.regional.plan import PropensityColumn, Target
from rmstcore.kinds.regional.report.names import Ctx, primary_method, target_name
from rmstcore.reporting.document import Block, Bullets, Formula, Paragraph
from rmstcore.reporting.numbers import level_text, stated
from rmstcore.reporting.sections.phrases import (
    EVENTS_FIRST,
    EVENTS_STAY,
    MISSING_INDICATOR,
    labels,
    reversed_direction,
    uncertainty,
)
from rmstcore.reporting.text import Math, Reference, Text, series
from rmstcore.results.rows import Row

HUA = Reference(
    "hua2024",
    "Hua K, Hong H, Wang X. Inference of treatment effect and its regional modifiers using restricted mean survival "
    "time in multi-regional clinical trials. Preprint, 15 April 2024.",
)
_ESTIMATORS = {
    "km": "The Kaplan-Meier estimator is the area under the weighted Kaplan-Meier curve.",
    "gformula": "The G-formula estimator is the weighted mean of the outcome model's predictions over the region's "
    "subjects of both arms.",
    "hajek": "The Hajek estimator is the mean of the restricted times, weighted to the target and for censoring.",
    "augmented": "The augmented estimator is the weighted mean of the outcome model's predictions over the region, "
    "plus the mean of the arm's residuals, weighted to the target and for censoring.",
}
_TIES = {
    "events_first": EVENTS_FIRST,
    "survrm2": f"As in the authors' program, {EVENTS_STAY}; this is biased where many times are tied.",
}
_MISSING = {
    "refuse": "",
    "complete_cases": " Subjects with a missing covariate were left out, of the unweighted analysis too.",
    "indicator": MISSING_INDICATOR,
}


def headline(ctx: Ctx) -> list[Text]:
    entry, fmt = ctx.entry, ctx.fmt
    method, horizon, experimental = entry.methods[0], entry.horizons[0], ctx.arms["experimental"]
    overall, test = (ctx.stats(method, horizon, "", term) for term in ("difference", "consistency"))
    size = f"could not be estimated, as {overall['estimate'].note}"
    if not math.isnan(overall["estimate"].value):
        size = f"was {fmt.number(overall['estimate'])} {ctx.unit} ({uncertainty(ctx, overall)})"
    result = (
        f"With each region weighted to {target_name(ctx, entry.weightings[0])}, the global difference in restricted "
        f"mean survival time (RMST) up to {ctx.time(horizon)}, {experimental} minus {ctx.arms['control']}, {size}."
    )
    direction = ctx.stats(method, horizon, "", "mhlw_method_2")
    count = f"{fmt.count(direction['count'])} of {fmt.count(direction['k'])}"
    consistency = f"The estimate favoured {experimental} in {count} regions. {_test_in_words(ctx, test['p'])}"
    return [" ".join([result, *reversed_direction(ctx)]), consistency]


def _test_in_words(ctx: Ctx, p: Row) -> str:
    if math.isnan(p.value):
        return f"The regions' effects could not be tested for equality, as {p.note}."
    size = 1 - ctx.plan.confidence
    result = f"at the {level_text(size)} level ({ctx.fmt.p_is(p)})"
    if p.value < size:
        found = f"The Wald test found that the regions' effects differ {result}"
        return f"{found}, so the global estimate is an average of unequal effects."
    return (
        f"The Wald test did not detect a difference between regions {result}, which does not show that there is none."
    )


def methods(ctx: Ctx) -> list[Block]:
    entry = ctx.entry
    opening: Text = [
        "Following Hua, Hong and Wang ",
        HUA,
        ", each region was weighted to one target population, so that differences in the covariates do not pass for "
        f"differences in the treatment effect. The primary method is {primary_method(ctx)}. The unweighted analysis "
        "is the Kaplan-Meier analysis of each region.",
    ]
    return [
        Paragraph(opening),
        Paragraph(_covariates(ctx)),
        Bullets([_weighting(ctx, name) for name in entry.weightings]),
        Paragraph(f"Each arm's RMST was estimated within each region. {_propensity(ctx)}{_nuisance(ctx)}"),
        Bullets([_ESTIMATORS[name] for name in entry.estimators]),
        Paragraph(_variance(ctx)),
        *_consistency(ctx),
    ]


def _covariates(ctx: Ctx) -> str:
    entry, used = ctx.entry, ctx.outputs["weights"].state["covariates"]
    text = (
        f"The covariate{'s are' if used[1:] else ' is'} {labels(ctx, used)}."
        if used
        else "The weights use no covariate."
    )
    if entry.screening:
        text += (
            f" Each of {labels(ctx, entry.candidates)} was screened in the pooled trial, in models with the arm, that "
            "candidate and their product: a regression of the RMST by inverse probability of censoring weights "
            f"(IPCW) up to {ctx.time(entry.horizons[0])}, and a Cox model of all follow-up. It passed where either "
            f"Wald test of the product gave p below {stated(entry.screening.threshold)}. "
        )
        text += (
            "Only candidates that passed were kept, so the choice of covariates is data-driven, and intervals and "
            "tests do not allow for it."
            if entry.screening.select
            else "The screening did not affect the choice of covariates."
        )
        if entry.screening.select and (fixed := [name for name in used if name not in entry.candidates]):
            text += f" The plan fixed {labels(ctx, fixed)}, which {'were' if fixed[1:] else 'was'} not screened."
        if entry.missing == "complete_cases":
            text += " For missing values, every candidate counts as a covariate."
    return f"{text}{_MISSING[entry.missing]} Weights sum to 1 in each region, over both arms."


def _weighting(ctx: Ctx, name: str) -> str:
    entry, target = ctx.entry, target_name(ctx, name)
    if name == "known":
        return f"Known weights are the inverse of the sampling score, given by {ctx.label(str(entry.sampling_score))}."
    if name == "calibration":
        squares = ", and the mean square of each number with more than two values," if entry.moments == 2 else ""
        text = (
            f"Calibration weights are those of greatest entropy that make each covariate's mean{squares} equal to "
            f"that of {target}. The balance was recomputed from the finished weights."
        )
        if isinstance(entry.target, Target) and entry.target.moments:
            given = series(f"{stated(value)} for {key}" for key, value in entry.target.moments.items())
            text += f" The stated moments are {given}."
        return text
    chance = "the inverse of the probability of a subject's own region"
    if isinstance(entry.target, Target):
        chance = f"the probability of {entry.target.region} over that of a subject's own region"
    lead = f"{name.capitalize()} weights aim at {target}. They are {chance}, given the covariates, from"
    if name == "logit":
        return f"{lead} an unpenalised multinomial logit that is linear in them."
    trees = ctx.stats(name, None, "", "trees")
    return (
        f"{lead} gradient boosting. Of up to {ctx.fmt.count(trees['limit'])} rounds of trees, "
        f"{ctx.fmt.count(trees['count'])} gave the least mean absolute standardised mean difference."
    )


def _propensity(ctx: Ctx) -> str:
    asked = ctx.entry.propensity
    lead = "Within an arm, weights were also divided by the probability of that arm,"
    if isinstance(asked, PropensityColumn):
        return f"{lead} given by {ctx.label(asked.column)}."
    if asked == "estimated":
        return f"{lead} from a logistic regression on the covariates in each region."
    return "The probability of each arm is taken to be constant within a region."


def _nuisance(ctx: Ctx) -> str:
    entry, text = ctx.entry, ""
    if entry.estimators != ["km"]:
        text += (
            " A subject with an event or followed to the horizon has a censoring weight: the inverse of the "
            f"Kaplan-Meier curve of censoring in its region and arm. {_TIES[entry.censoring_ties]}"
        )
    if entry.has_outcome_model:
        own = entry.outcome_covariates
        columns = "the covariates" if own is None else labels(ctx, own) or "an intercept alone"
        text += (
            f" The outcome model regresses the restricted time on {columns} in each region and arm, with the "
            f"{entry.link} link and the censoring weights alone."
        )
    return (
        text + " Censoring is assumed to be independent of the event time and the covariates within a region and arm."
    )


def _variance(ctx: Ctx) -> str:
    entry = ctx.entry
    if entry.variance == "published":
        return (
            "Variances are the published ones, with normal intervals. They take the weights, and any censoring curve "
            "and propensity, as known, and the regions as independent. Where overlap is poor they are too small."
        )
    estimated = [f"the {name} weights" for name in entry.weightings if name in ("calibration", "logit")]
    estimated += ["the target's moments"] * ("calibration" in entry.weightings and entry.target_kind != "moments")
    estimated += ["the censoring curves"] * (entry.estimators != ["km"])
    estimated += ["the outcome models"] * entry.has_outcome_model
    estimated += ["the propensity"] * (entry.propensity == "estimated")
    allowed = f" They allow for the estimation of {series(estimated)}." if estimated else ""
    text = (
        "Variances and covariances between regions come from each subject's influence on the estimates, enlarged for "
        f"its leverage, and not from the published formulas.{allowed} A region's interval uses the t distribution, "
        "with Satterthwaite's degrees of freedom."
    )
    if "boosted" in entry.weightings:
        text += (
            " Boosted weights are taken as known: the variance leaves out the fitting of the trees, the choice of "
            "their number and the sampling of the target, and with them any covariance between regions."
        )
    return text


def _consistency(ctx: Ctx) -> list[Block]:
    shares = "numbers of subjects" if ctx.entry.global_weights == "sample_size" else "inverse variances"
    symbols: Text = [
        "With ",
        Math(r"\Delta"),
        " the regions' differences, ",
        Math("V"),
        " their covariance, ",
        Math("E"),
        " the contrasts of each region with one of them, and shares ",
        Math("a"),
        f" in proportion to their {shares}, the Wald statistic, the global estimate and its variance are",
    ]
    return [
        Paragraph(symbols),
        Formula(
            r"U=\left(E\Delta\right)^T\left(EVE^T\right)^{-1}E\Delta,\qquad \Delta_G=a^T\Delta,\qquad v_G=a^T V a."
        ),
        Paragraph(
            "The statistic is referred to the chi-squared distribution, with one degree of freedom fewer than there "
            "are regions. The global estimate, each region against the rest (combined by the same shares) and pairs "
            "of regions have normal intervals. Shrunken estimates are the best linear unbiased predictions of a "
            "normal random-effects model that takes the regions as independent, with the variance between them "
            "estimated by restricted maximum likelihood. Methods 1 and 2 are those of Japan's Ministry of Health, "
            "Labour and Welfare (MHLW)."
        ),
    ]
