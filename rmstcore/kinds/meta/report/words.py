"""The sentences of a `meta` section: its headline, its cautions and its methods."""

import math

from rmstcore.kinds.meta.plan import BOOTSTRAPPED, BY_TRIAL, BY_TRIAL_RMST, METHODS, PETO, Meta
from rmstcore.kinds.meta.report.names import MODELS, horizons_of, is_fixed, term_of, trial_counts, variant_name
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Bullets, Formula, Paragraph
from rmstcore.reporting.numbers import level_text
from rmstcore.reporting.sections.phrases import reversed_direction, uncertainty
from rmstcore.reporting.text import Math, Reference, Strong, Text, series

LUEZA = Reference(
    "lueza2016",
    "Lueza B, Rotolo F, Bonastre J, Pignon JP, Michiels S. Bias and precision of methods for estimating the difference "
    "in restricted mean survival time from an individual patient data meta-analysis. BMC Med Res Methodol 2016;16:37. "
    "doi:10.1186/s12874-016-0137-z.",
)
_NO_HETEROGENEITY = "its standard error is too small where the effect differs between trials"
_PETO_BIAS = f"shrinks the difference towards 0, more so at long horizons, and {_NO_HETEROGENEITY}"
_BIASES = {
    "pooled_exponential": "is biased where hazards change over time, and heavily so where they are not proportional",
    "naive_km": f"ignores the trials: it is biased if they differ in both risk and allocation, and {_NO_HETEROGENEITY}",
    "peto_quintile": _PETO_BIAS,
    "peto_yearly": _PETO_BIAS,
    "stewart_parmar": f"is biased where hazards are not proportional, and {_NO_HETEROGENEITY}",
}
_PETO = (
    "pools the trials' log-rank hazard ratios within intervals {}, by a fixed effect and by DerSimonian-Laird. The "
    "survival of both arms together in each interval is split by that ratio, and the areas are by the trapezoid rule."
)
_DESCRIPTIONS = {
    "pooled_km": "takes the area between the two Kaplan-Meier curves of each trial, with Greenwood's variance, and "
    "pools these differences.",
    "pooled_exponential": "fits a constant hazard to all the follow-up of each arm of each trial, and pools the areas "
    "between the fitted curves, with variances by the delta method.",
    "naive_km": "treats the patients of all trials as one trial.",
    "peto_quintile": _PETO.format("that end at the quintiles of the event times up to the horizon"),
    "peto_yearly": _PETO.format("of one year"),
    "stewart_parmar": "takes the Kaplan-Meier curve of all control patients, and for the experimental arm that curve "
    "raised to the fixed-effect pooled Cox hazard ratio.",
    "cox": "estimates each trial's hazard ratio from all its follow-up, with Efron's handling of ties, and pools the "
    "logarithms. Proportional hazards are tested in each trial by the score test for a change with the Kaplan-Meier "
    "time scale, and the p-values are combined by Fisher's method.",
}


def headline(ctx: Context[Meta]) -> list[Text]:
    fmt, method = ctx.fmt, ctx.entry.methods[0]
    variant, horizon = ctx.entry.variants(method)[0], horizons_of(ctx, method)[0]
    found, counts = ctx.stats(variant, horizon, "", term_of(method)), trial_counts(ctx, method, horizon)
    k, count = fmt.count(counts["k"]), fmt.count(counts["count"])
    trials = f"Across {k} trials" if k.text == count.text else f"Across {k} of the {count} trials"
    each = ctx.groups(method, horizon, "difference") if ctx.entry.reads_subjects() else []
    if published := sum(not ctx.stats(method, horizon, trial, "control") for trial in each):
        trials += f", {published} of them known only by a published result"
    arms = ctx.arms["experimental"], ctx.arms["control"]
    what = f"the hazard ratio of {arms[0]} to {arms[1]} was {fmt.number(found['estimate'])}"
    if horizon is not None:
        what = (
            f"the difference in restricted mean survival time (RMST) up to {ctx.time(horizon)}, {arms[0]} minus "
            f"{arms[1]}, was {fmt.number(found['estimate'])} {ctx.unit}"
        )
    sentence = f"{trials}, {what} ({uncertainty(ctx, found)}; {variant_name(ctx, variant)})."
    if spread := ctx.stats(variant, horizon, "", "heterogeneity"):
        sentence += f" I² was {fmt.number(spread['i2'])}%"
        if not variant.endswith(".fixed"):
            sentence += f", and the {ctx.level} prediction interval for a new trial was "
            sentence += f"{fmt.interval(found, 'prediction_')}{'' if horizon is None else ' ' + ctx.unit}"
        sentence += "."
    return [sentence, *reversed_direction(ctx, term_of(method))]


def cautions(ctx: Context[Meta]) -> list[Block]:
    """A line for each chosen method that is known to be biased."""
    entry = ctx.entry
    lines: list[Text] = [[Strong(METHODS[name]), f" {_BIASES[name]}."] for name in entry.methods if name in _BIASES]
    if entry.tail == "brown" and "pooled_km" in entry.methods:
        tail = " assumes a constant hazard, so it is somewhat biased where hazards are not proportional."
        lines.append([Strong("Brown's tail"), tail])
    if entry.chosen(BY_TRIAL) and "fixed" in entry.models:
        lines.append([Strong("The fixed-effect model"), " gives too narrow an interval where the trials differ."])
    if entry.chosen(BY_TRIAL) and {"dl", "reml", "pm"} & set(entry.models):
        few = " give too narrow an interval where the trials are few."
        lines.append([Strong("Random effects without Hartung-Knapp"), few])
    return [Paragraph("Known limits of the chosen methods:"), Bullets(lines)] if lines else []


def hazards_test(ctx: Context[Meta]) -> Paragraph:
    fmt, test = ctx.fmt, ctx.stats("cox", None, "", "proportional_hazards")
    if math.isnan(test["p"].value):
        return Paragraph(f"Proportional hazards could be tested in no trial: {test['p'].note}.")
    return Paragraph(
        f"The test of proportional hazards, pooled over {fmt.count(test['k'])} trials, gave χ² = "
        f"{fmt.number(test['statistic'])} on {fmt.count(test['df'])} degrees of freedom ({fmt.p_is(test['p'])}). Where "
        "hazards are not proportional, a hazard ratio depends on the length of follow-up. The RMST up to a given "
        "horizon does not."
    )


def methods(ctx: Context[Meta]) -> list[Block]:
    entry = ctx.entry
    blocks: list[Block] = []
    if entry.reads_subjects():
        blocks.append(Paragraph(["The meta-analysis of patient data follows Lueza and colleagues ", LUEZA, "."]))
        blocks.append(Bullets([[Strong(METHODS[name]), f" {_DESCRIPTIONS[name]}"] for name in entry.methods]))
    if entry.published:
        blocks.append(
            Paragraph(
                "A published difference is pooled as it was reported. Where it has no standard error, that is taken "
                f"from the width of its interval, as of a normal one at the {level_text(entry.published.confidence)} "
                "level. Its interval in this report is computed from that standard error."
            )
        )
    if entry.chosen(BOOTSTRAPPED):
        names = series(METHODS[name] for name in entry.chosen(BOOTSTRAPPED))
        resamples = f"{entry.bootstrap} bootstrap resamples of patients within trial and arm (seed {ctx.plan.seed})"
        blocks.append(Paragraph(f"The standard errors of {names} are from {resamples}."))
    if entry.tail == "brown":
        blocks += _short_trials(entry)
    if rules := _exclusions(entry):
        blocks.append(Paragraph(rules))
    if entry.chosen(BY_TRIAL):
        blocks += _pooling(entry)
    if bands := [stats for (*_, term), stats in ctx.terms.items() if term == "band"]:
        banded = any(not math.isnan(band["min"].value) for band in bands)
        curve = "The curve over the horizon repeats the meta-analysis at each horizon."
        blocks.append(Paragraph([curve, _band(entry) if banded else ""]))
    return blocks


def _short_trials(entry: Meta) -> list[Block]:
    """`tail: brown` keeps them in every method, but only some methods have a Kaplan-Meier curve to continue."""
    blocks: list[Block] = []
    if entry.chosen(("pooled_km", "naive_km", "stewart_parmar")):
        tail = "Where an arm's follow-up ends at L, before the horizon, Brown's tail continues its Kaplan-Meier curve:"
        blocks += [Paragraph(tail), Formula(r"S(t) = {S(L)}^{t/L}")]
    if kept := entry.chosen(("pooled_exponential", *PETO)):
        names = series(METHODS[name] for name in kept)
        blocks.append(
            Paragraph(f"A trial whose follow-up ends before the horizon stays in {names}, without Brown's tail.")
        )
    return blocks


def _exclusions(entry: Meta) -> str:
    rules = []
    if entry.tail == "exclude":
        rules.append("A trial whose data do not reach a horizon is left out at that horizon.")
    if entry.uninformative == "exclude":
        rules.append(
            "A trial is left out of a method that cannot weight it: one with patients in one arm only, with zero "
            "variance, or with no finite hazard ratio."
        )
    return " ".join(rules)


def _pooling(entry: Meta) -> list[Block]:
    text: list[Text] = [
        ["Each trial's estimate is weighted by ", Math(r"1/(v_j + \tau^2)"), ", where ", Math("v_j")],
        [" is its variance and ", Math(r"\tau^2"), " is the variance of the effect between trials. The models are: "],
        "; ".join(MODELS[model] for model in entry.models),
        ".",
    ]
    if entry.models == ["fixed"]:
        text = ["Each trial's estimate is weighted by the inverse of its variance, in a fixed-effect model."]
    if any(model.startswith("reml") for model in entry.models):
        text.append(" REML is restricted maximum likelihood.")
    if any(model.endswith("_hk") for model in entry.models):
        text.append(
            " Hartung-Knapp rescales the standard error, with no floor, and for k trials uses t on k − 1 degrees of "
            "freedom."
        )
    if entry.models != ["fixed"]:
        text += [" The interval of ", Math(r"\tau^2"), " is by the Q-profile method. The prediction interval is "]
        text += [Math(r"\hat\mu \pm q\sqrt{\mathrm{se}^2 + \tau^2}"), ", with the model's own quantile q."]
    if entry.chosen(BY_TRIAL_RMST):
        text.append(" Ratios are pooled on the log scale." * entry.reads_subjects())
        text.append(" The relative difference is a share of the horizon.")
    if entry.by or entry.subgroups:
        test = "the F test" if entry.models[0].endswith("_hk") else "the χ² test"
        text.append(" Each subgroup has its own variance between trials." * (not is_fixed(entry)))
        text.append(f" Subgroups are compared by {test} of a meta-regression with their own weights.")
    return [Paragraph(text)]


def _band(entry: Meta) -> str:
    process = (
        "a normal process, which assumes one effect in all trials"
        if is_fixed(entry)
        else "a t process on k − 1 degrees of freedom, with the Hartung-Knapp standard error at each horizon"
    )
    return (
        " Its simultaneous band is built to hold the whole true curve over the range shown. Its width comes from "
        f"simulating the largest value of {process}."
    )
