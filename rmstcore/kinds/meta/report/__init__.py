"""The report's section on a `meta` analysis."""

from dataclasses import replace

from rmstcore.kinds.meta.plan import BY_TRIAL, BY_TRIAL_RMST, Meta
from rmstcore.kinds.meta.report import figures, tables
from rmstcore.kinds.meta.report.names import horizons_of, is_crowded, term_of
from rmstcore.kinds.meta.report.words import cautions, hazards_test, headline, methods
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Paragraph, Section, Table
from rmstcore.reporting.text import Ref, Text, series
from rmstcore.results.rows import Key

__all__ = ["headline", "methods", "primary", "results"]


def primary(ctx: Context[Meta]) -> Key:
    method = ctx.entry.methods[0]
    return ctx.key(ctx.entry.variants(method)[0], horizons_of(ctx, method)[0], "", term_of(method), "estimate")


def results(ctx: Context[Meta]) -> list[Block]:
    entry = ctx.entry
    # Forest plots and sensitivity analyses are of the first method that has an estimate for each trial.
    leading = (entry.chosen(BY_TRIAL_RMST) or entry.chosen(BY_TRIAL))[:1]
    curves = [figure for method in entry.chosen(BY_TRIAL_RMST) for figure in figures.difference_curve(ctx, method)]
    pooled_curves = [figures.pooled_curves(ctx, method) for method in entry.methods if method not in BY_TRIAL]
    return [
        *_overall(ctx),
        Section("Each trial", _trials(ctx)),
        Section("The difference at every horizon", curves),
        Section("Pooled survival curves", pooled_curves),
        Section("Hazard ratios", _hazard_ratios(ctx, "cox" in leading) if "cox" in entry.methods else []),
        Section("Subgroups of trials", [tables.subgroups(ctx, method) for method in leading if _grouped(entry)]),
        Section("Leaving out each trial", [tables.leave_one_out(ctx, method) for method in leading]),
        Section("Follow-up and the horizon", tables.follow_up(ctx)),
    ]


def _grouped(entry: Meta) -> bool:
    return bool(entry.by or entry.subgroups)


def _overall(ctx: Context[Meta]) -> list[Block]:
    shown: list[tuple[Table, str]] = []
    if ctx.entry.methods != ["cox"]:
        shown.append((tables.pooled(ctx), "gives the pooled results"))
    if by_trial := ctx.entry.chosen(BY_TRIAL_RMST):
        shown.append((tables.heterogeneity(ctx, by_trial), "shows how much the trials differ"))
    shown += [(table, "names every trial that was left out") for table in tables.excluded(ctx)]
    guide: list[Text] = [series([Ref(table.id), f" {words}"] for table, words in shown), "."]
    return [*([Paragraph(guide)] if shown else []), *(table for table, _ in shown), *cautions(ctx)]


def _trials(ctx: Context[Meta]) -> list[Block]:
    chosen, horizons = ctx.entry.chosen(BY_TRIAL_RMST), ctx.entry.horizons
    if not chosen:
        return []
    if is_crowded(ctx):
        forest = figures.forest(ctx, chosen[0], horizons[0])
        pointer = "Each trial's results for every method and horizon are in results.csv."
        return [replace(forest, notes=[*forest.notes, pointer])]
    forests = [figures.forest(ctx, chosen[0], horizon) for horizon in horizons]
    return [*forests, *(tables.by_trial(ctx, method) for method in chosen if ctx.entry.reads_subjects())]


def _hazard_ratios(ctx: Context[Meta], leading: bool) -> list[Block]:
    blocks: list[Block] = [hazards_test(ctx), tables.hazard_ratios(ctx), tables.heterogeneity(ctx, ["cox"])]
    return [*blocks, figures.forest(ctx, "cox", None)] if leading or not is_crowded(ctx) else blocks
