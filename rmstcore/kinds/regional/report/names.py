"""What the report calls the parts of a `regional` analysis."""

from typing import TypeAlias

from rmstcore.kinds.regional.plan import Regional
from rmstcore.reporting.context import Context

Ctx: TypeAlias = Context[Regional]

FEW = 8  # the most regions for which everything is shown region by region
NO_PROOF = (
    "Tests of consistency have little power: a large p-value does not show that the effect is the same in every "
    "region. Intervals and p-values are not adjusted for multiplicity."
)
ESTIMATORS = {"augmented": "augmented", "km": "Kaplan-Meier", "gformula": "G-formula", "hajek": "Hajek"}


def regions(ctx: Ctx) -> list[str]:
    return ctx.groups("naive", ctx.entry.horizons[0], "difference")


def method_name(method: str) -> str:
    """For a table, as "Calibration, augmented"."""
    if method == "naive":
        return "Unweighted"
    weighting, _, estimator = method.partition(".")
    return weighting.capitalize() + (f", {ESTIMATORS[estimator]}" if estimator else "")


def primary_method(ctx: Ctx) -> str:
    """For a sentence."""
    return f"the {ESTIMATORS[ctx.entry.estimators[0]]} estimator with {ctx.entry.weightings[0]} weights"


def target_name(ctx: Ctx, weighting: str) -> str:
    target = ctx.entry.target
    if weighting == "known":
        return "the population that the sampling scores refer to"
    if isinstance(target, str):
        return "the pooled trial population"
    if target.region:
        return f"the subjects of {target.region}"
    return f"the population sampled in {target.file}" if target.file else "the population with the stated moments"


def column_label(ctx: Ctx, column: str) -> str:
    """A column of a design, such as `sex=F`, with its covariate's label."""
    if column not in ctx.entry.eligible:
        for name in sorted(ctx.entry.eligible, key=len, reverse=True):
            if column.startswith(f"{name}="):
                return f"{ctx.label(name)}: {column.removeprefix(f'{name}=')}"
    return ctx.label(column)
