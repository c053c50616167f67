"""What the methods and models are called, and where their rows are."""

from rmstcore.kinds.meta.methods import METHODS, MODELS
from rmstcore.kinds.meta.plan import Meta
from rmstcore.reporting.context import Context
from rmstcore.reporting.text import Text, capital
from rmstcore.results.rows import Stats
from rmstcore.results.vocabulary import term_of

STILL_IN_CONTROL = "A trial with no finite hazard ratio is still in the Stewart-Parmar control curve."
_CROWD = 60  # trials: with more, a list of them all takes several pages


def method_name(ctx: Context[Meta], method: str) -> str:
    return METHODS[method].label if ctx.entry.reads_subjects() else "Published differences"


def variant_name(ctx: Context[Meta], variant: str) -> str:
    """As "Pooled Kaplan-Meier, REML"."""
    method, _, model = variant.partition(".")
    return method_name(ctx, method) + (f", {MODELS[model].label}" if model else "")


def model_name(variant: str) -> str:
    return capital(MODELS[variant.partition(".")[2]].label)


def is_random(variant: str) -> bool:
    """Whether it estimates the variance between trials."""
    return MODELS[variant.partition(".")[2]].random


def effect_heading(ctx: Context[Meta], method: str) -> str:
    return f"{term_of(METHODS[method].term).label.removesuffix(' in RMST')} ({ctx.level}\u00a0CI)"


def up_to(ctx: Context[Meta], horizon: float | None) -> str:
    return "All follow-up" if horizon is None else f"Up to {ctx.time(horizon)}"


def trial_counts(ctx: Context[Meta], method: str, horizon: float | None) -> Stats:
    """`count`, of all the trials, and `k`, of those pooled."""
    return ctx.stats(method, horizon, "", "trials")


def pooled_trials(ctx: Context[Meta], method: str, horizon: float | None) -> str:
    """As "2 of the 5 trials", and empty where none is left out."""
    counts = trial_counts(ctx, method, horizon)
    some = f"{ctx.fmt.count(counts['k'])} of the {ctx.fmt.count(counts['count'])} trials"
    return some if counts["k"].value < counts["count"].value else ""


def lacks_hazard_ratio(ctx: Context[Meta], method: str) -> bool:
    """Whether some trial is in this method's control curve alone."""
    return METHODS[method].keeps_controls and any(
        key[0] == method and "no_hazard_ratio" in stats for key, stats in ctx.terms.items()
    )


def is_crowded(ctx: Context[Meta]) -> bool:
    method = ctx.entry.methods[0]
    return trial_counts(ctx, method, ctx.entry.horizons_of(method)[0])["count"].value > _CROWD


def events_of(ctx: Context[Meta], arm: Stats) -> Text:
    """As "12 / 100". A published trial has none."""
    return ctx.fmt.events(arm) if arm else "–"
