"""The methods of a `two_arm` analysis. Each function takes the job, its output and the groups, and writes its rows."""

from dataclasses import dataclass
from functools import partial

from rmstcore.plan.registry import Deferred, Method, Methods

here = partial(Deferred, __package__)


@dataclass(frozen=True)
class TwoArmMethod(Method):
    gives_arms: bool = False  # each arm's own RMST, besides the contrasts
    averages_strata: bool = False  # so each stratum needs both arms, followed to the horizon
    is_regression: bool = False  # with a coefficient for each covariate
    contrasts: tuple[str, ...] = ("difference", "ratio", "rmtl_ratio")
    footnote: str = ""  # explains its label under a table


METHODS = Methods(
    TwoArmMethod(
        "km",
        "Kaplan-Meier",
        here("unadjusted:kaplan_meier"),
        "two_arm/km.qmd",
        options=("strata", "curve"),
        small_sample=True,
        gives_arms=True,
        averages_strata=True,
    ),
    TwoArmMethod(
        "marginal",
        "adjusted Kaplan-Meier",
        here("marginal:marginal"),
        "two_arm/marginal.qmd",
        options=("strata", "covariates"),
        gives_arms=True,
    ),
    TwoArmMethod(
        "ipcw",
        "IPCW regression",
        here("adjusted:ipcw"),
        "two_arm/ipcw.qmd",
        options=("covariates", "censoring_ties"),
        is_regression=True,
        footnote="IPCW: inverse probability of censoring weights.",
    ),
    TwoArmMethod(
        "pseudo",
        "pseudo-value regression",
        here("adjusted:pseudo"),
        "two_arm/pseudo.qmd",
        options=("covariates",),
        is_regression=True,
    ),
    TwoArmMethod(
        "permutation",
        "permutation test",
        here("permuted:permutation"),
        "two_arm/permutation.qmd",
        options=("strata", "permutations"),
        small_sample=True,
        averages_strata=True,
        contrasts=("difference",),
    ),
)
