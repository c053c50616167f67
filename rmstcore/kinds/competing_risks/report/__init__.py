"""What the templates in `reports/competing_risks/` use."""

from rmstcore.kinds.competing_risks.methods import COMPETING, METHODS
from rmstcore.kinds.competing_risks.plan import CompetingRisks
from rmstcore.kinds.competing_risks.report import tables
from rmstcore.reporting.context import Context
from rmstcore.reporting.sections import reasons
from rmstcore.results.rows import Key, Row

__all__ = ["COMPETING", "METHODS", "reasons", "tables"]


def primary(ctx: Context[CompetingRisks]) -> Key:
    return ctx.key(ctx.entry.methods[0], ctx.entry.horizons[0], "", "difference", "estimate")


def primary_words(row: Row) -> tuple[str, str]:
    return "Difference in time lost", ""
