"""What the templates in `reports/tipping_point/` use."""

from rmstcore.kinds.tipping_point.plan import TippingPoint
from rmstcore.kinds.tipping_point.report import figures, tables
from rmstcore.reporting.context import Context
from rmstcore.reporting.sections import reasons
from rmstcore.results.rows import Key

__all__ = ["figures", "reasons", "tables"]


def primary(ctx: Context[TippingPoint]) -> Key:
    return ctx.key("at_random", ctx.entry.horizons[0], "", "difference", "estimate")
