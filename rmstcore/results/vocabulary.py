"""The terms and statistics that result rows may have, each declared once with its label and unit.

Those that several kinds share are here, and a kind's own are in its `vocabulary` module. A name that ends in a colon
stands for all that begin so, as `difference:` does for `difference:AGE`.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

from rmstcore.plan.registry import KINDS, kind_named
from rmstcore.results.rows import Row


@dataclass(frozen=True)
class Term:
    label: str
    unit: Literal["time", "ratio", ""] = ""  # of its measures; a ratio's standard error is on the log scale
    named_flags: bool = False  # its statistics are names, such as a warning's, and each has the value 1


@dataclass(frozen=True)
class Stat:
    """A measure is in its term's unit. The other scales say what values it can have, and how it is rounded."""

    label: str
    scale: Literal["measure", "count", "size", "p", "fraction", "percent", "flag", "statistic", "number"]


TERMS = {
    "experimental": Term("Experimental arm", "time"),
    "control": Term("Control arm", "time"),
    "all": Term("Both arms"),
    "difference": Term("Difference in RMST", "time"),
    "ratio": Term("Ratio of RMST", "ratio"),
    "rmtl_ratio": Term("Ratio of time lost", "ratio"),
    "difference:": Term("Coefficient of the difference", "time"),
    "ratio:": Term("Coefficient of the ratio", "ratio"),
    "non_inferiority": Term("Non-inferiority", "time"),
    "hazard_ratio": Term("Hazard ratio", "ratio"),
    "proportional_hazards": Term("Test of proportional hazards"),
    "heterogeneity": Term("Heterogeneity"),
    "band": Term("Simultaneous band", "time"),
    "test": Term("Test statistic z"),
    "not_estimable": Term("Reason for having no estimate", named_flags=True),
    "inference": Term("Inference kept for want of a small-sample rule", named_flags=True),
    "warning": Term("Warning", named_flags=True),
    # The description of the data.
    "rows": Term("Rows of the data"),
    "filter:": Term("Rows that fail a condition"),
    "other_arm:": Term("Rows in another arm"),
    "missing:": Term("Subjects who lack a value"),
    "follow_up:": Term("Follow-up", "time"),
    "largest_horizon:": Term("Largest supported horizon", "time"),
    "region:": Term("Subjects in a region"),
    "trial:": Term("Subjects in a trial"),
    "experimental:": Term("Baseline characteristic of the experimental arm"),
    "control:": Term("Baseline characteristic of the control arm"),
    "all:": Term("Baseline characteristic of both arms"),
}
STATS = {
    "estimate": Stat("Estimate", "measure"),
    "se": Stat("Standard error", "measure"),
    "lower": Stat("CI lower bound", "measure"),
    "upper": Stat("CI upper bound", "measure"),
    "level": Stat("CI confidence level", "fraction"),
    "df": Stat("Degrees of freedom", "size"),
    "residual_df": Stat("Residual df", "number"),
    "statistic": Stat("Statistic", "statistic"),
    "z": Stat("Z", "number"),
    "p": Stat("p-value", "p"),
    "adjusted_p": Stat("Adjusted p", "p"),
    "rejected": Stat("Rejected", "flag"),
    "critical": Stat("Critical", "number"),
    "one_sided_p": Stat("One sided p", "p"),
    "margin": Stat("Margin", "measure"),
    "shown": Stat("Shown", "flag"),
    "mean": Stat("Mean", "measure"),
    "sd": Stat("SD", "measure"),
    "median": Stat("Median", "measure"),
    "q1": Stat("Q1", "measure"),
    "q3": Stat("Q3", "measure"),
    "min": Stat("Min", "measure"),
    "max": Stat("Max", "measure"),
    "percent": Stat("Percent", "percent"),
    "share": Stat("Share", "fraction"),
    "tau2": Stat("Between-group variance", "number"),
    "n": Stat("N", "count"),
    "k": Stat("Groups pooled", "count"),
    "count": Stat("Count", "count"),
    "events": Stat("Events", "count"),
    "censored": Stat("Censored", "count"),
    "censored:": Stat("Censored", "count"),
    "event_free": Stat("Event-free", "count"),
    "at_risk": Stat("At risk", "count"),
    "missing": Stat("Missing", "count"),
    "resamples": Stat("Resamples", "count"),
    "read": Stat("Read", "count"),
    "filtered_out": Stat("Filtered out", "count"),
    "other_arm": Stat("Other arm", "count"),
    "after_cutoff": Stat("After cutoff", "count"),
    "incomplete": Stat("Incomplete", "count"),
    "analysed": Stat("Analysed", "count"),
}
PROPORTIONS = ("rate",)  # the methods that measure an arm by a proportion, and not by a time
_FLAG = Stat("", "flag")


@cache
def declared() -> tuple[dict[str, Term], dict[str, Stat]]:
    """All the terms and all the statistics, the kinds' own among them."""
    terms, stats = dict(TERMS), dict(STATS)
    for name in KINDS:
        own = kind_named(name).vocabulary.load()
        if twice := (terms.keys() & own.TERMS) | (stats.keys() & own.STATS):
            raise AssertionError(f"{name} declares {twice} again; what kinds share belongs in results/vocabulary.py")
        terms |= own.TERMS
        stats |= own.STATS
    return terms, stats


def family(name: str) -> str:
    """The name under which a term or a statistic is declared."""
    return "".join(name.partition(":")[:2])


def term_of(term: str) -> Term:
    return declared()[0][family(term)]


def stat_of(term: str, stat: str) -> Stat:
    return _FLAG if term_of(term).named_flags else declared()[1][family(stat)]


def time_power(row: Row) -> int:
    """The power of the time unit that a row's value is in: 2 for a variance of differences, 0 if it has no unit."""
    if row.stat.startswith("tau2"):  # only hazard ratios are pooled without a horizon
        return 2 * (term_of(row.term).unit == "time" or (row.term == "heterogeneity" and row.horizon is not None))
    if row.term.endswith("ratio:(intercept)"):  # exponentiated, unlike its standard error
        return int(row.stat in ("estimate", "lower", "upper"))
    return int(is_time(row.term, row.stat, row.method))


def is_time(term: str, stat: str, method: str = "") -> bool:
    """Whether a row is in the plan's time unit."""
    return stat_of(term, stat).scale == "measure" and term_of(term).unit == "time" and method not in PROPORTIONS
