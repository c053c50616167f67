"""How the study was made and measured."""

from rmstcore.kinds.meta.report.words import LUEZA
from rmstcore.kinds.regional.report.words import HUA
from rmstcore.kinds.sequential.report.words import XIA
from rmstcore.plan.simulation.study import Simulation
from rmstcore.reporting.document import Block, Bullets, Paragraph, Section
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.text import Math, Strong, Text

_TRIAL = (
    "Event times are piecewise exponential, entry is uniform within each period, and loss to follow-up is exponential. "
    "The arms have fixed sizes. "
)
_KINDS: dict[str, Text] = {
    "two_arm": [
        Strong("One analysis. "),
        _TRIAL,
        "True differences are exact areas. Regions are analysed by Kaplan-Meier, without weights, and combined in "
        "proportion to their sizes.",
    ],
    "sequential": [
        Strong("Sequential trials. "),
        _TRIAL,
        ["The windows test is that of Xia, Murray and Tayob ", XIA, ". "],
        "A trial ends at the first look that crosses a bound, or at the last. Each replicate's bounds come from its "
        "own estimated correlations by the exact rule, to about three decimals. The safety bound does not bind. Where "
        "an arm's follow-up ends before a look's RMST horizon, the longest horizon that it supports is used.",
    ],
    "regional": [
        Strong("Weighted regions. "),
        ["The model is that of Hua, Hong and Wang ", HUA, ": "],
        "in the population, x1 is uniform on (0, 1) and x2 is normal with mean 1 and variance 1, and each region "
        "enrols from it by its own sampling score. True values are by quadrature. Known weights use the true score. "
        "Logit and boosted weights aim at the pooled trial, not at the population, so they are judged against both. "
        "A misspecified outcome model lacks x2. The overall estimate weights the regions by their sizes.",
    ],
    "meta": [
        Strong("Meta-analyses. "),
        ["The model is that of Lueza et al. ", LUEZA, ": "],
        "a median survival of 5 years at the baseline, 3 years of accrual, and 2 to 9 further years of follow-up by "
        "trial. True values are exact sums over the random effects. A curve that ends before the horizon gets Brown's "
        "tail.",
    ],
}


def methods(study: Simulation) -> list[Block]:
    kinds = dict.fromkeys(scenario.kind for scenario in study.scenarios)
    level, alpha = stated(100 * study.confidence), stated(round(1 - study.confidence, 12))
    measures: list[Text] = [
        [
            "Bias is the mean estimate less the true value. The Monte Carlo error of a mean is ",
            Math(r"s/\sqrt{n}"),
            ".",
        ],
        "The empirical SE is the estimates' standard deviation, with its error by the delta method. The average SE is "
        "the mean of their standard errors.",
        f"Coverage is the share of {level}% intervals that hold the true value. Power is the share that lie wholly on "
        f"the side of benefit, the event being {study.event_is}. The test of consistency rejects where p < {alpha}.",
        ["The error of a rate is ", Math(r"\sqrt{p(1-p)/n}"), "."],
        "Where a method refuses a data set, the replicate counts as failed for that method and is left out of its "
        "figures.",
    ]
    if any(scenario.compare for scenario in study.scenarios):
        measures.append(
            "An outside figure is reproduced if it is within its source's margin plus four Monte Carlo errors of the "
            "difference between the studies; for an average SE, plus 5%; for a true value, the margin alone."
        )
    shared = "Each replicate has its own seed, and is analysed by the functions that analyse real data."
    return [
        Section("Data", [Paragraph(shared), *(Paragraph(_KINDS[kind]) for kind in kinds)]),
        Section("Measures", [Bullets(measures)]),
    ]
