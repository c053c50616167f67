"""The report's section on a `two_arm` analysis."""

from rmstcore.kinds.two_arm.plan import TwoArm
from rmstcore.kinds.two_arm.report import figures, tables
from rmstcore.kinds.two_arm.report.words import headline, methods
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Paragraph, Section
from rmstcore.reporting.text import Ref, Text
from rmstcore.results.rows import Key

__all__ = ["headline", "methods", "primary", "results"]


def primary(ctx: Context[TwoArm]) -> Key:
    return ctx.key(ctx.entry.methods[0], ctx.entry.horizons[0], "", "difference", "estimate")


def results(ctx: Context[TwoArm]) -> list[Block]:
    entry = ctx.entry
    arms, contrasts, survival = tables.arms(ctx), tables.contrasts(ctx), figures.survival(ctx)
    guide: list[Text] = [
        Ref(arms.id),
        " describes each arm, ",
        Ref(contrasts.id),
        " compares them, and ",
        Ref(survival.id),
    ]
    blocks: list[Block] = [Paragraph([*guide, " shows their curves."]), arms, contrasts, survival]
    if entry.margin is not None:
        blocks.append(Section("Non-inferiority", [tables.non_inferiority(ctx)]))
    if entry.has_curve:
        blocks.append(Section("The difference at every horizon", [figures.difference_curve(ctx)]))
    if entry.strata:
        blocks.append(Section("Strata", [tables.strata(ctx)]))
    if entry.by:
        caution = Paragraph(
            "The intervals and p-values of subgroups are not adjusted for multiplicity. A test of interaction has "
            "little power, so a large p-value does not show that the effect is the same in all subgroups."
        )
        each = [tables.subgroups(ctx, method) for method in entry.methods]
        blocks.append(Section(f"Subgroups by {ctx.label(entry.by)}", [caution, figures.forest(ctx), *each]))
    if entry.regressions:
        blocks.append(
            Section("Regression coefficients", [tables.coefficients(ctx, name) for name in entry.regressions])
        )
    return blocks
