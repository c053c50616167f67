"""What an installation must do, and the checks that bear on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

PASSED, FAILED, NOT_CHECKED = "passed", "FAILED", "not checked"

# By area, then by the name that checks and `cases/references.csv` use.
REQUIREMENTS = {
    "Installation": {
        "files": "The installed files of rmstcore are those of its wheel.",
        "libraries": "The installed files of the numerical libraries and Snakemake are those of their wheels.",
    },
    "Pipeline": {
        "runs": "Each reference plan runs through Snakemake to sealed results.",
        "report": "A report is rendered as HTML, PDF and DOCX, and its HTML and DOCX state the reference estimate.",
        "refusals": "A faulty plan or faulty data are refused with the reason, and give no results.",
        "seal": "Verification accepts an intact folder, and names a changed, a missing and an added file.",
        "rerun": "A rerun from the stored inputs gives the same bytes in results, tables, figures and reports.",
    },
    "One trial": {
        "km": "Kaplan-Meier restricted means, their difference and both ratios, with intervals and p-values.",
        "selection": "The plan's row filter and confidence level are applied.",
        "strata": "Restricted means averaged over strata.",
        "subgroups": "Subgroups, and the test of interaction.",
        "margin": "The test of non-inferiority.",
        "ipcw": "Regression with censoring weights, under both tie rules and both links.",
        "pseudo": "Regression on leave-one-out pseudo-values, under both links.",
        "marginal": "The marginal difference and each arm's mean, adjusted for covariates and strata.",
        "summaries": "Quartiles, rates, the log-rank test, the hazard ratio and the test of proportional hazards.",
    },
    "Multiplicity": {
        "dunnett": "Dunnett's test with its critical value and simultaneous intervals, and its step-down form.",
        "graphs": "Holm's procedure, a fixed sequence and a graph, with tests of superiority and non-inferiority.",
    },
    "Regions": {
        "weights": "Calibration weights (to the pooled trial, a region or stated moments), logit and known weights.",
        "regional_estimates": "Each region's means: unweighted, Kaplan-Meier, G-formula, Hajek and augmented.",
        "corrected": "Each region's difference, with the corrected variance and its degrees of freedom.",
        "published": "Each region's difference, with the published variance.",
        "consistency": "The global estimate under both weightings of the regions, and the test of consistency.",
        "mhlw": "MHLW Methods 1 and 2, and shrunken estimates.",
    },
    "Meta-analysis": {
        "two_stage": "Each trial's difference, from Kaplan-Meier and from exponential curves.",
        "pooling": "The seven pooling models, with heterogeneity and prediction intervals.",
        "sensitivity": "Pooling without each trial in turn, and within subgroups of trials.",
        "tails": "A trial with short follow-up is extrapolated by Brown's tail, or excluded.",
        "cox": "Cox hazard ratios, their pooling, and the test of proportional hazards.",
        "pooled_curves": "The naive Kaplan-Meier analysis, and the Peto and Stewart-Parmar estimates.",
    },
    "Monitoring": {
        "cutoffs": "A cutoff gives the right subjects, events and information fraction.",
        "windows": "The windows test, under both variances.",
        "comparators": "The RMST, log-rank, Peto-Peto and Fleming-Harrington tests.",
        "correlations": "The correlations of each test across looks.",
        "spending": "The error spent under each of the six spending functions.",
        "bounds": "Efficacy and safety bounds under both rules, and whether they are crossed.",
    },
    "Dropout and competing risks": {
        "dropout_extremes": "Restricted means with dropout at random, and in the worst and the best case.",
        "dropout_scenarios": "Restricted means at other multiples of the hazard, and under jump to reference.",
        "tipping_delta": "The multiple of the dropouts' hazard at which a claim is lost.",
        "time_lost": "The time lost to a cause and to competing events, with their differences and ratios.",
        "time_lost_pseudo": "Regression on leave-one-out pseudo-values of the time lost, under both links.",
    },
}


class Check(NamedTuple):
    """One comparison. `used` is the share of its tolerance that the difference takes up."""

    requirement: str
    item: str
    source: str
    expected: str
    observed: str
    verdict: str
    tolerance: str = ""
    used: float = 0.0


def same(requirement: str, item: str, expected: str, observed: str, source: str = "The manual") -> Check:
    return Check(requirement, item, source, expected, observed, PASSED if observed == expected else FAILED)


@dataclass(frozen=True)
class Requirement:
    number: int
    area: str
    text: str
    checks: Sequence[Check]

    @property
    def id(self) -> str:
        return f"R{self.number:02}"

    @property
    def verdict(self) -> str:
        """A requirement whose checks have gone missing has failed."""
        verdicts = {check.verdict for check in self.checks} or {FAILED}
        return next(verdict for verdict in (FAILED, NOT_CHECKED, PASSED) if verdict in verdicts)


def judge(checks: Sequence[Check]) -> list[Requirement]:
    stated = [(area, name, text) for area, texts in REQUIREMENTS.items() for name, text in texts.items()]
    own: dict[str, list[Check]] = {name: [] for _, name, _ in stated}
    for check in checks:
        own[check.requirement].append(check)
    return [Requirement(number, area, text, own[name]) for number, (area, name, text) in enumerate(stated, 1)]


def overall(requirements: Sequence[Requirement]) -> str:
    """The outcome in a sentence."""
    verdicts = [requirement.verdict for requirement in requirements]
    if set(verdicts) == {PASSED}:
        return f"All {len(verdicts)} requirements passed."
    counts = [
        f"{verdicts.count(verdict)} {verdict}" for verdict in (FAILED, NOT_CHECKED, PASSED) if verdict in verdicts
    ]
    return f"Of {len(verdicts)} requirements: {', '.join(counts)}."
