"""The closed report's section on a `sequential` analysis."""

from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.report import figures, tables
from rmstcore.kinds.sequential.report.course import courses
from rmstcore.kinds.sequential.report.words import design, headline, methods
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Paragraph, Section
from rmstcore.reporting.text import Ref, Text, series
from rmstcore.results.rows import Key

__all__ = ["headline", "methods", "primary", "results"]


def primary(ctx: Context[Sequential]) -> Key:
    """The statistic where the test has no estimate, or where the estimate's horizon moves from look to look."""
    course = courses(ctx)[0]
    term, stat = ("difference", "estimate") if course.test == "windows" else ("test", "z")
    return ctx.key(course.test, course.horizon, "", term, stat)


def results(ctx: Context[Sequential]) -> list[Block]:
    first, *others = every = courses(ctx)
    bounds, plot, now = tables.boundaries(ctx, every), figures.boundaries(ctx, first), tables.this_look(ctx, every)
    look = [now, *tables.differences(ctx, every)]
    guide: list[Text] = [
        [Ref(plot.id), " and ", Ref(bounds.id), " follow the statistic and its bounds. This look is described in "],
        [series(Ref(table.id) for table in look), "."],
    ]
    blocks: list[Block] = [design(ctx), Paragraph(guide), plot, bounds, *look, *figures.survival(ctx, every)]
    if others:
        blocks.append(Section("Comparator tests", [figures.boundaries(ctx, course) for course in others]))
    return blocks
