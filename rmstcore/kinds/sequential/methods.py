"""The tests and spending functions of a `sequential` analysis. Their functions are in `statistics.sequential`."""

from collections.abc import Container
from dataclasses import dataclass
from functools import partial

from rmstcore.plan.registry import Deferred, Method, Methods

statistics = partial(Deferred, "rmstcore.statistics.sequential")


@dataclass(frozen=True, kw_only=True)
class SequentialTest(Method):
    short_label: str  # in the tables of a simulation study
    is_rank_test: bool = False  # the rank tests share a paragraph of the methods
    weights_by_curve: bool = False
    planned_by: str = ""  # the key of `futility` that gives the mean of its statistic
    # A test that estimates a difference names it, in words that its horizon follows.
    estimand: str = ""  # in sentences
    heading: str = ""  # in tables
    scope: str = ""  # follows its horizon in a caption
    difference: str = ""  # names the estimate across cuts; without this, the statistic is followed instead

    @property
    def has_window(self) -> bool:
        return "window" in self.options

    @property
    def has_horizons(self) -> bool:
        """One for each look."""
        return "rmst_horizons" in self.options


TESTS = Methods(
    SequentialTest(
        "windows",
        "follow-up windows test",
        statistics("series:window_means"),
        "sequential/tests/windows.qmd",
        options=("window", "variance", "margin"),
        planned_by="effect",
        short_label="Windows",
        estimand="mean event-free time in a window of",
        heading="Mean in a window of",
        scope="in each window",
        difference="Difference in a window's mean",
    ),
    SequentialTest(
        "rmst",
        "RMST test",
        statistics("series:rmst"),
        "sequential/tests/rmst.qmd",
        options=("rmst_horizons", "strata", "margin"),
        planned_by="effect",
        short_label="RMST",
        estimand="RMST up to",
        heading="RMST up to",
        scope="for the RMST at this look",
    ),
    SequentialTest(
        "logrank",
        "log-rank test",
        statistics("series:logrank"),
        "sequential/tests/logrank.qmd",
        options=("strata",),
        planned_by="hazard_ratio",
        short_label="Log-rank",
        is_rank_test=True,
    ),
    SequentialTest(
        "peto_peto",
        "Peto-Peto test",
        statistics("series:peto_peto"),
        "sequential/tests/peto_peto.qmd",
        options=("strata",),
        short_label="Peto-Peto",
        is_rank_test=True,
        weights_by_curve=True,
    ),
    SequentialTest(
        "fleming_harrington",
        "Fleming-Harrington (0.5, 0.5) test",
        statistics("series:fleming_harrington"),
        "sequential/tests/fleming_harrington.qmd",
        options=("strata",),
        short_label="Fleming-Harrington",
        is_rank_test=True,
        weights_by_curve=True,
    ),
)


def _spending(name: str, label: str, *options: str) -> Method:
    return Method(name, label, statistics(f"spending:{name}"), f"sequential/spending/{name}.qmd", options)


SPENDING = Methods(
    _spending("obrien_fleming", "O’Brien-Fleming type (Lan-DeMets)"),
    _spending("obrien_fleming_one_sided", "O’Brien-Fleming type, one-sided form"),
    _spending("pocock", "Pocock type"),
    _spending("power", "Power family", "gamma"),
    _spending("hwang_shih_decani", "Hwang-Shih-DeCani", "gamma"),
    _spending("jennison_turnbull", "Jennison-Turnbull", "first_look"),
)


def reader_of(option: str, tests: Container[str]) -> str | None:
    """The first of these tests that reads one of the plan's keys."""
    return next((name for name in TESTS.reading(option) if name in tests), None)


def only_to(option: str) -> str:
    """Why a key that no chosen test reads is refused."""
    return "it applies only to the test " + " or ".join(f"`{name}`" for name in TESTS.reading(option))
