"""What the templates in `reports/regional/` use."""

from rmstcore.kinds.regional.methods import ESTIMATORS, VARIANCES, WEIGHTINGS
from rmstcore.kinds.regional.report import effects, names, weights
from rmstcore.reporting.numbers import level_text
from rmstcore.results.rows import Key

__all__ = ["ESTIMATORS", "VARIANCES", "WEIGHTINGS", "effects", "level_text", "names", "weights"]


def primary(ctx: names.Ctx) -> Key:
    return ctx.key(ctx.entry.methods[0], ctx.entry.horizons[0], "", "difference", "estimate")
