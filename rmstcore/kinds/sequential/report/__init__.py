"""What the templates in `reports/sequential/` use."""

from rmstcore.kinds.sequential.look import SIDES
from rmstcore.kinds.sequential.methods import SPENDING, TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.kinds.sequential.report import figures, tables
from rmstcore.kinds.sequential.report.course import arms_of, courses, is_provisional, look_of
from rmstcore.reporting.context import Context
from rmstcore.results.rows import Key, Row

__all__ = ["SIDES", "SPENDING", "TESTS", "arms_of", "courses", "figures", "is_provisional", "look_of", "tables"]


def primary(ctx: Context[Sequential]) -> Key:
    """The statistic where the test has no estimate, or where the estimate's horizon moves from look to look."""
    course = courses(ctx)[0]
    term, stat = ("difference", "estimate") if course.test.difference else ("test", "z")
    return ctx.key(course.test.name, course.horizon, "", term, stat)


def primary_words(row: Row) -> tuple[str, str] | None:
    test = TESTS[row.method]
    return (test.difference, test.scope) if test.difference else None
