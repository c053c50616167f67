"""What the templates in `reports/meta/` use."""

from rmstcore.kinds.meta.methods import METHODS, MODELS, TAILS
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.report import figures, names, tables
from rmstcore.reporting.context import Context
from rmstcore.reporting.numbers import level_text
from rmstcore.reporting.text import capital
from rmstcore.results.rows import Key, Stats

__all__ = [
    "METHODS",
    "MODELS",
    "TAILS",
    "bands",
    "capital",
    "figures",
    "level_text",
    "names",
    "published_trials",
    "tables",
]


def primary(ctx: Context[Meta]) -> Key:
    entry, method = ctx.entry, ctx.entry.methods[0]
    return ctx.key(entry.variants(method)[0], entry.horizons_of(method)[0], "", METHODS[method].term, "estimate")


def published_trials(ctx: Context[Meta], method: str, horizon: float | None) -> int:
    """How many trials without patient data stand beside those with them."""
    trials = ctx.groups(method, horizon, "difference") if ctx.entry.reads_subjects() else []
    return sum(not ctx.stats(method, horizon, trial, "control") for trial in trials)


def bands(ctx: Context[Meta]) -> list[Stats]:
    """Of each curve over the horizon."""
    return [stats for (*_, term), stats in ctx.terms.items() if term == "band"]
