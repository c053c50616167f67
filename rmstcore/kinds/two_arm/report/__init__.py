"""What the templates in `reports/two_arm/` use."""

from rmstcore.kinds.two_arm.methods import METHODS
from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.kinds.two_arm.report import figures, tables
from rmstcore.kinds.two_arm.report.efficacy import efficacy
from rmstcore.reporting.context import Context
from rmstcore.reporting.sections.estimates import margin_rule
from rmstcore.results.rows import Key

__all__ = ["METHODS", "efficacy", "figures", "margin_rule", "tables"]


def primary(ctx: Context[TwoArm]) -> Key:
    return ctx.key(ctx.entry.methods[0], ctx.entry.horizons[0], "", "difference", "estimate")
