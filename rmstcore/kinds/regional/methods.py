"""The weightings, estimators and variances of a `regional` analysis. A method is a weighting with an estimator."""

from dataclasses import dataclass
from functools import partial

from rmstcore.plan.registry import Deferred, Method, Methods

here = partial(Deferred, __package__)
statistic = partial(Deferred, "rmstcore.statistics.regional")


@dataclass(frozen=True, kw_only=True)
class WeightingMethod(Method):
    """`function` gives the weights from a `fitting.WeightingData`."""

    restore: Deferred  # the same from stored weights, with what their variance needs
    in_variance: bool = False  # the corrected variance allows for their estimation
    models_regions: bool = False  # so the target is the pooled trial or one of its regions
    note: str = ""  # on its result rows

    @property
    def reads_target(self) -> bool:
        return "target" in self.options


WEIGHTINGS = Methods(
    WeightingMethod(
        "calibration",
        "calibration",
        here("fitting:calibration"),
        "regional/weightings/calibration.qmd",
        options=("moments", "target"),
        restore=here("fitting:stored_calibration"),
        in_variance=True,
    ),
    WeightingMethod(
        "logit",
        "logit",
        here("fitting:logit"),
        "regional/weightings/logit.qmd",
        options=("target",),
        restore=here("fitting:stored_logit"),
        in_variance=True,
        models_regions=True,
    ),
    WeightingMethod(
        "boosted",
        "boosted",
        here("fitting:boosted"),
        "regional/weightings/boosted.qmd",
        options=("target",),
        restore=here("fitting:stored_as_known"),
        models_regions=True,
        note="the variance takes the boosted weights as known: it leaves out the fitting of the trees and their number",
    ),
    WeightingMethod(
        "known",
        "known",
        here("fitting:known"),
        "regional/weightings/known.qmd",
        options=("sampling_score",),
        restore=here("fitting:stored_as_known"),
    ),
)


@dataclass(frozen=True, kw_only=True)
class EstimatorMethod(Method):
    published: Deferred  # its variance in the paper

    @property
    def has_outcome_model(self) -> bool:
        return "link" in self.options


ESTIMATORS = Methods(
    EstimatorMethod(
        "augmented",
        "augmented",
        statistic("estimators:augmented"),
        "regional/estimators/augmented.qmd",
        options=("outcome_covariates", "link", "propensity", "censoring_ties"),
        published=statistic("variance:published_sandwich"),
    ),
    EstimatorMethod(
        "km",
        "Kaplan-Meier",
        statistic("estimators:km"),
        "regional/estimators/km.qmd",
        options=("propensity",),
        published=statistic("variance:published_km"),
    ),
    EstimatorMethod(
        "gformula",
        "G-formula",
        statistic("estimators:gformula"),
        "regional/estimators/gformula.qmd",
        options=("outcome_covariates", "link", "censoring_ties"),
        published=statistic("variance:published_gformula"),
    ),
    EstimatorMethod(
        "hajek",
        "Hajek",
        statistic("estimators:hajek"),
        "regional/estimators/hajek.qmd",
        options=("propensity", "censoring_ties"),
        published=statistic("variance:published_sandwich"),
    ),
)


@dataclass(frozen=True, kw_only=True)
class VarianceMethod(Method):
    suffix: str  # of a method's name in a simulation's results, where several variances can stand together


VARIANCES = Methods(
    VarianceMethod(
        "corrected",
        "corrected",
        statistic("variance:corrected"),
        "regional/variances/corrected.qmd",
        small_sample=True,
        suffix="",
    ),
    VarianceMethod(
        "published",
        "published",
        statistic("variance:published"),
        "regional/variances/published.qmd",
        suffix=".published",
    ),
)
