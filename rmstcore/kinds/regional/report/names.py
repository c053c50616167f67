"""What the report calls the parts of a `regional` analysis."""

from typing import TypeAlias

from rmstcore.kinds.regional.methods import ESTIMATORS, WEIGHTINGS
from rmstcore.kinds.regional.plan import Regional
from rmstcore.kinds.regional.state import WeightedOn
from rmstcore.reporting.context import Context

Ctx: TypeAlias = Context[Regional]

FEW = 8  # the most regions for which everything is shown region by region


def regions(ctx: Ctx) -> list[str]:
    return ctx.groups("naive", ctx.entry.horizons[0], "difference")


def method_name(method: str) -> str:
    """For a table, as "Calibration, augmented"."""
    if method in ("naive", "unweighted"):  # the estimate, and in a simulation the balance, without weights
        return "Unweighted"
    weighting, _, estimator = method.partition(".")
    return WEIGHTINGS[weighting].label.capitalize() + (f", {ESTIMATORS[estimator].label}" if estimator else "")


def primary_method(ctx: Ctx) -> str:
    """For a sentence."""
    estimator, weighting = ESTIMATORS[ctx.entry.estimators[0]], WEIGHTINGS[ctx.entry.weightings[0]]
    return f"the {estimator.label} estimator with {weighting.label} weights"


def estimated_weights(ctx: Ctx) -> list[str]:
    """Those whose estimation the corrected variance allows for."""
    return [f"the {WEIGHTINGS[name].label} weights" for name in ctx.entry.weightings if WEIGHTINGS[name].in_variance]


def covariates(ctx: Ctx) -> list[str]:
    """Those that were weighted on."""
    return ctx.outputs["weights"].kept(WeightedOn).covariates


def target_name(ctx: Ctx, weighting: str) -> str:
    target = ctx.entry.target
    if not WEIGHTINGS[weighting].reads_target:
        return "the population that the sampling scores refer to"
    if isinstance(target, str):
        return "the pooled trial population"
    if target.region:
        return f"the subjects of {ctx.names.groups([target.region])[0]}"
    return f"the population sampled in {target.file}" if target.file else "the population with the stated moments"
