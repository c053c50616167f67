"""The one rounding rule, and how many decimals each statistic gets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Context, Decimal

from rmstcore.plan.data import DAYS
from rmstcore.plan.report import Decimals
from rmstcore.reporting.text import Joined, Number
from rmstcore.results.rows import Row
from rmstcore.results.vocabulary import stat_of, term_of, time_power

UNDEFINED = "NE"  # not estimable
MINUS = "−"

_TIME_DECIMALS = {"days": 1, "weeks": 2, "months": 2, "years": 3}
_WIDE = Context(prec=400)  # room for the largest float


def rounded(value: float, decimals: int, shift: int = 0) -> str:
    """`value` × 10^`shift`, with halves rounded away from zero, as SAS does.

    The half is judged on 15 significant digits, so 2.675 gives 2.68 although the nearest float is just below it.
    """
    if math.isnan(value):
        return UNDEFINED
    if math.isinf(value):
        return "∞" if value > 0 else MINUS + "∞"
    size = Decimal(f"{abs(value):.15g}").scaleb(shift).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, _WIDE)
    return f"{MINUS if value < 0 and size else ''}{size:f}"


def stated(value: float) -> str:
    """A number from the plan, such as a horizon, with all its digits and no more."""
    return f"{Decimal(f'{value + 0.0:.12g}'):f}".replace("-", MINUS)


def quantity(value: float, unit: str) -> str:
    """A stated time: "180 days", "1 year"."""
    return f"{stated(value)} {unit.removesuffix('s') if value == 1 else unit}"


def short(value: float) -> str:
    """A converted time: in full where that is short, else to three digits and at least one decimal."""
    if len(stated(value).partition(".")[2]) <= 2:
        return stated(value)
    return rounded(value, max(1, 2 - math.floor(math.log10(abs(value)))))


def level_text(level: float) -> str:
    """A confidence level: "95%"."""
    return f"{stated(100 * level)}%"


@dataclass(frozen=True)
class Formatter:
    """Turns result rows into printed numbers. `stats` are the rows of one term, by their `stat`."""

    decimals: Decimals = field(default_factory=Decimals)
    unit: str = ""  # the display unit, if there is one
    data_unit: str = ""

    def factor(self, unit: str = "") -> float:
        """What turns a time in this unit, by default the data's, into the display unit."""
        return DAYS[unit or self.data_unit] / DAYS[self.unit] if self.unit else 1.0  # type: ignore[index]

    def time(self, value: float, unit: str = "") -> str:
        """A time that the plan states in this unit, by default the data's: "180 days", or "5.91 months"."""
        if self.factor(unit) == 1:
            return quantity(value, unit or self.data_unit)
        number = short(value * self.factor(unit))
        return f"{number} {self.unit.removesuffix('s') if number == '1' else self.unit}"

    def number(self, row: Row, decimals: int | None = None) -> Number:
        """With the decimals that suit its statistic and unit, unless `decimals` says otherwise."""
        if decimals is None and stat_of(row.term, row.stat).scale == "p":
            return self.p(row)
        value = row.value * self.factor(row.unit) ** time_power(row) if self.unit else row.value
        return Number(rounded(value, self.places(row) if decimals is None else decimals), row)

    def count(self, row: Row) -> Number:
        return self.number(row, 0)

    def percent(self, row: Row, decimals: int | None = None) -> Number:
        """A fraction as per cent, without the sign."""
        return Number(rounded(row.value, self.decimals.percent if decimals is None else decimals, shift=2), row)

    def p(self, row: Row) -> Number:
        """Never 0, and 1 only where it is 1."""
        places = self.decimals.p
        least = 10.0**-places
        if row.value < least:
            return Number("<" + rounded(least, places), row)
        if 1 - least < row.value < 1:
            return Number(">" + rounded(1 - least, places), row)
        return Number(rounded(row.value, places), row)

    def p_is(self, row: Row) -> Joined:
        """For a sentence: "p = 0.031" or "p < 0.001"."""
        text = self.p(row).text
        sign = text[0] if text[0] in "<>" else "="
        return Joined([f"p\u00a0{sign}\u00a0", Number(text.lstrip("<>"), row)])

    def interval(self, stats: Mapping[str, Row], prefix: str = "", decimals: int | None = None) -> Joined:
        """As "0.3 to 2.1". `prefix` picks other limits, such as `prediction_`."""
        lower, upper = (self.number(stats[prefix + side], decimals) for side in ("lower", "upper"))
        return Joined([lower, " to ", upper])

    def estimate(self, stats: Mapping[str, Row], prefix: str = "", decimals: int | None = None) -> Joined:
        """As "1.2 (0.3 to 2.1)", or the estimate alone where it is undefined or has no limits."""
        estimate = self.number(stats["estimate"], decimals)
        if math.isnan(estimate.row.value) or prefix + "lower" not in stats:
            return Joined([estimate])
        return Joined([estimate, " (", self.interval(stats, prefix, decimals), ")"])

    def with_se(self, stats: Mapping[str, Row]) -> Joined:
        """As "1.2 (0.45)"."""
        return Joined([self.number(stats["estimate"]), " (", self.number(stats["se"]), ")"])

    def quartiles(self, stats: Mapping[str, Row], decimals: int | None = None) -> Joined:
        """The median, then the quartiles: "62 (56 to 69)"."""
        median, q1, q3 = (self.number(stats[stat], decimals) for stat in ("median", "q1", "q3"))
        return Joined([median, " (", q1, " to ", q3, ")"])

    def range(self, stats: Mapping[str, Row], decimals: int | None = None) -> Joined:
        return Joined([self.number(stats["min"], decimals), " to ", self.number(stats["max"], decimals)])

    def events(self, stats: Mapping[str, Row]) -> Joined:
        """Events and subjects, as "12 / 100" on one line."""
        return Joined([self.count(stats["events"]), "\u00a0/\u00a0", self.count(stats["n"])])

    def places(self, row: Row) -> int:
        """The decimals for a row. A standard error has one more than its estimate."""
        extra = row.stat == "se"
        if row.unit in _TIME_DECIMALS:
            usual = _TIME_DECIMALS[self.unit or row.unit]
            return (usual if self.decimals.time is None else self.decimals.time) + extra
        match stat_of(row.term, row.stat).scale:
            case "count" | "flag":
                return 0
            case "percent":
                return self.decimals.percent
            case "size":
                return 0 if row.value.is_integer() else 1
            case "statistic":
                return 2
            case "measure" if term_of(row.term).unit == "ratio":
                return self.decimals.ratio + extra
        return 3
