"""A test's result rows, look by look. The look's own design governs the report, whatever the plan says today."""

import math
from dataclasses import dataclass

from rmstcore.files import read_stored
from rmstcore.kinds.sequential.look import SIDES, Look
from rmstcore.kinds.sequential.methods import TESTS, SequentialTest
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.reporting.context import Context
from rmstcore.reporting.numbers import Formatter, level_text
from rmstcore.reporting.text import capital
from rmstcore.results.rows import PROVISIONAL, WARNING, Stats


def bound_crossed(test: Stats) -> str:
    """The bound that a look crossed, if any. Safety outranks futility."""
    futile = "futility_crossed" in test and test["futility_crossed"].value
    return SIDES.get(int(test["crossed"].value), "futility" if futile else "")


@dataclass(frozen=True)
class Course:
    test: SequentialTest
    horizon: float | None  # at this look
    looks: dict[str, Stats]  # by cut, this one last
    terms: dict[str, Stats]  # this look's
    fmt: Formatter

    @property
    def title(self) -> str:
        return capital(self.test.label)

    @property
    def stored_unit(self) -> str:
        """Of a test that has an estimate."""
        return self.terms["difference"]["estimate"].unit

    @property
    def unit(self) -> str:
        return self.fmt.unit or self.stored_unit

    @property
    def time(self) -> str:
        """Its window or horizon at this look, as "180 days"."""
        return self.fmt.time(self.horizon or 0, self.stored_unit)

    @property
    def margin(self) -> str:
        """As "20 days"; empty in a test of superiority."""
        row = self.terms.get("difference", {}).get("margin")
        return self.fmt.time(row.value, row.unit) if row else ""

    @property
    def repeated_level(self) -> str:
        return level_text(self.terms["difference"]["repeated_level"].value)

    @property
    def nominal_level(self) -> str:
        return level_text(self.terms["difference"]["level"].value)

    @property
    def has_safety(self) -> bool:
        return any(stats["safety_spent"].value for stats in self.looks.values())

    @property
    def has_futility(self) -> bool:
        return any("futility_bound" in stats for stats in self.looks.values())

    @property
    def tests_futility(self) -> bool:
        """At this look, with a bound of its own."""
        now = self.terms["test"]
        return "futility_bound" in now and -math.inf < now["futility_bound"].value < now["efficacy_bound"].value

    @property
    def crossed(self) -> str:
        return bound_crossed(self.terms["test"])

    @property
    def earlier_crossing(self) -> tuple[str, str] | None:
        """The bound that an earlier look crossed first, and that look's cut. Futility counts only without another."""
        crossings = [(side, cut) for cut, stats in list(self.looks.items())[:-1] if (side := bound_crossed(stats))]
        return min(crossings, key=lambda crossing: crossing[0] == "futility", default=None)


def is_provisional(ctx: Context[Sequential]) -> bool:
    return PROVISIONAL in ctx.stats("", None, "", WARNING)


def look_of(ctx: Context[Sequential], cut: str | None = None) -> Look:
    """This cut's, or an earlier one's."""
    folder = ctx.folder if cut in (None, ctx.plan.cut.id) else ctx.folder.earlier(str(cut))
    return Look.read(read_stored(folder.stage("pool", ctx.entry.id) / "state.json")["state"]["look"])


def arms_of(ctx: Context[Sequential]) -> dict[str, str]:
    """The names of the arms that this look compared, which an amendment may since have changed."""
    look = look_of(ctx)
    if look.taken_under["arms"] == look.design["arms"]:
        return ctx.arms
    return {arm: " or ".join(look.taken_under["arms"][arm]) for arm in ctx.arms}


def courses(ctx: Context[Sequential]) -> list[Course]:
    """The primary test's first."""
    found = []
    for (method, horizon, _, term), now in ctx.terms.items():
        if term == "test":
            terms = {key[3]: stats for key, stats in ctx.terms.items() if key[:2] == (method, horizon)}
            looks = {name.removeprefix("look:"): stats for name, stats in terms.items() if name.startswith("look:")}
            found.append(Course(TESTS[method], horizon, looks | {ctx.plan.cut.id: now}, terms, ctx.fmt))
    return found
