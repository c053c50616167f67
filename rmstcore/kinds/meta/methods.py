"""The methods, pooling models and tails of a `meta` analysis. Each `text` has the macros that `reports/meta/` calls."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rmstcore.plan.registry import Deferred, Method, Methods

here = partial(Deferred, __package__)
statistic = partial(Deferred, "rmstcore.statistics")


@dataclass(frozen=True, kw_only=True)
class MetaMethod(Method):
    """`function` is what sets it apart from the methods that share its `estimate`, `pool` and `simulate`."""

    estimate: Deferred  # its part in that stage
    pool: Deferred  # likewise
    simulate: Deferred | None = None  # its part in a replicate
    term: str = "difference"  # what it estimates
    own_models: tuple[str, ...] = ()  # it always pools by these, and does not read `models`
    all_follow_up: bool = False  # events after the horizon count too
    continues_curves: bool = False  # by the plan's `tail`
    needs_hazard_ratio: bool = False  # a finite one, of each trial
    keeps_controls: bool = False  # of a trial without one

    @property
    def has_horizon(self) -> bool:
        return self.term == "difference"

    @property
    def is_two_stage(self) -> bool:
        """Whether it is estimated in each trial, and then pooled by each of `models`."""
        return "models" in self.options

    @property
    def has_trial_areas(self) -> bool:
        return self.is_two_stage and self.has_horizon

    def variants(self, models: list[str]) -> list[str]:
        """The names in the results of its overall estimates, where the plan has these `models`."""
        return [f"{self.name}.{model}" for model in (models if self.is_two_stage else self.own_models)] or [self.name]


_by_trial = partial(
    MetaMethod,
    options=("models", "tail", "by", "subgroups", "published"),
    estimate=here("by_trial:write_rmst"),
    pool=here("two_stage:write_rmst"),
    simulate=here("replicator:MetaReplicator.pooled"),
)
_peto = partial(
    MetaMethod,
    options=("tail", "bootstrap"),
    estimate=here("one_stage:choose_trials"),
    pool=here("one_stage:write_peto"),
    simulate=here("replicator:MetaReplicator.peto"),
    own_models=("dl", "fixed"),
)

METHODS = Methods(
    _by_trial(
        "pooled_km",
        "Pooled Kaplan-Meier",
        here("areas:kaplan_meier"),
        "meta/methods/pooled_km.qmd",
        continues_curves=True,
        small_sample=True,
    ),
    _by_trial(
        "pooled_exponential",
        "Pooled exponential",
        here("areas:exponential"),
        "meta/methods/pooled_exponential.qmd",
        all_follow_up=True,
    ),
    MetaMethod(
        "naive_km",
        "Naive Kaplan-Meier",
        here("areas:naive"),
        "meta/methods/naive_km.qmd",
        options=("tail",),
        estimate=here("one_stage:choose_trials"),
        pool=here("one_stage:write_naive"),
        simulate=here("replicator:MetaReplicator.naive"),
        continues_curves=True,
    ),
    _peto("peto_quintile", "Peto by quintiles", here("one_stage:quintiles"), "meta/methods/peto_quintile.qmd"),
    _peto("peto_yearly", "Peto by years", here("one_stage:years"), "meta/methods/peto_yearly.qmd"),
    MetaMethod(
        "stewart_parmar",
        "Stewart-Parmar",
        statistic("meta.hazards:stewart_parmar"),
        "meta/methods/stewart_parmar.qmd",
        options=("tail", "bootstrap"),
        estimate=here("one_stage:choose_trials"),
        pool=here("one_stage:write_stewart_parmar"),
        simulate=here("replicator:MetaReplicator.stewart_parmar"),
        continues_curves=True,
        needs_hazard_ratio=True,
        keeps_controls=True,
    ),
    MetaMethod(
        "cox",
        "Cox",
        here("by_trial:cox"),
        "meta/methods/cox.qmd",
        options=("models", "by", "subgroups"),
        estimate=here("by_trial:write_hazard_ratios"),
        pool=here("two_stage:write_hazard_ratios"),
        term="hazard_ratio",
        all_follow_up=True,
        needs_hazard_ratio=True,
    ),
)


@dataclass(frozen=True)
class PoolingModel(Method):
    random: bool = True  # it estimates the variance between trials
    knapp: bool = False  # with Hartung and Knapp's standard error
    own_i2: bool = False  # its I² follows from its τ², and not from Q
    by_size: bool = False  # it weights by the trials' sizes, so it needs those, and can pool a variance of 0

    def pool(self, estimates: Any, variances: Any, sizes: Any = None) -> Any:
        return self.function(estimates, variances, sizes if self.by_size else self.knapp)

    @property
    def of_heterogeneity(self) -> "PoolingModel":
        """The model whose Q, I², τ² and prediction interval it reports."""
        return MODELS["reml_hk"] if self.by_size else self


_RANDOM = (
    PoolingModel("dl", "DerSimonian-Laird", statistic("pooling:dersimonian_laird"), "meta/models/random.qmd"),
    PoolingModel("reml", "REML", statistic("pooling:reml"), "meta/models/reml.qmd", own_i2=True),
    PoolingModel("pm", "Paule-Mandel", statistic("pooling:paule_mandel"), "meta/models/random.qmd", own_i2=True),
)
MODELS = Methods(
    PoolingModel("fixed", "fixed effect", statistic("pooling:fixed"), "meta/models/fixed.qmd", random=False),
    *_RANDOM,
    *(replace(one, name=f"{one.name}_hk", label=f"{one.label} with Hartung-Knapp", knapp=True) for one in _RANDOM),
    PoolingModel(
        "size",
        "weights by size",
        statistic("pooling:by_size"),
        "meta/models/size.qmd",
        knapp=True,
        own_i2=True,
        by_size=True,
    ),
)


_WITHOUT_TAIL = statistic("meta.one_trial:without_tail")


@dataclass(frozen=True)
class Tail(Method):
    """What becomes of a trial whose follow-up ends before a horizon. `function` gives a `TailModel`."""

    extrapolates: bool = False
    own_areas: Deferred = _WITHOUT_TAIL  # those behind a trial's own intervals
    caveat: str = ""  # ends the warning that it was used


_BROWN = statistic("meta.areas:brown")  # within follow-up, any tail gives the Kaplan-Meier area
TAILS = Methods(
    Tail("refuse", "no tail", _BROWN, "meta/tails/refuse.qmd"),
    Tail(
        "brown",
        "Brown's tail",
        _BROWN,
        "meta/tails/brown.qmd",
        extrapolates=True,
        own_areas=statistic("meta.one_trial:with_brown"),
        caveat="With heavy extrapolation the usual variance runs 10 to 20% low, so intervals that rest on it may be "
        "too narrow. For the Kaplan-Meier methods, `tail: late_hazard` does better.",
    ),
    Tail("exclude", "no tail", _BROWN, "meta/tails/exclude.qmd"),
    Tail(
        "late_hazard",
        "the late-hazard tail",
        statistic("meta.late_hazard:late_hazard"),
        "meta/tails/late_hazard.qmd",
        extrapolates=True,
        own_areas=statistic("meta.one_trial:with_late_hazard"),
        caveat="No interval allows for a hazard that goes on changing.",
    ),
)
