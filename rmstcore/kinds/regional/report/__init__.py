"""The report's section on a `regional` analysis."""

from rmstcore.kinds.regional.report import effects, weights
from rmstcore.kinds.regional.report.names import FEW, NO_PROOF, Ctx, regions
from rmstcore.kinds.regional.report.words import headline, methods
from rmstcore.reporting.document import Block, Paragraph, Section
from rmstcore.reporting.text import Code, Ref, Text
from rmstcore.results.rows import Key

__all__ = ["headline", "methods", "primary", "results"]


def primary(ctx: Ctx) -> Key:
    return ctx.key(ctx.entry.methods[0], ctx.entry.horizons[0], "", "difference", "estimate")


def results(ctx: Ctx) -> list[Block]:
    return [
        Section("Effect in each region", _regions(ctx)),
        Section("Consistency between regions", _consistency(ctx)),
        Section("Sensitivity analyses", _sensitivity(ctx)),
        Section("Weights and balance", _weights(ctx)),
        Section("Screening for effect modifiers", [weights.screening(ctx)] if ctx.entry.screening else []),
    ]


def _regions(ctx: Ctx) -> list[Block]:
    table, forest, curves = effects.by_region(ctx), effects.forest(ctx), weights.curves(ctx)
    guide: list[Text] = [
        Ref(table.id),
        " and ",
        Ref(forest.id),
        " give the primary method's results, and ",
        Ref(curves.id),
    ]
    return [Paragraph([*guide, " shows the weighted survival curves."]), table, forest, curves]


def _consistency(ctx: Ctx) -> list[Block]:
    table = effects.consistency(ctx)
    blocks: list[Block] = [Paragraph([Ref(table.id), " sets each region against the others. ", NO_PROOF]), table]
    if len(regions(ctx)) > FEW:
        blocks.append(Paragraph(["The difference between each pair of regions is in ", Code("results.csv"), "."]))
    elif len(regions(ctx)) > 2:
        blocks.append(effects.pairwise(ctx))
    return blocks


def _sensitivity(ctx: Ctx) -> list[Block]:
    tables, forest = effects.comparison(ctx), effects.forest_of_methods(ctx)
    guide = Paragraph(
        [
            Ref(tables[0].id),
            " and ",
            Ref(forest.id),
            " compare the primary method with the others. The unweighted analysis describes each region's own "
            "subjects, and not the target population.",
        ]
    )
    return [guide, *tables, forest]


def _weights(ctx: Ctx) -> list[Block]:
    sizes = weights.sizes(ctx)
    each = f"weights/{ctx.entry.id}/weights.csv"
    blocks: list[Block] = [
        Paragraph([Ref(sizes.id), " describes the weights. Each subject's weight is in ", Code(each), "."]),
        sizes,
        *weights.boxes(ctx),
    ]
    if weights.balanced_columns(ctx):
        table, love = weights.balance(ctx), weights.love(ctx)
        guide: list[Text] = [Ref(love.id), " and ", Ref(table.id), " compare the regions with the target population."]
        blocks += [Paragraph(guide), love, table]
    return blocks
